// The options of the official client, under its names.
import { settingsToText } from '../config/index.js';
import type { DataFormat } from './formats.js';

/** The value of a setting that is a Map, such as `additional_table_filters`. */
export class SettingsMap {
  /** @internal */
  readonly entries: Record<string, string>;

  private constructor(entries: Record<string, string>) {
    this.entries = entries;
  }

  /** The setting that has these keys and values. */
  static from(entries: Record<string, string>): SettingsMap {
    return new SettingsMap({ ...entries });
  }

  /** The setting's value as text. */
  toString(): string {
    return settingsToText({ map: this.entries }).get('map')!;
  }
}

/** A Tuple in `query_params`. */
export class TupleParam {
  /** Its elements. */
  readonly values: readonly unknown[];

  constructor(values: readonly unknown[]) {
    this.values = values;
  }
}

/** The levels of `log.level`, and their names by number. */
export const ClickHouseLogLevel = {
  ...({ TRACE: 0, DEBUG: 1, INFO: 2, WARN: 3, ERROR: 4, OFF: 127 } as const),
  ...({ 0: 'TRACE', 1: 'DEBUG', 2: 'INFO', 3: 'WARN', 4: 'ERROR', 127: 'OFF' } as const),
} as const;
/** One of the levels. */
export type ClickHouseLogLevel = (typeof ClickHouseLogLevel)[keyof typeof ClickHouseLogLevel & string];

/** A line of the log. */
export interface LogParams {
  module: string;
  message: string;
  args?: Record<string, unknown>;
}
/** A warning. */
export type WarnLogParams = LogParams & { err?: Error };
/** A call that has failed. */
export type ErrorLogParams = LogParams & { err: Error };

/** Takes the client's log. Each call that fails is reported to `error`. */
export interface Logger {
  trace(line: LogParams): void;
  debug(line: LogParams): void;
  info(line: LogParams): void;
  warn(line: WarnLogParams): void;
  error(line: ErrorLogParams): void;
}

/** ClickHouse settings by name. Those that only concern HTTP are dropped. */
export type ClickHouseSettings = Record<string, string | number | boolean | SettingsMap | undefined>;

/** Programs extend this interface to name their own settings. Here any name is allowed already. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- only an interface can be extended by a program
export interface ClickHouseSettingsInterface extends ClickHouseSettings {}
/** The settings of a MergeTree table. */
export type MergeTreeSettings = ClickHouseSettings;

/** A login with a password. */
export type ClickHouseCredentialsAuth = { username?: string; password?: string };
/** A login with a JWT. */
export type ClickHouseJWTAuth = { access_token: string };
/** Who makes a call. */
export type ClickHouseAuth = ClickHouseCredentialsAuth | ClickHouseJWTAuth;

/** How JSON is read and written. */
export interface JSONHandling {
  parse<T>(text: string): T;
  stringify<T>(value: T): string;
}
/** `JSON.parse` and `JSON.stringify`. */
export const defaultJSONHandling: JSONHandling = { parse: JSON.parse, stringify: JSON.stringify };

/** The options that the official clients for Node and for the web share. */
export type BaseClickHouseClientConfigOptions = ClickHouseClientConfigOptions;

/** The options of `createClient`. What the URL says overrides them. */
export interface ClickHouseClientConfigOptions {
  /** A `clickhouse://` DSN, or the URL of the HTTP interface. `http://localhost:8123` by default. */
  url?: string | URL;
  /**
   * The native port of the server that an HTTP `url` names. By default it is the environment's `CLICKHOUSE_NATIVE_PORT`,
   * or else 9000 for the port 8123 and 9440 for 8443.
   */
  native_port?: number;
  /** Lets a statement that writes, such as `INSERT ... SELECT`, run to its end after an abort or a timeout, as it does over HTTP. */
  keep_running_on_abort?: boolean;
  /** The older name of `url`. */
  host?: string;
  /** `'default'` by default. */
  username?: string;
  /** Empty by default. */
  password?: string;
  /** A JWT to log in with, in place of username and password. */
  access_token?: string;
  /** The database of tables that are named without one. */
  database?: string;
  /** The role, or roles, of every call. */
  role?: string | string[];
  /** The client's name in the server's logs. */
  application?: string;
  /** How many milliseconds a call may wait for its answer to begin. By default there is no limit while the server works. */
  request_timeout?: number;
  /** 10 by default. */
  max_open_connections?: number;
  /** Settings for every call. */
  clickhouse_settings?: ClickHouseSettings;
  /** Runs every call in one session, which has a connection of its own. */
  session_id?: string;
  /** Either of them turns on LZ4 in both directions. By default that is on, except for loopback. */
  compression?: { request?: boolean | object; response?: boolean | object };
  /** The authority to trust, and for mutual TLS the client's own certificate and key. */
  tls?: { ca_cert: Buffer; cert?: Buffer; key?: Buffer };
  /** Where failed calls are reported. Without this option nothing is logged. */
  log?: { LoggerClass?: new () => Logger; level?: ClickHouseLogLevel };
  /** Replacements for `JSON.parse` and `JSON.stringify`. With them, rows go through JSON text. */
  json?: { parse?(text: string): unknown; stringify?(value: unknown): string };
  /** Only concerns HTTP, and is dropped. */
  pathname?: string;
  /** Only concerns HTTP, and is dropped. A header that logs in is refused. */
  http_headers?: Record<string, string>;
  /** The older name of `http_headers`. */
  additional_headers?: Record<string, string>;
  /** Only concerns HTTP, and is dropped. */
  http_agent?: object;
  /** Only concerns HTTP, and is dropped. */
  keep_alive?: { enabled?: boolean; idle_socket_ttl?: number; eagerly_destroy_stale_sockets?: boolean };
  /** Only concerns HTTP, and is dropped. */
  set_basic_auth_header?: boolean;
  /** Only concerns HTTP, and is dropped. */
  max_response_headers_size?: number;
  /** Only concerns HTTP, and is dropped. */
  use_multipart_params?: boolean;
  /** Only concerns HTTP, and is dropped. */
  use_multipart_params_auto?: boolean;
  /** Is dropped: errors always have the caller's stack. */
  capture_enhanced_stack_trace?: boolean;
  /** Is dropped: the log never has the text of a query. */
  dangerously_log_query_text?: boolean;
  /** Is dropped: the driver makes spans by itself once OpenTelemetry is set up. */
  tracer?: object;
}

