// One call that inserts: its session, its deadline, its report, and what its error says.
import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { type InsertOptions, type QueryOptions, type Settings, settingsToText } from '../config/index.js';
import { appendToMessage, ClickHouseError } from '../errors/index.js';
import {
  createJob,
  effectiveSetting,
  Execution,
  type Job,
  mayConnectAgain,
  Observer,
  type OptionalSettings,
  resolveOptionalSettings,
  timedOut,
} from '../execution/index.js';
import { QueryInfo, type Shape } from '../results/index.js';
import { Deadline } from '../runtime/index.js';
import { type ConnectionSource, type Session, SessionHolder } from '../sessions/index.js';
import { analyse, type Sql } from '../sql/index.js';
import type { BlockSource } from './block-source.js';
import { prepareExternalTables } from './external-tables.js';

/** What a call is made of, before it has a session. */
interface CallRequest {
  /** It stands for the call in traces. */
  statement: Sql;
  options: InsertOptions & QueryOptions<Shape>;
  /** Where the data comes from. It is closed if the call fails. */
  source: BlockSource['source'];
  /** They go with each of its statements. */
  optionalSettings?: OptionalSettings | undefined;
  onStart(info: QueryInfo): void;
}

/** Runs `work` as one call. All its statements share one session, one place in the queue and one deadline. */
export async function runInsertCall(
  connections: ConnectionSource,
  { statement, options, source, optionalSettings, onStart }: CallRequest,
  work: (call: InsertCall) => Promise<void>,
): Promise<QueryInfo> {
  const { config } = connections;
  const info = new QueryInfo(options.queryId ?? randomUUID());
  const deadline = new Deadline();
  let observer: Observer | undefined;
  try {
    const job = createJob(statement, options, config, {
      upload: { accept: () => [] },
      optionalSettings,
      externalTables: options.externalTables && prepareExternalTables(options.externalTables),
    });
    const sources = [source, ...(job.externalTables?.sources ?? [])];
    deadline.follow(options.signal).follow(connections.shutdown);
    await deadline
      .expireAfter(job.timeoutMs, () => timedOut(job.timeoutMs))
      .run(async () => {
        onStart(info);
        observer = new Observer(job.statement, info, config.connection.database);
        const holder = await SessionHolder.pinned(connections, { deadline, sources });
        // The session is also released on an abort, since the source may never answer and let the work end.
        const release = (): void => void holder.close('The insert has ended.');
        deadline.onAbort(release);
        try {
          const call = new InsertCall(holder, job, observer, deadline);
          await call.connect();
          await work(call);
        } finally {
          release();
        }
      });
    observer!.succeed();
    return info;
  } catch (error) {
    // This stops a source that is still making a block.
    deadline.abort(error);
    source.close();
    noteRowsSent(error, info.rowsWritten);
    observer?.fail(error);
    throw error;
  }
}

/** A call that has its session, and runs statements on it. */
export class InsertCall {
  readonly connections: SessionHolder;
  readonly job: Job;
  readonly observer: Observer;
  readonly signal: AbortSignal;
  /** The session that was used last. Another takes its place if its connection breaks. */
  session!: Session;
  readonly #deadline: Deadline;
  #statementsRun: number = 0;

  constructor(connections: SessionHolder, job: Job, observer: Observer, deadline: Deadline) {
    this.connections = connections;
    this.job = job;
    this.observer = observer;
    this.signal = deadline.signal;
    this.#deadline = deadline;
  }

  async connect(): Promise<void> {
    const connect = (): Promise<Session> => this.connections.session(this.signal);
    this.session = await connect().catch((error: unknown) =>
      mayConnectAgain(error) ? connect() : Promise.reject(error),
    );
  }

  /** The value of a setting for this call, if anyone has set it. */
  setting(name: string): string | undefined {
    const { job, session } = this;
    return resolveOptionalSettings(job, session)?.get(name) ?? effectiveSetting(name, job, session);
  }

  /** Runs one statement to its end. `settings` are added to those of the call. */
  async execute(
    query: Sql,
    { optional, ...parts }: Pick<Job, 'upload' | 'data'> & { optional?: Record<string, string> | undefined },
    settings?: Settings,
  ): Promise<void> {
    const { job, observer, signal } = this;
    if (this.#statementsRun++ > 0) observer.info.queryId = job.options.queryId ?? randomUUID();
    // Data inside a statement cannot be sent twice. Two turns let the event loop notice a connection that was closed just now.
    if (parts.data) await setImmediate().then(() => setImmediate());
    const step: Job = {
      ...job,
      ...{ query, statement: analyse(query.text), options: { ...job.options, signal }, timeoutMs: undefined },
      ...{ settings: settingsToText(settings, job.settings), upload: undefined, ...parts },
      ...(optional && { optionalSettings: (session) => ({ ...job.optionalSettings?.(session), ...optional }) }),
    };
    const execution = new Execution(step, this.connections, { partOf: observer, leftMs: () => this.#deadline.leftMs });
    while (await execution.next());
  }
}

/** Says in the error how far the insert came. */
function noteRowsSent(error: unknown, rowsSent: number): void {
  if (error instanceof ClickHouseError && error.rowsSent === undefined && rowsSent > 0) {
    appendToMessage(error, `${rowsSent} rows had been sent; the server may have kept some or all of them.`);
  }
  // A signal's reason may be shared by several inserts, and must not tell any of them that less was sent.
  if (typeof error === 'object' && error !== null)
    Reflect.set(error, 'rowsSent', Math.max(rowsSent, Number(Reflect.get(error, 'rowsSent') ?? 0)));
}
