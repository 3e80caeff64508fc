// Delivers one batch to the server. It retries after a fault that may pass, and encodes the rows anew if the table has
// changed. Rows that still cannot be stored are handed back to the user.
import { containsType, LOSSLESS_VALUES, parseType, sharedCodecs, unwrappedName } from '../../columns/index.js';
import type { InsertOptions, Settings } from '../../config/index.js';
import { PartiallyConsumedQueryError } from '../../errors/index.js';
import type { AnyRow, QueryInfo } from '../../results/index.js';
import { defined, Pacer } from '../../runtime/index.js';
import type { BlockSource } from '../block-source.js';
import { isTransient, retrying } from '../retry.js';
import { type Target, createTarget } from '../target.js';
import { type Batch, TableAlteredError } from './batch.js';
import { Batcher } from './batcher.js';
import type { FlushReport } from './options.js';
import { BufferPool } from './buffer-pool.js';

/** With these a token reaches the table, its materialized views and its shards, and a success means "stored". */
const SETTINGS: Settings = {
  async_insert: 0,
  deduplicate_blocks_in_dependent_materialized_views: 1,
  insert_distributed_sync: 1,
};
const MAX_RECODINGS = 3;

/** What a courier works with, and whom it reports to. */
export interface SenderContext {
  insert(feed: BlockSource, options: InsertOptions): Promise<QueryInfo>;
  options: InsertOptions;
  retryForMs: number;
  onRetry(): void;
  onAltered(target: Target): void;
  onStored(report: FlushReport): void;
  /** `rows` makes the rows again, which is not needed if nobody takes them. */
  onGivenUp(error: unknown, count: number, rows: () => Promise<AnyRow[]>): Promise<void>;
}

/** Resolves when each row of the batch was reported as stored or as given up. */
export async function deliver(first: Batch, context: SenderContext): Promise<void> {
  let batch: Batch | undefined = first;
  for (let recodings = 0; batch; recodings++) {
    const sent: Batch = batch;
    let current: Target | undefined;
    let report: FlushReport;
    try {
      report = await send(sent, context, (target) => (current = target));
    } catch (error) {
      if (current) context.onAltered(current);
      const canRecode = error instanceof TableAlteredError && recodings < MAX_RECODINGS && keepsMeaning(sent, current!);
      if (!canRecode) return context.onGivenUp(error, sent.rows, () => decodeRows(sent, context.options));
      batch = await recode(sent, current!, context);
      continue;
    }
    return context.onStored(report);
  }
}

async function send(batch: Batch, context: SenderContext, onAltered: (target: Target) => void): Promise<FlushReport> {
  const { options, retryForMs: forMs } = context;
  const settings: Settings = {
    ...SETTINGS,
    ...defined(options.settings ?? {}),
    insert_deduplication_token: batch.token,
  };
  // Before 26.1 the server refuses the two together.
  if (Number(settings.async_insert))
    settings.deduplicate_blocks_in_dependent_materialized_views =
      options.settings?.deduplicate_blocks_in_dependent_materialized_views;
  let retries = 0;
  const onRetry = (): void => {
    retries++;
    context.onRetry();
  };
  // A Client is free again when its streaming result has been read.
  const shouldRetry = (error: unknown): boolean => isTransient(error) || error instanceof PartiallyConsumedQueryError;
  const info = await retrying({ forMs, signal: options.signal, shouldRetry, onRetry }, () =>
    context.insert(batch.feed(options.columns, onAltered), { ...options, settings }),
  );
  return { rows: batch.rows, bytes: batch.bytes, retries, info };
}

/**
 * Whether the batch can be encoded anew for the table's new types. Times and short floats cannot: they were already
 * read in the old column's zone, or rounded to its precision.
 */
function keepsMeaning({ target, blocks }: Batch, current: Target): boolean {
  return target.columns.every(({ name, type }, index) => {
    const now = current.columns.find((column) => column.name === name)?.type ?? type;
    const [before, after] = [parseType(type), parseType(now)];
    if (unwrappedName(before) === unwrappedName(after) || blocks.every(({ presence }) => presence[index] === 'none'))
      return true;
    return !containsType(
      before,
      (part) => part.kind === 'date' || part.kind === 'instant' || (part.kind === 'float' && part.bits < 64),
    );
  });
}

/** The batch for the table's new columns, without the rows that do not fit them. An earlier attempt may have stored it. */
async function recode(batch: Batch, target: Target, context: SenderContext): Promise<Batch | undefined> {
  let recoded: Batch | undefined;
  const rules = { ...context.options, maxRows: Infinity, maxBytes: Infinity, buffers: new BufferPool() };
  const { context: values } = target.codecs;
  const lossless = { ...LOSSLESS_VALUES, ignoreUnknownKeys: values.ignoreUnknownKeys };
  const plain = createTarget(target.columns, target.schema, sharedCodecs(lossless, values.sessionZone));
  const batcher = new Batcher(plain, rules, (full) => (recoded = full), batch.token);
  const refused: AnyRow[] = [];
  let firstError: unknown;
  const pacer = new Pacer();
  for (const block of batch.blocks) {
    let given: AnyRow[] | undefined;
    for (const [index, row] of block.toRows(plain.codecs).entries()) {
      try {
        batcher.add([row]);
      } catch (error) {
        firstError ??= error;
        refused.push((given ??= block.toRows(codecsForUser(batch, context.options)))[index]!);
      }
    }
    if (pacer.isDue) await pacer.pause();
  }
  batcher.cut();
  if (refused.length > 0) await context.onGivenUp(firstError, refused.length, async () => refused);
  return recoded;
}

async function decodeRows(batch: Batch, options: InsertOptions): Promise<AnyRow[]> {
  const [codecs, pacer] = [codecsForUser(batch, options), new Pacer()];
  const parts: AnyRow[][] = [];
  for (const block of batch.blocks) {
    parts.push(block.toRows(codecs));
    if (pacer.isDue) await pacer.pause();
  }
  return parts.flat();
}

/** The codecs for the rows that `onError` gets. JSON is the default, since such rows usually go to a log or a queue. */
function codecsForUser({ target }: Batch, { decode = 'json' }: InsertOptions): Target['codecs'] {
  return sharedCodecs({ ...target.codecs.options, decode }, target.codecs.context.sessionZone);
}
