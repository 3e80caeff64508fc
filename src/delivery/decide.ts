// What to do after an attempt at a batch has failed. This is the only place that decides it, and it has no side effects.
import { NetworkError, ProtocolError, ServerError, TimeoutError } from '../errors/index.js';
import { isFromDownstream, isFromView, TableChangedError } from '../insert/index.js';
import { isHostError, SessionLostError } from '../sessions/index.js';
import type { Definition } from './table-definition.js';

/**
 * - `retry`: the same bytes under the same token, after a pause.
 * - `next host`: the same, on another host.
 * - `encode again`: the table has changed, so the rows are encoded for its new columns.
 * - `split`: some rows are refused, and smaller batches will show which.
 * - `lift limit`: once more, without the limit on partitions.
 */
export type Step = 'retry' | 'next host' | 'encode again' | 'split' | 'lift limit' | 'give up';

/** The kinds of failure, by what can cure them. */
export type FailureKind = 'temporary' | 'host' | 'cancelled' | 'table changed' | 'rows' | 'partitions' | 'lasting';

/** What is known of a batch when an attempt has failed. */
interface History {
  /** The failures before this one. */
  earlier: readonly FailureKind[];
  /** Whether the time or the number of retries is used up. */
  isExhausted: boolean;
  /** Whether this attempt or an earlier one may have stored rows. */
  mayBeStored: boolean;
  /** Whether the batch has several rows, and statements are left to search them. */
  canSplit: boolean;
  /** Whether this host's table cannot hold all values of the batch. */
  losesValues: boolean;
  hostCount: number;
  /** Whether the user has set or pinned `max_partitions_per_insert_block`. */
  ownsPartitionLimit: boolean;
  /** Whether the table is known to drop an insert that it has seen. */
  deduplicates: boolean;
}

/** A restart cancels an insert once. If it happens more often, somebody is killing it. */
const MAX_CANCELLATIONS = 2;
const MAX_TABLE_CHANGES = 4;

const KINDS: Record<string, FailureKind> = Object.fromEntries(
  Object.entries({
    temporary: [
      ...['TOO_MANY_PARTS', 'TOO_MANY_SIMULTANEOUS_QUERIES', 'MEMORY_LIMIT_EXCEEDED', 'TIMEOUT_EXCEEDED'],
      ...['CANNOT_ALLOCATE_MEMORY', 'CANNOT_SCHEDULE_TASK', 'DEADLOCK_AVOIDED', 'TABLE_IS_BEING_RESTARTED'],
      ...['UNKNOWN_STATUS_OF_INSERT', 'QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING', 'CHECKSUM_DOESNT_MATCH'],
      // Replicas and Keeper.
      ...['KEEPER_EXCEPTION', 'TOO_FEW_LIVE_REPLICAS', 'UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE'],
      // The server's own connections, to shards and to storage.
      ...['NETWORK_ERROR', 'SOCKET_TIMEOUT', 'ATTEMPT_TO_READ_AFTER_EOF', 'DNS_ERROR', 'ALL_CONNECTION_TRIES_FAILED'],
      ...['DISTRIBUTED_TOO_MANY_PENDING_BYTES', 'S3_ERROR', 'AZURE_BLOB_STORAGE_ERROR'],
    ],
    cancelled: ['QUERY_WAS_CANCELLED'],
    'table changed': ['NO_SUCH_COLUMN_IN_TABLE', 'TABLE_IS_DROPPED'],
    rows: ['VIOLATED_CONSTRAINT', 'SIZES_OF_ARRAYS_DONT_MATCH'],
  }).flatMap(([kind, names]) => names.map((name) => [name, kind as FailureKind])),
);

/** The step that follows this error. */
export function decide(error: unknown, history: History): Step {
  const kind = classifyFailure(error);
  const repeats = history.earlier.filter((earlier) => earlier === kind).length;
  // The table has its rows before a view fails, so without deduplication each attempt would add a copy.
  if (isFromView(error) && !history.deduplicates && repeats > 0) return 'give up';
  switch (kind) {
    case 'temporary':
      return history.isExhausted ? 'give up' : 'retry';
    case 'host':
      return history.isExhausted ? 'give up' : 'next host';
    case 'cancelled':
      return history.isExhausted || repeats >= MAX_CANCELLATIONS ? 'give up' : 'retry';
    case 'table changed': {
      // Hosts that differ make each move between them look like a change, so only those in a row count.
      const inARow = history.earlier.length - 1 - history.earlier.findLastIndex((earlier) => earlier !== kind);
      // A migration may have reached another host first.
      if (history.losesValues && inARow < history.hostCount - 1) return 'next host';
      return inARow < history.hostCount + MAX_TABLE_CHANGES ? 'encode again' : 'give up';
    }
    case 'rows':
      // The parts get tokens of their own, under which the server would store again what it already has.
      return history.canSplit && !history.mayBeStored ? 'split' : 'give up';
    case 'partitions':
      return history.ownsPartitionLimit || repeats > 0 ? 'give up' : 'lift limit';
    case 'lasting':
      return 'give up';
  }
}

/** The kind of an error. */
export function classifyFailure(error: unknown): FailureKind {
  if (error instanceof TableChangedError) return 'table changed';
  // In a new session, the name of the table could mean another one.
  if (error instanceof SessionLostError) return 'lasting';
  if (error instanceof TimeoutError || isHostError(error)) return 'host';
  if (error instanceof NetworkError || error instanceof ProtocolError) return 'temporary';
  if (!(error instanceof ServerError)) return 'lasting';
  if (error.codeName === 'TOO_MANY_PARTS' && /Too many partitions/.test(error.message)) return 'partitions';
  const kind = KINDS[error.codeName] ?? (failingFunction(error) ? 'rows' : 'lasting');
  return (kind === 'rows' || kind === 'table changed') && isFromDownstream(error) ? 'lasting' : kind;
}

/** Whether the server raises this error before it writes any of a block. Without a definition, the worst is assumed. */
export function precedesWriting(error: unknown, table: Definition | undefined): boolean {
  if (!(error instanceof ServerError) || isFromDownstream(error)) return false;
  if (/^(VIOLATED_CONSTRAINT|SIZES_OF_ARRAYS_DONT_MATCH|TOO_MANY_PARTS)$/.test(error.codeName)) return true;
  const name = failingFunction(error);
  if (!table || (!name && error.codeName !== 'TABLE_IS_READ_ONLY')) return false;
  // Each partition is committed on its own, and its sorting key and indexes are computed just before that.
  return !table.isPartitioned || (name !== undefined && !table.lateFunctions.has(name.toLowerCase()));
}

/** Whether {@link decide} or {@link precedesWriting} needs the table's definition for this error. */
export function needsDefinition(error: unknown): boolean {
  return (
    error instanceof ServerError &&
    (isFromView(error) || !!failingFunction(error) || error.codeName === 'TABLE_IS_READ_ONLY')
  );
}

/** The index of the row that the error names. */
export function refusedRow(error: unknown): number | undefined {
  const found = error instanceof ServerError && /^Constraint .* is violated at row (\d+)\./.exec(error.message);
  return found ? Number(found[1]) - 1 : undefined;
}

/** The function that has thrown in a default, a constraint or a key. */
function failingFunction({ message }: ServerError): string | undefined {
  return /while executing 'FUNCTION _?(\w+)\(/.exec(message)?.[1];
}
