// Columns that store each distinct value once, and an index for each row: LowCardinality, replicated and sparse ones.
import { ConversionError, ProtocolError } from '../errors/index.js';
import type { Parse, Reader } from '../wire/index.js';
import type { Column } from './codec.js';

const PAGE_SIZE = 256;

/** A column's values by index. Text and numbers are made once; objects anew for each row, so that rows share nothing. */
export class Dictionary {
  readonly #column: Pick<Column, 'slice'>;
  readonly #size: number;
  readonly #pages: (unknown[] | undefined)[] = [];

  constructor(column: Pick<Column, 'slice'>, size: number) {
    this.#column = column;
    this.#size = size;
  }

  at(index: number): unknown {
    // The usual case, kept short so that it is inlined: text in a small dictionary.
    const text = this.#pages[0]?.[index];
    return typeof text === 'string' ? text : this.#find(index);
  }

  #find(index: number): unknown {
    if (index >= this.#size) throw new ProtocolError(`A column points to value ${index} of ${this.#size}.`);
    const pageIndex = Math.floor(index / PAGE_SIZE);
    const page = this.#pages[pageIndex] ?? this.#makePage(pageIndex);
    const value = page[index % PAGE_SIZE];
    if (value === undefined) return this.#column.slice(index, index + 1)[0];
    if (typeof value === 'object' && value !== null) page[index % PAGE_SIZE] = undefined;
    return value;
  }

  #makePage(pageIndex: number): unknown[] {
    const start = pageIndex * PAGE_SIZE;
    let page: unknown[] = [];
    try {
      page = Array.from<unknown>(this.#column.slice(start, Math.min(start + PAGE_SIZE, this.#size)));
    } catch (error) {
      // The value that failed may be one that no row uses. The page stays empty, so each of its values is made only
      // when a row asks for it.
      if (!(error instanceof ConversionError)) throw error;
    }
    return (this.#pages[pageIndex] = page);
  }
}

/** Parses `count` unsigned integers of `width` bytes, and gives a function that reads the one at an index. */
export function* parseIndexes(input: Reader, count: number, width: number): Parse<(row: number) => number> {
  if (![1, 2, 4, 8].includes(width)) throw new ProtocolError(`A column has indexes of ${width} bytes.`);
  const at = yield* input.skip(count * width);
  if (width === 1) return (row) => input.bytes[at + row]!;
  if (width === 2) return (row) => input.view.getUint16(at + row * 2, true);
  if (width === 4) return (row) => input.view.getUint32(at + row * 4, true);
  return (row) => Number(input.view.getBigUint64(at + row * 8, true));
}

/** The fewest bytes that hold every index up to `max`. */
export function indexWidth(max: number): number {
  return max < 2 ** 8 ? 1 : max < 2 ** 16 ? 2 : 4;
}
