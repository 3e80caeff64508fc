// Finds where rows end in the server's text formats, so that a long stream can be cut into statements. It follows the
// server's parsers only as far as it must to tell a line break inside a value from one between two rows.
import { parseType } from '../columns/index.js';
import type { Settings } from '../config/index.js';
import { isOn, Pacer } from '../runtime/index.js';

const [TAB, LF, CR, SPACE, QUOTE, APOSTROPHE, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x27, 0x5c];
const FORMAT_NAME =
  /^(?:(CSV)|(TSV|TabSeparated|TSKV)|((?:TSV|TabSeparated)?Raw|LineAsString)|(JSON(?:Compact)?(?:Strings)?EachRow|JSONL|JSONLines|NDJSON|JSONAsString|JSONAsObject))(WithNames(AndTypes)?)?$/i;
/** The rows are looked through in steps of this size, between which the event loop may turn. */
const STEP_BYTES = 2 ** 20;

/** Gives where the row that begins at `at` ends, or -1 if the bytes do not reach that far. */
type RowEnd = (bytes: Buffer, at: number) => number;
type Setting = (name: string) => string | undefined;

/** Gives nothing for a format that cannot be cut. `columnNames` is called only to recognise a header that no format announces. */
export function createRowSplitter(
  format: string,
  setting: Setting,
  columnNames: () => Promise<readonly string[]>,
): RowSplitter | undefined {
  const [, csv, tsv, raw, json, names, types] = FORMAT_NAME.exec(format) ?? [];
  const rowEnd = csv ? csvRowEnd(setting) : tsv ? escapedLineEnd : raw ? lineEnd : json && jsonRowEnd;
  if (!rowEnd) return undefined;
  const family = csv ? 'csv' : json || /^(TSKV|LineAsString)/i.test(format) ? undefined : 'tsv';
  const detects = family && !names && isOn(setting(`input_format_${family}_detect_header`) ?? '1');
  return new RowSplitter(format, rowEnd, {
    skippedRows: Number((family && setting(`input_format_${family}_skip_first_lines`)) ?? 0),
    headerRows: Number(Boolean(names)) + Number(Boolean(types)),
    detection: detects
      ? {
          setting: `input_format_${family}_detect_header`,
          delimiter: csv ? (setting('format_csv_delimiter') ?? ',') : '\t',
          columnNames,
        }
      : undefined,
  });
}

/** What stands before the first row of data. */
interface Preamble {
  skippedRows: number;
  headerRows: number;
  /** Set if the server would look for a header by itself. */
  detection: { setting: string; delimiter: string; columnNames(): Promise<readonly string[]> } | undefined;
}

/** Cuts one stream. */
export class RowSplitter {
  /** The format of the pieces. It names a header that was found, so that the server reads each piece the same way. */
  format: string;
  /** Settings for the pieces. */
  readonly settings: Settings = {};
  /** The size of what every piece must begin with. It is known after the first cut. */
  prefixBytes: number = -1;
  readonly #rowEnd: RowEnd;
  readonly #preamble: Preamble;
  /** Where the first row begins that has not been passed in the current piece. */
  #at: number = 0;
  /** A row without an end is looked at again only when the bytes have grown to this size, so that it takes linear time. */
  #retryAt: number = 0;

  constructor(format: string, rowEnd: RowEnd, preamble: Preamble) {
    this.format = format;
    this.#rowEnd = rowEnd;
    this.#preamble = preamble;
  }

  /** The first row end at or after `least` in a piece that begins with the prefix. Gives nothing until more bytes show one. */
  async findCut(bytes: Buffer, least: number): Promise<number | undefined> {
    if (bytes.length < this.#retryAt || (this.prefixBytes < 0 && !(await this.#readPreamble(bytes)))) return undefined;
    const pacer = new Pacer();
    for (let pausedAt = this.#at, end; (end = this.#rowEnd(bytes, this.#at)) >= 0;) {
      // A setting makes the server drop empty lines at the end of its data, so no piece may end in one.
      const isCut = end >= least && end - this.#at > 2;
      this.#at = isCut ? this.prefixBytes : end;
      if (isCut) {
        this.#retryAt = 0;
        return end;
      }
      if (end - pausedAt < STEP_BYTES) continue;
      pausedAt = end;
      if (pacer.isDue) await pacer.pause();
    }
    this.#retryAt = 2 * bytes.length - this.#at;
    return undefined;
  }

  async #readPreamble(bytes: Buffer): Promise<boolean> {
    const { skippedRows, detection } = this.#preamble;
    let { headerRows } = this.#preamble;
    const ends = [bytes.subarray(0, 3).equals(BYTE_ORDER_MARK) ? 3 : 0];
    while (ends.length <= skippedRows + 2 && ends.at(-1)! >= 0) ends.push(this.#rowEnd(bytes, ends.at(-1)!));
    if (ends.at(-1)! < 0) {
      this.#retryAt = 2 * bytes.length;
      return false;
    }
    if (detection) {
      const cellsAt = (row: number): string[] =>
        splitCells(bytes.toString('utf8', ends[row], ends[row + 1]), detection.delimiter);
      const [columns, first] = [await detection.columnNames(), cellsAt(skippedRows)];
      // This is the server's own rule: one of the two lists of names must hold the other.
      const hasNames = first.every((cell) => columns.includes(cell)) || columns.every((name) => first.includes(name));
      headerRows = hasNames ? 1 + Number(cellsAt(skippedRows + 1).every(isTypeName)) : 0;
      this.format += ['', 'WithNames', 'WithNamesAndTypes'][headerRows];
      this.settings[detection.setting] = 0;
    }
    this.#at = this.prefixBytes = ends[skippedRows + headerRows]!;
    return true;
  }
}

const BYTE_ORDER_MARK = Buffer.from('\uFEFF');

function splitCells(row: string, delimiter: string): string[] {
  const parts = row.trim().match(/"[^"]*"|[^]/g) ?? [];
  const cells = parts
    .map((part) => (part === delimiter ? '\0' : part))
    .join('')
    .split('\0');
  return cells.map((cell) =>
    cell
      .trim()
      .replace(/^"(.*)"$/s, '$1')
      .replaceAll('""', '"'),
  );
}

function isTypeName(text: string): boolean {
  try {
    return parseType(text.replaceAll("\\'", "'")).kind !== 'unknown';
  } catch {
    return false;
  }
}

function lineEnd(bytes: Buffer, at: number): number {
  const end = bytes.indexOf(LF, at);
  return end < 0 ? -1 : end + 1;
}

/** In TSV a line break after an odd number of backslashes belongs to its value. */
function escapedLineEnd(bytes: Buffer, at: number): number {
  for (let end = lineEnd(bytes, at); end >= 0; end = lineEnd(bytes, end)) {
    let first = end - 1;
    while (first > at && bytes[first - 1] === BACKSLASH) first--;
    if ((end - 1 - first) % 2 === 0) return end;
  }
  return -1;
}

/** In CSV a quote protects line breaks only if it opens its cell. One in the middle, as in `5" disk`, is plain text. */
function csvRowEnd(setting: Setting): RowEnd {
  const delimiter = (setting('format_csv_delimiter') ?? ',').charCodeAt(0);
  const double = isOn(setting('format_csv_allow_double_quotes') ?? '1') ? QUOTE : -1;
  const single = isOn(setting('format_csv_allow_single_quotes')) ? APOSTROPHE : -1;
  return (bytes, at) => {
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
  };
}

/** A row of JSON may span lines, and a comma may follow it. It ends where the next one begins. */
function jsonRowEnd(bytes: Buffer, at: number): number {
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
}
