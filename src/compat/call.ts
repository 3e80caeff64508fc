// One call of the client: where it runs, with which options, and how it is stopped.
import { Readable } from 'node:stream';
import type { Queryable } from '../client/index.js';
import type { QueryOptions, RawData } from '../config/index.js';
import { isOn, MAX_TIMER_MS, untilAborted } from '../runtime/index.js';
import { analyse } from '../sql/index.js';
import { Answer, type WindowRows } from './answer.js';
import { checkHeaders, toServerSettings } from './config.js';
import type { BaseQueryParams, ClickHouseClientConfigOptions, ClickHouseSettings } from './options.js';
import { formatParameters } from './parameters.js';
import type { ServerSettings } from './server-settings.js';
import type { Target, Targets } from './targets.js';

const SESSION_SECONDS = 60;

/** A call that has begun. Its arguments are read when it is made, since the caller may reuse them. */
export class Call {
  /** The client's settings and the call's own, with those that only concern HTTP. */
  readonly settings: ClickHouseSettings;
  /** `signal` stops the statement on the server. */
  readonly options: Pick<QueryOptions, 'settings' | 'signal' | 'queryId'>;
  /** The answer of the last statement that was started. */
  answer: Answer | undefined;
  db: Queryable;
  readonly #target: Target;
  readonly #parameters: QueryOptions['params'];
  readonly #userSignal: AbortSignal | undefined;
  /** Whether what the statement leaves in its session must end with it. */
  readonly #needsOwnSession: boolean;
  readonly #isSet: boolean;
  readonly #outlivesAbort: boolean;
  readonly #stop = new AbortController();
  readonly #onAbort = (): void =>
    this.#abort(Object.assign(new Error('The user aborted a request.'), { name: 'AbortError' }));
  #timer: NodeJS.Timeout | undefined;

  /** `statement` is the call's SQL, or for an insert the part of it that may have placeholders. */
  constructor(
    targets: Targets,
    config: ClickHouseClientConfigOptions,
    params: BaseQueryParams,
    statement: string,
    hasData: boolean,
  ) {
    checkHeaders(params.http_headers);
    const session_id = params.session_id ?? config.session_id;
    const { changesSession, operation, isRead } = analyse(statement);
    this.settings = { ...config.clickhouse_settings, ...params.clickhouse_settings };
    this.#parameters = formatParameters(statement, params.query_params);
    this.#needsOwnSession = changesSession && session_id === undefined;
    this.#isSet = operation === 'SET';
    this.#outlivesAbort = config.keep_running_on_abort === true && !isRead && !hasData;
    const signal = this.#outlivesAbort ? undefined : this.#stop.signal;
    this.options = { settings: toServerSettings(this.settings), signal, queryId: params.query_id || undefined };
    const idleMs = Number(this.settings.session_timeout ?? SESSION_SECONDS) * 1000;
    this.#target = targets.take({ ...params, session_id }, idleMs, this.#outlivesAbort);
    this.db = this.#target.db;
    this.#userSignal = params.abort_signal;
    if (this.#userSignal?.aborted) this.#onAbort();
    this.#userSignal?.addEventListener('abort', this.#onAbort);
    // Over HTTP, headers that report progress keep a request from timing out.
    const timeoutMs = this.#isOn('send_progress_in_http_headers') ? 0 : (config.request_timeout ?? 0);
    if (timeoutMs > 0 && timeoutMs <= MAX_TIMER_MS)
      this.#timer = setTimeout(() => this.#abort(new Error('Timeout error.')), timeoutMs);
  }

  /** Does the call's work. The target stays in use until the work has ended and its answer has been read or stopped. */
  run<T>(work: () => Promise<T>): Promise<T> {
    const inSession = (session: Queryable): Promise<T> => ((this.db = session), work());
    const working = (async () => {
      this.#stop.signal.throwIfAborted();
      return this.#needsOwnSession ? this.db.withSession(inSession) : work();
    })().finally(() => {
      clearTimeout(this.#timer);
      this.#timer = undefined;
      if (this.#isSet) this.#target.settings.forget();
      void Promise.resolve(this.answer?.ended).then(() => {
        this.#userSignal?.removeEventListener('abort', this.#onAbort);
        this.#target.release();
      });
    });
    return this.#outlivesAbort ? untilAborted(working, this.#stop.signal) : working;
  }

  /** The options for a statement that stores rows. */
  get insertOptions(): QueryOptions {
    return { ...this.options, params: this.#parameters, onProgress: () => this.noteActivity() };
  }

  serverSettings(statement: string): Promise<ServerSettings> {
    return untilAborted(this.#target.settings.get(statement, this.options.settings!), this.#stop.signal);
  }

  /** Runs a query of our own, without the user's settings. */
  ask<Row>(query: string, options: QueryOptions = {}): Promise<Row[]> {
    return this.db.runOwnQuery(query, { ...options, params: this.#parameters, signal: this.options.signal });
  }

  /** Starts the user's statement. */
  start(statement: string, options: QueryOptions = {}, windowRows?: WindowRows): Answer {
    const packets = this.db.streamPackets(statement, {
      ...this.options,
      ...options,
      settings: { ...this.options.settings, ...options.settings },
      params: this.#parameters,
    });
    const readsWhole = this.#isOn('wait_end_of_query') || this.#isOn('http_wait_end_of_query');
    return (this.answer = new Answer(packets, readsWhole, windowRows));
  }

  /** `request_timeout` limits silence, so an insert notes each sign of life. */
  noteActivity(): void {
    this.#timer?.refresh();
  }

  /** The same data, with each chunk of a stream noted as a sign of life. */
  watch(data: RawData): RawData {
    if (data instanceof Readable) data.on('readable', () => this.noteActivity());
    return data;
  }

  #isOn(setting: string): boolean {
    return isOn(String(this.settings[setting]));
  }

  #abort(reason: Error): void {
    this.#stop.abort(reason);
    // The answer may never be read again, and the target is released only when the answer has ended.
    if (!this.#outlivesAbort) this.answer?.stop();
  }
}
