import type { Queryable } from '../client/index.js';
import { LOSSLESS_VALUES } from '../columns/index.js';
import { type Settings, STOP_CHECKS, type StopOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { ResultBlocks } from '../insert/index.js';
import type { Progress, QueryInfo } from '../results/index.js';
import { checkOptions, type Checks, defer, is, untilAborted } from '../runtime/index.js';
import type { Query, QueryParams } from '../sql/index.js';

/** The options of {@link copy}. */
export interface CopyOptions extends StopOptions {
  /** The query's parameters. */
  params?: QueryParams;
  /** Settings for the query. */
  sourceSettings?: Settings;
  /** Settings for the insert. */
  targetSettings?: Settings;
  /** Called after each block, with the totals of the insert. */
  onProgress?: (progress: Progress) => void;
}

const COPY_CHECKS: Checks<CopyOptions> = {
  params: is.anything,
  sourceSettings: is.object,
  targetSettings: is.object,
  onProgress: is.callback,
  ...STOP_CHECKS,
};

const lastTurns = new WeakMap<Queryable, Promise<void>>();

/**
 * Inserts a query's result into a table of another server, or of the same through a `Pool`. Columns match by name.
 * One of the same type on both sides goes as bytes; any other is converted and checked, as by `insert`.
 */
export async function copy(
  source: Queryable,
  query: Query,
  target: Queryable,
  table: Query,
  options: CopyOptions = {},
): Promise<QueryInfo> {
  checkOptions('copy', options, COPY_CHECKS);
  const { params, sourceSettings, targetSettings, signal, timeoutMs, onProgress } = options;
  const shared = { ...LOSSLESS_VALUES, signal, timeoutMs };
  const packets = source.streamPackets(query, {
    ...shared,
    decode: { ...shared.decode, aggregateState: 'bytes' },
    params,
    settings: sourceSettings,
  });
  const turn = source === target ? takeTurn(source) : undefined;
  try {
    if (turn) await untilAborted(turn.isMine, signal);
    const feed = new ResultBlocks(packets, () => turn?.pass());
    return await target.insertBlocks(table, feed, { ...shared, settings: targetSettings, onProgress });
  } finally {
    void packets.stop(new UsageError('The insert that this result was copied to has failed.'));
    turn?.pass();
  }
}

/** Copies within one pool start in turn. Each needs two connections, and if all took their first at once, none would get its second. */
function takeTurn(db: Queryable): { isMine: Promise<void>; pass(): void } {
  const isMine = lastTurns.get(db) ?? Promise.resolve();
  const { promise: isPassed, resolve: pass } = defer();
  lastTurns.set(
    db,
    isMine.then(() => isPassed),
  );
  return { isMine, pass };
}
