import { asDataView } from './reader.js';

type Utf8Write = (this: Buffer, text: string, at: number, room: number) => number;

/** What `Buffer#write` calls, after checks that take as long as writing a short text. */
const utf8Write = (Reflect.get(Buffer.prototype, 'utf8Write') ?? Buffer.prototype.write) as Utf8Write;

/** Up to this length, copying characters in JavaScript is faster than {@link writeText}. */
export const SHORT_TEXT = 12;

/**
 * Unused bytes at the end of a DataView that a hot loop uses. Node 24's compiler Maglev takes a function's second access
 * near the end of a view to be out of bounds. V8 then never inlines that access again, which makes it eight times slower.
 */
export const VIEW_MARGIN = 64;

/** Writes as much of the text as fits in `room`, and gives its size. The room must lie inside `bytes`. */
export function writeText(bytes: Buffer, text: string, at: number, room: number): number {
  return utf8Write.call(bytes, text, at, room);
}

/** Writes a safe integer as 64 bits. The low half is made small first, since V8 cuts a large double to 32 bits slowly. */
export function setInt64(view: DataView, at: number, value: number): void {
  const high = Math.floor(value / 2 ** 32);
  view.setUint32(at, value - high * 2 ** 32, true);
  view.setInt32(at + 4, high, true);
}

/** Little-endian bytes in a growing buffer, which {@link clear} keeps for the next use. */
export class Writer {
  bytes: Buffer = Buffer.allocUnsafe(256);
  view: DataView = asDataView(this.bytes);
  length: number = 0;

  /** What has been written. Not a copy: the next use of this writer changes it. */
  get written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  clear(): void {
    this.length = 0;
  }

  /** Adds `count` bytes for the caller to fill, and gives their position. It may replace `bytes` and `view`. */
  reserve(count: number): number {
    const at = this.length;
    if (at + count + VIEW_MARGIN > this.bytes.length) this.#grow(at + count + VIEW_MARGIN);
    this.length = at + count;
    return at;
  }

  uint8(value: number): void {
    const at = this.reserve(1);
    this.bytes[at] = value;
  }

  /** Signed or unsigned: the bits are the same. */
  int16(value: number): void {
    const at = this.reserve(2);
    this.view.setInt16(at, value, true);
  }

  /** Signed or unsigned: the bits are the same. */
  int32(value: number): void {
    const at = this.reserve(4);
    this.view.setInt32(at, value, true);
  }

  /** A safe integer, as two halves, so that no BigInt is made. */
  int64(value: number): void {
    const at = this.reserve(8);
    setInt64(this.view, at, value);
  }

  /** A safe integer in `width` bytes. */
  integer(value: number, width: number): void {
    if (width === 4) this.int32(value);
    else if (width === 8) this.int64(value);
    else if (width === 1) this.uint8(value);
    else if (width === 2) this.int16(value);
    else this.bigInteger(BigInt(value), width);
  }

  /** An integer in `width` bytes, as two's complement. */
  bigInteger(value: bigint, width: number): void {
    if (width < 8) return this.integer(Number(value), width);
    const at = this.reserve(width);
    this.view.setBigUint64(at, value, true);
    for (let offset = 8; offset < width; offset += 8) this.view.setBigUint64(at + offset, (value >>= 64n), true);
  }

  float32(value: number): void {
    const at = this.reserve(4);
    this.view.setFloat32(at, value, true);
  }

  float64(value: number): void {
    const at = this.reserve(8);
    this.view.setFloat64(at, value, true);
  }

  varint(value: number): void {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.uint8(value | 0x80);
    this.uint8(value);
  }

  raw(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** Appends `count` bytes from a position. Most values are so short that a loop is faster than a native call. */
  copy(from: Buffer, start: number, count: number): void {
    const at = this.reserve(count);
    const { bytes } = this;
    if (count > 32) from.copy(bytes, at, start, start + count);
    else for (let index = 0; index < count; index++) bytes[at + index] = from[start + index]!;
  }

  fill(byte: number, count: number): void {
    const at = this.reserve(count);
    this.bytes.fill(byte, at, at + count);
  }

  /** A length and that many bytes. Text is written as UTF-8. */
  string(value: string | Uint8Array): void {
    const size = typeof value === 'string' ? Buffer.byteLength(value) : value.length;
    this.varint(size);
    const at = this.reserve(size);
    if (typeof value === 'string') writeText(this.bytes, value, at, size);
    else this.bytes.set(value, at);
  }

  /** Appends this writer's bytes to another, and clears it. */
  moveTo(out: Writer): void {
    out.raw(this.written);
    this.clear();
  }

  #grow(needed: number): void {
    const bytes = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = asDataView(bytes);
  }
}
