import { randomUUID } from 'node:crypto';
import { parseType } from '../columns/index.js';
import { NetworkError, ServerError, TimeoutError } from '../errors/index.js';
import { BatchReader, collect, type PacketSource, QueryInfo, type ResultPacket } from '../results/index.js';
import { Deadline, untilAborted } from '../runtime/index.js';
import { type Lender, type Loan, type Session, SessionLostError } from '../sessions/index.js';
import { placesOfDays } from '../sql/index.js';
import { halt, untilHalted } from './halt.js';
import { createRequest, type Job } from './job.js';
import { Observer } from './observer.js';
import { Reply } from './reply.js';
import { castingStates, type Columns, describing, ResultHasStates, wantsStates } from './states.js';
import type { Request } from './upload.js';

const MAX_SPENT_CONNECTIONS = 3;

/** How a job is run. */
interface ExecutionOptions {
  /** Whether it goes on only as fast as the user reads. */
  isStream?: boolean;
  /** Called when it starts. Without this it is the driver's own query, which is not traced either. */
  onStart?: (info: QueryInfo) => void;
  /** The report of a call that has several statements. Whoever made it ends it. */
  partOf?: Observer;
}

/** The error for a call whose `timeoutMs` has passed. */
export function timedOut(timeoutMs: number | undefined): TimeoutError {
  return new TimeoutError(`The call did not finish in ${timeoutMs} ms (timeoutMs), and was stopped.`);
}

/** Whether a call that has had no effect may go on over a new connection after this error. */
export function mayConnectAgain(error: unknown): boolean {
  return error instanceof NetworkError && !(error instanceof SessionLostError);
}

/**
 * The life of one query: it borrows a session, sends, perhaps tries again, and gives the session back.
 * Every way of failing aborts the deadline. The caller is then answered at once, and the rest is wound up behind it.
 */
export class Execution implements PacketSource {
  readonly info: QueryInfo;
  #job: Job;
  readonly #lender: Lender;
  readonly #options: ExecutionOptions;
  readonly #deadline = new Deadline();
  #observer: Observer | undefined;
  #loan: Loan | undefined;
  /** Pending until the request is sent, or given up. */
  #sending: Promise<unknown> | undefined;
  #sent: { session: Session; request: Request; reply: Reply } | undefined;
  readonly #days = new Set<string>();
  #wasRetried: boolean = false;
  #spentConnections: number = 0;
  #hasEnded: boolean = false;
  #windingUp: Promise<void> | undefined;

  constructor(job: Job, lender: Lender, options: ExecutionOptions = {}) {
    this.info = options.partOf?.info ?? new QueryInfo(job.options.queryId ?? randomUUID());
    this.#job = job;
    this.#lender = lender;
    this.#options = options;
    this.#deadline.onAbort((reason) => this.#windUp(reason));
  }

