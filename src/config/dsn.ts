// `clickhouse://user:password@host:port/database?name=value`. No message repeats any of it: a password may be anywhere
// in a DSN that is malformed. `URL` cannot serve, since it takes a password with a slash for a host and a path.
import { isIPv6 } from 'node:net';
import { UsageError } from '../errors/index.js';
import { defined } from '../runtime/index.js';
import { badDsn, withParameters } from './dsn-parameters.js';
import type { ClientOptions } from './options.js';

const FORM = 'clickhouse://user:password@host:9000/database';

/** The options that a DSN names. They are ready for use once they have been through `overrideDsn`. */
export function readDsn(dsn: string): ClientOptions {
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

function badHost(reason: string): UsageError {
  return new UsageError(`Cannot use the host: ${reason}.`);
}
