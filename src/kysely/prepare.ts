// From Kysely's query to the statement that is sent. Kysely compiles at once, so the tables can be looked up only afterwards.
import { isDeepStrictEqual } from 'node:util';
import type { CompiledQuery, QueryCompiler, RootOperationNode, TableNode } from 'kysely';
import type { Queryable } from '../client/index.js';
import { holdsStates } from '../columns/index.js';
import type { QueryOptions, Settings, StopOptions } from '../config/index.js';
import { ServerError, UsageError } from '../errors/index.js';
import { isComputed } from '../insert/index.js';
import { analyse, asKeyword, type Sql } from '../sql/index.js';
import { ColumnType } from './column-type.js';
import { ClickHouseCompiler, NULLS_IN_JOINS, parameterName } from './compiler.js';
import { SettingsClause } from './modifiers.js';
import { tableSql } from './nodes.js';
import { resolveQuery } from './resolver.js';
import { completeSchemaChange } from './schema-changes.js';
import { type Catalog, type Column, Scope } from './scope.js';

/** A statement, and the options that it needs. */
export interface Prepared {
  sql: string;
  options: QueryOptions;
}

const NO_SIZE_LIMITS = { max_query_size: 2 ** 30, max_ast_elements: 2 ** 30, max_expanded_ast_elements: 2 ** 30 };
const NO_TABLES: Catalog = () => undefined;
const compiledHere = new WeakSet<CompiledQuery>();

/** The compiler that Kysely calls. It knows no table, so its SQL is what `compile()` and the log show. */
export const QUERY_COMPILER: QueryCompiler = {
  compileQuery(query, queryId) {
    const resolved = resolveQuery(query, NO_TABLES);
    const compiled = Object.freeze({ ...new ClickHouseCompiler().compileQuery(resolved, queryId), query });
    compiledHere.add(compiled);
    return compiled;
  },
};

/** The settings that go beside an insert. */
export function insertSettings({ parameters }: CompiledQuery): Settings {
  return Object.assign({}, ...parameters.flatMap((value) => (value instanceof SettingsClause ? [value.settings] : [])));
}

/** Compiles a query again, with its tables as they were at most `maxAgeMs` ago. Gives nothing if there is nothing to do. */
export async function prepare(
  given: CompiledQuery,
  session: Queryable,
  options: StopOptions,
  maxAgeMs: number,
): Promise<Prepared | undefined> {
  const isOwn = !wasChanged(given);
  const query = isOwn ? await completeSchemaChange(given.query, session, options) : given.query;
  if (!query) return undefined;
  const database = isOwn ? await findSubqueryDatabase(given, session, options) : undefined;
  const resolve = (catalog: Catalog): { resolved: RootOperationNode; columns: Column[] | undefined } => ({
    resolved: resolveQuery(query, catalog, database),
    columns: new Scope(catalog).columnsOfQuery(query),
  });
  const { resolved, columns } = isOwn
    ? await withCatalog(resolve, (table) => lookUp(table, session, options, maxAgeMs, isWritten(query, table)))
    : resolve(NO_TABLES);
  const compiler = new ClickHouseCompiler();
  const recompiled = compiler.compileQuery(resolved, given.queryId);
  const compiled = isOwn ? recompiled : given;
  const params = Object.fromEntries(compiled.parameters.map((value, index) => [parameterName(index), value]));
  const settings: Settings = {
    ...(compiler.hasOuterJoin && { [NULLS_IN_JOINS]: 1 }),
    // Kysely's users expect the next query to see an update.
    ...(query.kind === 'UpdateQueryNode' && { mutations_sync: 2 }),
    // The server limits the size of a SELECT, but not that of the VALUES which it stands for here.
    ...(hasValues(query) && !hasValues(resolved) && NO_SIZE_LIMITS),
    ...insertSettings(compiled),
  };
  const hasStates = columns?.some(({ type }) => type && holdsStates(type.parsed));
  return {
    sql: compiled.sql,
    options: { ...options, params, settings, ...(hasStates && { decode: { aggregateState: 'bytes' } }) },
  };
}

/** The session's database, for an update or a delete that has a subquery. No other query needs it. */
async function findSubqueryDatabase(
  { query, sql }: CompiledQuery,
  session: Queryable,
  options: StopOptions,
): Promise<string | undefined> {
  const isMutation = query.kind === 'UpdateQueryNode' || query.kind === 'DeleteQueryNode';
  if (!isMutation || !analyse(sql).tokens.some((token) => asKeyword(token) === 'SELECT')) return undefined;
  const [row] = await session.runOwnQuery<{ database: string }>('SELECT currentDatabase() AS database', options);
  return row?.database;
}

/** Repeats `work` until its catalog has each table that it asks for, since what is known of one can show that another is needed. */
async function withCatalog<T>(
  work: (catalog: Catalog) => T,
  fetch: (table: Sql) => Promise<Column[] | undefined>,
): Promise<T> {
  const tables = new Map<string, Column[] | undefined>();
  for (;;) {
    const missing = new Map<string, Sql>();
    const result = work((node) => {
      const table = tableSql(node);
      if (!tables.has(table.text)) missing.set(table.text, table);
      return tables.get(table.text);
    });
    if (missing.size === 0) return result;
    for (const [name, table] of missing) tables.set(name, await fetch(table));
  }
}

/** Whether the SQL or the values are not those of the query's tree, as with `CompiledQuery.raw`. They are then sent as they are. */
export function wasChanged(given: CompiledQuery): boolean {
  if (compiledHere.has(given)) return false;
  const { sql, parameters } = QUERY_COMPILER.compileQuery(given.query, given.queryId);
  return sql !== given.sql || !isDeepStrictEqual(parameters, given.parameters);
}

function hasValues(query: RootOperationNode): boolean {
  return query.kind === 'InsertQueryNode' && query.values?.kind === 'ValuesNode';
}

function isWritten(query: RootOperationNode, { text }: Sql): boolean {
  const table =
    query.kind === 'InsertQueryNode' ? query.into : query.kind === 'UpdateQueryNode' ? query.table : undefined;
  return table?.kind === 'TableNode' && tableSql(table as TableNode).text === text;
}

async function lookUp(
  table: Sql,
  session: Queryable,
  options: StopOptions,
  maxAgeMs: number,
  isNeeded: boolean,
): Promise<Column[] | undefined> {
  try {
    const { schema, codecs } = await session.lookUpTable(table, options, maxAgeMs);
    return schema
      .filter(({ kind }) => kind !== 'EPHEMERAL' || isNeeded)
      .map((column) => ({
        name: column.name,
        type: new ColumnType(column, codecs),
        isComputed: isComputed(column) || column.kind === 'EPHEMERAL',
      }));
  } catch (error) {
    // A user may read some columns of a table without being allowed to describe it. If it is missing, the query will say so.
    if (!isNeeded && (error instanceof ServerError || error instanceof UsageError)) return undefined;
    throw error;
  }
}
