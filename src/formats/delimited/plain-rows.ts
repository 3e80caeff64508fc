// The fast path of an import: rows of a clean file go from its bytes straight into a block. It stops at the first row that
// is in any way special, and leaves that one and the rest of the text to `splitRows`.
import type { Builder } from '../../columns/index.js';
import type { BlockBuilder } from '../../insert/index.js';
import { isGuarded } from '../../text/index.js';
import { asDataView } from '../../wire/index.js';
import type { CellReader } from '../spelling/cells.js';
import type { TextSource } from '../text-source.js';
import { KnownCells } from './known-cells.js';
import type { Cell, CellSyntax, Taken } from './split.js';

const [LF, CR, SPACE, QUOTE, APOSTROPHE, BACKSLASH] = [0x0a, 0x0d, 0x20, 0x22, 0x27, 0x5c];

/** Adds rows to a block whose columns are in the order of their cells. */
export class PlainRows {
  readonly #block: BlockBuilder;
  readonly #readers: readonly CellReader[];
  /** For each column whose cells repeat, what stands in for its builder's `pushPlain`. */
  readonly #knownParsers: Builder['pushPlain'][];

  constructor(block: BlockBuilder, readers: readonly CellReader[]) {
    this.#block = block;
    this.#readers = readers;
    this.#knownParsers = readers.map(({ repeats, read }, column) => {
      if (!repeats) return undefined;
      const known = new KnownCells(read);
      return (bytes, start, end) => {
        const value = known.find(bytes, start, end);
        if (value !== undefined) block.push(column, value);
        return value !== undefined;
      };
    });
  }

  take({ text, bytes }: TextSource, dialect: CellSyntax): Taken | undefined {
    // The bytes must end in a line feed, which stops every loop below without a separate check for the end.
    if (bytes?.at(-1) !== LF || dialect.isPadded || dialect.delimiter > '\x7f') return undefined;
    const block = this.#block;
    const [rowsBefore, size] = [block.rows, bytes.length];
    const parsers = this.#readers.map(
      (reader, column) =>
        this.#knownParsers[column] ?? (reader.allowsPlain?.() ? block.builders[column]!.pushPlain : undefined),
    );
    const view = asDataView(bytes);
    let at = 0;
    try {
      for (let next; at < size && (next = this.#addRow(bytes, view, at, text, dialect, parsers)) > 0; at = next)
        block.rows++;
    } catch {
      // `splitRows` and the converter read this row again, and report the fault with its line.
    }
    if (at < size) block.truncate(block.rows);
    return { length: text.length - bytes.toString('utf8', at, size).length, rows: block.rows - rowsBefore };
  }

  /** Gives where the next row begins, or -1. */
  #addRow(
    bytes: Buffer,
    view: DataView,
    at: number,
    text: string,
    dialect: CellSyntax,
    parsers: Builder['pushPlain'][],
  ): number {
    const delimiter = dialect.delimiter.charCodeAt(0);
    const hasQuotes = dialect.quoting === 'quotes';
    for (let column = 0; ; column++) {
      const isQuoted = hasQuotes && bytes[at] === QUOTE;
      const start = isQuoted ? ++at : at;
      let hasEscapes = false;
      if (isQuoted) {
        for (; ; at += 2, hasEscapes = true) {
          at = endOfQuoted(bytes, view, at);
          if (bytes[at] !== QUOTE) return -1;
          if (bytes[at + 1] !== QUOTE) break;
        }
      } else {
        for (; bytes[(at = endOfBare(bytes, at, delimiter))] === BACKSLASH; at++) hasEscapes = true;
      }
      const end = isQuoted ? at++ : at;
      const first = start < end ? bytes[start]! : -1;
      // Leave two cases to `splitRows`: a row that may be blank, and a cell with leading spaces, which a quote may follow.
      if (column === 0 ? first <= SPACE || first > 0x7e : first === SPACE && !isQuoted) return -1;

      // The converter counts the apostrophes that it removes.
      if (first === APOSTROPHE && isGuarded(bytes.toString('utf8', start, end))) return -1;

      if (hasEscapes || first < 0 || !parsers[column]?.(bytes, start, end)) {
        let cell: Cell = bytes.length === text.length ? text.slice(start, end) : bytes.toString('utf8', start, end);
        if (isQuoted) cell = hasEscapes ? cell.replaceAll('""', '"') : cell;
        else if (cell === '\\N') cell = null;
        else if (hasQuotes) cell ||= undefined;
        else if (hasEscapes) return -1;
        const { read, spelling } = this.#readers[column]!;
        this.#block.push(column, read(cell));
        if (spelling?.isLearning) return -1;
      }

      let code = bytes[at++]!;
      if (column < parsers.length - 1) {
        if (code !== delimiter) return -1;
      } else {
        if (code === CR) code = bytes[at++]!;
        return code === LF ? at : -1;
      }
    }
  }
}

// These two loops see every byte. They have their codes as literals, since a bundler turns constants into variables.

/** The next quote or line end. */
function endOfQuoted(bytes: Buffer, view: DataView, at: number): number {
  // Four bytes at a time, while none is a quote or below 0x0e: subtracting from such a byte sets its high bit.
  for (const limit = bytes.length - 4; at <= limit; at += 4) {
    const word = view.getInt32(at, true);
    if ((((word ^ 0x22222222) - 0x01010101) | (word - 0x0e0e0e0e)) & ~word & 0x80808080) break;
  }
  for (let code; (code = bytes[at]!) > 0x22 || (code !== 0x22 && code !== 0x0a && code !== 0x0d);) at++;
  return at;
}

/** The next delimiter, backslash or line end. */
function endOfBare(bytes: Buffer, at: number, delimiter: number): number {
  for (let code; (code = bytes[at]!) !== delimiter && code !== 0x5c && code !== 0x0a && code !== 0x0d;) at++;
  return at;
}
