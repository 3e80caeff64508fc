// A table as a target, for callers that encode rows before they insert them.
import type { InsertOptions, QueryOptions } from '../config/index.js';
import { didYouMean, ServerError, UsageError } from '../errors/index.js';
import { codecsFor, createJob, Execution, type InsertHeader, timedOut } from '../execution/index.js';
import { Deadline } from '../runtime/index.js';
import { type ConnectionSource, SessionHolder } from '../sessions/index.js';
import type { Sql } from '../sql/index.js';
import { describe, type Schema, SchemaCache, schemaFromHeader } from './schema.js';
import { plainInsert } from './statement.js';
import { createTarget, type Target, writableColumns } from './target.js';

/** The columns that an insert with these options would fill. The server is asked, unless it has told them within `maxAgeMs`. */
export function lookUpTarget(
  connections: ConnectionSource,
  table: Sql,
  options: InsertOptions & Pick<QueryOptions, 'params'>,
  maxAgeMs: number = 0,
): Promise<Target> {
  const job = createJob('', options, connections.config);
  const deadline = new Deadline().follow(options.signal).follow(connections.shutdown);
  return deadline
    .expireAfter(job.timeoutMs, () => timedOut(job.timeoutMs))
    .run(async (signal) => {
      const holder = await SessionHolder.pinned(connections, { deadline });
      try {
        const cache = SchemaCache.of(connections, await holder.session(signal));
        const cached = cache.ageMs(table) < maxAgeMs ? cache.get(table) : undefined;
        const schema =
          cached ??
          (await describe(holder, table, signal, options.params).catch((error: unknown) => {
            if (!options.columns || !(error instanceof ServerError) || error.codeName !== 'ACCESS_DENIED') throw error;
            return describeByInsert(holder, table, options.columns, signal);
          }));
        if (!cached) cache.set(table, schema);
        const session = await holder.session(signal);
        const byName = new Map(schema.map((column) => [column.name, column]));
        const columns =
          options.columns?.map((name) => byName.get(name) ?? refuseColumn(name, schema, table)) ??
          writableColumns(schema);
        return createTarget(columns, schema, codecsFor(job, session, { ignoreUnknownKeys: options.ignoreUnknownKeys }));
      } finally {
        void holder.close('The table has been looked up.');
      }
    });
}

/** A user who may write only some columns may not describe the table, but is told of it in the reply to an empty INSERT. */
async function describeByInsert(
  connections: ConnectionSource,
  table: Sql,
  columns: readonly string[],
  signal: AbortSignal,
): Promise<Schema> {
  let schema: Schema = [];
  const accept = (header: InsertHeader): [] => {
    schema = header.table ?? schemaFromHeader(header);
    return [];
  };
  const execution = new Execution(
    createJob(plainInsert(table, columns, []), { signal }, connections.config, { upload: { accept } }),
    connections,
  );
  while (await execution.next());
  return schema;
}

function refuseColumn(name: string, schema: Schema, table: Sql): never {
  const names = schema.map((candidate) => candidate.name);
  throw new UsageError(`${table.text} has no column ${JSON.stringify(name)}.${didYouMean(name, names)}`);
}
