// Opens a socket, and puts its errors into words that name the cause.
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { NetworkError, UsageError } from '../errors/index.js';
import { builtIn, messageOf, untilAborted } from '../runtime/index.js';

/** A server's place on the network. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Options for `node:tls`, such as `ca`, `cert`, `key`, `servername` and `rejectUnauthorized`. */
export type TlsOptions = Omit<ConnectionOptions, 'host' | 'port' | 'path' | 'socket' | 'timeout'>;

/** Opens a stream to a server. The driver destroys it when it is done. */
export type SocketFactory = (address: { host: string; port: number }) => Duplex | Promise<Duplex>;

/** How a socket is set up. */
export interface SocketOptions {
  /** Absent for plain TCP. */
  tls: TlsOptions | undefined;
  socket?: SocketFactory | undefined;
  /** 0 turns keep-alive probes off. */
  tcpKeepAliveMs: number;
}

const CAUSES: [code: RegExp, explanation: string][] = [
  [
    /^ECONNREFUSED/,
    'the connection was refused. Check that ClickHouse runs there, and that this is its native TCP port',
  ],
  [/^(ENOTFOUND|EAI_AGAIN)/, 'the host name does not resolve'],
  [
    /wrong.version.number|packet.length.too.long/i,
    'this port does not speak TLS. Use the TLS port (9440 by default), or turn "secure" off',
  ],
  [/ALTNAME/, 'its certificate is for another host name. Connect by that name, or set tls.servername'],
  [/ALERT|:\w+ alert /, 'it refused the TLS handshake. It may need a client certificate: tls.cert and tls.key'],
  [
    /CERT|UNABLE_TO_|SELF_SIGNED/,
    'its certificate is not trusted. If a private authority issued it, give that as tls.ca',
  ],
];

/** `host:port`, for messages. */
export function formatAddress({ host, port }: Address): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Starts to connect. Writes wait until the socket is connected, and with TLS until the server is verified. */
export function openSocket({ host, port }: Address, options: SocketOptions, onread: OnReadOpts): Socket {
  const target = { host, port, onread };
  const socket = options.tls ? connectTls(host, options.tls, target) : connect(target);
  socket.setNoDelay(true);
  if (options.tcpKeepAliveMs > 0) socket.setKeepAlive(true, options.tcpKeepAliveMs);
  return socket;
}

/** The user's own stream, with TLS over it if that is asked for. */
export function adoptStream(stream: Duplex, { host }: Address, { tls }: SocketOptions): Duplex {
  (stream as Partial<Socket>).setNoDelay?.(true);
  return tls ? connectTls(host, tls, { host, socket: stream }) : stream;
}

function connectTls(host: string, tls: TlsOptions, target: ConnectionOptions): Socket {
  // Node sends no server name unless told to, and an address must not be sent as one.
  return builtIn('node:tls').connect({ servername: isIP(host) ? undefined : host, ...tls, ...target });
}

/** Calls the user's `socket` function. A stream that comes after the signal has aborted is destroyed. */
export async function requestStream(factory: SocketFactory, address: Address, signal: AbortSignal): Promise<Duplex> {
  const opening = (async () => factory({ ...address }))().then(
    (stream) => {
      if (
        typeof stream?.write !== 'function' ||
        typeof stream.destroy !== 'function' ||
        typeof stream.on !== 'function'
      )
        throw new UsageError('The function "socket" must give a Duplex stream, or a promise of one.');
      if (stream.destroyed) throw socketError(address, false, false, stream.errored ?? undefined);
      stream.on('error', () => {});
      return signal.aborted ? stream.destroy() : stream;
    },
    (cause: unknown) => {
      const problem = `the function "socket" failed: ${messageOf(cause)}`;
      throw new NetworkError(`Cannot connect to ${formatAddress(address)}: ${problem}`, { cause });
    },
  );
  return untilAborted(opening, signal);
}

/** The error for a socket that failed or was closed, before or after the server had said anything. */
export function socketError(
  address: Address,
  wasAnswered: boolean,
  secure: boolean,
  cause?: NodeJS.ErrnoException,
): NetworkError {
  const detail = cause ? ` (${cause.code ?? cause.message})` : '';
  if (wasAnswered)
    return new NetworkError(`The connection to ${formatAddress(address)} was lost${detail}.`, cause && { cause });
  const closed = !cause || cause.code === 'ECONNRESET' || cause.code === 'EPIPE';
  const advice = secure
    ? 'Check that it is a TLS port, and whether it needs a client certificate'
    : 'If it is a TLS port, use clickhouses:// or secure: true';
  const explanation = closed
    ? `it closed the connection without an answer. ${advice}`
    : (CAUSES.find(([code]) => code.test(`${cause.code} ${cause.message}`))?.[1] ?? 'the network failed');
  return new NetworkError(`Cannot connect to ${formatAddress(address)}: ${explanation}${detail}.`, cause && { cause });
}
