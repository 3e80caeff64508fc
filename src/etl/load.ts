import type { Queryable } from '../client/index.js';
import { snapshot } from '../columns/index.js';
import { checkCall, INSERT_CHECKS, type InsertOptions, type Rows } from '../config/index.js';
import { type Attempts, DEDUPLICATION_SETTINGS } from '../delivery/index.js';
import { UsageError } from '../errors/index.js';
import { ordinaryNames, RowBlocks, Source } from '../insert/index.js';
import { type Checks, checkValue, getField, is, isRecord, Pacer, untilAborted, warn } from '../runtime/index.js';
import { type Query, tableName } from '../sql/index.js';
import { convertedText, hasHiddenContent } from './converted-text.js';
import { checkDeduplication } from './deduplication.js';
import { canonicalText, loadToken } from './load-token.js';

// Both decide where batches end, and so their tokens: they may not change.
const DEFAULT_BATCH_ROWS = 100_000;
const MAX_BATCH_CHARACTERS = 2 ** 25;

/** Long enough for a server's restart, or an election in Keeper. */
const DEFAULT_RETRY_MS = 120_000;

/** How far a load has come. Batches that an earlier run had stored count too. */
export interface LoadProgress {
  /** The rows that the server has accepted, as new or as already seen. */
  rows: number;
  /** The batches that they came in. */
  batches: number;
}

/** The options of {@link load}. `timeoutMs` limits each attempt at a batch. */
export interface LoadOptions extends Omit<InsertOptions, 'queryId' | 'batchSize' | 'onProgress'> {
  /** Names this load, such as `'orders-2024-03-15'`. A rerun under the same id skips what is stored. */
  jobId: string;
  /** The most rows in a batch. 100,000 by default. A rerun must use the same. */
  batchSize?: number;
  /** How often a batch is sent again after a temporary fault. By default it is tried for 2 minutes. */
  retries?: number;
  /** Called after each batch. */
  onProgress?: (progress: LoadProgress) => void;
}

const { queryId: _, ...SHARED_CHECKS } = INSERT_CHECKS;
/** The checks of {@link LoadOptions}. */
export const LOAD_CHECKS: Checks<LoadOptions> = {
  ...SHARED_CHECKS,
  jobId: is.name,
  retries: is.integer(0),
  batchSize: is.integer(1, 1e6),
};

/**
 * Inserts rows so that retries and reruns store each of them once. The table must deduplicate inserts.
 * A Replicated table forgets them after an hour by default, so a later rerun would store them again.
 */
export async function load(db: Queryable, table: Query, rows: Rows, options: LoadOptions): Promise<LoadProgress> {
  return loadHashing(db, table, rows, options, canonicalText);
}

/** {@link load}, with `textOf` giving the text that stands for a row in its batch's token. */
export async function loadHashing(
  db: Queryable,
  table: Query,
  rows: Rows,
  options: LoadOptions,
  textOf: RowText,
): Promise<LoadProgress> {
  const source = Source.ofRows(rows);
  try {
    checkValue('jobId', options?.jobId, is.name);
    checkCall('load', options, LOAD_CHECKS);
    return await loadBatches(db, table, source, options, textOf);
  } catch (error) {
    source.close();
    throw error;
  }
}

type RowText = (row: unknown) => string;

async function loadBatches(
  db: Queryable,
  table: Query,
  source: Source<unknown>,
  options: LoadOptions,
  textOf: RowText,
): Promise<LoadProgress> {
  const { jobId, batchSize = DEFAULT_BATCH_ROWS, retries, onProgress, ...insertOptions } = options;
  const { signal, timeoutMs, columns } = options;
  const policy = {
    retries,
    forMs: retries === undefined ? DEFAULT_RETRY_MS : undefined,
    signal,
    timeoutMs,
    needsDeduplication: true,
  };
  const name = tableName(table);
  const retrying = <T>(work: (attempts: Attempts) => Promise<T>): Promise<T> => {
    const attempts = db.attemptsAt(name, policy);
    return attempts.repeat(() => work(attempts));
  };
  const { window, windowSetting, isSharded, warnings, requiredColumns } = await retrying(() =>
    checkDeduplication(db, name, { signal, timeoutMs }),
  );
  const fixed = [
    ...Object.keys(DEDUPLICATION_SETTINGS),
    'async_insert',
    'insert_deduplication_token',
    ...(isSharded ? ['insert_distributed_sync'] : []),
  ].find((setting) => options.settings?.[setting] !== undefined);
  if (fixed) throw new UsageError(`load sets ${fixed} itself.`);

  warnings.forEach(warn);

  let progress: LoadProgress = { rows: 0, batches: 0 };
  let parts = 0;
  const batches = cutIntoBatches(source, batchSize, textOf, signal);
  for (let step; !(step = await untilAborted(batches.next(), signal)).done;) {
    const { rows, text } = step.value;
    checkShardable(rows, requiredColumns, columns, progress.rows);
    let converted = '';
    if (rows.some(hasHiddenContent)) {
      const schema = await retrying(() => db.describeTable(name, { signal, timeoutMs }));
      const order = columns ?? ordinaryNames(schema);
      for (const row of rows) converted += convertedText(row, schema, order);
    }
    const token = await loadToken(jobId, progress.batches, canonicalText(columns) + text + converted);
    const info = await retrying((attempts) =>
      attempts.insert(new RowBlocks(rows, insertOptions, progress.rows), token, insertOptions),
    );
    // A batch makes a part for each partition that it touches.
    const partsBefore = parts;
    parts += Math.max(1, info.profileEvents.MergeTreeDataWriterBlocks ?? 1);
    if (partsBefore <= window && parts > window) {
      warn(
        `The load "${jobId}" has made more parts than ${name.text} remembers, so a rerun would store rows twice. Raise ${windowSetting}, which is ${window}.`,
      );
    }
    progress = { rows: progress.rows + rows.length, batches: progress.batches + 1 };
    onProgress?.(progress);
  }
  return progress;
}

async function* cutIntoBatches(
  source: Source<unknown>,
  batchSize: number,
  textOf: RowText,
  signal: AbortSignal | undefined,
): AsyncGenerator<{ rows: unknown[]; text: string }, void> {
  const pacer = new Pacer();
  let batch = { rows: [] as unknown[], text: '' };
  for (let run; (run = await source.nextRun());) {
    for (let step; !(step = run.next()).done;) {
      batch.text += textOf(step.value);
      batch.rows.push(snapshot(step.value));
      if (batch.rows.length === batchSize || batch.text.length >= MAX_BATCH_CHARACTERS) {
        yield batch;
        batch = { rows: [], text: '' };
      }
      if (pacer.isDue) await pacer.pause();
      signal?.throwIfAborted();
    }
  }
  if (batch.rows.length > 0) yield batch;
}

function checkShardable(
  rows: unknown[],
  required: string[],
  columns: readonly string[] | undefined,
  firstRow: number,
): void {
  for (const name of required) {
    const lacksIt = (row: unknown): boolean =>
      (columns && !columns.includes(name)) ||
      (isRecord(row)
        ? (getField(row, name) ?? undefined) === undefined
        : Array.isArray(row) && row.includes(undefined));
    const index = rows.findIndex(lacksIt);
    if (index < 0) continue;
    throw new UsageError(
      `Row ${firstRow + index} lacks ${JSON.stringify(name)}. That column decides the shard, and its default differs ` +
        'each time, so a retry could store the row twice. Give it in every row.',
    );
  }
}
