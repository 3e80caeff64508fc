// `clickhouse://user:password@host:port/database?name=value`. No message repeats any of it: a password may be anywhere
// in a DSN that is malformed. `URL` cannot serve, since it takes a password with a slash for a host and a path.
import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { UsageError } from '../errors/index.js';
import { defined, setOwn } from '../runtime/index.js';
import type { ClientOptions } from './options.js';

const FORM = 'clickhouse://user:password@host:9000/database';

/** The parameters of Python's clickhouse-driver, in its units. Any other is a server setting. */
const PARAMETERS = new Map<string, (text: string, name: string) => ClientOptions>(
  Object.entries({
    user: (user) => ({ user }),
    password: (password) => ({ password }),
    database: (database) => ({ database }),
    secure: (text, name) => ({ secure: toBoolean(text, name) }),
    verify: (text, name) => ({ tls: { rejectUnauthorized: toBoolean(text, name) } }),
    ca_certs: (path, name) => ({ tls: { ca: readPem(path, name) } }),
    certfile: (path, name) => ({ tls: { cert: readPem(path, name) } }),
    keyfile: (path, name) => ({ tls: { key: readPem(path, name) } }),
    server_hostname: (servername) => ({ tls: { servername } }),
    compression: (text) => ({ compression: toCompression(text) }),
    compress_block_size: (text, name) => ({ compressBlockSize: toNumber(text, name) }),
    connect_timeout: (text, name) => ({ connectTimeoutMs: toNumber(text, name) * 1000 }),
    send_receive_timeout: (text, name) => ({ sendReceiveTimeoutMs: toNumber(text, name) * 1000 }),
    sync_request_timeout: (text, name) => ({ pingTimeoutMs: toNumber(text, name) * 1000 }),
    alt_hosts: (text) => ({ altHosts: text.split(',').filter((host) => host.trim() !== '') }),
    round_robin: (text, name) => ({ roundRobin: toBoolean(text, name) }),
    tcp_keepalive: (text, name) => ({ tcpKeepAliveMs: toKeepAlive(text, name) }),
    client_name: (clientName) => ({ clientName }),
    client_revision: (text, name) => ({ clientRevision: toNumber(text, name) }),
    quota_key: (quotaKey) => ({ quotaKey }),
  } satisfies Record<string, (text: string, name: string) => ClientOptions>),
);

