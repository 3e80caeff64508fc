import { UsageError } from '../errors/index.js';
import { type Checks, is } from '../runtime/index.js';

/** `csv` and `tsv` have a header line. `jsonl` has an object on each line, and `json` one array of them. */
export type FileFormat = 'csv' | 'tsv' | 'jsonl' | 'json' | 'parquet';

/** How a file is read. Nearly all of it is found out from the file. An error names the option when it cannot be. */
export interface ReadOptions {
  /** By default the format follows the file's name. Gzip and ZSTD are recognised by their content. */
  format?: FileFormat;
  /** The encoding of a text file that is neither UTF-8 nor UTF-16, such as `'windows-1252'`. */
  encoding?: string;
  /** The character between cells, if it is not a comma, a semicolon, a tab or a bar. */
  delimiter?: string;
  /** How a tab-separated file holds special characters: in `'quotes'`, as spreadsheets write, or after `'backslashes'`. */
  quoting?: 'quotes' | 'backslashes';
  /** The line of the header, counted from 1, or `false` if the file has none. By default it is looked for. */
  header?: number | false;
  /** Cells that stand for a missing value, such as `['NA']`. */
  nullValues?: readonly string[];
  /** The table's column for each cell of a row, for a file that has no header. */
  columns?: readonly string[];
  /** Takes the cells that a row lacks at its end for empty ones. By default such a row is a bad row. */
  fillShortRows?: boolean;
  /** Skips the file's columns and keys that the table does not have. By default they are an error. */
  ignoreUnknownKeys?: boolean;
  /** Whether `03/04/2026` is in April (`'dmy'`) or in March (`'mdy'`). `'ymd'` is for `26/04/03`. */
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** Whether `1,234` is a little more than one (`','`) or than a thousand (`'.'`). */
  decimalSeparator?: '.' | ',';
  /** In CSV and TSV, removes the apostrophe that `exportRows` puts before a formula. By default it is removed unless the
   * start of the file has a formula without one. */
  escapeFormulas?: boolean;
  /** A limit on the characters in one row of a text file, which stops an unclosed quote from filling memory. It is checked
   * between reads, so a longer row may pass. 2^24 by default. */
  maxRowLength?: number;
}

/** The default of `maxRowLength`. */
export const MAX_ROW_LENGTH: number = 2 ** 24;

/** The most that a file may have: `cells` in a row, and for a table that is made from it, `columns` and `depth` of arrays. */
export const FILE_LIMITS = { cells: 100_000, columns: 10_000, depth: 100 } as const;

/** A check for each of the {@link ReadOptions}. */
export const READ_CHECKS: Checks<ReadOptions> = {
  format: is.oneOf('csv', 'tsv', 'jsonl', 'json', 'parquet'),
  encoding: is.name,
  delimiter: ['one character, and no quote or line end', (value) => /^[^"\r\n]$/.test(value as string)],
  quoting: is.oneOf('quotes', 'backslashes'),
  header: [
    'a line from 1 on, or false',
    (value) => value === false || (Number.isSafeInteger(value) && (value as number) > 0),
  ],
  nullValues: is.names,
  columns: is.names,
  fillShortRows: is.boolean,
  ignoreUnknownKeys: is.boolean,
  dateOrder: is.oneOf('dmy', 'mdy', 'ymd'),
  decimalSeparator: is.oneOf('.', ','),
  escapeFormulas: is.boolean,
  maxRowLength: is.integer(1, 2 ** 28),
};

const FORMATS_BY_EXTENSION = new Map<string, FileFormat>([
  ...(['csv', 'tsv', 'jsonl', 'json', 'parquet'] as const).map((format) => [format, format] as const),
  ['txt', 'csv'],
  ['tab', 'tsv'],
  ['ndjson', 'jsonl'],
]);

/** Whether it is CSV or TSV. */
export function isDelimited(format: FileFormat | undefined): format is 'csv' | 'tsv' {
  return format === 'csv' || format === 'tsv';
}

/** The format that was asked for, or else the one that the file's name says. */
export function resolveFormat(path: string | undefined, given: FileFormat | undefined): FileFormat {
  const format = given ?? FORMATS_BY_EXTENSION.get(/\.(\w+?)(\.gz)?$/i.exec(path ?? '')?.[1]!.toLowerCase() ?? '');
  if (format) return format;
  if (/\.(xlsx?|ods|numbers)$/i.test(path ?? ''))
    throw new UsageError(`${path} is a workbook, which is not supported. Use CSV for its sheet.`);
  const reason =
    path === undefined ? 'a stream has no name that shows its format' : `the name ${path} does not show the format`;
  throw new UsageError(`"format" must be ${READ_CHECKS.format[0]}, since ${reason}.`);
}

/** The same for a file that is read. Its content shows how it is compressed, so that ending is passed over. */
export function resolveReadFormat(path: string | undefined, given: FileFormat | undefined): FileFormat {
  return resolveFormat(path?.replace(/(?<=\.\w+)\.(zstd?|bz2|xz|lz4|zip|7z)$/i, ''), given);
}
