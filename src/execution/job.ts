// A call as it was made, and the request that it becomes once its session is known.
import { type Builder, type ColumnCodecs, sharedCodecs, type ValueOptions, type WriteRules } from '../columns/index.js';
import { type Config, mergeValueOptions, type QueryOptions, settingsToText } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { encodeLabel, type NamedBlock } from '../protocol/index.js';
import type { Shape } from '../results/index.js';
import { isOn, MAX_TIMER_MS } from '../runtime/index.js';
import type { Session, SourceActivity } from '../sessions/index.js';
import { analyse, asKeyword, bind, checkRunnable, type Query, type Sql, type Statement, toSql } from '../sql/index.js';
import type { Request, Upload } from './upload.js';

const DEFAULT_SILENCE_MS = 300_000;
/** With these, blocks would name their types in a binary form, which the driver does not speak. */
const BINARY_TYPES = [
  'output_format_native_encode_types_in_binary_format',
  'input_format_native_decode_types_in_binary_format',
];
const SILENCE_PAST_TIMEOUT_MS = 5000;

/** The tables that go with a query. Their rows are kept, since a retry must send them again. */
export interface ExternalTables {
  readonly sources: readonly SourceActivity[];
  load(signal: AbortSignal): Promise<void>;
  /** Throws for a bad value, before anything is sent. */
  encode(codecs: ColumnCodecs): NamedBlock[];
}

/** The data that goes with a statement. */
interface Payload {
  externalTables?: ExternalTables | undefined;
  /** The rows of an insert. */
  upload?: Upload | undefined;
  /** The data of an insert, which follows its statement. Unless the client knows its `rows`, the server counts them. */
  data?: { bytes: Buffer; rows?: number } | undefined;
  optionalSettings?: OptionalSettings | undefined;
}

/**
 * Chooses settings that the driver would like, once the session is known. One that the server does not know has no effect.
 * If the server refuses one, the statement is sent again without it, so this must throw if that would be unsafe.
 */
export type OptionalSettings = (session: {
  /** The value that a setting has without these, if anyone has set it. */
  setting(name: string): string | undefined;
  isRefused(name: string): boolean;
}) => Record<string, string>;

/** The optional settings that a job sends on this session. */
export function resolveOptionalSettings(
  job: Job,
  session: Session,
  refused?: ReadonlySet<string>,
): Map<string, string> | undefined {
  const isRefused = (name: string): boolean => session.forbiddenSettings.has(name) || refused?.has(name) === true;
  const wanted = job.optionalSettings?.({ setting: (name) => effectiveSetting(name, job, session), isRefused });
  return wanted && new Map(Object.entries(wanted).filter(([name]) => !isRefused(name)));
}

/** A call, with the client's defaults applied. */
export interface Job extends Payload {
  query: Sql;
  statement: Statement;
  options: QueryOptions<Shape>;
  timeoutMs: number | undefined;
  silenceMs: number;
  settings: ReadonlyMap<string, string>;
  values: ValueOptions;
  /** The types of the result's columns that the statement has cast from aggregate states to bytes. */
  stateColumns?: ReadonlyMap<string, string>;
}

/** Checks what can be checked without a server. */
export function createJob(query: Query, options: QueryOptions<Shape>, config: Config, payload: Payload = {}): Job {
  const sql = toSql(query);
  const statement = analyse(sql.text);
  checkRunnable(statement);
  if (statement.awaitsRows && !payload.upload) {
    throw new UsageError(
      'This INSERT has no rows of its own, and would wait for them. Pass { rows }, or use insert().',
    );
  }
  if (payload.upload && !statement.awaitsRows) {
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
    silenceMs: config.sendReceiveTimeoutMs ?? (silenceMs <= MAX_TIMER_MS ? silenceMs : Infinity),
    settings: settingsToText(options.settings, config.settings),
    values: mergeValueOptions(config.values, options),
    ...payload,
  };
}

