import { BLOCK_BYTES } from '../insert/index.js';

/** A block ends with the row that takes it past its size. */
const SLAB_BYTES = BLOCK_BYTES + 32 * 1024;
/** A smaller block gets memory of its own, since `maxBufferedBytes` does not count the unused part of a slab. */
const MIN_BYTES_IN_SLAB = SLAB_BYTES * 0.875;
const MAX_FREE = 32;

/** Memory for sealed blocks. New memory is slow to touch, and much of it makes V8 collect the whole heap, so it is reused. */
export class BufferPool {
  readonly #free: ArrayBufferLike[] = [];

  /** A copy of the bytes. */
  copy(bytes: Buffer): Buffer {
    if (bytes.length < MIN_BYTES_IN_SLAB || bytes.length > SLAB_BYTES) return Buffer.from(bytes);
    const copy = Buffer.from(this.#free.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES).buffer, 0, bytes.length);
    copy.set(bytes);
    return copy;
  }

  /** Takes back a copy that nobody reads again. */
  release({ buffer }: Buffer): void {
    if (buffer.byteLength === SLAB_BYTES && this.#free.length < MAX_FREE) this.#free.push(buffer);
  }

  clear(): void {
    this.#free.length = 0;
  }
}
