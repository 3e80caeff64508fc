import { ProtocolError, UsageError } from '../../errors/index.js';
import { type Block, codecOf, type Connection, type ProgressDelta, type ServerPacket } from '../../protocol/index.js';
import type { QueryInfo, ResultPacket } from '../../results/index.js';
import type { Deadline } from '../../runtime/index.js';
import { sendRows, targetOf } from '../insert/feed.js';
import type { Job, Request } from './job.js';

/** What a reply belongs to. */
export interface Exchange {
  job: Job;
  request: Request;
  connection: Connection;
  info: QueryInfo;
  deadline: Deadline;
}

/** The server's answer to one request: the one loop over packets, for queries and inserts alike. */
export class Reply {
  /** Whether the consumer was given rows, so that the query cannot be run again. */
  hasGivenRows: boolean = false;
  readonly #exchange: Exchange;
  readonly #sentAt: number = performance.now();
  /** `rows` lasts from the header to the closing block, whichever side sends the rows. */
  #phase: 'header' | 'rows' | 'closed' = 'header';
  #defaults: ReadonlyMap<string, string> = new Map();

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  /** The next packet of the result, or nothing at its end. The server's error is thrown. */
  async next(): Promise<ResultPacket | undefined> {
    const { connection, deadline, info } = this.#exchange;
    for (;;) {
      const packet = await connection.read();
      deadline.signal.throwIfAborted();
      info.elapsedMs = performance.now() - this.#sentAt;
      if (packet.kind === 'end') return this.#checkComplete();
      const result = this.#take(packet);
      deadline.signal.throwIfAborted();
      if (result) return result;
    }
  }

  #take(packet: ServerPacket): ResultPacket | undefined {
    const { job, info } = this.#exchange;
    const { onLog, onProfileEvents } = job.options;
    switch (packet.kind) {
      case 'data':
        return this.#phase === 'header' ? this.#takeHeader(packet.block) : this.#takeRows(packet.block);
      case 'totals':
      case 'extremes':
        return { kind: packet.kind, block: packet.block };
      case 'progress':
        // Only some inserts are answered with these counts, so the client counts for all.
        this.#addProgress(job.feed ? { ...packet.delta, writtenRows: 0, writtenBytes: 0 } : packet.delta);
        return { kind: 'progress' };
      case 'profileInfo':
        info.profileInfo = packet.info;
        return undefined;
      case 'profileEvents':
        info.addProfileEvents(packet.events);
        onProfileEvents?.({ ...info.profileEvents });
        return undefined;
      case 'log':
        for (const entry of packet.entries) onLog?.(entry);
        return undefined;
      case 'tableColumns':
        this.#defaults = packet.defaults;
        return undefined;
      case 'timezone':
        // It only repeats session_timezone.
        return undefined;
      case 'exception':
        throw packet.error;
      default:
        throw this.#damaged('The server sent a Pong in the middle of a reply.');
    }
  }

  #takeHeader(header: Block): ResultPacket | undefined {
    const { job, request, connection, deadline } = this.#exchange;
    if (header.rows > 0) throw this.#damaged('The server sent rows before their header.');
    if (header.columns.length === 0) return undefined;
    this.#phase = 'rows';
    const { revision } = connection.hello;
    if (job.feed) {
      const target = targetOf(header, this.#defaults, request, revision, deadline.signal);
      const onSent = (writtenRows: number, writtenBytes: number): void =>
        this.#addProgress({ writtenRows, writtenBytes });
      // Not awaited: the server answers every block, and would stall if nobody read that.
      sendRows(job.feed, target, connection, onSent, () => (this.#phase = 'closed')).catch((error) =>
        deadline.abort(error),
      );
      return undefined;
    }
    if (request.statement.operation === 'INSERT') {
      throw new UsageError('The server waits for the rows of this INSERT. End it with VALUES, and pass { rows }.');
    }
    const columns = header.columns.map(({ name, type }) => ({
      name,
      type,
      codec: codecOf(name, type, request.codecs),
    }));
    return { kind: 'header', columns, revision, codecs: request.codecs };
  }

  #takeRows(block: Block): ResultPacket | undefined {
    if (this.#exchange.job.feed) return undefined;
    if (block.columns.length === 0) this.#phase = 'closed';
    if (block.rows === 0) return undefined;
    this.hasGivenRows = true;
    return { kind: 'data', block };
  }

  #addProgress(delta: Partial<ProgressDelta>): void {
    const { job, info } = this.#exchange;
    info.addProgress(delta);
    job.options.onProgress?.(info.progress);
  }

  /** A packet's code has no checksum, and one wrong bit turns Data into EndOfStream. */
  #checkComplete(): undefined {
    const { job } = this.#exchange;
    if (job.feed && this.#phase === 'header') {
      throw new UsageError('The server ran this statement without asking for rows, so none of them were sent.');
    }
    const lacksHeader = this.#phase === 'header' && job.statement.operation === 'SELECT';
    if (this.#phase === 'rows' || lacksHeader) throw this.#damaged('The server ended its reply too early.');
    return undefined;
  }

  #damaged(message: string): ProtocolError {
    this.#exchange.connection.close();
    return new ProtocolError(`${message} The data is probably damaged.`);
  }
}
