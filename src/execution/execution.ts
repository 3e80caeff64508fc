import { randomUUID } from 'node:crypto';
import { parseType } from '../columns/index.js';
import { NetworkError, ServerError, TimeoutError } from '../errors/index.js';
import {
  BatchReader,
  collect,
  type PacketSource,
  QueryInfo,
  ResultCancelled,
  type ResultPacket,
} from '../results/index.js';
import { Deadline, untilAborted } from '../runtime/index.js';
import { type ConnectionSource, isHostError, type Lease, type Session, SessionLostError } from '../sessions/index.js';
import { findRefusedInstants } from '../sql/index.js';
import { cancelQuery, untilCancelled } from './cancellation.js';
import { createRequest, type Job, resolveOptionalSettings } from './job.js';
import { Observer } from './observer.js';
import { Reply } from './reply.js';
import { castingStates, type Columns, describing, ResultHasStates, wantsStates } from './states.js';
import type { Request } from './upload.js';

/** A server may limit the queries or the time of a connection, and several idle ones can reach that limit together. */
const MAX_SPENT_CONNECTIONS = 3;
const DONE = Promise.resolve();

/** How a job is run. */
interface ExecutionOptions {
  /** Whether it goes on only as fast as the user reads. */
  isStream?: boolean;
  /** Called when it starts. Without this it is the driver's own query, which is not traced either. */
  onStart?: (info: QueryInfo) => void;
  /** The report of a call that has several statements. Whoever made it ends it. */
  partOf?: Observer;
  /** The time that such a call has left. */
  leftMs?: () => number;
}

/** The error for a call whose `timeoutMs` has passed. */
export function timedOut(timeoutMs: number | undefined): TimeoutError {
  return new TimeoutError(`The call did not finish in ${timeoutMs} ms (timeoutMs), and was stopped.`);
}

/** Whether a call that has had no effect may go on over a new connection after this error. */
export function mayConnectAgain(error: unknown): boolean {
  return error instanceof NetworkError && !(error instanceof SessionLostError);
}

/** A request that was sent, and the reply to it. */
interface Attempt {
  session: Session;
  request: Request;
  reply: Reply;
}

/**
 * The usual order is `new`, `sending`, `receiving`, `finished`. A retry goes back from `receiving` to `sending`, and a
 * failure or an abort leads from any state but `finished` to `stopped`.
 */
type State =
  | { name: 'new' }
  /** It is waiting for a session. The session must not be released before `work` has settled. */
  | { name: 'sending'; work: Promise<unknown> }
  | { name: 'receiving'; attempt: Attempt }
  | { name: 'finished' }
  /** The caller has its error. `cleanup` ends the query on the server, and then releases the session. */
  | { name: 'stopped'; cleanup: Promise<void> };

/**
 * The life of one statement: it acquires a session, sends, perhaps tries again, and releases the session.
 * Every way of failing aborts the deadline, so that the caller is answered at once and one place cleans up.
 */
export class Execution implements PacketSource {
  readonly info: QueryInfo;
  #job: Job;
  readonly #connections: ConnectionSource;
  readonly #options: ExecutionOptions;
  readonly #deadline = new Deadline();
  #state: State = { name: 'new' };
  #observer: Observer | undefined;
  #lease: Lease | undefined;
  /** The placeholders in which the server has shown that a `Date` at UTC midnight is meant as a day. */
  readonly #days = new Set<string>();
  readonly #refusedSettings = new Set<string>();
  readonly #retriesLeft = { network: 1, spentConnection: MAX_SPENT_CONNECTIONS };
  readonly #createdAt: number = performance.now();
  /** Those on connections that were opened for this statement. */
  #unansweredPings: number = 0;

  constructor(job: Job, connections: ConnectionSource, options: ExecutionOptions = {}) {
    this.info = options.partOf?.info ?? new QueryInfo(job.options.queryId ?? randomUUID());
    this.#job = job;
    this.#connections = connections;
    this.#options = options;
    this.#deadline.onAbort((reason) => this.#enterStopped(reason));
  }

