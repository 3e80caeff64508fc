// The parameters of a DSN. They are those of Python's clickhouse-driver, so that its DSNs work here.
import { readFileSync } from 'node:fs';
import type { SecureVersion } from 'node:tls';
import { UsageError } from '../errors/index.js';
import { setOwn } from '../runtime/index.js';
import type { ClientOptions } from './options.js';

/** Parameters that concern only Python. */
const WITHOUT_MEANING =
  /^(server_side_params|use_numpy|namedtuple_as_json|disable_reconnect|opentelemetry_trace(parent|state))$/;

/** Each in the units of Python's driver. Any other name is a server setting. */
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
    keypass: (passphrase) => ({ tls: { passphrase } }),
    ciphers: (ciphers) => ({ tls: { ciphers } }),
    ssl_version: (text) => ({ tls: toTlsVersions(text) }),
    check_hostname: (text, name) => (toBoolean(text, name) ? {} : { tls: { checkServerIdentity: acceptAnyName } }),
    insert_block_size: (text, name) => ({ insertBlockSize: toNumber(text, name) }),
    strings_encoding: (stringEncoding) => ({ stringEncoding }),
    strings_as_bytes: (text, name) => ({ decode: { string: toBoolean(text, name) ? 'bytes' : 'text' } }),
    settings_is_important: (text, name) => ({ ignoreUnknownSettings: !toBoolean(text, name) }),
    access_token: (accessToken) => ({ accessToken }),
    role: (text) => ({ role: text.split(',') }),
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

/** The parameters as options, added to `base`. One that contradicts `base` is an error. */
export function withParameters(base: ClientOptions, parameters: Iterable<[name: string, text: string]>): ClientOptions {
  const options = { ...base };
  for (const [name, text] of parameters) {
    if (WITHOUT_MEANING.test(name) || (text === '' && PARAMETERS.has(name))) continue;
    const { tls, ...given } = PARAMETERS.get(name)?.(text, name) ?? {};
    if (!PARAMETERS.has(name)) setOwn((options.settings ??= {}), name, toSetting(text));
    if (tls) options.tls = { ...options.tls, ...tls };
    for (const [key, value] of Object.entries(given)) {
      if ((base[key as keyof ClientOptions] ?? value) !== value) throw badDsn(`"${name}" contradicts the rest of it`);
    }
    Object.assign(options, given);
  }
  // As in Python, one file may hold both certificate and key.
  if (options.tls?.cert) options.tls.key ??= options.tls.cert;
  return options;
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

/** One function, so that `Pool.shared` finds two such DSNs equal. */
function acceptAnyName(): undefined {}

/** A constant of Python's `ssl` module, such as `PROTOCOL_TLSv1_2`. */
function toTlsVersions(text: string): ClientOptions['tls'] {
  const [match, version] = /^(?:PROTOCOL_)?(?:TLS|TLS_CLIENT|SSLv23|(TLSv1(?:[_.][123])?))$/.exec(text) ?? [];
  if (!match) throw badDsn('"ssl_version" must be such as PROTOCOL_TLSv1_2');
  const only = version?.replace('_', '.') as SecureVersion | undefined;
  return only && { minVersion: only, maxVersion: only };
}

/** The error for a DSN that cannot be used. It never repeats the DSN. */
export function badDsn(reason: string): UsageError {
  return new UsageError(`Cannot use the DSN: ${reason}.`);
}
