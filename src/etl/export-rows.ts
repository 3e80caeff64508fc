import type { Queryable } from '../client/index.js';
import { type Settings, STOP_CHECKS, type StopOptions } from '../config/index.js';
import { checkOptions, type Checks, checkValue, is } from '../runtime/index.js';
import type { Query, QueryParams } from '../sql/index.js';
import { type Destination, writeTo } from './destination.js';
import { type ExportFormat, fileText, type Table } from './file-formats.js';

/** The options of {@link exportRows}. */
export interface ExportOptions extends StopOptions {
  /** `'csv'`, `'jsonl'` or `'json'`. */
  format: ExportFormat;
  /** In CSV, puts an apostrophe before text that a spreadsheet would run as a formula. On by default. */
  escapeFormulas?: boolean;
  /** The query's parameters. */
  params?: QueryParams;
  /** The query's settings. */
  settings?: Settings;
  /** The zone in which times are written, where their type names none. `'UTC'` by default. */
  queryTz?: string;
  /** The encoding of String columns, if not the client's. The file is always UTF-8. */
  stringEncoding?: string;
}

/** What an export wrote. */
export interface ExportResult {
  /** The number of rows. */
  rows: number;
}

const EXPORT_CHECKS: Checks<ExportOptions> = {
  format: is.oneOf('csv', 'jsonl', 'json'),
  escapeFormulas: is.boolean,
  params: is.anything,
  settings: is.object,
  queryTz: is.name,
  stringEncoding: is.name,
  ...STOP_CHECKS,
};

/** Streams a query's result to a file or a stream. If it fails, no file of that name is made or changed. */
export async function exportRows(
  db: Queryable,
  query: Query,
  destination: Destination,
  options: ExportOptions,
): Promise<ExportResult> {
  checkValue('format', options?.format, EXPORT_CHECKS.format);
  checkOptions('export', options, EXPORT_CHECKS);
  const { params, settings, signal, timeoutMs, stringEncoding, queryTz = 'UTC' } = options;
  const result = db.executeIter(query, {
    params,
    settings,
    signal,
    timeoutMs,
    stringEncoding,
    queryTz,
    decode: { jsonText: 'all' },
    shape: 'arrays',
  });
  try {
    return await exportTable(result, destination, options);
  } finally {
    await result.cancel();
  }
}

/** Writes rows from anywhere. */
export async function exportTable(
  table: Table,
  destination: Destination,
  { format, escapeFormulas = true, signal }: ExportOptions,
): Promise<ExportResult> {
  checkValue('format', format, EXPORT_CHECKS.format);
  const result = { rows: 0 };
  await writeTo(
    destination,
    fileText(table, format, escapeFormulas, (rows) => (result.rows = rows)),
    signal,
  );
  return result;
}
