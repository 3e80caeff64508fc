// Parquet's encoding of levels and dictionary indexes: runs that either repeat one integer, or pack several into bits.
// hyparquet decodes a whole page's integers at once, and a page may have millions. This reader makes a few at a time.
import { asDataView } from '../../wire/index.js';

/** Reads integers of `width` bits. Bytes that end too early give a `RangeError`. */
export class HybridReader {
  readonly #view: DataView;
  readonly #size: number;
  readonly #width: number;
  /** Where the next run begins. */
  #at: number = 0;
  #leftInRun: number = 0;
  /** The integer of a run that repeats one. */
  #repeated: number | undefined;
  #bit: number = 0;

  constructor(bytes: Uint8Array, width: number) {
    if (width > 32) throw new RangeError(`a page has integers of ${width} bits`);
    // `#unpack` reads up to five bytes for each integer, so padding keeps the last one's read inside the buffer.
    this.#view = asDataView(Buffer.concat([bytes], bytes.length + 5));
    this.#size = bytes.length;
    this.#width = width;
  }

  /** Fills the array with the next integers. */
  read<Integers extends Uint8Array | Int32Array>(into: Integers): Integers {
    for (let start = 0, end; start < into.length; start = end) {
      if (this.#leftInRun === 0) this.#openRun();
      end = Math.min(into.length, start + this.#leftInRun);
      this.#leftInRun -= end - start;
      if (this.#repeated === undefined) this.#unpack(into, start, end);
      else into.fill(this.#repeated, start, end);
    }
    return into;
  }

  #openRun(): void {
    let header = 0;
    for (let byte = 0x80, shift = 0; byte >= 0x80; shift += 7) header |= ((byte = this.#byte()) & 0x7f) << shift;
    const count = header >>> 1;
    if (header & 1) {
      [this.#leftInRun, this.#repeated, this.#bit] = [count * 8, undefined, this.#at * 8];
      this.#at += count * this.#width;
    } else {
      [this.#leftInRun, this.#repeated] = [count, 0];
      for (let shift = 0; shift < this.#width; shift += 8) this.#repeated |= this.#byte() << shift;
    }
  }

  #byte(): number {
    if (this.#at >= this.#size) throw lacksValues();
    return this.#view.getUint8(this.#at++);
  }

  #unpack(into: Uint8Array | Int32Array, start: number, end: number): void {
    const [view, width] = [this.#view, this.#width];
    const mask = (2 ** width - 1) | 0;
    let [at, shift] = [Math.floor(this.#bit / 8), this.#bit % 8];
    if ((this.#bit += (end - start) * width) > this.#size * 8) throw lacksValues();
    for (let index = start; index < end; index++) {
      const high = shift + width > 32 ? view.getUint8(at + 4) << (32 - shift) : 0;
      into[index] = ((view.getInt32(at, true) >>> shift) | high) & mask;
      at += (shift + width) >> 3;
      shift = (shift + width) & 7;
    }
  }
}

/** The error for a page that ends too early. */
export function lacksValues(): Error {
  return new RangeError('a page lacks values');
}
