// A table as a target, for callers that encode rows before they insert them.
import type { InsertOptions } from '../config/index.js';
import { didYouMean, UsageError } from '../errors/index.js';
import { codecsFor, createJob, timedOut } from '../execution/index.js';
import type { TableColumn } from '../protocol/index.js';
import { Deadline } from '../runtime/index.js';
import { type ConnectionSource, SessionHolder } from '../sessions/index.js';
import type { Sql } from '../sql/index.js';
import { describe, type Schema } from './schema.js';
import { type Target, createTarget, writableColumns } from './target.js';

/** Asks the server for the columns that an insert with these options would fill. */
export function lookUpTarget(connections: ConnectionSource, table: Sql, options: InsertOptions): Promise<Target> {
  const job = createJob('', options, connections.config);
  const deadline = new Deadline().follow(options.signal).follow(connections.shutdown);
  return deadline
    .expireAfter(job.timeoutMs, () => timedOut(job.timeoutMs))
    .run(async (signal) => {
      const holder = await SessionHolder.pinned(connections, { deadline });
      try {
        const schema = await describe(holder, table, signal);
        const session = await holder.session(signal);
        const columns = options.columns?.map((name) => columnNamed(name, schema, table)) ?? writableColumns(schema);
        return createTarget(columns, schema, codecsFor(job, session, { ignoreUnknownKeys: options.ignoreUnknownKeys }));
      } finally {
        void holder.close('The table has been looked up.');
      }
    });
}

function columnNamed(name: string, schema: Schema, table: Sql): TableColumn {
  const column = schema.find((candidate) => candidate.name === name);
  if (column) return column;
  const names = schema.map((candidate) => candidate.name);
  throw new UsageError(`${table.text} has no column ${JSON.stringify(name)}.${didYouMean(name, names)}`);
}
