// `import --create`: a table that holds the files.
import type { Queryable } from '../../client/index.js';
import { quoteName } from '../../columns/index.js';
import { ServerError, UsageError } from '../../errors/index.js';
import type { InferredColumn } from '../../formats/index.js';
import { sql, type Sql } from '../../sql/index.js';

/** The server's default limits on a statement are too low for thousands of columns. */
const LONG_STATEMENT = 2 ** 16;
const RAISED_LIMITS = { max_query_size: 2 ** 28, max_ast_elements: 2 ** 20 };

/** Makes the table, and gives its definition. For a rerun under a job id, the table must remember what it was sent. */
export async function createTable(
  db: Queryable,
  table: Sql,
  columns: InferredColumn[],
  deduplicates: boolean,
  signal: AbortSignal,
): Promise<string> {
  const lines: string[] = [];
  for (const column of columns) lines.push(`  ${quoteName(column.name)} ${await findCommonType(db, column, signal)}`);
  const settings = deduplicates ? '\nSETTINGS non_replicated_deduplication_window = 10000' : '';
  const definition = `CREATE TABLE ${table.text} (\n${lines.join(',\n')}\n) ENGINE = MergeTree ORDER BY tuple()${settings}`;
  // It is not given the signal, since a table whose creation was interrupted might be there all the same.
  await db.execute(sql.raw(definition), { settings: definition.length > LONG_STATEMENT ? RAISED_LIMITS : {} });
  return definition;
}

/** The server knows which type holds the values of several. */
async function findCommonType(db: Queryable, { name, types }: InferredColumn, signal: AbortSignal): Promise<string> {
  if (types.length === 1) return types[0]!;
  const values = sql.join(types.map((type) => sql`defaultValueOfTypeName(${type})`));
  const found = await db.execute<{ type: string }>(sql`SELECT toTypeName([${values}][1]) AS type`, { signal }).then(
    ({ data }) => data[0]!.type,
    (error: unknown) =>
      error instanceof ServerError && error.codeName === 'NO_COMMON_TYPE' ? undefined : Promise.reject(error),
  );
  if (found && !found.includes('Variant(')) return found;
  throw new UsageError(
    `The files have the column ${JSON.stringify(name)} as ${types.join(' and ')}, and no type holds all of those. Create the table yourself.`,
  );
}
