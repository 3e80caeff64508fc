// The options of a Client and of a Pool.
import type { ValueOptions } from '../columns/index.js';
import {
  type Compression,
  MAX_REVISION,
  MIN_REVISION,
  type SocketFactory,
  type TlsOptions,
} from '../protocol/index.js';
import { checkOptions, type Checks, is } from '../runtime/index.js';
import type { Settings } from './settings.js';

/** Where and how to connect, and the defaults of all queries. Each overrides what a DSN says. */
export interface ClientOptions extends ValueOptions {
  /** The server's name or address. `'localhost'` by default. */
  host?: string;
  /** Its native TCP port. 9000 by default, or 9440 with `secure`. */
  port?: number;
  /** `'default'` by default. */
  user?: string;
  /** Empty by default. A function is called for each new connection, which suits a secret that rotates. */
  password?: string | (() => string | Promise<string>);
  /** A JWT to log in with, in place of user and password. A function is called for each new connection. Needs TLS. */
  accessToken?: string | (() => string | Promise<string>);
  /** The role, or roles, that every connection takes on, in place of the user's default roles. */
  role?: string | readonly string[];
  /** The database of tables that are named without one. By default, the user's own default. */
  database?: string;
  /** Uses TLS, and verifies the server's certificate and name. */
  secure?: boolean;
  /** Options for `node:tls`, such as `ca`, `cert`, `key` and `servername`. They imply `secure`. */
  tls?: TlsOptions;
  /** Opens the stream to a server in place of a TCP socket, such as through a proxy or a tunnel. TLS goes over it. */
  socket?: SocketFactory;
  /** Compresses rows in both directions. `true` means `'lz4'`. By default on, except for loopback. */
  compression?: Compression | boolean;
  /** The most bytes that are compressed as one frame. 1 MiB by default. */
  compressBlockSize?: number;
  /** Settings for every query. */
  settings?: Settings;
  /** Lets the server pass over settings that it does not know, instead of failing the query. */
  ignoreUnknownSettings?: boolean;
  /** The default `batchSize` of inserts. */
  insertBlockSize?: number;
  /** Servers to try when `host` cannot be reached, each as `host` or `host:port`. */
  altHosts?: readonly string[];
  /** Sends each query to the next of `host` and `altHosts`. */
  roundRobin?: boolean;
  /**
   * The limit on connecting and logging in, for each host. By default a host has 10 seconds to accept the connection,
   * and then a minute to answer, since an idle ClickHouse Cloud service needs about half of that to wake up.
   */
  connectTimeoutMs?: number;
  /** The limit on the server's silence. By default `timeoutMs` plus 5 seconds, or 300 seconds without that. */
  sendReceiveTimeoutMs?: number;
  /** The limit on the answer to a ping. 5 seconds by default. */
  pingTimeoutMs?: number;
  /**
   * A connection that was idle for this long is pinged before anything else is sent, which costs a round trip.
   * By default, after 1 second, the ping travels together with the statement wherever that is safe.
   */
  pingAfterIdleMs?: number;
  /** The default `timeoutMs` of every query and insert. None by default. */
  timeoutMs?: number;
  /** The idle time before TCP keep-alive probes begin; 0 turns them off. 60 seconds by default. */
  tcpKeepAliveMs?: number;
  /** The name in the server's logs. `'clickhouse-native-nodejs-driver'` by default. */
  clientName?: string;
  /** The key for quotas that are keyed by client. */
  quotaKey?: string;
  /** The protocol revision to speak, if not the newest: from 54429 to 54488. */
  clientRevision?: number;
}

/** The options of a `Client`, and those of the pool itself. */
export interface PoolOptions extends ClientOptions {
  /** The most connections. 10 by default. */
  maxConnections?: number;
  /** The limit on waiting for a connection. 30 seconds by default. */
  acquireTimeoutMs?: number;
  /** A connection that was idle for this long is closed. 60 seconds by default. */
  idleTimeoutMs?: number;
  /** A connection of this age is closed when it is next idle. 1 hour by default. */
  maxLifetimeMs?: number;
}

/** The options of `close`. */
export interface CloseOptions {
  /** How long running and waiting calls may go on before they are stopped. 10 seconds by default. */
  timeoutMs?: number;
}

/** The checks of {@link ValueOptions}, which `checkValueOptions` completes. */
export const VALUE_CHECKS: Checks<ValueOptions> = {
  decode: ["'json' or an object", (value) => value === 'json' || is.object[1](value)],
  parsers: ['an object or false', (value) => value === false || is.object[1](value)],
  stringEncoding: is.name,
  queryTz: is.name,
  columnTzs: is.object,
  typesCheck: is.boolean,
  epoch: is.oneOf('seconds', 'milliseconds', 'microseconds', 'nanoseconds'),
  illFormedText: is.oneOf('error', 'replace'),
  decimalRounding: is.oneOf('error', 'nearest', 'down'),
};

/** The checks of {@link ClientOptions}. */
export const CLIENT_CHECKS: Checks<ClientOptions> = {
  host: is.name,
  port: is.integer(1, 65_535),
  user: is.name,
  password: ['a string or a function', (value) => is.text[1](value) || is.callback[1](value)],
  accessToken: ['a string or a function', (value) => is.name[1](value) || is.callback[1](value)],
  role: ['a name or an array of names', (value) => [value].flat().every(is.name[1])],
  database: is.text,
  secure: is.boolean,
  tls: is.object,
  socket: is.callback,
  compression: is.oneOf('lz4', 'zstd', true, false),
  compressBlockSize: is.integer(1, 2 ** 25),
  settings: is.object,
  ignoreUnknownSettings: is.boolean,
  insertBlockSize: is.integer(1),
  altHosts: is.names,
  roundRobin: is.boolean,
  connectTimeoutMs: is.timeout,
  sendReceiveTimeoutMs: is.timeout,
  pingTimeoutMs: is.timeout,
  pingAfterIdleMs: is.duration,
  timeoutMs: is.timeout,
  tcpKeepAliveMs: is.integer(0, 2 ** 31 - 1),
  clientName: is.name,
  quotaKey: is.text,
  clientRevision: is.integer(MIN_REVISION, MAX_REVISION),
  ...VALUE_CHECKS,
};

/** The checks of {@link PoolOptions}. */
export const POOL_CHECKS: Checks<PoolOptions> = {
  ...CLIENT_CHECKS,
  maxConnections: is.integer(1),
  acquireTimeoutMs: is.timeout,
  idleTimeoutMs: is.timeout,
  maxLifetimeMs: is.timeout,
};

/** The checked deadline of a `close`. */
export function resolveCloseTimeout(options: CloseOptions): number {
  checkOptions('close', options, { timeoutMs: is.duration });
  return options.timeoutMs ?? 10_000;
}
