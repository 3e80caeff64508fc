import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { NetworkError, TimeoutError } from '../errors/index.js';
import { Pacer } from '../runtime/index.js';
import { type Parse, Reader } from '../wire/index.js';
import { SERVER } from './packets/codes.js';
import { type Address, adoptStream, formatAddress, openSocket, socketError, type SocketOptions } from './socket.js';

/** The socket is paused when this much waits unparsed, which slows the server to the consumer's pace. */
const READ_AHEAD_BYTES = 2 ** 20;
const LINGER_MS = 30_000;
const WRITE_BYTES = 2 ** 21;
const CHUNK_BYTES = 256 * 1024;
/** A chunk this large is taken for a part of a large result. */
const LARGE_CHUNK_BYTES = 32 * 1024;
/** Between large results all sockets read into one buffer: each chunk is copied out before the next read. */
const sharedBuffer = Buffer.allocUnsafeSlow(CHUNK_BYTES);

/** A socket as a source of bytes for parsers, with backpressure both ways and a limit on silence. */
export class Transport {
  readonly input = new Reader();
  readonly #address: Address;
  /** A stream of the user's may lack the methods of a socket. */
  readonly #socket: Duplex & Partial<Pick<Socket, 'ref' | 'unref' | 'resetAndDestroy'>>;
  /** The user's own stream, which lies under the socket if there is TLS. */
  readonly #stream: (Duplex & Partial<Pick<Socket, 'ref' | 'unref'>>) | undefined;
  readonly #secure: boolean;
  #failure: Error | undefined;
  #wasAnswered: boolean = false;
  #isPaused: boolean = false;
  #expectsMore: boolean = false;
  #lingers: boolean = false;
  #keepsAlive: boolean = true;
  /** Set while a parser waits for bytes. */
  #wake: (() => void) | undefined;
  #silenceTimer: NodeJS.Timeout | undefined;
  #activity: number = 0;
  #writesPending: number = 0;
  #longWrite: Promise<void> | undefined;
  /** While set, the server owes no answer, and silence counts only if a write is stuck. */
  #isClientsTurn: boolean = false;

