import type { Queryable } from '../client/index.js';
import { parseType, type ValueOptions } from '../columns/index.js';
import { CALL_CHECKS, checkCall, mergeValueOptions, type Settings, type StopOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { timedOut } from '../execution/index.js';
import {
  type FileError,
  type FileSource,
  Input,
  READ_CHECKS,
  type ReadOptions,
  readRows,
  type ReadReport,
  resolveReadFormat,
} from '../formats/index.js';
import { writableColumns } from '../insert/index.js';
import { type Checks, Deadline, is } from '../runtime/index.js';
import type { Query } from '../sql/index.js';
import { unguard } from '../text/index.js';
import { type BatchListener, FileBlocks, goodRows } from './file-blocks.js';
import { canonicalText } from './load-token.js';
import { LOAD_CHECKS, loadHashing } from './load.js';
import { importThroughServer } from './server-parquet.js';

/** How far an import has come. */
export interface ImportProgress {
  /** The bytes of the file that have been read, before any decompressing. */
  bytes: number;
  /** The size of the file. It is not known for a stream. */
  totalBytes: number | undefined;
  /** The rows that were good. With a `jobId`, those that an earlier run had stored count too. */
  rows: number;
  /** The rows that went to `onBadRow`. */
  badRows: number;
}

/** What an import did. */
export interface ImportResult extends ImportProgress {
  /** The numbers of the lines that are neither blank, nor the header, nor a row. Titles above the header are such. */
  skippedLines: number[];
  /** The cells from which an apostrophe before a formula was removed. Absent if there were none. */
  removedApostrophes?: number;
}

/** The options of {@link importFile}. `timeoutMs` limits the whole import. */
export interface ImportOptions
  extends
    ReadOptions,
    StopOptions,
    Pick<ValueOptions, 'queryTz' | 'epoch' | 'stringEncoding' | 'illFormedText' | 'decimalRounding'> {
  /** Names this import, such as the file's name. A rerun under the same id skips what is stored, as `load` does. */
  jobId?: string;
  /** With a `jobId`, the most rows in a batch. 100,000 by default. A rerun must use the same. */
  batchSize?: number;
  /** With a `jobId`, how often a batch is sent again after a temporary fault. By default it is tried for 2 minutes. */
  retries?: number;
  /** Settings for the insert. */
  settings?: Settings;
  /** Called as the file is read. */
  onProgress?: (progress: ImportProgress) => void;
  /**
   * Takes each row that cannot be stored, and lets the import go on. Without it, the first such row fails the import.
   * `row` is an array of cells, or in JSON the row's text. A promise that it returns is awaited.
   */
  onBadRow?: (error: FileError, row: unknown) => unknown;
}

const { signal, timeoutMs, settings, onProgress, queryTz, epoch, stringEncoding, illFormedText, decimalRounding } =
  CALL_CHECKS;
const { jobId, batchSize, retries } = LOAD_CHECKS;
/** A check for each of the {@link ImportOptions}. */
export const IMPORT_CHECKS: Checks<ImportOptions> = {
  ...READ_CHECKS,
  ...{ signal, timeoutMs, settings, onProgress, queryTz, epoch, stringEncoding, illFormedText, decimalRounding },
  ...{ jobId, batchSize, retries, onBadRow: is.callback },
};

/**
 * Streams a CSV, TSV, JSON Lines, JSON or Parquet file into a table. Its columns match the table's by name.
 * It finds out how the file spells things, and where that stays ambiguous, throws a {@link FileError} that names an option.
 *
 * @example
 * await importFile(db, 'orders', 'orders.csv.gz', { dateOrder: 'dmy' });
 */
export async function importFile(
  db: Queryable,
  table: Query,
  source: FileSource,
  options: ImportOptions = {},
): Promise<ImportResult> {
  const [progress, { layout, removedGuards }] = await importWithReport(db, table, source, options);
  return {
    ...progress,
    skippedLines: layout?.skippedLines ?? [],
    ...(removedGuards > 0 && { removedApostrophes: removedGuards }),
  };
}

/** {@link importFile}, with all that it has decided. */
export async function importWithReport(
  db: Queryable,
  table: Query,
  source: FileSource,
  options: ImportOptions,
): Promise<[ImportProgress, ReadReport]> {
  const input = new Input(source);
  try {
    checkCall('import', options, IMPORT_CHECKS);
    if (options.jobId === undefined && (options.retries ?? options.batchSize) !== undefined)
      throw new UsageError('"retries" and "batchSize" need a "jobId", which makes it safe to send a batch again.');
    return await new Deadline()
      .follow(options.signal)
      .expireAfter(options.timeoutMs, () => timedOut(options.timeoutMs))
      .run((signal) =>
        importInput(db, table, input, { ...options, format: resolveReadFormat(input.path, options.format), signal }),
      );
  } finally {
    await input.close();
  }
}

async function importInput(
  db: Queryable,
  table: Query,
  input: Input,
  options: ImportOptions,
): Promise<[ImportProgress, ReadReport]> {
  const { signal, settings, jobId, batchSize, retries } = options;
  await input.open();
  let [rows, badRows] = [0, 0];
  const progress = (): ImportProgress => ({ bytes: input.bytes, totalBytes: input.totalBytes, rows, badRows });
  const stored = await importThroughServer(db, table, input, options);
  if (stored !== undefined) {
    rows = stored;
    options.onProgress?.(progress());
    return [progress(), { encoding: undefined, layout: undefined, spellings: [], removedGuards: 0 }];
  }
  const schema = writableColumns(await db.describeTable(table, { signal }));
  const file = await readRows(
    input,
    schema.map(({ name, type }) => ({ name, type: parseType(type) })),
    options,
  );

  const onBatch: BatchListener = async ({ bad }, goodCount) => {
    for (const { error, content } of bad.sort((a, b) => a.error.line! - b.error.line!)) {
      if (!options.onBadRow) throw error;
      await options.onBadRow(error, content);
      badRows++;
    }
    rows += goodCount;
    options.onProgress?.(progress());
  };
  // A file is text, so the client's own `typesCheck` cannot apply to it.
  const insert = {
    ...mergeValueOptions({}, options),
    typesCheck: false,
    ignoreUnknownKeys: options.ignoreUnknownKeys,
    signal,
    settings,
    columns: file.columns,
  };
  if (jobId === undefined) await db.insertBlocks(table, new FileBlocks(file, onBatch), insert);
  else {
    const good = goodRows(file, await db.lookUpTable(table, insert), onBatch);
    await loadHashing(
      db,
      table,
      good,
      { ...insert, jobId, batchSize, retries },
      file.keepsGuards ? textWithoutGuards : canonicalText,
    );
  }
  return [progress(), file.report()];
}

/** Tokens never change, and those of a file with default options are made from cells that have lost their apostrophe. */
function textWithoutGuards(row: unknown): string {
  return canonicalText((row as unknown[]).map((value) => (typeof value === 'string' ? unguard(value) : value)));
}
