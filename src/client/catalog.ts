// What the server says of its tables and views.
import { LOSSLESS_VALUES, parseType } from '../columns/index.js';
import type { StopOptions } from '../config/index.js';
import { sql, type Sql } from '../sql/index.js';
import type { Queryable } from './queryable.js';

/** A column of a {@link CatalogTable}. */
export interface CatalogColumn {
  name: string;
  type: string;
  /** `DEFAULT`, `MATERIALIZED`, `ALIAS`, `EPHEMERAL` or empty. */
  kind: string;
  comment: string;
}

/** A table or a view. */
export interface CatalogTable {
  database: string;
  name: string;
  engine: string;
  comment: string;
  columns: CatalogColumn[];
}

/** The tables and views of a database, by default the current one, in the order of their names. */
export async function listTables(db: Queryable, database?: string, options: StopOptions = {}): Promise<CatalogTable[]> {
  const inDatabase = sql`database = ${database ?? sql`currentDatabase()`}`;
  const ask = async <Row>(query: Sql): Promise<Row[]> =>
    (await db.execute<Row>(query, { ...options, ...LOSSLESS_VALUES })).data;
  const tables = await ask<Omit<CatalogTable, 'columns'>>(
    sql`SELECT database, name, engine, comment FROM system.tables WHERE ${inDatabase} AND NOT startsWith(name, '.inner') ORDER BY name`,
  );
  const columns = new Map(tables.map(({ name }): [string, CatalogColumn[]] => [name, []]));
  for (const { table, type, ...column } of await ask<CatalogColumn & { table: string }>(
    sql`SELECT table, name, type, default_kind AS kind, comment FROM system.columns WHERE ${inDatabase} ORDER BY table, position`,
  ))
    columns.get(table)?.push({ ...column, type: parseType(type).text });
  return tables.map((table) => ({ ...table, columns: columns.get(table.name)! }));
}
