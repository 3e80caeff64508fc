import { ProtocolError } from '../errors/index.js';
import { type Limit, withinLimit } from './limits.js';

/**
 * A parser that can pause. It yields when the bytes run out and resumes where it stopped, so nothing is parsed twice.
 * It yields a promise to wait for something other than bytes.
 */
export type Parse<T> = Generator<Promise<unknown> | undefined, T, void>;

const NO_BYTES = Buffer.alloc(0);
const SMALL_CAPACITY = 64 * 1024;
const CAPACITIES = [SMALL_CAPACITY, 2 ** 20, 2 ** 24];
const MAX_VARINT_BYTES = 10;

/** A `DataView` of exactly these bytes. */
export function asDataView(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A `Buffer` of exactly these bytes, with no copy. */
export function asBuffer(bytes: ArrayBufferView): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/**
 * Received bytes in one growing buffer. Memory follows what has arrived, never what a length field promises.
 * A position stays valid until {@link discardParsed}; `bytes` and `view` may be replaced whenever a parser yields.
 */
export class Reader {
  bytes: Buffer;
  view: DataView;
  position: number = 0;
  end: number;

  constructor(bytes: Buffer = NO_BYTES) {
    this.bytes = bytes;
    this.view = asDataView(bytes);
    this.end = bytes.length;
  }

  /** Bytes received and not yet parsed. */
  get available(): number {
    return this.end - this.position;
  }

  /** Up to `size` bytes after the end. What is received there is appended without a copy, unless the bytes move first. */
  room(size: number): Buffer {
    return this.bytes.subarray(this.end, this.end + size);
  }

  append(chunk: Uint8Array): void {
    const end = this.end + chunk.length;
    if (chunk.byteOffset === this.bytes.byteOffset + this.end && chunk.buffer === this.bytes.buffer) {
      this.end = end;
      return;
    }
    if (end > this.bytes.length) this.#resize(capacityFor(end));
    this.bytes.set(chunk, this.end);
    this.end = end;
  }

  /** Lets the space of parsed bytes be reused. */
  discardParsed(): void {
    // Wait until at least half is parsed. Moving many unparsed bytes after every short packet would take quadratic time.
    if (this.position < this.available) return;
    this.bytes.copyWithin(0, this.position, this.end);
    this.end -= this.position;
    this.position = 0;
  }

  /** Gives back the memory that a large block needed. */
  shrink(): void {
    this.discardParsed();
    if (this.bytes.length > SMALL_CAPACITY && this.end <= SMALL_CAPACITY) this.#resize(SMALL_CAPACITY);
  }

  /** Waits until `count` bytes are there. */
  *need(count: number): Parse<void> {
    withinLimit(this.position + count, 'bytes in a block');
    while (this.available < count) yield;
  }

  /** Passes over `count` bytes and gives their position. */
  *skip(count: number): Parse<number> {
    if (this.available < count) yield* this.need(count);
    // A block has less than 2^31 bytes. A count may be a double, which would make all arithmetic on positions slower.
    const at = this.position | 0;
    this.position = (at + count) | 0;
    return at;
  }

  *uint8(): Parse<number> {
    while (this.position === this.end) yield;
    return this.bytes[this.position++]!;
  }

  *int32(): Parse<number> {
    const at = yield* this.skip(4);
    return this.view.getInt32(at, true);
  }

  /** Exact up to 2^53, which is past every limit. */
  *uint64(): Parse<number> {
    const at = yield* this.skip(8);
    return this.view.getUint32(at, true) + this.view.getUint32(at + 4, true) * 2 ** 32;
  }

  /** Exact up to 2^53, which is past every limit. */
  *varint(): Parse<number> {
    let value = 0;
    for (let index = 0, weight = 1; index < MAX_VARINT_BYTES; index++, weight *= 128) {
      while (this.position === this.end) yield;
      const byte = this.bytes[this.position++]!;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw new ProtocolError('A number is longer than ten bytes. The data is probably damaged.');
  }

  /** A varint that counts something limited. */
  *count(limit: Limit): Parse<number> {
    return withinLimit(yield* this.varint(), limit);
  }

  /** A length and that many bytes, valid as long as positions are. */
  *blob(): Parse<Buffer> {
    const start = yield* this.skip(yield* this.count('bytes in a name or a message'));
    return this.bytes.subarray(start, this.position);
  }

  *string(): Parse<string> {
    const start = yield* this.skip(yield* this.count('bytes in a name or a message'));
    return this.bytes.toString('utf8', start, this.position);
  }

  /** A count and that many items. */
  *list<T>(readItem: () => Parse<T>): Parse<T[]> {
    const items: T[] = [];
    for (let left = yield* this.count('items in a list'); left > 0; left--) items.push(yield* readItem());
    return items;
  }

  #resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes, 0, 0, this.end);
    this.bytes = bytes;
    this.view = asDataView(bytes);
  }
}

/** The buffer grows in few, large steps, since each step copies its content. Pages that are never written cost nothing. */
function capacityFor(bytes: number): number {
  return CAPACITIES.find((capacity) => bytes <= capacity) ?? 2 ** Math.ceil(Math.log2(bytes));
}

/** Runs a parser whose bytes are all there. */
export function parseNow<T>(parser: Parse<T>): T {
  const step = parser.next();
  if (!step.done) throw new ProtocolError('A value ends too early. The data is probably damaged.');
  return step.value;
}