  next(): Promise<ResultPacket | undefined> {
    if (this.#hasEnded) return Promise.resolve(undefined);
    if (!this.#sending && !this.#deadline.signal.aborted) this.#start();
    return untilAborted(this.#advance(), this.#deadline.signal);
  }

  throwIfStopped(): void {
    this.#deadline.signal.throwIfAborted();
  }

  async stop(reason: unknown): Promise<void> {
    if (!this.#hasEnded) this.#deadline.abort(reason);
    await this.#windingUp;
  }

  #start(): void {
    const { statement, options, timeoutMs } = this.#job;
    const { onStart } = this.#options;
    onStart?.(this.info);
    if (onStart) this.#observer = new Observer(statement, this.info, this.#lender.config.connection.database);
    this.#deadline.expireAfter(timeoutMs, () => timedOut(timeoutMs));
    this.#deadline.follow(options.signal).follow(this.#lender.shutdown);
  }

  async #advance(): Promise<ResultPacket | undefined> {
    for (;;) {
      try {
        this.throwIfStopped();
        if (!this.#sent) await (this.#sending = this.#send());
        const { reply } = this.#sent!;
        const packet = await reply.next();
        if (!packet) this.#finish();
        return packet;
      } catch (error) {
        if (error instanceof ResultHasStates) await this.#castStates(error);
        const didNotRun =
          error instanceof ResultHasStates ||
          this.#foundDead(error) ||
          this.#foundDay(error) ||
          this.#foundSpent(error);
        if (!didNotRun && !this.#mayRetry(error)) {
          this.#deadline.abort(error);
          throw error;
        }
        this.#wasRetried ||= !didNotRun;
        const ahead = this.#sent && this.#job.upload?.ahead;
        if (ahead) this.info.addProgress({ writtenRows: -ahead.rows, writtenBytes: -ahead.bytes });
        this.#sent = undefined;
        (this.#observer ?? this.#options.partOf)?.publish('retry', error);
        this.info.queryId = this.#job.options.queryId ?? randomUUID();
        // The rows that the call's earlier statements have stored still count.
        if (!this.#options.partOf) this.info.restart(this.info.queryId);
      }
    }
  }

  async #send(): Promise<void> {
    const [job, deadline] = [this.#job, this.#deadline];
    const { upload, externalTables, options } = job;
    const { config } = this.#lender;
    const { isStream, partOf } = this.#options;
    this.#loan ??= await this.#lender.borrow({ deadline, isStream, sources: externalTables?.sources });
    // A source cannot be read again, so its failure is final, even if it is a network error.
    await externalTables?.load(deadline.signal).catch((error: unknown) => deadline.abort(error));
    if (options.queryId !== undefined) await untilAborted(untilHalted(options.queryId), deadline.signal);
    this.throwIfStopped();
    // These can be sent again if the Ping that goes with them is not answered. Any other must wait for a Ping of its own.
    const pingsAlong = job.statement.isRead || (upload !== undefined && !upload.ahead);
    const session = await this.#loan.session(deadline.signal, pingsAlong);
    // Finding states in the header would cost the connection, and this session cannot be replaced.
    if (session.mayHaveState && wantsStates(job)) {
      this.#job = castingStates(job, await this.#describeResult());
      return this.#send();
    }
    const { connection } = session;
    const isSuspect = config.pingAfterIdleMs === undefined && session.isSuspect(config);
    const request = createRequest(job, session, this.info.queryId, this.#days);
    request.trace = (this.#observer ?? partOf)?.sendingTo(connection.address, job.statement);
    this.throwIfStopped();
    session.mayHaveState ||= request.statement.changesSession;
    connection.sendQuery(request, pingsAlong && isSuspect ? config.pingTimeoutMs : undefined);
    if (upload?.ahead) this.info.addProgress({ writtenRows: upload.ahead.rows, writtenBytes: upload.ahead.bytes });
    const reply = new Reply({ job, request, session, info: this.info, deadline });
    this.#sent = { session, request, reply };
  }

  async #castStates({ columns }: ResultHasStates): Promise<void> {
    const { session, request } = this.#sent!;
    this.#job = castingStates(this.#job, columns);
    this.#sent = undefined;
    await (this.#sending = halt(session.connection, request.id, this.#lender));
  }

  async #describeResult(): Promise<Columns> {
    const loan = { ...this.#loan!, release() {} };
    const { config, hosts } = this.#lender;
    const lender = { config, hosts, shutdown: this.#deadline.signal, borrow: async () => loan };
    const reader = new BatchReader(new Execution(describing(this.#job), lender), {}, false);
    const { data } = await collect<unknown, Columns>(reader).finally(() => reader.cancel());
    return data.map(({ name, type }) => ({ name, type: parseType(type).text }));
  }

  /** Whether the server has refused the statement only because the connection has reached its limit of queries or time. */
  #foundSpent(error: unknown): boolean {
    if (!(error instanceof ServerError) || error.codeName !== 'TCP_CONNECTION_LIMIT_REACHED') return false;
    if (this.#sent?.reply.hasHeader || ++this.#spentConnections > MAX_SPENT_CONNECTIONS) return false;
    this.#sent?.session.connection.close();
    return !this.#deadline.signal.aborted;
  }

  /** Whether the connection had died before the statement was sent. The loan then replaces it. */
  #foundDead(error: unknown): boolean {
    const isSilence = error instanceof NetworkError || error instanceof TimeoutError;
    return isSilence && !this.#deadline.signal.aborted && (this.#sent?.session.connection.awaitsPong ?? false);
  }

  /** Whether the server has refused a `Date` at UTC midnight as an instant, so that it must be meant as a day. */
  #foundDay(error: unknown): boolean {
    if (!this.#sent || this.#sent.reply.hasHeader || !(error instanceof ServerError)) return false;
    const places = placesOfDays(this.#sent.request.instants, error);
    for (const place of places) this.#days.add(place);
    return places.length > 0 && !this.#deadline.signal.aborted;
  }

  /** Once, and only where running it twice cannot be seen: a write may have been applied though its reply was lost. */
  #mayRetry(error: unknown): boolean {
    if (this.#wasRetried || this.#deadline.signal.aborted) return false;
    if (!mayConnectAgain(error)) return false;
    if (!this.#sent) return true;
    const { session, reply } = this.#sent;
    const isRepeatable = !reply.mayHaveEffect && this.#job.options.queryId === undefined;
    return isRepeatable && !session.hasState && !session.connection.isOpen;
  }

  #finish(): void {
    this.throwIfStopped();
    this.#hasEnded = true;
    this.#deadline.clear();
    this.#sent!.session.note(this.#sent!.request.statement);
    this.#release();
    this.#observer?.succeed();
  }

  #windUp(reason: unknown): void {
    if (this.#hasEnded) return;
    // At once, since it resets an insert's socket before any more of it is sent.
    this.#windingUp = this.#haltAndRelease(reason);
    if (this.#sent) this.#sent.session.halting = this.#windingUp;
    this.#observer?.fail(reason);
  }

  async #haltAndRelease(reason: unknown): Promise<void> {
    if (this.#sent) {
      const { session, request } = this.#sent;
      const { connection } = session;
      const wasLost = reason instanceof NetworkError && !connection.isOpen;
      if (connection.isBusy && !wasLost) await halt(connection, request.id, this.#lender);
      // A Cancel comes too late for SET, USE and the like.
      const hasFailed = reason instanceof ServerError || connection.isDoubtful;
      if (connection.isOpen && !hasFailed) session.note(request.statement);
    } else {
      await this.#sending?.catch(() => {});
    }
    this.#release();
  }

  #release(): void {
    if (this.#sent) this.#sent.session.lastUsedAt = performance.now();
    this.#loan?.release();
    this.#loan = undefined;
  }
}
