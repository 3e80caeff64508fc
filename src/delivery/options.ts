import { INSERT_CHECKS, type InsertOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import type { AnyRow, QueryInfo } from '../results/index.js';
import { type Checks, is } from '../runtime/index.js';

/** What an inserter has done so far. */
export interface InserterStats {
  /** Rows that were written, and are neither stored nor given up yet. */
  rowsBuffered: number;
  /** The memory that those take, which `maxBufferedBytes` limits. */
  bytesBuffered: number;
  /** Rows that the server has confirmed. */
  rowsStored: number;
  /** Rows that could not be stored. */
  rowsGivenUp: number;
  /** Batches that the server has confirmed. */
  batches: number;
  /** How often a batch was sent again. */
  retries: number;
  /** With a spool: the size of the rows in it, which `maxSpoolBytes` limits. */
  spoolBytes?: number;
  /** With a spool: the age of its oldest row, or 0 if it is empty. */
  spoolAgeMs?: number;
}

/** A batch that was stored. */
export interface FlushReport {
  /** How many rows it had. */
  rows: number;
  /** Its size before compression. */
  bytes: number;
  /** How often it was sent again. */
  retries: number;
  /** The id, time and counters of the insert that succeeded. */
  info: QueryInfo;
}

/** What `onError` is told besides the error and the rows. */
export interface GivenUpDetails {
  /** The rows in the format Native, with every value exact. `insertRaw` takes it with `format: 'Native'`. */
  native: Buffer;
  /** Whether the server may have stored the rows all the same, such as when its answer was lost. */
  mayBeStored: boolean;
}

/** The options of `write` and `writeMany`. */
export interface WriteOptions {
  /** Resolves only when the rows are stored, and rejects if one of them is given up. */
  waitUntilStored?: boolean;
}

/** The options of `inserter`. `timeoutMs` limits each attempt at a batch, and `signal` gives up all that is buffered. */
export interface InserterOptions extends InsertOptions {
  /** A batch leaves when it has this many rows. 100,000 by default. */
  maxRows?: number;
  /** A batch leaves when it has this many bytes, before compression. 16 MiB by default. */
  maxBytes?: number;
  /** A batch leaves this long after its first row, or as soon after that as the one before it is stored. 1,000 by default. */
  maxDelayMs?: number;
  /** The limit on all rows that are not stored yet. By default 64 MiB, or twice `maxBytes` if that is more. */
  maxBufferedBytes?: number;
  /** At that limit, `write` either waits (the default) or rejects with a `BufferFullError`. */
  whenFull?: 'wait' | 'reject';
  /** How long a batch is sent again after temporary faults, from the first of them. 2 minutes by default, and without end with a spool. */
  retryForMs?: number;
  /** A folder in which rows are kept until they are stored, so that they survive a crash and a long outage. */
  spool?: string;
  /** The limit on the rows in the spool, at which `whenFull` applies. 1 GiB by default. */
  maxSpoolBytes?: number;
  /** Called for each batch that is stored. If it throws or rejects, the process emits a warning. */
  onFlush?: (batch: FlushReport) => void;
  /**
   * Gets the rows that are given up, as `decode: 'json'` reads them, unless the inserter has a `decode`.
   * The next batch waits for this function, so the function must not wait for this inserter.
   * Without it, the next `write`, `flush` or `close` rejects with the error.
   */
  onError?: (error: Error, rows: AnyRow[], details: GivenUpDetails) => unknown;
}

/** The checks of {@link InserterOptions}. */
export const INSERTER_CHECKS: Checks<InserterOptions> = {
  maxRows: is.integer(1),
  maxBytes: is.integer(1),
  maxDelayMs: is.duration,
  maxBufferedBytes: is.integer(1),
  whenFull: is.oneOf('wait', 'reject'),
  retryForMs: is.duration,
  spool: is.name,
  maxSpoolBytes: is.integer(1),
  onFlush: is.callback,
  onError: is.callback,
  ...INSERT_CHECKS,
};

/** The limits of an inserter. */
export type Limits = Required<Omit<InserterOptions, keyof InsertOptions | 'spool' | 'onFlush' | 'onError'>>;

/** The limits with their defaults. ClickHouse advises about one insert a second, of 10,000 to 100,000 rows. */
export function resolveLimits(options: InserterOptions): Limits {
  const {
    maxRows = 100_000,
    maxBytes = 16 * 2 ** 20,
    maxDelayMs = 1000,
    whenFull = 'wait',
    retryForMs = options.spool ? Infinity : 120_000,
    maxSpoolBytes = 2 ** 30,
  } = options;
  const { maxBufferedBytes = Math.max(64 * 2 ** 20, 2 * maxBytes) } = options;
  if (options.maxSpoolBytes !== undefined && !options.spool) throw new UsageError('"maxSpoolBytes" needs "spool".');
  // With a spool no write waits for memory. Half of it keeps batches that wait, and the rest must hold the open batch,
  // the one that is sent, and that one's file.
  const batchBytes = options.spool ? Math.min(maxBytes, Math.ceil(maxBufferedBytes / 8)) : maxBytes;
  return { maxRows, maxBytes: batchBytes, maxDelayMs, maxBufferedBytes, whenFull, retryForMs, maxSpoolBytes };
}