/** What all calls take. */
export interface BaseQueryParams {
  /** Settings for this call, on top of the client's. */
  clickhouse_settings?: ClickHouseSettings;
  /** The values of `{name:Type}`. */
  query_params?: Record<string, unknown>;
  /** Aborting it rejects the call, and stops the query on the server unless `keep_running_on_abort` is set. */
  abort_signal?: AbortSignal;
  /** A new UUID by default. */
  query_id?: string;
  /** Overrides the client's. */
  session_id?: string;
  /** Overrides the client's. The call then uses other connections. */
  role?: string | string[];
  /** Overrides the client's login. The call then uses other connections. */
  auth?: ClickHouseAuth;
  /** Only concerns HTTP, and is dropped. A header that logs in is refused. */
  http_headers?: Record<string, string>;
  /** Is dropped. */
  span_attributes?: Record<string, string | number | boolean>;
  /** Only concerns HTTP, and is dropped. */
  use_multipart_params?: boolean;
  /** Only concerns HTTP, and is dropped. */
  use_multipart_params_auto?: boolean;
}

/** What `query` takes. */
export interface QueryParams extends BaseQueryParams {
  /** A statement with no FORMAT clause. */
  query: string;
  /** `'JSON'` by default. */
  format?: DataFormat;
}

/** {@link QueryParams} with a format that the compiler knows. */
export type QueryParamsWithFormat<Format extends DataFormat> = Omit<QueryParams, 'format'> & { format?: Format };

/** What `command` takes. */
export interface CommandParams extends BaseQueryParams {
  /** Any statement. */
  query: string;
  /** With `false` and `compression.response`, the stream of `exec` is compressed with gzip. */
  decompress_response_stream?: boolean;
  /** Resolves even if the server refuses the statement. The stream of `exec` then has the text of the error. */
  ignore_error_response?: boolean;
}

/** What `exec` takes. */
export interface ExecParams extends CommandParams {
  /** The data of an `INSERT ... FORMAT name`, as bytes. */
  values?: AsyncIterable<unknown>;
}

/** The rows of an insert in the formats `JSON` and `JSONCompact`. */
export interface InputJSON<T = unknown> {
  meta: { name: string; type: string }[];
  data: T[];
}

/** The rows of an insert in the format `JSONObjectEachRow`. */
export type InputJSONObjectEachRow<T = unknown> = Record<string, T>;

/** The rows of an insert. A format that is not JSON comes as a stream of bytes. */
export type InsertValues<Stream, T = unknown> = readonly T[] | Stream | InputJSON<T> | InputJSONObjectEachRow<T>;

/** What `insert` takes. */
export interface InsertParams<Stream = unknown, T = unknown> extends BaseQueryParams {
  /** The table, as SQL. It is not quoted, so it must not come from a user. */
  table: string;
  /** The rows. */
  values: InsertValues<Stream, T>;
  /** `'JSONCompactEachRow'` by default. */
  format?: DataFormat;
  /** The columns to fill, or those to leave to their defaults. */
  columns?: readonly string[] | { except: readonly string[] };
}

/** What `ping` takes. */
export interface PingParams extends Omit<BaseQueryParams, 'query_params'> {
  /** Runs `SELECT 1`, which also checks the login. */
  select?: boolean;
}
