// The columns of tables: asked for, remembered, and renewed by the reply to each insert.
import { parseType, decodeTypeName } from '../columns/index.js';
import { type InsertHeader, runOwnQuery } from '../execution/index.js';
import type { TableColumn } from '../protocol/index.js';
import type { ConnectionSource, Session } from '../sessions/index.js';
import { describable, type QueryParams, type Sql, sql } from '../sql/index.js';

export type { TableColumn };

/** All columns of a table, in their order. */
export type Schema = readonly TableColumn[];

const MAX_TABLES = 500;

const caches = new WeakMap<object, SchemaCache>();

/** The schemas that were last seen, by the text that names their table. Any of them may be out of date. */
export class SchemaCache {
  readonly #schemas = new Map<string, { schema: Schema; seenAt: number }>();

  /** A pool's sessions share one cache. After `USE`, or with temporary tables, names mean other tables. */
  static of({ hosts }: ConnectionSource, session: Session): SchemaCache {
    const owner = session.mayHaveState ? session : hosts;
    if (!caches.has(owner)) caches.set(owner, new SchemaCache());
    return caches.get(owner)!;
  }

  get(table: Sql): Schema | undefined {
    return this.#schemas.get(table.text)?.schema;
  }

  /** How long ago the server gave the schema. */
  ageMs(table: Sql): number {
    return performance.now() - (this.#schemas.get(table.text)?.seenAt ?? -Infinity);
  }

  /** Remembers the schema, or forgets the table. The one that was written longest ago makes room. */
  set(table: Sql, schema: Schema | undefined): void {
    this.#schemas.delete(table.text);
    // With values or placeholders, the same text can name any table.
    if (!schema || table.values.size > 0 || /[{%]/.test(table.text)) return;
    if (this.#schemas.size === MAX_TABLES) this.#schemas.delete(this.#schemas.keys().next().value!);
    this.#schemas.set(table.text, { schema, seenAt: performance.now() });
  }
}

/** Asks the server for the columns of a table. */
export async function describe(
  connections: ConnectionSource,
  table: Sql,
  signal?: AbortSignal,
  params?: QueryParams,
): Promise<Schema> {
  const data = await runOwnQuery<Record<string, Buffer | undefined>>(
    connections,
    sql`DESCRIBE TABLE ${describable(table).source}`,
    { signal, params, decode: { string: 'bytes' } },
  );
  return data
    .filter((column) => !column.is_subcolumn && !column.is_virtual)
    .map(({ name, type, default_type, default_expression }) => ({
      name: String(name),
      // Without the line breaks that DESCRIBE puts into a Tuple.
      type: parseType(decodeTypeName(type!)).text,
      kind: String(default_type ?? ''),
      expression: default_expression && decodeTypeName(default_expression),
    }));
}

/** Whether the server fills the column itself, and refuses values for it. */
export function isComputed({ kind }: Pick<TableColumn, 'kind'>): boolean {
  return kind === 'MATERIALIZED' || kind === 'ALIAS';
}

/** The names of the columns that an INSERT with no list of columns fills, in their order. */
export function ordinaryNames(schema: Schema): string[] {
  return schema.filter(({ kind }) => kind === '' || kind === 'DEFAULT').map(({ name }) => name);
}

/** The schema as far as the header of an INSERT shows it, which is without the defaults. */
export function schemaFromHeader({ columns }: InsertHeader): Schema {
  return columns.map(({ name, type }) => ({ name, type, kind: '', expression: undefined }));
}

/** Whether the schema has each of these columns, with the same type. */
export function hasColumns(schema: Schema, columns: readonly Pick<TableColumn, 'name' | 'type'>[]): boolean {
  const types = new Map(schema.map(({ name, type }) => [name, type]));
  return columns.every(({ name, type }) => types.has(name) && isSameType(types.get(name)!, type));
}

/** Whether two spellings name one type. */
export function isSameType(a: string, b: string): boolean {
  return a === b || parseType(a).text === parseType(b).text;
}
