import * as arrow from 'apache-arrow';
import type { Queryable } from '../client/index.js';
import {
  type CodecContext,
  containsType,
  createCodec,
  type DataType,
  hasMembers,
  LOSSLESS_VALUES,
  parseType,
  pushElements,
  rewriteType,
  type Values,
  writeColumn,
} from '../columns/index.js';
import { CALL_CHECKS, checkCall, type QueryOptions } from '../config/index.js';
import { withLocation, UsageError } from '../errors/index.js';
import { BlockReader, type BlockWindow, type ResultHeader, sliceColumn, WINDOW_ROWS } from '../results/index.js';
import { is, Pacer } from '../runtime/index.js';
import type { Query } from '../sql/index.js';
import { createFormatter, FILE_JSON } from '../text/index.js';
import { Reader, Writer } from '../wire/index.js';
import { NativeColumnReader } from './from-native.js';

/** The options of {@link queryArrow}. */
export type ArrowQueryOptions = Omit<
  QueryOptions,
  'shape' | 'rows' | 'ignoreUnknownKeys' | 'decode' | 'parsers' | 'stringEncoding' | 'typesCheck'
>;

const {
  decode: _decode,
  parsers: _parsers,
  stringEncoding: _encoding,
  typesCheck: _check,
  ...SHARED_CHECKS
} = CALL_CHECKS;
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
    decode: { ...LOSSLESS_VALUES.decode, date: 'string' },
  });
  const { batchSize = Infinity } = options;
  const reader = new BlockReader(packets, { windowRows: () => Infinity });
  const pacer = new Pacer();
  const readBatch = async (block: BlockWindow['block'] | undefined, firstRow: number): Promise<arrow.RecordBatch> => {
    const columns: [arrow.Field, arrow.Data][] = [];
    for (const index of reader.columnsWithTypes.keys()) {
      // A stop during the pause would let the connection overwrite the bytes of this block.
      packets.throwIfStopped();
      columns.push(convert(reader.header!, index, block, firstRow));
      if (pacer.isDue) await pacer.pause();
    }
    return makeRecordBatch(columns, block?.rows ?? 0);
  };
  try {
    let isEmpty = true;
    for await (const { block, firstRow } of reader) {
      const batch = await readBatch(block, firstRow);
      isEmpty = false;
      if (batch.numRows <= batchSize) yield batch;
      else for (let start = 0; start < batch.numRows; start += batchSize) yield batch.slice(start, start + batchSize);
    }
    if (reader.header && isEmpty) yield await readBatch(undefined, 0);
  } finally {
    await packets.stop(new UsageError('This result was cancelled before its end.'));
  }
}

function makeRecordBatch(columns: [arrow.Field, arrow.Data][], length: number): arrow.RecordBatch {
  const fields = columns.map(([field]) => field);
  const children = columns.map(([, data]) => data);
  return new arrow.RecordBatch(
    new arrow.Schema(fields),
    arrow.makeData({ type: new arrow.Struct(fields), length, children }),
  );
}

function convert(
  { columns, codecs }: ResultHeader,
  index: number,
  block: BlockWindow['block'] | undefined,
  firstRow: number,
): [arrow.Field, arrow.Data] {
  const { name, type: typeName } = columns[index]!;
  const [declared, context, rows] = [parseType(typeName), codecs.contextFor(name), block?.rows ?? 0];
  const isJsonText = hasMembers(declared);
  const type = parseType(isJsonText ? 'Nullable(String)' : toPlainType(declared));
  const toJson = isJsonText ? createFormatter(declared, FILE_JSON) : undefined;
  const column = block?.columns[index];
  const valuesAt = (start: number, end: number): Values => {
    const values = sliceColumn(column!, start, end, firstRow + start);
    return toJson ? (values as never[]).map((value) => (value === null ? null : toJson(value))) : values;
  };
  try {
    const bytes = (type.text === typeName ? column?.plainBytes() : undefined) ?? encode(type, context, rows, valuesAt);
    const [field, data] = new NativeColumnReader(new Reader(bytes), context).read(name, type, rows);
    if (isJsonText) field.metadata.set('ARROW:extension:name', 'arrow.json');
    return [field, data];
  } catch (error) {
    throw withLocation(error, name);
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
function toPlainType(declared: DataType): string {
  const isShortFloat = (type: DataType): boolean => type.kind === 'float' && type.bits === 16;
  const isSpecial = (type: DataType): boolean =>
    type.isLowCardinality || isShortFloat(type) || (type.kind === 'array' && type.length !== undefined);
  if (!containsType(declared, isSpecial)) return declared.text;
  return rewriteType(declared, (type) => (isShortFloat(type) ? 'Float32' : undefined));
}
