// Steps of a migration that other databases can do from their text alone, while ClickHouse must be told more.
import {
  AlterColumnNode,
  AlterTableNode,
  DataTypeNode,
  DropIndexNode,
  DropSchemaNode,
  ModifyColumnNode,
  type OperationNode,
  RawNode,
  type RootOperationNode,
  TableNode,
  ValueNode,
} from 'kysely';
import type { Queryable } from '../client/index.js';
import { acceptsNull, parseType, quoteString, unwrappedName } from '../columns/index.js';
import type { StopOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import type { Target } from '../insert/index.js';
import { sql } from '../sql/index.js';
import { ColumnType } from './column-type.js';
import { raw, tableSql } from './nodes.js';
import { checkValuesFit } from './value-checks.js';

/** Completes a statement with what the server knows. Gives nothing if there is nothing to do. */
export async function completeSchemaChange(
  node: RootOperationNode,
  session: Queryable,
  options: StopOptions,
): Promise<RootOperationNode | undefined> {
  if (DropIndexNode.is(node) && !node.table) return findIndex(node, session, options);
  if (DropSchemaNode.is(node) && !node.cascade) await checkHasNoTable(node.schema.name, session, options);
  await checkValuesFit(node, session, options);
  if (!AlterTableNode.is(node) || !node.columnAlterations?.some(AlterColumnNode.is)) return node;
  const target = await session.lookUpTable(tableSql(node.table), options);
  const change = node.columnAlterations[0] as AlterColumnNode;
  return { ...node, columnAlterations: [completeColumn(change, target)] };
}

/** The statement, or one for each of its steps if any changes a column, since each of those depends on the ones before. */
export function splitSchemaChange(node: RootOperationNode): RootOperationNode[] {
  const steps = AlterTableNode.is(node) ? (node.columnAlterations ?? []) : [];
  return steps.length > 1 && steps.some((step) => AlterColumnNode.is(step) || ModifyColumnNode.is(step))
    ? steps.map((step) => ({ ...node, columnAlterations: [step] }))
    : [node];
}

function completeColumn(change: AlterColumnNode, { schema, codecs }: Target): AlterColumnNode {
  const { kind, column, dataType, setDefault } = change;
  const current = schema.find(({ name }) => name === column.column.name);
  if (!current) throw new UsageError(`The table has no column ${JSON.stringify(column.column.name)}.`);
  const type = parseType(current.type);
  const retype = (text: string): AlterColumnNode => ({ kind, column, dataType: RawNode.createWithSql(text) });
  const keepingDictionary = (text: string): string => (type.isLowCardinality ? `LowCardinality(${text})` : text);
  if (setDefault && ValueNode.is(setDefault))
    return {
      ...change,
      setDefault: ValueNode.create(new ColumnType(current, codecs).stored(setDefault.value)),
    };
  // As in other databases, a new type does not decide whether the column takes NULL, unless it is spelt out in SQL.
  if (dataType)
    return DataTypeNode.is(dataType) && type.isNullable ? { ...change, dataType: raw`Nullable(${dataType})` } : change;
  if (change.dropNotNull && !acceptsNull(type)) {
    const hasZero = current.expression?.startsWith('defaultValueOfTypeName(');
    return {
      ...retype(keepingDictionary(`Nullable(${unwrappedName(type)})`)),
      ...(hasZero && { setDefault: raw`NULL` }),
    };
  }
  if (change.setNotNull && type.isNullable) {
    // The server wants a default to put in the place of NULL, even if there is no NULL.
    const zero: OperationNode = RawNode.createWithSql(`defaultValueOfTypeName(${quoteString(unwrappedName(type))})`);
    const hasDefault = current.kind !== '' && current.expression !== 'NULL';
    return { ...retype(keepingDictionary(unwrappedName(type))), ...(!hasDefault && { setDefault: zero }) };
  }
  // A column that is already as it should be gets its own type again, which changes nothing.
  return setDefault || (change.dropDefault && current.kind !== '') ? change : retype(current.type);
}

/** Without CASCADE, other databases refuse to drop a schema that has tables. ClickHouse would drop them too. */
async function checkHasNoTable(database: string, session: Queryable, options: StopOptions): Promise<void> {
  const found = await session.runOwnQuery(
    sql`SELECT 1 FROM system.tables WHERE database = ${database} LIMIT 1`,
    options,
  );
  if (found.length > 0)
    throw new UsageError(`The database ${JSON.stringify(database)} has tables. To drop them too, add cascade().`);
}

/** In ClickHouse the name of an index is unique only within its table. */
async function findIndex(
  node: DropIndexNode,
  session: Queryable,
  options: StopOptions,
): Promise<DropIndexNode | undefined> {
  const { schema, identifier } = node.name;
  const [found, another] = await session.runOwnQuery<{ database: string; table: string }>(
    sql`SELECT database, table FROM system.data_skipping_indices
        WHERE database = ${schema?.name ?? sql`currentDatabase()`} AND name = ${identifier.name}`,
    options,
  );
  if (found && !another) return { ...node, table: TableNode.createWithSchema(found.database, found.table) };
  if (!found && node.ifExists) return undefined;
  const name = JSON.stringify(identifier.name);
  throw new UsageError(
    found ? `Several tables have an index ${name}. Name one with on(table).` : `There is no index ${name}.`,
  );
}
