// The one insert loop. A feed makes blocks from rows, from columns or from another server's blocks; this sends them.
import type { Codec } from '../../columns/index.js';
import {
  type Block,
  CLOSING_BLOCK,
  codecOf,
  type Connection,
  type OutgoingBlock,
  type Revision,
} from '../../protocol/index.js';
import type { Request } from '../execution/job.js';
import type { SourceActivity } from '../sessions/lender.js';

const HEARTBEAT_MS = 5000;

/** A column that the server expects. */
export interface TargetColumn {
  name: string;
  type: string;
  codec: Codec;
  label: Uint8Array;
  /** Its DEFAULT, or `''`. Absent if the server has not said. */
  defaultExpression: string | undefined;
}

/** Where an insert's rows go. */
export interface Target {
  columns: TargetColumn[];
  /** Whether the user has asked that `null` mean the default in a column that is not Nullable. */
  nullAsDefault: boolean;
}

/** A target on a server. */
export interface ServerTarget extends Target {
  revision: Revision;
  heartbeatMs: number;
  signal: AbortSignal;
}

/** A column of a table, as DESCRIBE gives it. */
export interface TableColumn {
  name: string;
  type: string;
  default_type: string;
  default_expression: string;
}

/** A block, and about how many bytes it has. */
export interface SizedBlock extends OutgoingBlock {
  bytes: number;
}

/** The data of one insert. */
export interface Feed {
  readonly source: SourceActivity;
  /** The columns for the statement to list, or nothing for all. The server computes the defaults of the others. */
  chooseColumns(describe: () => Promise<TableColumn[]>): Promise<readonly string[] | undefined>;
  /** Each block must be written before the next is asked for. */
  blocks(target: ServerTarget): AsyncIterable<SizedBlock>;
  /** Lets go of the source, after a failure. */
  close(): void;
}

/** What an insert's header asks for. */
export function targetOf(
  header: Block,
  defaults: ReadonlyMap<string, string>,
  { codecs, setting }: Request,
  revision: Revision,
  signal: AbortSignal,
): ServerTarget {
  const columns = header.columns.map(({ name, type, label }) => ({
    name,
    type,
    codec: codecOf(name, type, codecs),
    label: Buffer.from(label()),
    defaultExpression: defaults.get(name),
  }));
  const nullAsDefault = /^(1|true)$/i.test(setting('input_format_null_as_default') ?? '');
  const heartbeatMs = Math.min(HEARTBEAT_MS, (Number(setting('receive_timeout')) * 1000) / 3 || HEARTBEAT_MS);
  return { columns, nullAsDefault, revision, heartbeatMs, signal };
}

/** Sends the feed's blocks, and the closing block only if nothing has failed: that one commits the rows. */
export async function sendRows(
  feed: Feed,
  target: ServerTarget,
  connection: Connection,
  onSent: (rows: number, bytes: number) => void,
  onClosing: () => void,
): Promise<void> {
  const send = connection.openRowStream();
  let writing: Promise<void> | undefined;
  const write = (block: OutgoingBlock): void => {
    writing = send(block).then(() => (writing = undefined));
  };
  // A block of no rows keeps the server from timing out on a slow source.
  const heartbeat = setInterval(() => {
    if (target.signal.aborted) clearInterval(heartbeat);
    else if (!writing) write({ rows: 0, columns: target.columns });
  }, target.heartbeatMs).unref();
  try {
    // Each block is made while the one before it is on the wire.
    for await (const block of feed.blocks(target)) {
      while (writing) await writing;
      target.signal.throwIfAborted();
      write(block);
      onSent(block.rows, block.bytes);
    }
    while (writing) await writing;
    target.signal.throwIfAborted();
    onClosing();
    write(CLOSING_BLOCK);
  } finally {
    clearInterval(heartbeat);
  }
}
