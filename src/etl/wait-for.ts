import { setTimeout as sleep } from 'node:timers/promises';
import type { Queryable } from '../client/index.js';
import { isDate } from '../columns/index.js';
import type { Settings } from '../config/index.js';
import { ClickHouseError, show, TimeoutError } from '../errors/index.js';
import { checkOptions, type Checks, Deadline, is, MAX_TIMER_MS } from '../runtime/index.js';
import type { Query, QueryParams } from '../sql/index.js';

/** The options of {@link waitFor}. */
export interface WaitOptions<Cell = unknown> {
  /** Whether the wait is over. By default, when the cell is not NULL, zero, false or empty. */
  success?: (cell: Cell) => boolean | Promise<boolean>;
  /** Whether to give up. It is asked first. */
  failure?: (cell: Cell) => boolean | Promise<boolean>;
  /** The pause between two queries. 10 seconds by default. */
  intervalMs?: number;
  /** The limit on the whole wait. None by default. */
  timeoutMs?: number;
  /** The query's parameters. */
  params?: QueryParams;
  /** The query's settings. */
  settings?: Settings;
  /** Ends the wait. */
  signal?: AbortSignal;
}

const WAIT_CHECKS: Checks<WaitOptions> = {
  success: is.callback,
  failure: is.callback,
  intervalMs: is.integer(0, MAX_TIMER_MS),
  timeoutMs: is.timeout,
  params: is.anything,
  settings: is.object,
  signal: is.signal,
};

/** Polls the first cell of a query until it is as wanted, and gives it. A result with no rows means "not yet". */
export async function waitFor<Cell = unknown>(
  db: Queryable,
  query: Query,
  options: WaitOptions<Cell> = {},
): Promise<Cell> {
  checkOptions('waitFor', options, WAIT_CHECKS);
  const { success = isTruthy, failure, intervalMs = 10_000, timeoutMs, params, settings } = options;
  // The default test knows only the driver's own values.
  const parsers = options.success ? undefined : false;
  let last = 'No row had come';
  const deadline = new Deadline().follow(options.signal);
  deadline.expireAfter(
    timeoutMs,
    () => new TimeoutError(`waitFor gave up after ${timeoutMs} ms (timeoutMs). ${last}.`),
  );
  return deadline.run(async (signal) => {
    for (;;) {
      let row: [Cell] | undefined;
      for await ([row] of db.executeIter<[Cell]>(query, {
        params,
        settings,
        signal,
        parsers,
        shape: 'arrays',
        batchSize: 1,
      }))
        break;
      if (row) {
        last = `The last value was ${show(row[0])}`;
        if (await failure?.(row[0])) throw new ClickHouseError(`waitFor met its failure condition. ${last}.`);
        if (await success(row[0])) return row[0];
      }
      await sleep(intervalMs, undefined, { signal });
    }
  });
}

/** The start of 1970 as text, which shows another hour, or the day before, in a zone other than UTC. */
const EPOCH_TEXT = /^(1970-01-01|(1970-01-01|1969-12-31)[ T]\d\d:\d\d:[03]0(\.0+)?(Z|[+-][\d:]+)?)$/;

/** Decimals are read as text, and so may 64-bit integers and times be. The max() of no times is the start of 1970. */
function isTruthy(cell: unknown): boolean {
  if (typeof cell === 'string') return !/^(0(\.0+)?)?$/.test(cell) && !EPOCH_TEXT.test(cell);
  if (isDate(cell)) return cell.getTime() !== 0;
  return Array.isArray(cell) ? cell.length > 0 : Boolean(cell);
}
