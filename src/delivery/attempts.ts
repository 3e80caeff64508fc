// The attempts at one batch: it sends, keeps the history that `decide` needs, and takes the steps that need no rows.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config, InsertOptions } from '../config/index.js';
import { NetworkError, PartiallyConsumedQueryError, ServerError, TimeoutError } from '../errors/index.js';
import type { OptionalSettings } from '../execution/index.js';
import { type BlockSource, insertInto } from '../insert/index.js';
import type { Address } from '../protocol/index.js';
import type { QueryInfo } from '../results/index.js';
import { warn } from '../runtime/index.js';
import type { AcquireRequest, ConnectionSource, Lease, Session } from '../sessions/index.js';
import type { Sql } from '../sql/index.js';
import { classifyFailure, decide, type FailureKind, needsDefinition, precedesWriting, type Step } from './decide.js';
import { askThrough, type Definition, readDefinition } from './table-definition.js';
import { tokenSettings } from './token-settings.js';

const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 10_000;
/** An attempt ends after this much silence. The limit doubles each time, in case the insert is only slow. */
const FIRST_SILENCE_MS = 25_000;
const MAX_SILENCE_MS = 300_000;
const PARTITION_LIMIT = 'max_partitions_per_insert_block';

/** How long to go on trying, and what a batch needs. */
export interface RetryPolicy {
  /** The most attempts after the first. */
  retries?: number | undefined;
  /** No attempt begins later than this after the first failure. */
  forMs?: number | undefined;
  signal?: AbortSignal | undefined;
  /** The limit on each attempt. */
  timeoutMs?: number | undefined;
  /** Set if the table was checked to deduplicate, and the batch must not be sent without that. */
  needsDeduplication?: boolean;
  /** Whether to wait for a `Client` that is busy with a streaming result. */
  waitsForStreams?: boolean;
  onRetry?: () => void;
}

/** Where batches go. */
export interface Route {
  connections: ConnectionSource;
  table: Sql;
  onStart(info: QueryInfo): void;
}

/** The attempts at one batch, or at one question about its table. */
export class Attempts {
  /** Whether an attempt may have stored rows. */
  mayBeStored: boolean = false;
  retries: number = 0;
  readonly #route: Route;
  readonly #policy: RetryPolicy;
  #earlier: FailureKind[] = [];
  #firstFailedAt: number | undefined;
  #silenceMs: number = FIRST_SILENCE_MS;
  #wantedHost: Address | undefined;
  readonly #definitions = new Map<Address | undefined, Definition | undefined>();
  /** The error that made it lift the limit on partitions. */
  #tooManyPartitions: Error | undefined;
  /** What the latest attempt has shown. */
  #last: { host?: Address; info?: QueryInfo; session?: Parameters<OptionalSettings>[0] } = {};

  constructor(route: Route, policy: RetryPolicy) {
    this.#route = route;
    this.#policy = policy;
  }

