// An insert into a table that is given by name: it chooses the columns, and writes the statement.
import { ClickHouseError, UsageError } from '../../errors/index.js';
import { BatchReader, collect, type QueryInfo } from '../../results/index.js';
import { Deadline } from '../../runtime/index.js';
import { type Query, type Sql, sql, tableName } from '../../sql/index.js';
import { Execution, timedOut } from '../execution/execution.js';
import { createJob } from '../execution/job.js';
import type { CallOptions } from '../query-options.js';
import type { Lender } from '../sessions/lender.js';
import { SessionHolder } from '../sessions/session-holder.js';
import type { Feed, TableColumn } from './feed.js';

/** Inserts the feed. Looking at the table and inserting share one session, one place in the queue and one deadline. */
export function insertInto(
  lender: Lender,
  table: Query,
  feed: Feed,
  options: CallOptions,
  onStart: (info: QueryInfo) => void,
): Promise<QueryInfo> {
  const timeoutMs = options.timeoutMs ?? lender.config.timeoutMs;
  const deadline = new Deadline().follow(options.signal).follow(lender.shutdown);
  let info: QueryInfo | undefined;

  const work = async (signal: AbortSignal): Promise<QueryInfo> => {
    const name = tableName(table);
    const holder = await SessionHolder.pinned(lender, { deadline, sources: [feed.source] });
    // Here and not after the steps below: the source may never answer.
    const release = (): void => void holder.close('The insert has ended.');
    deadline.onAbort(release);
    try {
      signal.throwIfAborted();
      const columns = await feed.chooseColumns(() => describe(holder, name, signal));
      const job = createJob(statementFor(name, columns), { ...options, signal }, lender.config, feed);
      const execution = new Execution({ ...job, timeoutMs: undefined }, holder, { onStart });
      info = execution.info;
      while (await execution.next());
      return info;
    } finally {
      release();
    }
  };
  return reportingRowsSent(deadline.expireAfter(timeoutMs, () => timedOut(timeoutMs)).run(work), feed, () => info);
}

/** If the insert fails, lets go of its source, and says in the error how far it came. */
export async function reportingRowsSent<T>(
  insert: Promise<T>,
  feed: Feed,
  info: () => QueryInfo | undefined,
): Promise<T> {
  try {
    return await insert;
  } catch (error) {
    feed.close();
    const rowsSent = info()?.rowsWritten ?? 0;
    if (error instanceof ClickHouseError && error.rowsSent === undefined && rowsSent > 0) {
      const message = `${error.message} ${rowsSent} rows had been sent; the server may have kept some or all of them.`;
      error.stack = error.stack?.replace(error.message, () => message);
      error.message = message;
    }
    // A signal's reason may be shared by several inserts, and must not tell any of them that less was sent.
    if (typeof error === 'object' && error !== null)
      Reflect.set(error, 'rowsSent', Math.max(rowsSent, Number(Reflect.get(error, 'rowsSent') ?? 0)));
    throw error;
  }
}

function statementFor(table: Sql, columns: readonly string[] | undefined): Sql {
  if (!columns) return sql`INSERT INTO ${table} VALUES`;
  if (columns.length === 0) throw new UsageError('"columns" is empty. Name at least one, or leave it out for all.');
  return sql`INSERT INTO ${table} (${sql.join(columns.map((name) => sql.id(name)))}) VALUES`;
}

/** The user's settings and value options could change this answer, so it goes without them. */
async function describe(lender: Lender, table: Sql, signal: AbortSignal): Promise<TableColumn[]> {
  const config = { ...lender.config, settings: new Map(), values: {}, timeoutMs: undefined };
  const execution = new Execution(createJob(sql`DESCRIBE TABLE ${table}`, { signal }, config), lender);
  const { data } = await collect<unknown, Record<string, unknown>[]>(new BatchReader(execution, {}, false));
  return data
    .filter((column) => !column.is_subcolumn && !column.is_virtual)
    .map((column) => ({
      name: String(column.name),
      type: String(column.type),
      default_type: String(column.default_type ?? ''),
      default_expression: String(column.default_expression ?? ''),
    }));
}
