import { holdsStates, parseType } from '../columns/index.js';
import { ProtocolError, UsageError } from '../errors/index.js';
import { type Block, columnCodec, type ProgressDelta, type ServerPacket, type TableColumn } from '../protocol/index.js';
import type { QueryInfo, ResultPacket } from '../results/index.js';
import type { Deadline } from '../runtime/index.js';
import type { Session } from '../sessions/index.js';
import type { Job } from './job.js';
import { ResultHasStates, wantsStates } from './states.js';
import { type Request, sendBlocks, type SizedBlock, type Upload } from './upload.js';

/** What a reply belongs to. */
interface Exchange {
  job: Job;
  request: Request;
  session: Session;
  info: QueryInfo;
  deadline: Deadline;
}

/** The server's answer to one request: the one loop over packets, for queries and inserts alike. */
export class Reply {
  readonly #exchange: Exchange;
  readonly #sentAt: number = performance.now();
  #hasGivenRows: boolean = false;
  /** `rows` lasts from the header to the closing block, whichever side sends the rows. */
  #phase: 'header' | 'rows' | 'closed' = 'header';
  #table: readonly TableColumn[] | undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get hasHeader(): boolean {
    return this.#phase !== 'header';
  }

  /** Whether the statement may have had an effect that anyone can see, even if its reply is lost. */
  get mayHaveEffect(): boolean {
    const { statement, upload } = this.#exchange.job;
    if (upload) return this.hasHeader;
    return !statement.isRead || this.#hasGivenRows;
  }

  /** The next packet of the result, or nothing at its end. The server's error is thrown. */
  async next(): Promise<ResultPacket | undefined> {
    const { session, deadline, info } = this.#exchange;
    for (;;) {
      const packet = await session.connection.read();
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
        // Only some inserts are answered with these counts, so the client counts wherever it can.
        this.#addProgress(
          job.upload || job.data?.rows !== undefined
            ? { ...packet.delta, writtenRows: 0, writtenBytes: 0 }
            : packet.delta,
        );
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
        this.#table = packet.columns;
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
    const { job, request, session } = this.#exchange;
    if (header.rows > 0) throw this.#damaged('The server sent rows before their header.');
    if (header.columns.length === 0) return undefined;
    this.#phase = 'rows';
    const { revision } = session.connection.hello;
    if (job.upload) return this.#upload(job.upload, header);
    if (request.statement.operation === 'INSERT') {
      throw new UsageError('The server waits for the rows of this INSERT. End it with VALUES, and pass { rows }.');
    }
    if (wantsStates(job) && header.columns.some(({ type }) => holdsStates(parseType(type))))
      throw new ResultHasStates(header.columns);
    const columns = header.columns.map(({ name, type }) => ({
      name,
      type: job.stateColumns?.get(name) ?? type,
      codec: columnCodec(name, type, request.codecs),
    }));
    return { kind: 'header', columns, revision, codecs: request.codecs };
  }

  #upload(upload: Upload, { columns }: Block): undefined {
    const { request, session, deadline } = this.#exchange;
    const header = {
      columns: columns.map(({ name, type, label }) => ({ name, type, label: Buffer.from(label()) })),
      table: this.#table,
      request,
      session,
    };
    const blocks = upload.accept(header);
    const onClosing = (): void => {
      this.#phase = 'closed';
    };
    const onSent = ({ rows, bytes }: SizedBlock): void => this.#addProgress({ writtenRows: rows, writtenBytes: bytes });
    // Not awaited: the server answers every block, and would stall if nobody read that.
    sendBlocks(blocks, header, { signal: deadline.signal, onSent, onClosing }).catch((error) => deadline.abort(error));
  }

  #takeRows(block: Block): ResultPacket | undefined {
    if (this.#exchange.job.upload) return undefined;
    if (block.columns.length === 0) this.#phase = 'closed';
    if (block.rows === 0) return undefined;
    this.#hasGivenRows = true;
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
    if (job.upload && this.#phase === 'header') {
      throw new UsageError('The server ran this statement without asking for rows, so none of them were sent.');
    }
    const lacksHeader = this.#phase === 'header' && job.statement.operation === 'SELECT';
    if (this.#phase === 'rows' || lacksHeader) throw this.#damaged('The server ended its reply too early.');
    return undefined;
  }

  #damaged(message: string): ProtocolError {
    this.#exchange.session.connection.close();
    return new ProtocolError(`${message} The data is probably damaged.`);
  }
}
