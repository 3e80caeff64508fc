// One call of the client: where it runs, with which options, and how it is stopped.
import type { Queryable } from '../client/index.js';
import type { QueryOptions } from '../config/index.js';
import { isOn, MAX_TIMER_MS, untilAborted } from '../runtime/index.js';
import { analyse } from '../sql/index.js';
import type { OutputSettings } from '../text/index.js';
import { Answer } from './answer.js';
import { checkHeaders, toServerSettings } from './config.js';
import type { BaseQueryParams, ClickHouseClientConfigOptions, ClickHouseSettings } from './options.js';
import { formatParameters } from './parameters.js';
import { decodingFor } from './style.js';
import type { Target, Targets } from './targets.js';

const SESSION_SECONDS = 60;

/** A call that has begun. */
export class Call {
  /** The client's settings and the call's own, with those that only concern HTTP. */
  readonly settings: ClickHouseSettings;
  readonly options: Pick<QueryOptions, 'settings' | 'signal' | 'queryId'>;
  readonly #params: BaseQueryParams;
  readonly #target: Target;
  readonly #hasSession: boolean;
  readonly #stop = new AbortController();
  readonly #timeoutMs: number | undefined;
  readonly #onAbort = (): void => {
    this.#stop.abort(new Error('The user aborted a request.'));
    // The answer may never be read again, and the target is released only when the answer has ended.
    this.#answer?.stop();
  };
  #timer: NodeJS.Timeout | undefined;
  #answer: Answer | undefined;

  constructor(targets: Targets, config: ClickHouseClientConfigOptions, params: BaseQueryParams) {
    checkHeaders(params.http_headers);
    const session_id = params.session_id ?? config.session_id;
    this.settings = { ...config.clickhouse_settings, ...params.clickhouse_settings };
    this.options = {
      settings: toServerSettings(this.settings),
      signal: this.#stop.signal,
      queryId: params.query_id || undefined,
    };
    this.#params = params;
    this.#hasSession = session_id !== undefined;
    this.#target = targets.take(
      { ...params, session_id },
      Number(this.settings.session_timeout ?? SESSION_SECONDS) * 1000,
    );
    // Over HTTP, headers that report progress keep a request from timing out.
    this.#timeoutMs = this.isSet('send_progress_in_http_headers') ? undefined : config.request_timeout || undefined;
    if (params.abort_signal?.aborted) this.#onAbort();
    params.abort_signal?.addEventListener('abort', this.#onAbort);
    this.restartTimer();
  }

  get db(): Queryable {
    return this.#target.db;
  }

  isSet(setting: string): boolean {
    return isOn(String(this.settings[setting]));
  }

  /** `request_timeout` limits silence, so an insert starts it again with each block that it sends. */
  restartTimer(): void {
    clearTimeout(this.#timer);
    if (this.#timeoutMs !== undefined && this.#timeoutMs <= MAX_TIMER_MS)
      this.#timer = setTimeout(() => this.#stop.abort(new Error('Timeout error.')), this.#timeoutMs);
  }

  outputSettingsFor(statement: string): Promise<OutputSettings> {
    return untilAborted(this.#target.styles.of(statement, this.options.settings!), this.#stop.signal);
  }

  /** Runs a statement up to the start of its answer. With no style, its rows are read and dropped. */
  async answer(statement: string, style?: OutputSettings): Promise<Answer> {
    const { changesSession, operation } = analyse(statement);
    // With no session, what a statement leaves behind ends with it.
    if (changesSession && !this.#hasSession)
      return this.db.withSession((session) => this.#begin(session, statement, style));
    const answer = await this.#begin(this.db, statement, style);
    if (operation === 'SET') this.#target.styles.forget();
    return answer;
  }

  /** Ends the wait for the answer. The signal and the target stay in use until the answer has been read or stopped. */
  end(): void {
    clearTimeout(this.#timer);
    const release = (): void => {
      this.#params.abort_signal?.removeEventListener('abort', this.#onAbort);
      this.#target.release();
    };
    if (this.#answer) void this.#answer.ended.then(release);
    else release();
  }

  async #begin(db: Queryable, statement: string, style: OutputSettings | undefined): Promise<Answer> {
    const params = formatParameters(statement, this.#params.query_params);
    // With a `queryTz`, times are read as `ZonedDate`. Any zone will do, since only the form `simple` shows local time.
    const queryTz = style && style.date_time_output_format !== 'simple' ? 'UTC' : undefined;
    const answer = new Answer(
      db.streamPackets(statement, { ...this.options, params, decode: style && decodingFor(style), queryTz }),
    );
    this.#answer = answer;
    if (style) await answer.begin(this.isSet('wait_end_of_query') || this.isSet('http_wait_end_of_query'));
    else await answer.skip();
    return answer;
  }
}
