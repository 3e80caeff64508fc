import { type ClientOptions, overrideDsn, type PoolOptions, readDsn, withParameters } from '../config/index.js';
import { rejectUnknownOptions, UsageError } from '../errors/index.js';
import { defined, isPlainObject } from '../runtime/index.js';

const JSON_FIELDS = ['host', 'port', 'schema', 'login', 'password', 'extra', 'conn_type', 'description'];

/**
 * Client options from the variable `AIRFLOW_CONN_<ID>`, which holds a URI or JSON. Its extras are the parameters of a
 * DSN. What it leaves unset keeps the driver's default, and `overrides` win over it.
 */
export function connectionFromEnv(
  id?: string,
  overrides?: PoolOptions & { password?: string },
): PoolOptions & { password?: string };
/** The same, with overrides whose password may be a function. */
export function connectionFromEnv(id?: string, overrides?: PoolOptions): PoolOptions;
export function connectionFromEnv(id: string = 'clickhouse_default', overrides: PoolOptions = {}): PoolOptions {
  const name = `AIRFLOW_CONN_${id.toUpperCase()}`;
  const text = process.env[name]?.trim();
  if (!text)
    throw new UsageError(`The environment variable ${name} is not set. It holds the connection, as a URI or as JSON.`);
  try {
    return overrideDsn(text.startsWith('{') ? fromJson(text) : fromUri(text), overrides);
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${name}: ${error.message}`) : error;
  }
}

/** A URI's scheme is Airflow's connection type, which for ClickHouse is often `sqlite` or `generic`. */
function fromUri(uri: string): ClientOptions {
  const options = readDsn(uri.replace(/^(?!https?:|clickhouses:)[\w+.-]+:\/\//i, 'clickhouse://'));
  const { __extra__: extra, ...settings } = options.settings ?? {};
  return extra === undefined ? options : withExtra({ ...options, settings }, extra);
}

function fromJson(text: string): ClientOptions {
  const fields = parseObject(text, 'It');
  rejectUnknownOptions('connection', fields, JSON_FIELDS);
  const field = (name: string): string | undefined => String(fields[name] ?? '') || undefined;
  const port = field('port') === undefined ? undefined : Number(field('port'));
  const options = {
    host: field('host'),
    port,
    database: field('schema'),
    user: field('login'),
    password: field('password'),
  };
  return withExtra(defined(options), fields.extra || {});
}

function withExtra(options: ClientOptions, extra: unknown): ClientOptions {
  const { settings, ...parameters } = parseObject(extra, '"extra"');
  const entries = [...Object.entries(parameters), ...Object.entries(parseObject(settings ?? {}, '"settings"'))];
  const toText = (value: unknown): string => String(typeof value === 'boolean' ? Number(value) : value);
  return withParameters(
    options,
    entries.flatMap(([name, value]) => (value === null ? [] : [[name, toText(value)] as [string, string]])),
  );
}

function parseObject(given: unknown, what: string): Record<string, unknown> {
  let value = given;
  try {
    if (typeof given === 'string') value = JSON.parse(given);
  } catch {
    // The parser's own message quotes the text, which holds the password.
  }
  if (isPlainObject(value)) return value;
  throw new UsageError(`${what} is not a valid JSON object.`);
}
