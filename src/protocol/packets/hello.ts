import { ProtocolError } from '../../errors/index.js';
import { type Parse, type Reader, withinLimit, type Writer } from '../../wire/index.js';
import { MIN_REVISION, Revision } from '../revision.js';
import { type Address, formatAddress } from '../socket.js';
import { CLIENT, SERVER } from './codes.js';
import { readException } from './exception.js';

/** The driver's version, as the server logs it. */
export const CLIENT_VERSION = { major: 0, minor: 1, patch: 0 } as const;

const PARALLEL_REPLICAS_VERSION = 8;
const TLS_RECORD_TYPES = [0x15, 0x16];

/** Who the client is. */
export interface Login {
  clientName: string;
  clientRevision: number;
  database: string;
  user: string;
  password: string;
  quotaKey: string;
  ignoreUnknownSettings?: boolean;
}

/** What a server says about itself. */
export interface ServerInfo {
  /** Usually `'ClickHouse'`. */
  name: string;
  /** The name that its operator gave it. */
  displayName: string;
  /** Such as `'26.7.2'`. */
  version: string;
  /** The server's own protocol revision. The connection uses the lower of this and the client's. */
  revision: number;
  /** The server's time zone. */
  timezone: string;
}

/** The server's Hello. */
export interface ServerHello {
  info: ServerInfo;
  revision: Revision;
  /** The release as a number that can be compared, such as 2508 for 25.8. */
  release: number;
  /** The user's settings that differ from the defaults. */
  settings: Map<string, string>;
}

/** The first packet of a connection. */
export function writeHello(out: Writer, login: Login): void {
  out.varint(CLIENT.hello);
  out.string(login.clientName);
  out.varint(CLIENT_VERSION.major);
  out.varint(CLIENT_VERSION.minor);
  out.varint(login.clientRevision);
  out.string(login.database);
  out.string(login.user);
  out.string(login.password);
}

/** The answer to the client's Hello. A refused login throws its `ServerError`. */
export function* readHello(input: Reader, clientRevision: number, address: Address): Parse<ServerHello> {
  const peer = formatAddress(address);
  const code = yield* input.uint8();
  if (code === SERVER.exception) throw yield* readException(input);
  if (code !== SERVER.hello) throw new ProtocolError(`${peer} ${describeStranger(code)}`);

  const name = yield* input.string();
  const [year, month] = [yield* input.varint(), yield* input.varint()];
  const serverRevision = yield* input.varint();
  if (serverRevision < MIN_REVISION) {
    throw new ProtocolError(
      `${peer} is ${name} ${year}.${month}, at protocol revision ${serverRevision}. The driver needs ${MIN_REVISION} or later.`,
    );
  }
  const revision = new Revision(Math.min(clientRevision, serverRevision));
  if (revision.has('parallelReplicasVersion')) yield* input.varint();
  const timezone = yield* input.string();
  const displayName = yield* input.string();
  const version = `${year}.${month}.${yield* input.varint()}`;
  if (revision.has('chunkedFraming') && [yield* input.string(), yield* input.string()].includes('chunked')) {
    throw new ProtocolError(
      `${peer} requires chunked framing, which the driver lacks. Set its proto_caps to chunked_optional or notchunked.`,
    );
  }
  if (revision.has('passwordRules')) {
    yield* input.list(function* () {
      yield* input.blob(); // pattern
      yield* input.blob(); // message
    });
  }
  if (revision.has('nonce')) yield* input.skip(8);
  const settings = revision.has('serverSettings') ? yield* readSettings(input) : new Map<string, string>();
  if (revision.has('queryPlanVersion')) yield* input.varint();
  if (revision.has('clusterFunctionVersion')) yield* input.varint();
  const info = { name, displayName, version, revision: serverRevision, timezone };
  return { info, revision, release: year * 100 + month, settings };
}

/** What the client adds after the server's Hello. It has no packet code. */
export function writeAddendum(out: Writer, login: Login, peer: Revision): void {
  if (peer.has('addendum')) out.string(login.quotaKey);
  if (peer.has('chunkedFraming')) {
    out.string('notchunked'); // sending
    out.string('notchunked'); // receiving
  }
  if (peer.has('parallelReplicasVersion')) out.varint(PARALLEL_REPLICAS_VERSION);
}

function* readSettings(input: Reader): Parse<Map<string, string>> {
  const settings = new Map<string, string>();
  for (let name; (name = yield* input.string()) !== ''; withinLimit(settings.size, 'items in a list')) {
    yield* input.varint(); // flags
    settings.set(name, yield* input.string());
  }
  return settings;
}

function describeStranger(firstByte: number): string {
  if (firstByte === 'H'.charCodeAt(0)) {
    return 'answered in HTTP. This driver needs the native TCP port: 9000 by default, or 9440 with TLS.';
  }
  if (TLS_RECORD_TYPES.includes(firstByte)) return 'expects TLS. Use clickhouses:// or secure: true.';
  return `does not speak ClickHouse's native protocol: its first byte is ${firstByte}. Check the port.`;
}
