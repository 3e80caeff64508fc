// In a migration, the server would wrap a value that does not fit its column, make it NULL, or fail so late that the table
// cannot be read. So it is asked beforehand.
import {
  AddColumnNode,
  AlterColumnNode,
  AlterTableNode,
  type ColumnDefinitionNode,
  type ColumnNode,
  CreateTableNode,
  DataTypeNode,
  ModifyColumnNode,
  type OperationNode,
  type RootOperationNode,
} from 'kysely';
import type { Queryable } from '../client/index.js';
import type { StopOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { type Sql, sql } from '../sql/index.js';
import { plainDefault, tableSql } from './nodes.js';
import { typeName } from './schema-compiler.js';

/** The end of a query that finds a row if there is a problem, and what to say then. */
type Check = [clauses: Sql, problem: string];

/** Throws a `UsageError` if a schema statement has a default, or meets a stored value, that does not fit its column. */
export async function checkValuesFit(node: RootOperationNode, session: Queryable, options: StopOptions): Promise<void> {
  for (const [clauses, problem] of listChecks(node))
    if ((await session.runOwnQuery(sql`SELECT 1 ${clauses} LIMIT 1`, options)).length > 0)
      throw new UsageError(problem);
}

function* listChecks(node: RootOperationNode): Iterable<Check> {
  if (CreateTableNode.is(node)) for (const column of node.columns) yield* checkDefault(column);
  if (!AlterTableNode.is(node)) return;
  const from = sql`FROM ${tableSql(node.table)}`;
  for (const step of node.columnAlterations ?? []) {
    if (AlterColumnNode.is(step)) yield* checkRows(from, step.column, step.dataType, step.setNotNull === true);
    if (AddColumnNode.is(step) || ModifyColumnNode.is(step)) yield* checkDefault(step.column);
    if (!ModifyColumnNode.is(step)) continue;
    const { column, dataType } = step.column;
    yield* checkRows(from, column, dataType, DataTypeNode.is(dataType) && plainDefault(step.column) !== null);
  }
}

function* checkDefault(definition: ColumnDefinitionNode): Iterable<Check> {
  const { column, dataType } = definition;
  const value = plainDefault(definition);
  if (DataTypeNode.is(dataType) && (typeof value === 'number' || /^-?\d+$/.test(String(value))))
    yield [
      sql`WHERE ${isUnfit(sql`${value}`, dataType)}`,
      `The default ${String(value)} of the column ${JSON.stringify(column.column.name)} does not fit ${dataType.dataType}.`,
    ];
}

function* checkRows(
  from: Sql,
  { column }: ColumnNode,
  dataType: OperationNode | undefined,
  refusesNull: boolean,
): Iterable<Check> {
  const [name, value] = [JSON.stringify(column.name), sql.id(column.name)];
  if (refusesNull)
    yield [sql`${from} WHERE ${value} IS NULL`, `The column ${name} holds NULL. Update those rows first.`];
  if (dataType && DataTypeNode.is(dataType))
    yield [
      sql`${from} WHERE ${value} IS NOT NULL AND ${isUnfit(value, dataType)}`,
      `The column ${name} holds a value that does not fit ${dataType.dataType}. Update those rows first. ` +
        'To let the server convert them anyway, give the type as an sql template.',
    ];
}

function isUnfit(value: Sql, dataType: DataTypeNode): Sql {
  const type = typeName(dataType);
  // A float is expected to round a number, so it only has to be able to read the number's text.
  const source = /^(real|double|float)/i.test(type) ? sql`toString(${value})` : value;
  return sql`accurateCastOrNull(${source}, ${type}) IS NULL`;
}
