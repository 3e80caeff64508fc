// Splits CSV and TSV into cells. It is written here since the fast libraries cannot tell "" from an empty cell, which is
// the difference between empty text and NULL, and give neither line numbers nor a limit on a row's length.
import { type DataType, hasBrackets } from '../../columns/index.js';
import { isQuotedList, unescaped } from '../../text/index.js';
import { FILE_LIMITS } from '../options.js';
import { countLineEnds } from '../text-source.js';

const [TAB, LF, CR, SPACE, QUOTE, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x5c];

/** Text; `undefined` if it is empty and not quoted; `null` for `\N`; bytes if its escapes are not UTF-8. */
export type Cell = string | undefined | null | Buffer;

/** How a file separates and protects its cells. */
export interface CellSyntax {
  delimiter: string;
  quoting: 'quotes' | 'backslashes';
  /** Whether the spaces round a cell that is not quoted are padding. */
  isPadded?: boolean;
  /** For each cell of a row, whether its escapes belong to the strings inside its brackets, and so are left as they are. */
  keepsEscapes?: readonly ((cell: string) => boolean)[];
}

/** The whole rows at the start of a text. */
export interface Split {
  rows: Cell[][];
  lines: number[];
  /** Where the rest begins, and on which line. */
  end: number;
  line: number;
  /** Why the row there cannot be read, however much more text comes. */
  problem?: string;
}

/** The rows that were taken from the start of a text without being split. Each is one line. */
export interface Taken {
  length: number;
  rows: number;
}

/** Splits up to `maxRows` rows. Unless the text `isLast`, a row without its line end is left for later. */
export function splitRows(
  text: string,
  line: number,
  isLast: boolean,
  dialect: CellSyntax,
  maxRows: number = Infinity,
): Split {
  const split: Split = { rows: [], lines: [], end: 0, line };
  const delimiter = dialect.delimiter.charCodeAt(0);
  const hasQuotes = dialect.quoting === 'quotes';
  const hasEscapes = !hasQuotes;
  const { length } = text;
  // The positions of the next LF and CR. A quoted cell that closes before both needs no search for line ends.
  let [nextLf, nextCr] = [-1, -1];
  for (let at = 0; at < length && split.rows.length < maxRows;) {
    const cells: Cell[] = [];
    let code: number;
    do {
      const start = at;
      while (at < length && (code = text.charCodeAt(at)) === SPACE && code !== delimiter) at++;
      if (hasQuotes && at < length && text.charCodeAt(at) === QUOTE) {
        const open = at + 1;
        let close = text.indexOf('"', open);
        const firstQuote = close;
        while (close >= 0 && close + 1 < length && text.charCodeAt(close + 1) === QUOTE)
          close = text.indexOf('"', close + 2);
        if (close < 0) return isLast ? { ...split, problem: 'A quote is opened and never closed.' } : split;
        const cell = text.slice(open, close);
        cells.push(close === firstQuote ? cell : cell.replaceAll('""', '"'));
        if (nextLf < open) nextLf = indexOrEnd(text, '\n', open);
        if (nextCr < open) nextCr = indexOrEnd(text, '\r', open);
        if (nextLf < close || nextCr < close) line += countLineEnds(cell);
        at = close;
        do code = ++at < length ? text.charCodeAt(at) : LF;
        while ((code === SPACE || code === TAB) && code !== delimiter);
        if (code !== delimiter && code !== LF && code !== CR)
          return {
            ...split,
            problem: 'Text follows the quote that closes a cell. A quote may be missing, or should be doubled.',
          };
      } else {
        let hasBackslash = false;
        for (code = LF; at < length; at++, code = LF) {
          code = text.charCodeAt(at);
          if (code === delimiter || code === LF) break;
          if (code === CR) break;
          if (code !== BACKSLASH) continue;
          hasBackslash = true;
          if (hasEscapes && at + 1 < length && text.charCodeAt(++at) === LF) line++;
        }
        const cell = dialect.isPadded ? text.slice(start, at).trim() : text.slice(start, at);
        if (!hasBackslash) cells.push(cell === '' && hasQuotes ? undefined : cell);
        else if (cell === '\\N') cells.push(null);
        else cells.push(hasEscapes && !dialect.keepsEscapes?.[cells.length]?.(cell) ? unescaped(cell) : cell);
      }
      at++;
      if (cells.length > FILE_LIMITS.cells)
        return { ...split, problem: `The row has more than ${FILE_LIMITS.cells} cells, which is the limit.` };
    } while (code === delimiter);
    // A CR at the very end may be the first half of a CRLF.
    if (!isLast && at >= (code === CR ? length : length + 1)) break;
    if (code === CR && text.charCodeAt(at) === LF) at++;
    split.rows.push(cells);
    split.lines.push(split.line);
    split.end = at;
    split.line = ++line;
  }
  return split;
}

/** Gives the test for {@link CellSyntax.keepsEscapes} in a column of this type. */
export function escapeKeeper(type: DataType | undefined): (cell: string) => boolean {
  if (type?.kind === 'dynamic' || type?.kind === 'variant') return isQuotedList;
  const isKept = type !== undefined && hasBrackets(type);
  return () => isKept;
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}
