// A DSN and options become one checked configuration, with every default filled in.
import { isIPv6 } from 'node:net';
import { checkValueOptions, type ValueOptions } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { type Address, type Compression, type ConnectionOptions, MAX_REVISION } from '../protocol/index.js';
import { checkOptions, defined, isRecord } from '../runtime/index.js';
import { parseHost, readDsn } from './dsn.js';
import { CLIENT_CHECKS, type ClientOptions, POOL_CHECKS, type PoolOptions, VALUE_CHECKS } from './options.js';
import { settingsToText } from './settings.js';

/** This name must not get shorter. With it, an HTTP port refuses the Hello at once. With less, it would wait for more bytes. */
const CLIENT_NAME = 'clickhouse-native-nodejs-driver';
/** The `tls` options of a DSN that turn TLS on. As in Python, the others only tune it. */
const IMPLIES_TLS = ['ca', 'cert', 'key', 'servername'];

/** How many connections a pool holds, and for how long. */
export type PoolLimits = Required<Omit<PoolOptions, keyof ClientOptions>>;

/** The checked options of a client. They hold the password, so keep them in private fields, where `util.inspect` does not look. */
export interface Config {
  addresses: readonly Address[];
  roundRobin: boolean;
  connection: Omit<ConnectionOptions, 'compression' | 'password'>;
  password: NonNullable<ClientOptions['password']>;
  /** Absent if it depends on the host. */
  compression: Compression | false | undefined;
  /** Absent unless the user has set it. */
  connectTimeoutMs: number | undefined;
  accessToken: ClientOptions['accessToken'];
  roles: readonly string[] | undefined;
  insertBlockSize: number | undefined;
  sendReceiveTimeoutMs: number | undefined;
  pingTimeoutMs: number;
  /** Absent unless the user has set it. */
  pingAfterIdleMs: number | undefined;
  timeoutMs: number | undefined;
  settings: ReadonlyMap<string, string>;
  values: ValueOptions;
  limits: PoolLimits;
}

/** Takes the arguments of a constructor: a DSN, options, or both. */
export function resolveConfig(kind: 'client' | 'pool', first: unknown = {}, second: unknown = {}): Config {
  const checks = kind === 'pool' ? POOL_CHECKS : CLIENT_CHECKS;
  if (isRecord(first) && 'url' in first)
    throw new UsageError('Pass the DSN itself as the first argument, and options as the second.');
  const isDsn = typeof first === 'string' || first instanceof URL;
  const base = isDsn ? readDsn(String(first)) : first;
  checkOptions(kind, base, checks);
  checkOptions(kind, second, checks);
  const options = (isDsn ? overrideDsn : mergeOptions)(base as PoolOptions, second as PoolOptions);
  checkValueOptions(options);
  const secure = options.secure ?? options.tls !== undefined;
  const addresses = resolveAddresses(options, secure ? 9440 : 9000);
  if (options.accessToken && options.password) throw new UsageError('Give "accessToken" or "password", not both.');
  if (options.accessToken && !secure && !addresses.every(isLoopback))
    throw new UsageError('"accessToken" would cross the network unencrypted. Use clickhouses:// or secure: true.');
  return {
    addresses,
    roundRobin: options.roundRobin ?? false,
    connection: {
      user: options.user ?? 'default',
      database: options.database ?? '',
      quotaKey: options.quotaKey ?? '',
      clientName: options.clientName ?? CLIENT_NAME,
      clientRevision: options.clientRevision ?? MAX_REVISION,
      tls: secure ? { ...options.tls } : undefined,
      socket: options.socket,
      tcpKeepAliveMs: options.tcpKeepAliveMs ?? 60_000,
      ignoreUnknownSettings: options.ignoreUnknownSettings ?? false,
      compressBlockSize: options.compressBlockSize ?? 2 ** 20,
    },
    compression: options.compression === true ? 'lz4' : options.compression,
    connectTimeoutMs: options.connectTimeoutMs,
    password: options.password ?? '',
    accessToken: options.accessToken,
    roles: options.role === undefined ? undefined : [options.role].flat(),
    insertBlockSize: options.insertBlockSize,
    sendReceiveTimeoutMs: options.sendReceiveTimeoutMs,
    pingTimeoutMs: options.pingTimeoutMs ?? 5000,
    pingAfterIdleMs: options.pingAfterIdleMs,
    timeoutMs: options.timeoutMs,
    settings: settingsToText(options.settings),
    values: mergeValueOptions({}, options),
    limits: {
      maxConnections: options.maxConnections ?? 10,
      acquireTimeoutMs: options.acquireTimeoutMs ?? 30_000,
      idleTimeoutMs: options.idleTimeoutMs ?? 60_000,
      maxLifetimeMs: options.maxLifetimeMs ?? 3_600_000,
    },
  };
}