/** The options that a DSN stands for. */
export function parseDsn(dsn: string): ClientOptions {
  const [, scheme = '', authority = '', rest = ''] = /^([a-z][\w+.-]*):\/\/([^/?#]*)(.*)$/is.exec(dsn.trim()) ?? [];
  checkScheme(scheme.toLowerCase());
  if (/[@#]/.test(rest)) {
    throw badDsn('it is ambiguous. In a password or any other value, write @ as %40, / as %2F, ? as %3F and # as %23');
  }
  const at = authority.lastIndexOf('@');
  const [user, password] = splitAtFirst(authority.slice(0, Math.max(at, 0)), ':').map(decode);
  const [first = '', ...others] = authority.slice(at + 1).split(',');
  const [path = '', query = ''] = splitAtFirst(rest, '?');
  const fromUrl: ClientOptions = defined({
    ...parseHost(first),
    user: user || undefined,
    password,
    database: decode(path.replace(/^\/|\/$/g, '')) || undefined,
    secure: scheme.toLowerCase() === 'clickhouses' || undefined,
  });
  const options = withParameters(fromUrl, parseQuery(query));
  return others.length === 0 ? options : { ...options, altHosts: [...others, ...(options.altHosts ?? [])] };
}

/** The parameters as options, added to `base`. One that contradicts `base` is an error. */
export function withParameters(base: ClientOptions, parameters: Iterable<[name: string, text: string]>): ClientOptions {
  const options = { ...base };
  for (const [name, text] of parameters) {
    const { tls, ...given } = PARAMETERS.get(name)?.(text, name) ?? {};
    if (!PARAMETERS.has(name)) setOwn((options.settings ??= {}), name, toSetting(text));
    if (tls) options.tls = { ...options.tls, ...tls };
    for (const [key, value] of Object.entries(given)) {
      if ((base[key as keyof ClientOptions] ?? value) !== value) throw badDsn(`"${name}" contradicts the rest of it`);
    }
    Object.assign(options, given);
  }
  // As in Python, one file may hold both certificate and key, and `verify` alone does not turn TLS on.
  if (options.tls?.cert) options.tls.key ??= options.tls.cert;
  if (!options.secure && Object.keys(options.tls ?? {}).join() === 'rejectUnauthorized') options.secure = false;
  return options;
}

/** Parses `host`, `host:port`, `[::1]:port` or a bare IPv6 address. */
export function parseHost(text: string): { host: string | undefined; port: number | undefined } {
  const trimmed = text.trim();
  if (isIPv6(trimmed) && /:\d{4,5}$/.test(trimmed)) throw badHost('an IPv6 address needs brackets, as in [::1]:9000');
  if (isIPv6(trimmed)) return { host: trimmed, port: undefined };
  const [match, bracketed, plain, digits] = /^(?:\[([^\]]+)\]|([^\s:/@[\]]*))(?::(\d*))?$/.exec(trimmed) ?? [];
  if (match === undefined) throw badHost('expected host, host:port or [IPv6]:port');
  const port = digits ? Number(digits) : undefined;
  if (port === 0 || (port ?? 1) > 65_535) throw badHost('a port is a number from 1 to 65535');
  return { host: bracketed?.replace('%25', '%') ?? (plain || undefined), port };
}

function checkScheme(scheme: string): void {
  if (scheme === 'clickhouse' || scheme === 'clickhouses') return;
  if (!/(^|\+)https?$/.test(scheme)) throw badDsn(`it must start with clickhouse:// or clickhouses://, as in ${FORM}`);
  throw badDsn(
    'it names the HTTP interface, and this driver speaks the native protocol. ' +
      'Use clickhouse:// with the native port (9000), or clickhouses:// for TLS (9440)',
  );
}

function parseQuery(query: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const pair of query.split('&').filter(Boolean)) {
    const [name = '', text] = splitAtFirst(pair.replaceAll('+', ' '), '=').map(decode);
    if (text === undefined) throw badDsn('a parameter has no "=". In a value, write & as %26');
    if ((parameters.get(name) ?? text) !== text) throw badDsn(`it gives "${name}" twice`);
    parameters.set(name, text);
  }
  return parameters;
}

function splitAtFirst(text: string, separator: string): string[] {
  const at = text.indexOf(separator);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw badDsn('it has a % that starts no valid escape. In a password or any other value, write % as %25');
  }
}

function toBoolean(text: string, name: string): boolean {
  if (/^(true|t|1|yes|y|on)$/i.test(text)) return true;
  if (/^(false|f|0|no|n|off)$/i.test(text)) return false;
  throw badDsn(`"${name}" must be true or false`);
}

function toNumber(text: string, name: string): number {
  if (/^\d+(\.\d*)?$|^\.\d+$/.test(text)) return Number(text);
  throw badDsn(`"${name}" must be a number${name.endsWith('timeout') ? ' of seconds' : ''}`);
}

function toCompression(text: string): ClientOptions['compression'] {
  if (/^(lz4|lz4hc|true|t|1|yes|y|on)$/i.test(text)) return 'lz4';
  if (/^zstd$/i.test(text)) return 'zstd';
  if (/^(none|false|f|0|no|n|off)$/i.test(text)) return false;
  throw badDsn('"compression" must be lz4, zstd, true or false');
}

/** A boolean, or `idle,interval,probes`. Node sets only the first of those. */
function toKeepAlive(text: string, name: string): number | undefined {
  if (text.includes(',')) return Math.round(toNumber(text.split(',')[0]!, name) * 1000);
  return toBoolean(text, name) ? undefined : 0;
}

/** The server takes `True` only for settings that are booleans, and 1 also for those that are numbers. */
function toSetting(text: string): string {
  return /^(True|False)$/.test(text) ? String(Number(text === 'True')) : text;
}

function readPem(path: string, name: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    throw new UsageError(`Cannot read the file that "${name}" names.`, { cause });
  }
}

function badDsn(reason: string): UsageError {
  return new UsageError(`Cannot use the DSN: ${reason}.`);
}

function badHost(reason: string): UsageError {
  return new UsageError(`Cannot use the host: ${reason}.`);
}
