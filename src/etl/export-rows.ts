import type { Queryable } from '../client/index.js';
import { type Settings, STOP_CHECKS, type StopOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { fileContent, type FileFormat, resolveFormat, READ_CHECKS, type Table, valuesFor } from '../formats/index.js';
import { BlockReader, type Progress } from '../results/index.js';
import { checkOptions, type Checks, is } from '../runtime/index.js';
import type { Query, QueryParams } from '../sql/index.js';
import { guard, type Guard } from '../text/index.js';
import { type Destination, destinationPath, writeTo } from './destination.js';

/** The formats in which a `ResultCache` exports. `exportRows` takes any {@link FileFormat}. */
export type ExportFormat = 'csv' | 'jsonl' | 'json';

/** The options of {@link exportRows}. */
export interface ExportOptions extends StopOptions {
  /** By default the format follows the file's name. A name that ends in `.gz` also compresses the file with gzip. */
  format?: FileFormat;
  /** In CSV and TSV, puts an apostrophe before text that a spreadsheet would run as a formula. On by default. */
  escapeFormulas?: boolean;
  /** The query's parameters. */
  params?: QueryParams;
  /** The query's settings. */
  settings?: Settings;
  /** The zone in which times are written, where their type names none. `'UTC'` by default. */
  queryTz?: string;
  /** The encoding of String columns, if not the client's. The file is always UTF-8. */
  stringEncoding?: string;
  /** Called with the query's running totals whenever they change. */
  onProgress?: (progress: Progress) => void;
}

/** What an export wrote. */
export interface ExportResult {
  /** The number of rows. */
  rows: number;
}

const EXPORT_CHECKS: Checks<ExportOptions> = {
  format: READ_CHECKS.format,
  escapeFormulas: is.boolean,
  params: is.anything,
  settings: is.object,
  queryTz: is.name,
  stringEncoding: is.name,
  onProgress: is.callback,
  ...STOP_CHECKS,
};

/**
 * Streams a query's result to a file or a stream. If it fails, no file of that name is made or changed.
 *
 * @example
 * await exportRows(db, 'SELECT * FROM orders', 'orders.parquet');
 */
export async function exportRows(
  db: Queryable,
  query: Query,
  destination: Destination,
  options: ExportOptions = {},
): Promise<ExportResult> {
  return exportWith(db, query, destination, options, (result, format) =>
    exportTable(result, destination, format, options),
  );
}

/** Checks the options of an export and runs its query. `write` then takes the result to the destination. */
export async function exportWith(
  db: Queryable,
  query: Query,
  destination: Destination,
  options: ExportOptions,
  write: (result: BlockReader, format: FileFormat) => Promise<ExportResult>,
): Promise<ExportResult> {
  checkOptions('export', options, EXPORT_CHECKS);
  const { format: given, escapeFormulas: _, queryTz, ...shared } = options;
  const format = resolveFormat(destinationPath(destination), given);
  const zone = queryTz ?? (format === 'parquet' ? undefined : 'UTC');
  const packets = db.streamPackets(query, { ...shared, queryTz: zone, ...valuesFor(format) });
  try {
    return await write(new BlockReader(packets), format);
  } finally {
    await packets.stop(new UsageError('The export has ended.'));
  }
}

/** Writes rows from anywhere. */
export async function exportTable(
  table: Table,
  destination: Destination,
  format: FileFormat,
  { escapeFormulas = true, signal }: ExportOptions,
  guardText: Guard = guard,
): Promise<ExportResult> {
  const result = { rows: 0 };
  await writeTo(
    destination,
    fileContent(table, format, escapeFormulas ? guardText : undefined, (rows) => (result.rows = rows)),
    signal,
  );
  return result;
}