  /** The route's connections, on the host that is due, and with the limit on silence unless the user has chosen one. */
  get connections(): ConnectionSource {
    const { connections } = this.#route;
    const { config } = connections;
    const { retries, timeoutMs = config.timeoutMs } = this.#policy;
    const isLimited = retries === undefined && timeoutMs === undefined && config.sendReceiveTimeoutMs === undefined;
    const wanted = this.#wantedHost;
    return onHost(connections, wanted && connections.hosts.hasBetterThan(wanted) ? undefined : wanted, {
      config: isLimited ? { ...config, sendReceiveTimeoutMs: this.#silenceMs } : config,
      onSession: ({ connection }) => (this.#last.host = connection.address),
    });
  }

  /** Whether the server has treated the latest attempt as an asynchronous insert, which it joins with those of others. */
  get wasAsynchronous(): boolean {
    return this.#last.session?.isRefused('async_insert') ?? false;
  }

  /** Makes one attempt. */
  async insert(source: BlockSource, token: string, options: InsertOptions): Promise<QueryInfo> {
    const { table, onStart } = this.#route;
    const last = this.#last;
    const chosen = options.settings ?? {};
    const optionalSettings: OptionalSettings = (session) => {
      last.session = session;
      if (this.#tooManyPartitions && session.isRefused(PARTITION_LIMIT)) throw this.#tooManyPartitions;
      const settings = tokenSettings(session, chosen, this.#policy.needsDeduplication ?? false);
      return this.#tooManyPartitions ? { ...settings, [PARTITION_LIMIT]: '0' } : settings;
    };
    const withToken = { ...options, settings: { ...chosen, insert_deduplication_token: token } };
    const info = await insertInto(
      this.connections,
      { table },
      source,
      withToken,
      (started) => onStart((last.info = started)),
      optionalSettings,
    );
    if (this.#earlier.includes('partitions'))
      warn(
        `A batch for ${table.text} had more partitions than ${PARTITION_LIMIT} allows, and was stored with that limit lifted. Each partition costs a part on disk.`,
      );
    return info;
  }

  /** Runs `work` until it succeeds or is given up. */
  async repeat<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if ((await this.afterFailure(error)) === 'give up') throw error;
      }
    }
  }

  /** Decides what follows, and does the waiting and the choice of a host. `batch` is given if it can be split. */
  async afterFailure(
    error: unknown,
    batch?: { rows: number; bytes: number; canSplit: boolean; losesValues: boolean },
  ): Promise<Step> {
    const { retries = Infinity, forMs = Infinity, signal, needsDeduplication } = this.#policy;
    const { config, hosts } = this.#route.connections;
    const { host, info, session } = this.#last;
    const leftMs = (this.#firstFailedAt ??= performance.now()) + forMs - performance.now();
    if (batch && needsDefinition(error) && !this.#definitions.get(host))
      this.#definitions.set(host, await this.#readDefinition(host));
    const definition = this.#definitions.get(host);
    const isUnwritten = batch && session && isOneBlock(batch, session.setting) && precedesWriting(error, definition);
    this.mayBeStored ||= (info?.rowsWritten ?? 0) > 0 && !isUnwritten;
    this.#last = {};
    if (signal?.aborted) return 'give up';

    const failure = this.#asTemporary(error) ?? error;
    const step = decide(failure, {
      earlier: this.#earlier,
      isExhausted: this.retries >= retries || leftMs <= 0,
      mayBeStored: this.mayBeStored,
      canSplit: batch?.canSplit ?? false,
      losesValues: batch?.losesValues ?? false,
      hostCount: config.addresses.length,
      ownsPartitionLimit: session?.setting(PARTITION_LIMIT) !== undefined,
      deduplicates: needsDeduplication || (definition?.window ?? 0) > 0 || definition?.engine === 'Null',
    });
    const kind = classifyFailure(failure);
    this.#earlier.push(kind);
    this.#wantedHost = host ?? this.#wantedHost;
    if (step === 'lift limit') this.#tooManyPartitions = error as Error;
    if (step !== 'retry' && step !== 'next host') return step;

    if (error instanceof TimeoutError && info?.rowsWritten)
      this.#silenceMs = Math.min(2 * this.#silenceMs, MAX_SILENCE_MS);
    if (host && kind === 'host') hosts.avoid(host);
    if (step === 'next host' && host)
      this.#wantedHost = config.addresses[(config.addresses.indexOf(host) + 1) % config.addresses.length];
    // The host that may have the rows is the one that surely knows their token. Otherwise any will do.
    else if (!this.mayBeStored) this.#wantedHost = undefined;
    const hasUntriedHost = step === 'next host' && this.retries < config.addresses.length - 1;
    if (!hasUntriedHost) await pause(this.retries, leftMs, signal);
    if (signal?.aborted) return 'retry';
    this.retries++;
    this.#policy.onRetry?.();
    return step;
  }

  /** Forgets the failures, for the next part of a batch that was split. */
  startOver(mayBeStored: boolean): void {
    this.#earlier = [];
    this.#firstFailedAt = undefined;
    this.retries = 0;
    this.mayBeStored = mayBeStored;
    this.#last = {};
  }

  /** Two errors pass with time only here: a `Client` finishes its stream, and a secret that has just rotated gets fetched. */
  #asTemporary(error: unknown): NetworkError | undefined {
    const isBusy = this.#policy.waitsForStreams && error instanceof PartiallyConsumedQueryError;
    const isRotating =
      typeof this.#route.connections.config.password === 'function' &&
      error instanceof ServerError &&
      error.codeName === 'AUTHENTICATION_FAILED';
    return isBusy || isRotating ? new NetworkError(error.message) : undefined;
  }

  #readDefinition(host: Address | undefined): Promise<Definition | undefined> {
    const { signal, timeoutMs } = this.#policy;
    const connections = onHost(this.connections, host);
    return readDefinition(this.#route.table, askThrough(connections, { signal, timeoutMs })).catch(() => undefined);
  }
}

/** The same connections, from this host if it answers. */
export function onHost(
  connections: ConnectionSource,
  host: Address | undefined,
  { config = connections.config, onSession }: { config?: Config; onSession?: (session: Session) => void } = {},
): ConnectionSource {
  const acquire = async (request: AcquireRequest): Promise<Lease> => {
    const lease = await connections.acquire({ host, ...request });
    return {
      get mayHaveState() {
        return lease.mayHaveState;
      },
      session: (signal, callerPings) =>
        lease.session(signal, callerPings).then((session) => (onSession?.(session), session)),
      release: () => lease.release(),
    };
  };
  return { config, hosts: connections.hosts, shutdown: connections.shutdown, acquire };
}

/** Whether the server gathers the whole batch before it writes any of it. In its memory, rows can take several times their bytes. */
function isOneBlock(
  { rows, bytes }: { rows: number; bytes: number },
  setting: (name: string) => string | undefined,
): boolean {
  const maxRows = Number(setting('min_insert_block_size_rows') ?? 1_048_449);
  const maxBytes = Number(setting('min_insert_block_size_bytes') ?? 268_402_944);
  return rows === 1 || (maxRows + maxBytes > 0 && rows <= (maxRows || Infinity) && 3 * bytes <= (maxBytes || Infinity));
}

/** The jitter keeps many clients from coming back to a restarted server all at once. */
async function pause(retries: number, leftMs: number, signal: AbortSignal | undefined): Promise<void> {
  const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** retries, MAX_PAUSE_MS) * (1 + Math.random() / 2);
  // After an abort the next attempt fails at once, with the signal's own reason.
  await sleep(Math.min(pauseMs, leftMs), undefined, { signal }).catch(() => {});
}