  constructor(address: Address, options: SocketOptions, onConnected?: () => void, stream?: Duplex) {
    this.#address = address;
    this.#secure = options.tls !== undefined;
    this.#stream = stream;
    this.#socket = stream
      ? adoptStream(stream, address, options).on(
          'data',
          (chunk: Buffer) => this.#receive(chunk) || this.#socket.pause(),
        )
      : openSocket(address, options, {
          buffer: () => this.#nextBuffer(),
          callback: (size, buffer) => this.#receive(buffer.subarray(0, size)),
        });
    if (stream) {
      // A stream that was handed over paused, or that an earlier exchange has left so, does not flow by itself.
      this.#socket.resume().on('close', () => stream.destroy());
      onConnected?.();
    } else if (onConnected) {
      this.#socket.once('connect', onConnected);
    }
    const lose = (cause?: Error): void => this.close(socketError(address, this.#wasAnswered, this.#secure, cause));
    this.#socket
      .on('error', lose)
      .on('end', lose)
      .on('close', () => lose());
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  /** Whether a large write is under way. */
  get hasLongWrite(): boolean {
    return this.#longWrite !== undefined;
  }

  /** Runs a parser to its end. Bytes that came before a failure are still parsed: they may say why. */
  async parse<T>(parser: Parse<T>): Promise<T> {
    for (let pacer: Pacer | undefined; ;) {
      const step = parser.next();
      if (step.done) return step.value;
      await (step.value ?? this.#moreBytes());
      // Node reads a busy socket 32 times before it looks at anything else.
      if ((pacer ??= new Pacer()).isDue) await pacer.pause();
    }
  }

  /** Resolves when `bytes` may be reused. It never rejects: a failure reaches whoever reads. */
  write(bytes: Uint8Array): Promise<void> {
    if (!this.#longWrite && bytes.length <= WRITE_BYTES) return this.#writeAtOnce(bytes);
    // Node reports only the end of a write, so a long one on a slow link would look like silence.
    const writeSlices = async (): Promise<void> => {
      for (let at = 0; at < bytes.length; at += WRITE_BYTES)
        await this.#writeAtOnce(bytes.subarray(at, at + WRITE_BYTES));
      if (this.#longWrite === written) this.#longWrite = undefined;
    };
    const written: Promise<void> = this.#longWrite?.then(writeSlices) ?? writeSlices();
    return (this.#longWrite = written);
  }

  #writeAtOnce(bytes: Uint8Array): Promise<void> {
    if (this.#lingers) return Promise.resolve();
    if (this.#writesPending++ === 0) this.#noteActivity();
    return new Promise((resolve) => {
      // A stream of the user's may keep the bytes after it has called back.
      this.#socket.write(this.#socket === this.#stream ? Buffer.from(bytes) : bytes, () => {
        this.#writesPending--;
        this.#noteActivity();
        resolve();
      });
    });
  }

  /** Starts an exchange: the socket keeps the process alive, and fails after `silenceMs` of waiting in vain. */
  engage(silenceMs: number): void {
    this.#keepAlive(true);
    this.#isClientsTurn = false;
    clearTimeout(this.#silenceTimer);
    this.#silenceTimer =
      silenceMs === Infinity ? undefined : setTimeout(() => this.#checkSilence(silenceMs), silenceMs).unref();
  }

  /** Ends an exchange. An idle socket lets the process exit. */
  rest(): void {
    this.#keepAlive(false);
    clearTimeout(this.#silenceTimer);
    this.#silenceTimer = undefined;
    // A paused socket would not notice that the server closes it.
    this.#resume();
  }

  setClientsTurn(isClientsTurn: boolean): void {
    this.#isClientsTurn = isClientsTurn;
    this.#noteActivity();
  }

  /** Closes the socket. Whoever reads gets `failure`. */
  close(failure: Error = new NetworkError(`The connection to ${formatAddress(this.#address)} was closed.`)): void {
    this.#failure ??= failure;
    clearTimeout(this.#silenceTimer);
    this.#silenceTimer = undefined;
    if (!this.#lingers) this.#socket.destroy();
    this.#wakeParser();
  }

  /**
   * Closes with a TCP reset where Node can, so that what is still buffered is dropped and not delivered.
   * TLS and the user's own streams have no reset. There the socket stays until `lastBytes` are sent, after all that was written before them.
   */
  reset(lastBytes?: Uint8Array): void {
    const canReset = !this.#secure && !this.#stream;
    if (this.isOpen && lastBytes && !canReset) {
      this.#lingers = true;
      this.#keepAlive(false);
      const timer = setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
      this.#socket.end(lastBytes, () => {
        clearTimeout(timer);
        this.#socket.destroy();
      });
    } else if (this.isOpen && canReset) {
      if (lastBytes) this.#socket.write(lastBytes);
      this.#socket.resetAndDestroy!();
    }
    this.close();
  }

  /** Node asks after each read, and holds on to the buffer. An idle socket must not hold the memory of a large block. */
  #nextBuffer(): Buffer {
    const room = this.#expectsMore ? this.input.room(CHUNK_BYTES) : undefined;
    return room && room.length >= LARGE_CHUNK_BYTES ? room : sharedBuffer;
  }

  #receive(chunk: Uint8Array): boolean {
    this.#expectsMore = chunk.length >= LARGE_CHUNK_BYTES && chunk.at(-1) !== SERVER.endOfStream;
    this.#wasAnswered = true;
    this.input.append(chunk);
    // A stream that nobody reads on must not keep the process alive.
    if (!this.#wake) this.#keepAlive(false);
    this.#isPaused = !this.#wake && this.input.available >= READ_AHEAD_BYTES;
    this.#wakeParser();
    return !this.#isPaused;
  }

  #wakeParser(): void {
    this.#activity++;
    this.#wake?.();
    this.#wake = undefined;
  }

  #moreBytes(): Promise<void> {
    if (this.#failure) throw this.#failure;
    this.#keepAlive(true);
    this.#resume();
    this.#noteActivity();
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #keepAlive(keepsAlive: boolean): void {
    if (keepsAlive !== this.#keepsAlive) (this.#stream ?? this.#socket)[keepsAlive ? 'ref' : 'unref']?.();
    this.#keepsAlive = keepsAlive;
  }

  #resume(): void {
    if (this.#isPaused) this.#socket.resume();
    this.#isPaused = false;
  }

  #noteActivity(): void {
    this.#activity++;
    this.#silenceTimer?.refresh();
  }

  #checkSilence(silenceMs: number): void {
    const activity = this.#activity;
    // After a blocked event loop, timers run before the bytes that came meanwhile are read.
    setImmediate(() => {
      const isWaiting = this.#wake && (!this.#isClientsTurn || this.#writesPending > 0);
      if (!isWaiting || activity !== this.#activity) return;
      const silent = `${formatAddress(this.#address)} was silent for ${silenceMs} ms.`;
      this.close(new TimeoutError(`${silent} If that is to be expected, raise sendReceiveTimeoutMs.`));
    });
  }
}
