// Cuts a long stream of text into pieces that the server can parse one by one, each with the header of the whole.
import { parseType } from '../columns/index.js';
import type { Settings } from '../config/index.js';
import { isOn, Pacer } from '../runtime/index.js';
import { csvSyntax, ESCAPED_LINES, JSON_ROWS, LINES, type RowSyntax } from './row-syntax.js';

const FORMAT_NAME =
  /^(?:(CSV)|(TSV|TabSeparated|TSKV)|((?:TSV|TabSeparated)?Raw|LineAsString)|(JSON(?:Compact)?(?:Strings)?EachRow|JSONL|JSONLines|NDJSON|JSONAsString|JSONAsObject))(WithNames(AndTypes)?)?$/i;
/** The rows are looked through in steps of this size, between which the event loop may turn. */
const STEP_BYTES = 2 ** 20;

type Setting = (name: string) => string | undefined;

/** Gives nothing for a format that cannot be cut. `columnNames` is called only to recognise a header that no format announces. */
export function createRowSplitter(
  format: string,
  setting: Setting,
  columnNames: () => Promise<readonly string[]>,
): RowSplitter | undefined {
  const [, csv, tsv, raw, json, names, types] = FORMAT_NAME.exec(format) ?? [];
  const syntax = csv ? csvSyntax(setting) : tsv ? ESCAPED_LINES : raw ? LINES : json && JSON_ROWS;
  if (!syntax) return undefined;
  const family = csv ? 'csv' : json || /^(TSKV|LineAsString)/i.test(format) ? undefined : 'tsv';
  const detects = family && !names && isOn(setting(`input_format_${family}_detect_header`) ?? '1');
  return new RowSplitter(format, syntax, {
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
  readonly #rows: RowSyntax;
  readonly #preamble: Preamble;
  /** How far the current piece has been read. */
  #at: number = 0;
  /** A row without an end is looked at again only when the bytes have grown to this size, so that it takes linear time. */
  #retryAt: number = 0;

  constructor(format: string, syntax: RowSyntax, preamble: Preamble) {
    this.format = format;
    this.#rows = syntax;
    this.#preamble = preamble;
  }

  /** The first row end at or after `least` in a piece that begins with the prefix. Gives nothing until more bytes show one. */
  async findCut(bytes: Buffer, least: number): Promise<number | undefined> {
    if (bytes.length < this.#retryAt || (this.prefixBytes < 0 && !(await this.#readPreamble(bytes)))) return undefined;
    this.#at = Math.max(this.#at, this.#rows.lastSafePlace(bytes.subarray(0, least)));
    const pacer = new Pacer();
    for (let pausedAt = this.#at, end; (end = this.#rows.rowEnd(bytes, this.#at)) >= 0;) {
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
    while (ends.length <= skippedRows + 2 && ends.at(-1)! >= 0) ends.push(this.#rows.rowEnd(bytes, ends.at(-1)!));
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
