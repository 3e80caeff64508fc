import type { Duplex } from 'node:stream';
import type { ColumnCodecs } from '../columns/index.js';
import { ClickHouseError, NetworkError, ProtocolError, type ServerError, UsageError } from '../errors/index.js';
import { onAbort } from '../runtime/index.js';
import { Writer } from '../wire/index.js';
import { writeFrames, writeFramesOnThread } from './compression/frames.js';
import type { Compressor } from './compression/method.js';
import { type Compression, loadCompressor } from './compression/methods.js';
import { PacketReader, type ReplyContext, type ServerPacket } from './packet-reader.js';
import { CLOSING_BLOCK, type OutgoingBlock, writeBlock } from './packets/block.js';
import { CLIENT } from './packets/codes.js';
import { type Login, readHello, type ServerHello, writeAddendum, writeHello } from './packets/hello.js';
import { type QueryPacket, writeQuery } from './packets/query.js';
import { telemetryCodecs } from './packets/telemetry.js';
import { type Address, formatAddress, requestStream, type SocketOptions } from './socket.js';
import { Transport } from './transport.js';

/**
 * If a connection ends between two blocks, ClickHouse 24.8 commits the rows of an asynchronous insert or of `input()`.
 * TLS ends so, and a proxy may turn a reset into that. An end in the middle of a packet fails the insert on any server.
 */
const HALF_A_PACKET = Uint8Array.of(CLIENT.data, 0x80);

/** Up to this size, copying a statement's data costs less than two more system calls. */
const JOINED_BYTES = 256 * 1024;
/** A block of this size is worth compressing on another thread. */
const THREAD_BYTES = 128 * 1024;

/** All that opening a connection takes, besides its address. */
export interface ConnectionOptions extends Login, SocketOptions {
  compression: Compression | false;
  /** The most uncompressed bytes in a frame that the client sends. */
  compressBlockSize: number;
}

/** A query, with all that its exchange needs. */
export interface QueryRequest extends QueryPacket {
  codecs: ColumnCodecs;
  silenceMs: number;
  externalTables?: readonly NamedBlock[];
}

/** The rows of an external table. */
export interface NamedBlock {
  name: string;
  block: OutgoingBlock;
}

/**
 * - `idle`: ready for a query.
 * - `doubtful`: the last query failed. Only a Ping tells whether the server kept the connection.
 * - `busy`: a reply is being read.
 * - `inserting`: the same, and rows were sent without the closing block. Nothing may follow but more rows or that block.
 */
type State = 'idle' | 'doubtful' | 'busy' | 'inserting';

/** One connection after its handshake. It runs one exchange at a time. */
export class Connection {
  readonly address: Address;
  readonly hello: ServerHello;
  readonly #transport: Transport;
  readonly #options: ConnectionOptions;
  readonly #packets: PacketReader;
  readonly #method: Compressor | undefined;
  #state: State = 'idle';
  #reply: ReplyContext = { queryId: undefined, codecs: telemetryCodecs() };
  #sentRows: boolean = false;
  /** While a Ping that went ahead of a query is unanswered: the query's own limit on silence. */
  #silenceAfterPong: number | undefined;
  #reading: Promise<ServerPacket> | undefined;

  private constructor(
    address: Address,
    transport: Transport,
    hello: ServerHello,
    options: ConnectionOptions,
    method?: Compressor,
  ) {
    this.address = address;
    this.hello = hello;
    this.#transport = transport;
    this.#options = options;
    this.#method = method;
    this.#packets = new PacketReader(transport.input, hello.revision, method !== undefined);
  }

  /** Connects and logs in. `onConnected` is called in between. */
  static async open(
    address: Address,
    options: ConnectionOptions,
    signal: AbortSignal,
    onConnected?: () => void,
  ): Promise<Connection> {
    const method = options.compression ? await loadCompressor(options.compression) : undefined;
    signal.throwIfAborted();
    const stream = options.socket && (await requestStream(options.socket, address, signal));
    const transport = openTransport(address, options, onConnected, stream);
    const forget = onAbort(signal, () => transport.close());
    try {
      void transport.write(packet((out) => writeHello(out, options)));
      const hello = await transport.parse(readHello(transport.input, options.clientRevision, address));
      void transport.write(packet((out) => writeAddendum(out, options, hello.revision)));
      transport.rest();
      return new Connection(address, transport, hello, options, method);
    } catch (error) {
      transport.close();
      throw signal.aborted ? signal.reason : error;
    } finally {
      forget();
    }
  }

