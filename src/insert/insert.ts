// One call that inserts: its session, its deadline, its report, and what its error says.
import { randomUUID } from 'node:crypto';
import { appendToMessage, ClickHouseError } from '../errors/index.js';
import { createJob, Observer, timedOut } from '../execution/index.js';
import { QueryInfo } from '../results/index.js';
import { Deadline } from '../runtime/index.js';
import { type ConnectionSource, SessionHolder } from '../sessions/index.js';
import { parseInsert, type Query, tableName, toSql } from '../sql/index.js';
import { prepareExternalTables } from './external-tables.js';
import type { BlockSource } from './block-source.js';
import { type InsertCall, Insertion } from './insertion.js';
import { plainInsert } from './statement.js';

/** Where rows go: into a table, or into an INSERT that the user wrote. */
export type Destination = { table: Query } | { statement: Query };

/** Inserts the feed. All statements that this takes share one session, one place in the queue and one deadline. */
export async function insertInto(
  connections: ConnectionSource,
  destination: Destination,
  feed: BlockSource,
  options: InsertCall['options'],
  onStart: (info: QueryInfo) => void,
): Promise<QueryInfo> {
  const { config } = connections;
  const timeoutMs = options.timeoutMs ?? config.timeoutMs;
  const info = new QueryInfo(options.queryId ?? randomUUID());
  const deadline = new Deadline();
  let observer: Observer | undefined;
  try {
    const written = 'statement' in destination ? toSql(destination.statement) : undefined;
    const parts = 'table' in destination ? { table: tableName(destination.table) } : parseInsert(written!);
    const job = createJob(written ?? plainInsert(parts!.table, undefined, []), options, config, {
      upload: { accept: () => undefined },
      externalTables: options.externalTables && prepareExternalTables(options.externalTables),
    });
    const sources = [feed.source, ...(job.externalTables?.sources ?? [])];
    deadline.follow(options.signal).follow(connections.shutdown);
    await deadline
      .expireAfter(timeoutMs, () => timedOut(timeoutMs))
      .run(async (signal) => {
        onStart(info);
        observer = new Observer(job.statement, info, config.connection.database);
        const holder = await SessionHolder.pinned(connections, { deadline, sources });
        // Here and not only after the work: the source may never answer.
        const release = (): void => void holder.close('The insert has ended.');
        deadline.onAbort(release);
        try {
          await new Insertion({ connections: holder, job, written, parts, feed, options, observer, signal }).run();
        } finally {
          release();
        }
      });
    observer!.succeed();
    return info;
  } catch (error) {
    // This stops a feed that is still making a block.
    deadline.abort(error);
    feed.close();
    noteRowsSent(error, info.rowsWritten);
    observer?.fail(error);
    throw error;
  }
}

/** Says in the error how far the insert came. */
function noteRowsSent(error: unknown, rowsSent: number): void {
  if (error instanceof ClickHouseError && error.rowsSent === undefined && rowsSent > 0) {
    appendToMessage(error, `${rowsSent} rows had been sent; the server may have kept some or all of them.`);
  }
  // A signal's reason may be shared by several inserts, and must not tell any of them that less was sent.
  if (typeof error === 'object' && error !== null)
    Reflect.set(error, 'rowsSent', Math.max(rowsSent, Number(Reflect.get(error, 'rowsSent') ?? 0)));
}
