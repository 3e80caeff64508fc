import * as arrow from 'apache-arrow';
import type { Queryable } from '../client/index.js';
import {
  type CodecContext,
  containsType,
  createCodec,
  type DataType,
  hasMembers,
  jsonText,
  LOSSLESS_VALUES,
  parseType,
  pushElements,
  quoteName,
  structureOf,
  type Values,
  writeColumn,
} from '../columns/index.js';
import { CALL_CHECKS, checkCall, type QueryOptions } from '../config/index.js';
import { locate, UsageError } from '../errors/index.js';
import { type ResultPacket, sliceColumn, WINDOW_ROWS } from '../results/index.js';
import { is, Pacer } from '../runtime/index.js';
import type { Query } from '../sql/index.js';
import { Reader, Writer } from '../wire/index.js';
import { NativeColumnReader } from './from-native.js';

/** The options of {@link queryArrow}. */
export type ArrowQueryOptions = Omit<
  QueryOptions,
  'shape' | 'rows' | 'ignoreUnknownKeys' | 'decode' | 'stringEncoding' | 'typesCheck'
>;

type Header = Extract<ResultPacket, { kind: 'header' }>;
type Block = Extract<ResultPacket, { block: unknown }>['block'];

const { decode: _decode, stringEncoding: _encoding, typesCheck: _check, ...SHARED_CHECKS } = CALL_CHECKS;
const QUERY_CHECKS = { ...SHARED_CHECKS, params: is.anything, externalTables: is.array };

/** Streams a result as record batches, one for each block. An empty result gives one empty batch, for its schema. */
export async function* queryArrow(
  db: Queryable,
  query: Query,
  options: ArrowQueryOptions = {},
): AsyncGenerator<arrow.RecordBatch, void> {
  checkCall('query', options, QUERY_CHECKS);
  const packets = db.streamPackets(query, {
    ...options,
    ...LOSSLESS_VALUES,
    decode: { ...LOSSLESS_VALUES.decode, date: 'string', jsonText: 'withMembers' },
  });
  const { batchSize = Infinity } = options;
  const pacer = new Pacer();
  let header: Header | undefined;
  let rows = 0;
  try {
    for (let packet; (packet = await packets.next());) {
      if (packet.kind === 'header') header = packet;
      if (packet.kind !== 'data') continue;
      const columns: [arrow.Field, arrow.Data][] = [];
      for (let index = 0; index < header!.columns.length; index++) {
        packets.throwIfStopped();
        columns.push(convert(header!, index, packet.block, rows));
        if (pacer.isDue) await pacer.pause();
      }
      const batch = batchOf(columns, packet.block.rows);
      rows += batch.numRows;
      if (batch.numRows <= batchSize) yield batch;
      else for (let start = 0; start < batch.numRows; start += batchSize) yield batch.slice(start, start + batchSize);
    }
    if (header && rows === 0)
      yield batchOf(
        header.columns.map((_, index) => convert(header!, index, undefined, 0)),
        0,
      );
  } finally {
    await packets.stop(new UsageError('This result was cancelled before its end.'));
  }
}

function batchOf(columns: [arrow.Field, arrow.Data][], length: number): arrow.RecordBatch {
  const fields = columns.map(([field]) => field);
  const children = columns.map(([, data]) => data);
  return new arrow.RecordBatch(
    new arrow.Schema(fields),
    arrow.makeData({ type: new arrow.Struct(fields), length, children }),
  );
}

function convert(
  { columns, codecs }: Header,
  index: number,
  block: Block | undefined,
  firstRow: number,
): [arrow.Field, arrow.Data] {
  const { name, type: typeName } = columns[index]!;
  const [declared, context, rows] = [parseType(typeName), codecs.contextOf(name), block?.rows ?? 0];
  const isJsonText = hasMembers(declared);
  const type = parseType(isJsonText ? 'Nullable(String)' : plainTypeOf(declared));
  const column = block?.columns[index];
  const valuesAt = (start: number, end: number): Values => {
    const values = sliceColumn(column!, start, end, firstRow + start);
    return isJsonText
      ? Array.from<unknown, unknown>(values, (value) => (value === null ? null : jsonText(value)))
      : values;
  };
  try {
    const bytes = (type.text === typeName ? column?.plainBytes() : undefined) ?? encode(type, context, rows, valuesAt);
    const [field, data] = new NativeColumnReader(new Reader(bytes), context).read(name, type, rows);
    if (isJsonText) field.metadata.set('ARROW:extension:name', 'arrow.json');
    return [field, data];
  } catch (error) {
    throw locate(error, name);
  }
}

/** A column in any other layout goes through its values into the plain one. */
function encode(
  type: DataType,
  context: CodecContext,
  rows: number,
  valuesAt: (start: number, end: number) => Values,
): Buffer {
  const builder = createCodec(type, context).builder();
  for (let start = 0; start < rows; start += WINDOW_ROWS)
    pushElements(builder, valuesAt(start, Math.min(start + WINDOW_ROWS, rows)));
  const out = new Writer();
  writeColumn(builder, out);
  return out.written;
}

/** The type with the same values, and none of the layouts that Arrow lacks. */
function plainTypeOf(declared: DataType): string {
  if (!containsType(declared, ({ family }) => /^(LowCardinality|QBit|BFloat16)$/.test(family))) return declared.text;
  const { family, inner, names } = structureOf(declared);
  const elements = inner.map(
    (type, index) => (names.length > 0 ? `${quoteName(names[index]!)} ` : '') + plainTypeOf(type),
  );
  if (family === 'BFloat16') return 'Float32';
  return family === 'LowCardinality' ? elements[0]! : `${family === 'QBit' ? 'Array' : family}(${elements.join(', ')})`;
}
