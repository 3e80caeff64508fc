// Sending a batch again after a fault that may pass. Under one deduplication token, that stores its rows once.
import { setTimeout as sleep } from 'node:timers/promises';
import { NetworkError, ProtocolError, ServerError, TimeoutError } from '../errors/index.js';
import { untilAborted } from '../runtime/index.js';
import { SessionLostError } from '../sessions/index.js';

const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 10_000;
const TRANSIENT_SERVER_ERRORS = new Set([
  ...['TOO_MANY_PARTS', 'TOO_MANY_SIMULTANEOUS_QUERIES', 'MEMORY_LIMIT_EXCEEDED', 'TABLE_IS_READ_ONLY'],
  ...['CANNOT_ALLOCATE_MEMORY', 'CANNOT_SCHEDULE_TASK', 'SERVER_OVERLOADED', 'ABORTED'],
  ...['UNKNOWN_STATUS_OF_INSERT', 'QUERY_WITH_SAME_ID_IS_ALREADY_RUNNING', 'CHECKSUM_DOESNT_MATCH'],
  // Replicas and Keeper.
  ...['KEEPER_EXCEPTION', 'NO_ZOOKEEPER', 'TOO_FEW_LIVE_REPLICAS', 'UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE'],
  // The server's own connections, to shards and to storage.
  ...['NETWORK_ERROR', 'SOCKET_TIMEOUT', 'ATTEMPT_TO_READ_AFTER_EOF', 'DNS_ERROR', 'ALL_CONNECTION_TRIES_FAILED'],
  ...['DISTRIBUTED_TOO_MANY_PENDING_BYTES', 'S3_ERROR'],
]);

/** How long to go on trying. The first limit that is reached ends it. */
interface RetryPolicy {
  /** The most attempts after the first. */
  retries?: number | undefined;
  /** No attempt begins later than this after the first. */
  forMs?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Which errors are worth another attempt. By default those of {@link isTransient}. */
  shouldRetry?: (error: unknown) => boolean;
  onRetry?: () => void;
}

/** Runs `work` until it succeeds, with pauses that grow. */
export async function retrying<T>(policy: RetryPolicy, work: () => Promise<T>): Promise<T> {
  const { retries = Infinity, forMs = Infinity, signal, shouldRetry = isTransient, onRetry } = policy;
  const endsAt = performance.now() + forMs;
  for (let attempt = 0; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt >= retries || performance.now() >= endsAt || signal?.aborted || !shouldRetry(error)) throw error;
    }
    // The jitter keeps many clients from coming back to a restarted server all at once.
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** attempt, MAX_PAUSE_MS) * (1 + Math.random() / 2);
    await untilAborted(
      sleep(Math.max(0, Math.min(pauseMs, endsAt - performance.now())), undefined, { signal }),
      signal,
    );
    onRetry?.();
  }
}

/** Whether the error may be gone in a while. After a lost session a table's name could mean another table. */
export function isTransient(error: unknown): boolean {
  if (error instanceof ServerError) return TRANSIENT_SERVER_ERRORS.has(error.codeName);
  if (error instanceof SessionLostError) return false;
  return error instanceof NetworkError || error instanceof TimeoutError || error instanceof ProtocolError;
}
