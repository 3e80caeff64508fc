// The one insert loop. It sends blocks, and knows nothing of where they come from.
import { CLOSING_BLOCK, type OutgoingBlock, type QueryRequest, type TableColumn } from '../protocol/index.js';
import type { Session } from '../sessions/index.js';
import type { BoundQuery, Statement } from '../sql/index.js';

const HEARTBEAT_MS = 5000;

/** What is sent to one session. */
export interface Request extends QueryRequest {
  statement: Statement;
  instants: BoundQuery['instants'];
  /** The value that a setting has for this query, if anyone has set it. */
  setting(name: string): string | undefined;
}

/** A block, and about how many bytes it has. */
export interface SizedBlock extends OutgoingBlock {
  bytes: number;
}

/** The server's answer to an INSERT that awaits rows. */
export interface InsertHeader {
  /** What each block must have. A label is the name and type as they came: the server drops a name that differs. */
  columns: readonly { name: string; type: string; label: Uint8Array }[];
  /** All columns of the table, if the server has sent them. */
  table: readonly TableColumn[] | undefined;
  request: Request;
  session: Session;
}

/** The rows of one INSERT statement. */
export interface Upload {
  /** Takes the header, and gives the blocks. Each is written before the next is asked for. */
  accept(header: InsertHeader): AsyncIterable<SizedBlock> | Iterable<SizedBlock>;
}

/** Who follows the sending of blocks. */
interface UploadWatcher {
  signal: AbortSignal;
  onSent(block: SizedBlock): void;
  onClosing(): void;
}

/** Sends the blocks, and the closing block only if nothing has failed: that one commits the rows. */
export async function sendBlocks(
  blocks: ReturnType<Upload['accept']>,
  { columns, request, session }: InsertHeader,
  { signal, onSent, onClosing }: UploadWatcher,
): Promise<void> {
  const send = session.connection.openRowStream();
  let writing: Promise<void> | undefined;
  const write = (block: OutgoingBlock): void => {
    writing = send(block).then(() => (writing = undefined));
  };
  // A block of no rows keeps the server from timing out on a slow source.
  const heartbeatMs = Math.min(HEARTBEAT_MS, (Number(request.setting('receive_timeout')) * 1000) / 3 || HEARTBEAT_MS);
  const heartbeat = setInterval(() => {
    if (signal.aborted) clearInterval(heartbeat);
    else if (!writing) write({ rows: 0, columns });
  }, heartbeatMs).unref();
  try {
    // Each block is made while the one before it is on the wire.
    for await (const block of blocks) {
      while (writing) await writing;
      signal.throwIfAborted();
      write(block);
      onSent(block);
    }
    while (writing) await writing;
    signal.throwIfAborted();
    onClosing();
    write(CLOSING_BLOCK);
  } finally {
    clearInterval(heartbeat);
  }
}
