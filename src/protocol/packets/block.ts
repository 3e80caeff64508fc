import {
  type Codec,
  type Column,
  type ColumnCodecs,
  type ColumnWriter,
  isBytes,
  readColumn,
  readLayout,
  decodeTypeName,
  writeColumn,
} from '../../columns/index.js';
import { withLocation, ProtocolError } from '../../errors/index.js';
import { type Parse, type Reader, Writer } from '../../wire/index.js';
import type { Revision } from '../revision.js';

const [END_OF_INFO, IS_OVERFLOWS, BUCKET, OUT_OF_ORDER_BUCKETS] = [0, 1, 2, 3];
const SPARSE_KIND = 1;
const NO_VALUES: Column = { slice: () => [], writeRow() {} };

/** A received block. Its columns are valid until the next packet is read. */
export interface Block {
  rows: number;
  /** Its uncompressed size on the wire. */
  bytes: number;
  columns: BlockColumn[];
}

/** A column of a received block. */
export interface BlockColumn {
  name: string;
  type: string;
  data: Column;
  /** Whether it, or an element of it, came replicated. The server fails on some such columns if they are sent back. */
  isReplicated: boolean;
  /** The bytes of its name and type. An insert sends them back as they came: the server drops a name that differs. */
  label(): Buffer;
  /** The bytes after the label. */
  body(): Buffer;
  /** The bytes of its prefix and data, unless it is sparse or replicated. */
  plainBytes(): Buffer | undefined;
}

/** Values that can write themselves, or the {@link BlockColumn.body} of a received column. */
export type ColumnContent = ColumnWriter | Uint8Array;

/** A block to send. Writing it empties its builders. */
export interface OutgoingBlock {
  rows: number;
  /** A block of no rows needs no `content`. */
  columns: readonly { label: Uint8Array; content?: ColumnContent }[];
}

/** The block that ends the external tables, and the rows of an insert. */
export const CLOSING_BLOCK: OutgoingBlock = { rows: 0, columns: [] };

/** The codec of a column, or an error that names the column. */
export function columnCodec(name: string, type: string, codecs: ColumnCodecs): Codec {
  try {
    return codecs.get(name, type);
  } catch (error) {
    throw withLocation(error, name);
  }
}

/** A block, of a Data packet or any other. */
export function* readBlock(input: Reader, peer: Revision, codecs: ColumnCodecs): Parse<Block> {
  const start = input.position;
  yield* skipBlockInfo(input);
  const width = yield* input.count('columns in a block');
  const rows = yield* input.count('values in a column');
  if (width === 0 && rows > 0) throw new ProtocolError(`A block has ${rows} rows and no columns.`);
  const columns: BlockColumn[] = [];
  while (columns.length < width) columns.push(yield* readBlockColumn(input, rows, peer, codecs));
  return { rows, bytes: input.position - start, columns };
}

function* readBlockColumn(input: Reader, rows: number, peer: Revision, codecs: ColumnCodecs): Parse<BlockColumn> {
  const start = input.position;
  const name = yield* input.string();
  const type = decodeTypeName(yield* input.blob());
  const bodyStart = input.position;
  const hasLayout = peer.has('customSerialization') && (yield* input.uint8()) !== 0;
  const custom = hasLayout ? yield* readLayout(columnCodec(name, type, codecs), input) : undefined;
  const dataStart = input.position;
  // With no rows there is no prefix either.
  const data = rows === 0 ? NO_VALUES : yield* readColumn(custom ?? columnCodec(name, type, codecs), input, rows);
  const end = input.position;
  return {
    name,
    type,
    data,
    isReplicated: hasLayout && input.bytes.subarray(bodyStart, dataStart).some((kind) => kind > SPARSE_KIND),
    label: () => input.bytes.subarray(start, bodyStart),
    body: () => input.bytes.subarray(bodyStart, end),
    plainBytes: () => (custom ? undefined : input.bytes.subarray(dataStart, end)),
  };
}

/** Passes over the fields at the start of a block, which concern only distributed aggregation. */
function* skipBlockInfo(input: Reader): Parse<void> {
  for (let field; (field = yield* input.varint()) !== END_OF_INFO;) {
    if (field === IS_OVERFLOWS) yield* input.skip(1);
    else if (field === BUCKET) yield* input.skip(4);
    else if (field === OUT_OF_ORDER_BUCKETS) yield* input.skip(4 * (yield* input.count('items in a list')));
    else throw new ProtocolError(`Unknown field ${field} in a block's header.`);
  }
}

/** Writes a block, and empties its builders. */
export function writeBlock(out: Writer, { rows, columns }: OutgoingBlock, peer: Revision): void {
  out.varint(IS_OVERFLOWS);
  out.uint8(0);
  out.varint(BUCKET);
  out.int32(-1);
  out.varint(END_OF_INFO);
  out.varint(columns.length);
  out.varint(rows);
  for (const { label, content } of columns) {
    out.raw(label);
    if (isBytes(content)) {
      out.raw(content);
      continue;
    }
    if (peer.has('customSerialization')) out.uint8(0);
    if (content && rows > 0) writeColumn(content, out);
  }
}

/** The label of a column that the client declares. */
export function encodeLabel(name: string, type: string): Buffer {
  const out = new Writer();
  out.string(name);
  out.string(type);
  return out.written;
}