  /** Whether it can still be used. Between exchanges the server has nothing to say, unless it is about to close. */
  get isOpen(): boolean {
    return this.#transport.isOpen && (this.isBusy || this.#transport.input.available === 0);
  }

  /** Whether the server's last packet of the exchange is still to be read. */
  get isBusy(): boolean {
    return this.#state === 'busy' || this.#state === 'inserting';
  }

  get isDoubtful(): boolean {
    return this.#state === 'doubtful';
  }

  /** Whether the Ping that went ahead of the query is still unanswered. */
  get awaitsPong(): boolean {
    return this.#silenceAfterPong !== undefined;
  }

  /** Resolves on the server's Pong. Otherwise the connection is closed. */
  async ping(timeoutMs: number): Promise<void> {
    this.#begin(timeoutMs, Uint8Array.of(CLIENT.ping));
    const answer = await this.read();
    if (answer.kind === 'pong') return this.#finish('idle');
    this.close();
    throw answer.kind === 'exception'
      ? answer.error
      : new ProtocolError('The server did not answer a Ping with a Pong.');
  }

  /**
   * Sends a query with its external tables, in one write. With `pingTimeoutMs` a Ping goes ahead in the same write.
   * That costs no round trip, and shows within that time whether the connection is dead or the query only slow.
   */
  sendQuery(query: QueryRequest, pingTimeoutMs?: number): void {
    let dataAt = 0;
    const bytes = packet((out) => {
      if (pingTimeoutMs !== undefined) out.varint(CLIENT.ping);
      dataAt = writeQuery(out, query, this.#options, this.#method !== undefined, this.hello.revision);
      for (const { name, block } of query.externalTables ?? []) void this.#writeData(out, block, name);
      void this.#writeData(out, CLOSING_BLOCK);
    });
    this.#reply = { queryId: query.id, codecs: query.codecs };
    const parts = query.data ? [bytes.subarray(0, dataAt), query.data, bytes.subarray(dataAt)] : [bytes];
    const isSmall = query.data && query.data.length <= JOINED_BYTES;
    this.#begin(pingTimeoutMs ?? query.silenceMs, ...(isSmall ? [Buffer.concat(parts)] : parts));
    this.#silenceAfterPong = pingTimeoutMs === undefined ? undefined : query.silenceMs;
  }

  /** Gives a function that sends a block of the running insert. Its promise must be awaited before the next call. */
  openRowStream(): (block: OutgoingBlock) => Promise<void> {
    const [out, scratch] = [new Writer(), new Writer()];
    this.#transport.setClientsTurn(true);
    return (block) => {
      const isClosing = block === CLOSING_BLOCK;
      out.clear();
      const compressing = this.#writeData(out, block, '', scratch);
      this.#state = isClosing ? 'busy' : 'inserting';
      this.#sentRows ||= !isClosing;
      if (isClosing) this.#transport.setClientsTurn(false);
      if (!compressing) return this.#transport.write(out.written);
      return compressing.then(
        () => this.#transport.write(out.written),
        (error: Error) => this.#transport.close(error),
      );
    };
  }

  /** The next packet. Callers that overlap share it. If it cannot be read, the connection is closed. */
  read(): Promise<ServerPacket> {
    return (this.#reading ??= this.#readPacket().finally(() => (this.#reading = undefined)));
  }

  /** Reads to the end of the exchange, and gives the server's error if it ended in one. */
  async drain(): Promise<ServerError | undefined> {
    let last: ServerPacket | undefined;
    while (this.isBusy) last = await this.read();
    return last?.kind === 'exception' ? last.error : undefined;
  }

  /** Runs a small statement of the driver's own, and gives its rows. If the signal aborts, the connection is closed. */
  async ask(text: string, signal: AbortSignal): Promise<unknown[][]> {
    const forget = onAbort(signal, () => this.close());
    const rows: unknown[][] = [];
    try {
      this.sendQuery({ id: '', text, codecs: telemetryCodecs(), silenceMs: 300_000 });
      while (this.isBusy) {
        const received = await this.read();
        if (received.kind === 'exception') throw received.error;
        if (received.kind !== 'data') continue;
        const { columns, rows: count } = received.block;
        for (let row = 0; row < count; row++) rows.push(columns.map(({ data }) => data.slice(row, row + 1)[0]));
      }
      return rows;
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      forget();
    }
  }

  /** Asks the server to end the query, and says whether its reply is worth waiting for. */
  cancel(): boolean {
    // Cancel is no rollback, and the closing block would commit the rows sent so far.
    // A statement that is still being written never runs if the rest of it is dropped.
    if (this.#state === 'inserting' || this.#transport.hasLongWrite) this.close();
    if (this.#transport.isOpen) void this.#transport.write(Uint8Array.of(CLIENT.cancel));
    return this.#transport.isOpen;
  }

  close(): void {
    if (this.#state === 'inserting') this.#transport.reset(HALF_A_PACKET);
    else this.#transport.close();
  }

  #begin(silenceMs: number, ...parts: Uint8Array[]): void {
    this.#state = 'busy';
    this.#sentRows = false;
    this.#transport.engage(silenceMs);
    for (const bytes of parts) void this.#transport.write(bytes);
  }

  #finish(state: State): void {
    this.#state = state;
    this.#transport.rest();
    this.#packets.shrink();
  }

  async #readPacket(): Promise<ServerPacket> {
    try {
      const received = await this.#transport.parse(this.#packets.read(this.#reply));
      if (this.#silenceAfterPong !== undefined) {
        if (received.kind !== 'pong') throw new NetworkError(`${formatAddress(this.address)} did not answer a Ping.`);
        this.#transport.engage(this.#silenceAfterPong);
        this.#silenceAfterPong = undefined;
        return await this.#readPacket();
      }
      if (received.kind === 'exception') {
        // The server may have failed in the middle of a block, and would read the next query as the rest of it.
        if (this.#sentRows) this.#transport.reset();
        this.#finish('doubtful');
      } else if (received.kind === 'end') {
        if (this.#state === 'inserting' || this.#transport.input.available > 0) {
          throw new ProtocolError('The server ended its reply too early. The data is probably damaged.');
        }
        this.#finish('idle');
      }
      return received;
    } catch (error) {
      this.#transport.reset(this.#state === 'inserting' ? HALF_A_PACKET : undefined);
      throw error;
    }
  }

  /** With `scratch`, a large block may be compressed on another thread. `out` is then whole when the promise resolves. */
  #writeData(out: Writer, block: OutgoingBlock, tableName: string = '', scratch?: Writer): Promise<void> | undefined {
    out.varint(CLIENT.data);
    out.string(tableName);
    if (!this.#method) {
      writeBlock(out, block, this.hello.revision);
      return undefined;
    }
    const plain = scratch ?? new Writer();
    plain.clear();
    writeBlock(plain, block, this.hello.revision);
    const { compressBlockSize } = this.#options;
    const isWorthAThread =
      scratch && this.#method.compressOnThread && Math.min(plain.length, compressBlockSize) >= THREAD_BYTES;
    if (isWorthAThread) return writeFramesOnThread(out, plain.written, this.#method, compressBlockSize);
    writeFrames(out, plain.written, this.#method, compressBlockSize);
    return undefined;
  }
}

function packet(write: (out: Writer) => void): Buffer {
  const out = new Writer();
  write(out);
  return out.written;
}

/** Node throws at once for a key or a certificate that it cannot read. */
function openTransport(address: Address, options: SocketOptions, onConnected?: () => void, stream?: Duplex): Transport {
  try {
    return new Transport(address, options, onConnected, stream);
  } catch (cause) {
    stream?.destroy();
    if (cause instanceof ClickHouseError || !options.tls) throw cause;
    throw new UsageError('The "tls" options cannot be used. They take the contents of PEM files, not paths.', {
      cause,
    });
  }
}
