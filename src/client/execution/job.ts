// A call as it was made, and the request that it becomes once its session is known.
import { type Builder, sharedCodecs, type ValueOptions } from '../../columns/index.js';
import { UsageError } from '../../errors/index.js';
import { labelOf, type NamedBlock, type QueryRequest } from '../../protocol/index.js';
import type { Shape } from '../../results/index.js';
import { analyse, bind, type Query, type Sql, type Statement, toSql } from '../../sql/index.js';
import { type Config, mergeValueOptions } from '../config.js';
import { type ExternalTables, externalTablesOf } from '../insert/external-tables.js';
import type { Feed } from '../insert/feed.js';
import type { QueryOptions } from '../query-options.js';
import type { Session } from '../sessions/session.js';
import { settingsToText } from '../settings.js';

const DEFAULT_SILENCE_MS = 300_000;
const SILENCE_PAST_TIMEOUT_MS = 5000;

/** A call, with the client's defaults applied. */
export interface Job {
  query: Sql;
  statement: Statement;
  options: QueryOptions<Shape>;
  timeoutMs: number | undefined;
  silenceMs: number;
  settings: ReadonlyMap<string, string>;
  values: ValueOptions;
  externalTables: ExternalTables | undefined;
  /** The rows of an insert. */
  feed: Feed | undefined;
}

/** What is sent to one session. */
export interface Request extends QueryRequest {
  statement: Statement;
  /** The value that a setting has for this query, if anyone has set it. */
  setting(name: string): string | undefined;
}

/** Checks what can be checked without a server. */
export function createJob(query: Query, options: QueryOptions<Shape>, config: Config, feed?: Feed): Job {
  const sql = toSql(query);
  const statement = analyse(sql.text);
  if (statement.awaitsRows && !feed) {
    throw new UsageError(
      'This INSERT has no rows of its own, and would wait for them. Pass { rows }, or use insert().',
    );
  }
  if (feed && !statement.awaitsRows) {
    throw new UsageError('"rows" needs an INSERT that has none of its own, such as INSERT INTO t VALUES.');
  }
  const timeoutMs = options.timeoutMs ?? config.timeoutMs;
  const silenceMs = timeoutMs === undefined ? DEFAULT_SILENCE_MS : timeoutMs + SILENCE_PAST_TIMEOUT_MS;
  // The call may wait in a queue, while the caller reuses its objects for the next.
  const { params } = options;
  return {
    query: sql,
    statement,
    options: { ...options, params: Array.isArray(params) ? [...params] : params && { ...params } },
    timeoutMs,
    silenceMs: config.sendReceiveTimeoutMs ?? (silenceMs < 2 ** 31 ? silenceMs : Infinity),
    settings: settingsToText(options.settings, config.settings),
    values: mergeValueOptions(config.values, options),
    externalTables: options.externalTables && externalTablesOf(options.externalTables),
    feed,
  };
}

/** Binds the job's values, which depends on the session's zone and on its server's revision. */
export function createRequest(job: Job, session: Session, id: string): Request {
  const { info, revision } = session.connection.hello;
  let { statement } = job;
  const setting = (name: string): string | undefined =>
    statement.settings.has(name) ? statement.settings.get(name) : (job.settings.get(name) ?? session.setting(name));
  const zone = (): string => setting('session_timezone') || info.timezone;

  let codecs = sharedCodecs(job.values, zone());
  const attached: NamedBlock[] = [];
  const attach = (type: string, content: Builder): string => {
    const name = `_parameter_${attached.length}`;
    attached.push({ name, block: { rows: 1, columns: [{ label: labelOf('value', type), content }] } });
    return name;
  };
  const { text, parameters } = bind(job.query, job.options.params, {
    values: codecs.context,
    attach: statement.isRead ? attach : undefined,
    serverTakesParameters: revision.has('parameters') && statement.operation !== 'SET',
    isSetInSession: (name) => session.setting(`param_${name}`) !== undefined,
  });
  // A setting's value may have been a placeholder.
  if (statement.settings.size > 0 && text !== job.query.text) {
    statement = analyse(text);
    codecs = sharedCodecs(job.values, zone());
  }
  const externalTables = [...attached, ...(job.externalTables?.encode(codecs) ?? [])];
  return {
    id,
    text,
    parameters,
    settings: job.settings,
    codecs,
    silenceMs: job.silenceMs,
    externalTables,
    statement,
    setting,
  };
}
