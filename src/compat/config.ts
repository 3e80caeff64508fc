// From the official client's options to those of a Pool.
import { overrideDsn, type PoolOptions, readDsn, type Settings } from '../config/index.js';
import { show, UsageError } from '../errors/index.js';
import { defined, isPlainObject } from '../runtime/index.js';
import { type ClickHouseClientConfigOptions, ClickHouseLogLevel, type ClickHouseSettings } from './options.js';

type Config = ClickHouseClientConfigOptions;

const NATIVE_PORTS: Record<string, number | undefined> = { 8123: 9000, 8443: 9440 };
const LOGIN_HEADER = /^(authorization|x-clickhouse-(user|key|database))$/i;

/** The settings that only concern HTTP, and are not sent to the server. */
const HTTP_SETTINGS = new Set([
  'wait_end_of_query',
  'buffer_size',
  'default_format',
  'compress',
  'decompress',
  'session_timeout',
  'session_check',
  'enable_http_compression',
  'http_zlib_compression_level',
  'send_progress_in_http_headers',
  'http_headers_progress_interval_ms',
  'http_wait_end_of_query',
  'http_response_buffer_size',
  'http_write_exception_in_output_format',
  'add_http_cors_header',
  'cancel_http_readonly_queries_on_client_close',
]);

/** The options with what their URL says on top of them, and the options of a Pool that they stand for. */
export function resolveOptions(given: Config): { config: Config; pool: PoolOptions } {
  if (given.url !== undefined && given.host !== undefined)
    throw new UsageError('Give "url" or its older name "host", not both.');
  if ('connection' in given)
    throw new UsageError('The option "connection" is an HTTP transport, which this client cannot use.');
  const url = String(given.url ?? given.host ?? 'http://localhost:8123');
  const { address, overrides } = /^https?:/i.test(url)
    ? readHttpUrl(url, given.native_port ?? (process.env.CLICKHOUSE_NATIVE_PORT || undefined))
    : { address: readDsn(url), overrides: {} as Config };
  const config = {
    ...given,
    ...overrides,
    clickhouse_settings: { ...given.clickhouse_settings, ...overrides.clickhouse_settings },
  };
  const { tls, compression } = config;
  checkHeaders({ ...config.additional_headers, ...config.http_headers });
  const pool: PoolOptions = defined({
    user: config.username || undefined,
    password: config.password,
    accessToken: config.access_token,
    database: config.database,
    role: config.role,
    clientName: config.application || undefined,
    maxConnections: config.max_open_connections === Infinity ? Number.MAX_SAFE_INTEGER : config.max_open_connections,
    acquireTimeoutMs: Infinity,
    compression: compression?.request || compression?.response ? true : undefined,
    tls: tls && defined({ ca: tls.ca_cert, cert: tls.cert, key: tls.key }),
  });
  const settings = { ...toServerSettings(config.clickhouse_settings), ...address.settings };
  // The URL wins over the options, as it does in the official client, but it must not drop their certificates.
  const secured = overrideDsn(address, defined({ tls: pool.tls && { ...pool.tls, ...address.tls } }));
  return { config, pool: { ...pool, ...secured, settings } };
}

/** The settings that go to the server. */
export function toServerSettings(given: ClickHouseSettings = {}): Settings {
  const kept = Object.entries(given).filter(([name, value]) => value !== undefined && !HTTP_SETTINGS.has(name));
  // A library may bring the official client's own `SettingsMap`, which also spells itself.
  return Object.fromEntries(
    kept.map(([name, value]) => [
      name,
      typeof value === 'object' && value !== null && !isPlainObject(value) ? String(value) : (value as string),
    ]),
  );
}

/** Throws for a header that logs in. Other headers are dropped, but dropping that one would run the call as someone else. */
export function checkHeaders(headers: Record<string, string> = {}): void {
  const name = Object.keys(headers).find((header) => LOGIN_HEADER.test(header));
  if (name)
    throw new UsageError(
      `The native protocol has no HTTP headers. In place of ${name}, use "username", "password", "access_token" or "database".`,
    );
}

/** No message repeats any of the URL, which may hold a password. */
function readHttpUrl(
  text: string,
  nativePort: number | string | undefined,
): { address: PoolOptions; overrides: Config } {
  if (!URL.canParse(text))
    throw new UsageError('The URL is malformed. Its form is http://user:password@host:8123/database.');
  const url = new URL(text);
  const port = nativePort === undefined ? NATIVE_PORTS[url.port] : Number(nativePort);
  if (port === undefined) {
    throw new UsageError(
      'Only the HTTP ports 8123 and 8443 have a known native port. Name it with the option "native_port" or the ' +
        'environment variable CLICKHOUSE_NATIVE_PORT. The server calls it tcp_port, or tcp_port_secure.',
    );
  }
  if (!(Number.isInteger(port) && port > 0 && port < 65_536))
    throw new UsageError(`"native_port" or CLICKHOUSE_NATIVE_PORT must be a port, not ${show(nativePort)}.`);
  const overrides: Config = defined({
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    database: decodeURIComponent(url.pathname.slice(1)) || undefined,
  });
  for (const [name, value] of url.searchParams) Object.assign(overrides, parseUrlParameter(name, value, overrides));
  return {
    address: { host: url.hostname.replace(/^\[|\]$/g, ''), port, secure: url.protocol === 'https:' },
    overrides,
  };
}

function parseUrlParameter(name: string, value: string, sofar: Config): Config {
  const setting = /^(?:clickhouse_setting|ch)_(.+)/.exec(name)?.[1];
  if (setting) return { clickhouse_settings: { ...sofar.clickhouse_settings, [setting]: value } };
  if (/^(application|session_id|access_token)$/.test(name)) return { [name]: value };
  if (/^(request_timeout|max_open_connections)$/.test(name)) return { [name]: Number(value) };
  if (/^compression_(request|response)$/.test(name))
    return /^(1|true)$/.test(value) ? { compression: { request: true } } : {};
  if (name === 'log_level') return { log: { level: ClickHouseLogLevel[value as 'OFF'] } };
  if (name.startsWith('http_header_')) checkHeaders({ [name.slice('http_header_'.length)]: value });
  else if (!/^(pathname|keep_alive_\w+)$/.test(name))
    throw new UsageError(`The URL has the unknown parameter "${name}".`);
  return {};
}