  next(): Promise<ResultPacket | undefined> {
    if (this.#state.name === 'finished') return Promise.resolve(undefined);
    if (this.#state.name === 'new') this.#start();
    return untilAborted(this.#advance(), this.#deadline.signal);
  }

  throwIfStopped(): void {
    this.#deadline.signal.throwIfAborted();
  }

  async stop(reason: unknown): Promise<void> {
    if (this.#state.name !== 'finished') this.#deadline.abort(reason);
    if (this.#state.name === 'stopped') await this.#state.cleanup;
  }

  #start(): void {
    const { statement, options, timeoutMs } = this.#job;
    const { onStart } = this.#options;
    onStart?.(this.info);
    if (onStart) this.#observer = new Observer(statement, this.info, this.#connections.config.connection.database);
    this.#deadline.expireAfter(timeoutMs, () => timedOut(timeoutMs));
    this.#deadline.follow(options.signal).follow(this.#connections.shutdown);
  }

  async #advance(): Promise<ResultPacket | undefined> {
    for (;;) {
      let attempt = this.#state.name === 'receiving' ? this.#state.attempt : undefined;
      try {
        this.throwIfStopped();
        attempt ??= await this.#enterSending(this.#send());
        const packet = await attempt.reply.next();
        if (!packet) this.#enterFinished(attempt);
        return packet;
      } catch (error) {
        if (this.#state.name === 'stopped' || !this.#prepareRetry(error, attempt)) {
          this.#deadline.abort(error);
          throw error;
        }
        // A result with states is still being sent, and must be stopped before the connection can be used again.
        const isRunning = error instanceof ResultHasStates;
        await this.#enterSending(
          isRunning ? cancelQuery(attempt!.session.connection, attempt!.request.id, this.#connections) : DONE,
        );
        this.#announceRetry(error, attempt);
      }
    }
  }

  async #send(): Promise<Attempt> {
    const [job, deadline] = [this.#job, this.#deadline];
    const { upload, externalTables, options } = job;
    const { config } = this.#connections;
    const { isStream, partOf } = this.#options;
    this.#lease ??= await this.#connections.acquire({ deadline, isStream, sources: externalTables?.sources });
    // A source cannot be read again, so its failure is final, even if it is a network error.
    await externalTables?.load(deadline.signal).catch((error: unknown) => deadline.abort(error));
    if (options.queryId !== undefined) await untilAborted(untilCancelled(options.queryId), deadline.signal);
    this.throwIfStopped();
    // These can be sent again if the Ping that goes with them is not answered. Any other must wait for a Ping of its own.
    const pingsAlong = job.statement.isRead || upload !== undefined;
    const session = await this.#lease.session(deadline.signal, pingsAlong);
    // Stopping a result that turns out to have states can cost the connection, and a session with state cannot be replaced.
    if (session.mayHaveState && wantsStates(job)) {
      this.#job = castingStates(job, await this.#describeResult());
      return this.#send();
    }
    const { connection } = session;
    // With another host to turn to, even a busy connection is asked, so that a silent host is left in time.
    const canMove = config.addresses.length > 1 && !session.hasState;
    const isSuspect = config.pingAfterIdleMs === undefined && (canMove || session.isSuspect(config));
    const pingMs = this.#connections.hosts.shareOf(
      canMove ? Math.min(deadline.leftMs, this.#options.leftMs?.() ?? Infinity) : Infinity,
      config.pingTimeoutMs,
    );
    const request = createRequest(job, session, this.info.queryId, this.#days);
    request.optionalSettings = resolveOptionalSettings(job, session, this.#refusedSettings);
    request.trace = (this.#observer ?? partOf)?.sendingTo(connection.address, job.statement);
    this.throwIfStopped();
    session.mayHaveState ||= request.statement.changesSession;
    connection.sendQuery(request, pingsAlong && isSuspect ? pingMs : undefined);
    if (job.data?.rows) this.info.addProgress({ writtenRows: job.data.rows, writtenBytes: job.data.bytes.length });
    const attempt = { session, request, reply: new Reply({ job, request, session, info: this.info, deadline }) };
    this.#state = { name: 'receiving', attempt };
    return attempt;
  }

  /** Asks for the types of the result's columns, on the session that this execution holds. */
  async #describeResult(): Promise<Columns> {
    const lease = { ...this.#lease!, release() {} };
    const { config, hosts } = this.#connections;
    const connections = { config, hosts, shutdown: this.#deadline.signal, acquire: async () => lease };
    const reader = new BatchReader(new Execution(describing(this.#job), connections), {}, false);
    const { data } = await collect<unknown, Columns>(reader).finally(() => reader.cancel());
    return data.map(({ name, type }) => ({ name, type: parseType(type).text }));
  }

  /** Says whether the statement is sent again after this error, and makes the change that the next attempt needs. */
  #prepareRetry(error: unknown, attempt: Attempt | undefined): boolean {
    const connection = attempt?.session.connection;
    if (error instanceof ResultHasStates) {
      this.#job = castingStates(this.#job, error.columns);
      return true;
    }
    const { hosts } = this.#connections;
    if (connection && (error instanceof TimeoutError || isHostError(error))) hosts.avoid(connection.address);
    // The Ping that went ahead was not answered, so the connection had died before the statement was sent.
    if ((error instanceof NetworkError || error instanceof TimeoutError) && connection?.awaitsPong) {
      if (attempt!.session.openedAt < this.#createdAt) return true;
      // A new connection cannot have died while idle, so its host is at fault, and may do the same to every other.
      hosts.avoid(connection.address);
      return ++this.#unansweredPings <= this.#connections.config.addresses.length;
    }
    // A read that this host has refused goes to another one, as it does after a lost connection.
    const moves =
      isHostError(error) && this.#job.statement.isRead && connection && hosts.hasBetterThan(connection.address);
    if (moves && !attempt!.session.hasState) connection.close();
    else if (error instanceof ServerError) return this.#adaptToRefusal(error, attempt);
    // A write may have been applied though its reply was lost, so only what nobody can see twice is repeated.
    const isRepeatable =
      !attempt ||
      (!attempt.reply.mayHaveEffect &&
        this.#job.options.queryId === undefined &&
        !attempt.session.hasState &&
        !connection!.isOpen);
    return (moves || mayConnectAgain(error)) && isRepeatable && this.#retriesLeft.network-- > 0;
  }

  /** Makes the change with which the server may take a statement that it has refused, and says whether there is one. */
  #adaptToRefusal(error: ServerError, attempt: Attempt | undefined): boolean {
    if (attempt?.reply.hasHeader) return false;
    if (error.codeName === 'TCP_CONNECTION_LIMIT_REACHED' && this.#retriesLeft.spentConnection-- > 0) {
      attempt?.session.connection.close();
      return true;
    }
    if (!attempt) return false;
    const { request, session } = attempt;
    const refused = [...(request.optionalSettings?.keys() ?? [])].find((name) => refusesSetting(error, name));
    if (refused) {
      // A clash with a setting of the table holds for this statement only, while a profile's rule holds for all.
      (error.codeName === 'SUPPORT_IS_DISABLED' ? this.#refusedSettings : session.forbiddenSettings).add(refused);
      return true;
    }
    const places = findRefusedInstants(request.instants, error);
    for (const place of places) this.#days.add(place);
    return places.length > 0;
  }

  #announceRetry(error: unknown, attempt: Attempt | undefined): void {
    const { data } = this.#job;
    if (attempt && data?.rows) this.info.addProgress({ writtenRows: -data.rows, writtenBytes: -data.bytes.length });
    (this.#observer ?? this.#options.partOf)?.publish('retry', error);
    this.info.queryId = this.#job.options.queryId ?? randomUUID();
    // In a call of several statements, the rows that the earlier ones have stored still count.
    if (!this.#options.partOf) this.info.restart();
  }

  #enterSending<T>(work: Promise<T>): Promise<T> {
    if (this.#state.name !== 'stopped') this.#state = { name: 'sending', work };
    return work;
  }

  #enterFinished({ session, request }: Attempt): void {
    this.throwIfStopped();
    this.#state = { name: 'finished' };
    this.#deadline.clear();
    session.note(request.statement);
    this.#release(session);
    this.#observer?.succeed();
  }

  #enterStopped(reason: unknown): void {
    const previous = this.#state;
    if (previous.name === 'finished') return;
    // The cleanup begins at once, so that it resets an insert's socket before any more of the insert is sent.
    const cleanup = previous.name === 'receiving' ? this.#cancel(previous.attempt, reason) : this.#abandon(previous);
    this.#state = { name: 'stopped', cleanup };
    if (previous.name === 'receiving') previous.attempt.session.cancellation = cleanup;
    if (reason instanceof ResultCancelled) this.#observer?.succeed();
    else this.#observer?.fail(reason);
  }

  async #cancel({ session, request }: Attempt, reason: unknown): Promise<void> {
    const { connection } = session;
    const wasLost = reason instanceof NetworkError && !connection.isOpen;
    if (connection.isBusy && !wasLost) await cancelQuery(connection, request.id, this.#connections);
    // A Cancel comes too late for SET, USE and the like, so the session has changed unless the server refused them.
    const hasFailed = reason instanceof ServerError || connection.isDoubtful;
    if (connection.isOpen && !hasFailed) session.note(request.statement);
    this.#release(session);
  }

  async #abandon(state: State): Promise<void> {
    if (state.name === 'sending') await state.work.catch(() => {});
    this.#release(undefined);
  }

  #release(session: Session | undefined): void {
    if (session) session.lastUsedAt = performance.now();
    this.#lease?.release();
    this.#lease = undefined;
  }
}

function refusesSetting({ codeName, message }: ServerError, name: string): boolean {
  return (
    /^(SETTING_CONSTRAINT_VIOLATION|READONLY|SUPPORT_IS_DISABLED)$/.test(codeName) &&
    new RegExp(`\\b${name}\\b`).test(message)
  );
}
