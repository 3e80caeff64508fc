import { hostname } from 'node:os';
import { quoteString } from '../../columns/index.js';
import type { Writer } from '../../wire/index.js';
import type { Revision } from '../revision.js';
import { CLIENT } from './codes.js';
import { CLIENT_VERSION, type Login } from './hello.js';

const INITIAL_QUERY = 1;
const TCP_INTERFACE = 1;
const COMPLETE_STAGE = 2;
/**
 * With this flag the server takes a built-in setting as from a SETTINGS clause, and any other if it has a prefix that its
 * operator has configured. The server does not say which those are. With no flag, it ignores a name that is not built in.
 */
const CUSTOM = 2;
/** The usual prefixes. */
const CUSTOM_NAME = /^(SQL|custom)_/;

const OS_USER = process.env.USER ?? process.env.USERNAME ?? '';
const HOSTNAME = hostname();

/** A W3C trace context, with the ids in hex. */
export interface TraceContext {
  traceId: string;
  spanId: string;
  traceState: string;
  traceFlags: number;
}

/** What a Query packet carries. */
export interface QueryPacket {
  id: string;
  text: string;
  /** The data of an INSERT, which follows its text after a line feed. */
  data?: Uint8Array | undefined;
  settings?: ReadonlyMap<string, string>;
  /** They override `settings`. The server passes over any of these that it does not know. */
  optionalSettings?: ReadonlyMap<string, string> | undefined;
  /** Already quoted. */
  parameters?: ReadonlyMap<string, string>;
  trace?: TraceContext | undefined;
}

/**
 * Starts a query. The server waits for the external tables and an empty block before it runs it.
 * The query's `data` may be large, so it is not copied. The result is the position at which it must be sent.
 */
export function writeQuery(out: Writer, query: QueryPacket, login: Login, compressed: boolean, peer: Revision): number {
  out.varint(CLIENT.query);
  out.string(query.id);
  writeClientInfo(out, login, query.trace, peer);
  for (const [name, value] of query.settings ?? []) {
    if (login.ignoreUnknownSettings && !CUSTOM_NAME.test(name)) writeSetting(out, name, 0, value);
    else writeSetting(out, name, CUSTOM, quoteString(value));
  }
  for (const [name, value] of query.optionalSettings ?? []) writeSetting(out, name, 0, value);
  out.string('');
  if (peer.has('grantedRoles')) out.string('\0'); // an empty list, inside a string
  if (peer.has('interserverSecret')) out.string('');
  out.varint(COMPLETE_STAGE);
  out.varint(compressed ? 1 : 0);
  if (query.data) {
    const text = Buffer.from(`${query.text}\n`);
    out.varint(text.length + query.data.length);
    out.raw(text);
  } else {
    out.string(query.text);
  }
  const dataAt = out.length;
  if (!peer.has('parameters')) return dataAt;
  for (const [name, value] of query.parameters ?? []) writeSetting(out, name, CUSTOM, value);
  out.string('');
  return dataAt;
}

function writeClientInfo(out: Writer, login: Login, trace: TraceContext | undefined, peer: Revision): void {
  out.uint8(INITIAL_QUERY);
  // The server fills in the initial user, query id, address and time.
  out.string('');
  out.string('');
  out.string('0.0.0.0:0');
  if (peer.has('initialQueryTime')) out.int64(0);
  out.uint8(TCP_INTERFACE);
  out.string(OS_USER);
  out.string(HOSTNAME);
  out.string(login.clientName);
  out.varint(CLIENT_VERSION.major);
  out.varint(CLIENT_VERSION.minor);
  out.varint(login.clientRevision);
  out.string(login.quotaKey);
  if (peer.has('distributedDepth')) out.varint(0);
  out.varint(CLIENT_VERSION.patch);
  if (peer.has('openTelemetry')) writeTrace(out, trace);
  if (peer.has('parallelReplicas')) out.fill(0, 3);
  if (peer.has('scriptPosition')) out.fill(0, 2);
  if (peer.has('jwt')) out.uint8(0);
  if (peer.has('clientAgent')) out.string('');
  if (peer.has('internalFlag')) out.uint8(0);
  if (peer.has('currentRoles')) out.uint8(0);
}

function writeTrace(out: Writer, trace: TraceContext | undefined): void {
  out.uint8(trace ? 1 : 0);
  if (!trace) return;
  // The ids travel as little-endian 64-bit words.
  out.raw(Buffer.from(trace.traceId + trace.spanId, 'hex').swap64());
  out.string(trace.traceState);
  out.uint8(trace.traceFlags);
}

function writeSetting(out: Writer, name: string, flags: number, value: string): void {
  out.string(name);
  out.varint(flags);
  out.string(value);
}
