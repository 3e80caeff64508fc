// An insert whose values are no expressions goes as a native insert, so that each value is checked against its column.
import {
  DefaultInsertValueNode,
  InsertQueryNode,
  type OperationNode,
  PrimitiveValueListNode,
  ValueNode,
  ValuesNode,
} from 'kysely';
import { type Sql, sql } from '../sql/index.js';
import { isSettings } from './modifiers.js';

/** The table, the columns and the rows of an insert of plain values. */
interface PlainInsert {
  table: Sql;
  columns: string[];
  rows: (readonly unknown[])[];
}

/** Whether the query is an insert whose values are all plain, with no SQL expression among them. */
export function hasPlainValues(node: OperationNode): node is InsertQueryNode & { values: ValuesNode } {
  if (!InsertQueryNode.is(node)) return false;
  const { kind, into, columns, values, endModifiers = [], ...others } = node;
  const isValue = (item: OperationNode): boolean => ValueNode.is(item) || DefaultInsertValueNode.is(item);
  return (
    !Object.values(others).some(Boolean) &&
    endModifiers.every(isSettings) &&
    values !== undefined &&
    ValuesNode.is(values) &&
    values.values.every((list) => PrimitiveValueListNode.is(list) || list.values.every(isValue))
  );
}

/** The parts of an insert of plain values. Gives nothing for any other query. */
export function toPlainInsert(node: OperationNode): PlainInsert | undefined {
  if (!hasPlainValues(node)) return undefined;
  const { schema, identifier } = node.into!.table;
  return {
    table: schema ? sql.id(schema.name, identifier.name) : sql.id(identifier.name),
    columns: node.columns!.map(({ column }) => column.name),
    rows: node.values.values.map((list) =>
      PrimitiveValueListNode.is(list)
        ? list.values
        : list.values.map((item) => (ValueNode.is(item) ? item.value : undefined)),
    ),
  };
}
