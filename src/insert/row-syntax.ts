// Where rows end in the server's text formats. This follows the server's parsers only as far as it must to tell a line
// break inside a value from one between two rows.
import { isOn } from '../runtime/index.js';

const [TAB, LF, CR, SPACE, QUOTE, APOSTROPHE, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x27, 0x5c];
/** How many quotes are looked at for one that surely closes a CSV cell. */
const MAX_QUOTES = 1000;

/** How to find the rows of one format. */
export interface RowSyntax {
  /** Where the row at `at` ends, or -1 if the bytes do not reach that far. `at` is outside any quotes. */
  rowEnd(bytes: Buffer, at: number): number;
  /** A place near the end from which `rowEnd` can go on, or -1. It spares reading all the rows before it. */
  lastSafePlace(bytes: Buffer): number;
}

/** Each line is a row. */
export const LINES: RowSyntax = {
  rowEnd: (bytes, at) => bytes.indexOf(LF, at) + 1 || -1,
  lastSafePlace: (bytes) => bytes.lastIndexOf(LF) + 1,
};

/** In TSV a line break after a backslash belongs to its value. */
export const ESCAPED_LINES: RowSyntax = {
  ...LINES,
  rowEnd(bytes, at) {
    for (let end = LINES.rowEnd(bytes, at); end >= 0; end = LINES.rowEnd(bytes, end)) {
      let first = end - 1;
      while (first > at && bytes[first - 1] === BACKSLASH) first--;
      if ((end - 1 - first) % 2 === 0) return end;
    }
    return -1;
  },
};

/** A row of JSON may span lines, and a comma may follow it. It ends where the next one begins. */
export const JSON_ROWS: RowSyntax = {
  rowEnd(bytes, at) {
    const { length } = bytes;
    for (let depth = 0, isClosed = false; at < length; at++) {
      const code = bytes[at]!;
      if (code === 0x22) {
        for (let inner; ++at < length && (inner = bytes[at]) !== 0x22;) if (inner === 0x5c) at++;
      } else if ((code | 0x20) === 0x7b) {
        if (isClosed) return at;
        depth++;
      } else if ((code | 0x20) === 0x7d) {
        isClosed = --depth === 0;
      }
    }
    return -1;
  },
  lastSafePlace(bytes) {
    // Only rows follow each other without a comma. Inside a string the quote would close it, and no letter could follow.
    const at = bytes.lastIndexOf('}\n{"', -5);
    return at >= 0 && /\w/.test(String.fromCharCode(bytes[at + 4]!)) ? at + 2 : -1;
  },
};

/** In CSV a quote protects line breaks only if it opens its cell. One in the middle, as in `5" disk`, is plain text. */
export function csvSyntax(setting: (name: string) => string | undefined): RowSyntax {
  const delimiter = (setting('format_csv_delimiter') ?? ',').charCodeAt(0);
  const double = isOn(setting('format_csv_allow_double_quotes') ?? '1') ? QUOTE : -1;
  const single = isOn(setting('format_csv_allow_single_quotes')) ? APOSTROPHE : -1;
  const endsCell = (code: number | undefined): boolean => code === delimiter || code === LF || code === CR;
  return {
    rowEnd(bytes, at) {
      // One byte is left over, so that the byte after any other can be looked at.
      const limit = bytes.length - 1;
      while (at < limit) {
        let code = bytes[at]!;
        while ((code === SPACE || code === TAB) && code !== delimiter && at < limit) code = bytes[++at]!;
        // A doubled quote closes the cell and at once opens it again.
        if (code === double || code === single) {
          for (const quote = code; code === quote && at < limit; code = bytes[++at]!)
            do at++;
            while (at < limit && bytes[at] !== quote);
        }
        while (code !== delimiter && code !== LF && at < limit) code = bytes[++at]!;
        if (at >= limit) break;
        at++;
        // The server takes LF and CR in either order as one line end.
        if (code === LF) return bytes[at] === CR && bytes[at - 2] !== CR ? at + 1 : at;
      }
      return -1;
    },
    lastSafePlace(bytes) {
      if (single >= 0) return -1;
      let at = bytes.lastIndexOf(QUOTE);
      if (at < 0) return bytes.lastIndexOf(LF);
      // A lone quote after ordinary text cannot open a cell. Whether it closes one or is text, no quote is open after it.
      for (let left = MAX_QUOTES; at > 0 && left > 0; left--, at = bytes.lastIndexOf(QUOTE, at - 1))
        if (bytes[at - 1]! > QUOTE && !endsCell(bytes[at - 1]) && endsCell(bytes[at + 1])) return at + 1;
      return -1;
    },
  };
}