/** The codecs with which a job reads and writes on a session. With `rules` they are those for the rows of an insert. */
export function codecsFor(job: Job, session: Session, rules?: WriteRules): ColumnCodecs {
  const { hello } = session.connection;
  const setting = (name: string): string | undefined => effectiveSetting(name, job, session);
  const options = {
    ...job.values,
    ...(rules && {
      ...rules,
      parsers: false as const,
      statesAreCast: true,
      nullAsDefault: isOn(setting('input_format_null_as_default')),
    }),
    release: hello.release,
    writesV1: !hello.revision.has('flattenedMembers'),
    escapesDots: isOn(setting('json_type_escape_dots_in_keys')),
    skipsRepeatedPaths: isOn(setting('type_json_skip_duplicated_paths')),
    skipsInvalidPaths: isOn(setting('type_json_skip_invalid_typed_paths')),
  };
  return sharedCodecs(options, setting('session_timezone') || hello.info.timezone);
}

/** The value of a setting: from the statement's own clause, or else the call, or else the session. */
export function effectiveSetting(name: string, { statement, settings }: Job, session: Session): string | undefined {
  return statement.settings.has(name) ? statement.settings.get(name) : (settings.get(name) ?? session.setting(name));
}

function withPlainTypes(job: Job, session: Session): ReadonlyMap<string, string> {
  const turnedOn = BINARY_TYPES.filter((name) => isOn(effectiveSetting(name, job, session)));
  const written = turnedOn.find((name) => job.statement.settings.has(name) && job.statement.operation !== 'SET');
  if (written)
    throw new UsageError(`The driver cannot work with the setting ${written}. Remove it from the statement.`);
  return turnedOn.length === 0
    ? job.settings
    : new Map([...job.settings, ...turnedOn.map((name) => [name, '0'] as const)]);
}

/** Analyses the `SELECT ... FROM (query)` that casts states. What the inner query's own SETTINGS say of zones still holds. */
export function analyseCast(text: string): Statement {
  const statement = analyse(text);
  const { tokens } = statement;
  const open = tokens[tokens.findIndex((token) => asKeyword(token) === 'FROM') + 1]!;
  return { ...statement, settings: analyse(text.slice(open.start + 1, tokens.at(-1)!.start)).settings };
}

/** Binds the job's values, which depends on the session's zone and on its server's revision. See `BindContext` for `days`. */
export function createRequest(job: Job, session: Session, id: string, days: ReadonlySet<string>): Request {
  const { revision } = session.connection.hello;
  const jobCodecs = codecsFor(job, session);
  const attached: NamedBlock[] = [];
  const attach = (type: string, content: Builder): string => {
    const name = `_parameter_${attached.length}`;
    attached.push({ name, block: { rows: 1, columns: [{ label: encodeLabel('value', type), content }] } });
    return name;
  };
  const { text, parameters, instants } = bind(job.query, job.options.params, {
    values: jobCodecs.context,
    days,
    attach: job.statement.isRead ? attach : undefined,
    serverTakesParameters: revision.has('parameters') && job.statement.operation !== 'SET',
    isSetInSession: (name) => session.setting(`param_${name}`) !== undefined,
  });
  // A setting's value may have been a placeholder.
  const mayDiffer = job.statement.settings.size > 0 && text !== job.query.text;
  const bound = mayDiffer ? { ...job, statement: job.stateColumns?.size ? analyseCast(text) : analyse(text) } : job;
  const codecs = mayDiffer ? codecsFor(bound, session) : jobCodecs;
  const externalTables = [...attached, ...(job.externalTables?.encode(codecs) ?? [])];
  return {
    id,
    text,
    parameters,
    settings: withPlainTypes(bound, session),
    codecs: job.stateColumns ? codecs.withStates(job.stateColumns) : codecs,
    silenceMs: job.silenceMs,
    externalTables,
    data: job.data?.bytes,
    statement: bound.statement,
    instants,
    setting: (name) => effectiveSetting(name, bound, session),
  };
}