/** `overrides` on top of the options that a DSN names. */
export function overrideDsn(named: ClientOptions, overrides: PoolOptions): PoolOptions {
  const options = mergeOptions(named, overrides);
  const { tls } = named;
  // A parameter such as `verify` does not turn TLS on, though it fills `tls`. Nor may it turn off the TLS of an option.
  if (tls && overrides.tls === undefined && !IMPLIES_TLS.some((option) => option in tls)) options.secure ??= false;
  return options;
}

/** `overrides` on top of `base`. Settings and TLS options are merged by name. */
function mergeOptions(base: PoolOptions, overrides: PoolOptions): PoolOptions {
  const merged = { ...base, ...defined(overrides) };
  if (base.settings && overrides.settings) merged.settings = { ...base.settings, ...defined(overrides.settings) };
  if (base.tls && overrides.tls) merged.tls = { ...base.tls, ...defined(overrides.tls) };
  if (base.decode) merged.decode = mergeDecode(base.decode, overrides.decode);
  return merged;
}

/** A query's value options on top of the client's. */
export function mergeValueOptions(base: ValueOptions, overrides: ValueOptions): ValueOptions {
  if (!Object.keys(VALUE_CHECKS).some((name) => name in overrides)) return base;
  return {
    decode: mergeDecode(base.decode, overrides.decode),
    parsers: mergeParsers(base.parsers, overrides.parsers),
    columnTzs: overrides.columnTzs ? { ...base.columnTzs, ...overrides.columnTzs } : base.columnTzs,
    stringEncoding: overrides.stringEncoding ?? base.stringEncoding,
    queryTz: overrides.queryTz ?? base.queryTz,
    typesCheck: overrides.typesCheck ?? base.typesCheck,
    epoch: overrides.epoch ?? base.epoch,
    illFormedText: overrides.illFormedText ?? base.illFormedText,
    decimalRounding: overrides.decimalRounding ?? base.decimalRounding,
  };
}

/** A call that asks for JSON gets it, whatever single forms its client has. */
function mergeDecode(base: ValueOptions['decode'], override: ValueOptions['decode']): ValueOptions['decode'] {
  if (override === undefined || override === 'json' || override.json) return override ?? base;
  return { ...(base === 'json' ? { json: true } : base), ...defined(override) };
}

/** The result is a copy, since codecs are remembered by its identity and the caller may change its own object. */
function mergeParsers(base: ValueOptions['parsers'], override: ValueOptions['parsers']): ValueOptions['parsers'] {
  return override === undefined ? base : override && { ...base, ...override };
}

/** Whether the server is on this machine. */
export function isLoopback({ host }: Address): boolean {
  return /^(localhost|127\.\d+\.\d+\.\d+|::1)$/.test(host);
}

function resolveAddresses({ host = 'localhost', port, altHosts = [] }: ClientOptions, defaultPort: number): Address[] {
  if (host.includes('://'))
    throw new UsageError('"host" takes a name or an address. Pass a DSN as the first argument.');
  const first = isIPv6(host) ? { host, port: undefined } : parseHost(host);
  // As in clickhouse-driver, a host without a port has the default one, not that of the first host.
  return [{ host: first.host, port: port ?? first.port }, ...altHosts.map(parseHost)].map((address) => ({
    host: address.host?.toLowerCase() ?? 'localhost',
    port: address.port ?? defaultPort,
  }));
}
