// The life of an insert. A small one goes inside its statement, in one round trip. Any other is streamed as blocks.
import type { InsertOptions, QueryOptions } from '../config/index.js';
import type { OptionalSettings } from '../execution/index.js';
import type { QueryInfo, Shape } from '../results/index.js';
import type { ConnectionSource } from '../sessions/index.js';
import { type InsertParts, parseInsert, type Query, tableName, toSql } from '../sql/index.js';
import type { BlockSource } from './block-source.js';
import { BulkInsert } from './bulk-insert.js';
import { runInsertCall } from './insert-call.js';
import { InsertTable } from './insert-table.js';
import { sendSmall } from './small-insert.js';
import { plainInsert } from './statement.js';

/** Where rows go: into a table, or into an INSERT that the user wrote. */
export type Destination = { table: Query } | { statement: Query };

/** Inserts what the source gives. */
export async function insertInto(
  connections: ConnectionSource,
  destination: Destination,
  source: BlockSource,
  options: InsertOptions & QueryOptions<Shape>,
  onStart: (info: QueryInfo) => void,
  optionalSettings?: OptionalSettings,
): Promise<QueryInfo> {
  const written = 'statement' in destination ? toSql(destination.statement) : undefined;
  const parts: InsertParts | undefined =
    'table' in destination ? { table: tableName(destination.table) } : parseInsert(written!);
  const statement = written ?? plainInsert(parts!.table, undefined, []);
  return runInsertCall(
    connections,
    { statement, options, source: source.source, optionalSettings, onStart },
    async (call) => {
      const choice = written ? (parts?.columns ?? 'in order') : await source.chooseColumns();
      const table = new InsertTable(call, parts, choice, {
        ignoreUnknownKeys: options.ignoreUnknownKeys,
        ...source.rules,
      });
      const isStored = await sendSmall(call, table, source);
      if (!isStored) await new BulkInsert(call, table, source, written).run();
    },
  );
}
