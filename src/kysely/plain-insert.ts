// An insert whose values are no expressions goes as a native insert, so that each value is checked against its column.
import {
  DefaultInsertValueNode,
  InsertQueryNode,
  type OperationNode,
  PrimitiveValueListNode,
  ValueNode,
  ValuesNode,
} from 'kysely';
import type { Sql } from '../sql/index.js';
import { readSettings } from './modifiers.js';
import { tableSql } from './nodes.js';

/** The table, the columns and the rows of an insert of plain values. */
interface PlainInsert {
  table: Sql;
  /** Absent if the rows have no values, and so are empty objects. */
  columns: string[] | undefined;
  rows: object[];
}

/** The parts of an insert whose values are all plain, with no SQL expression among them. Gives nothing for any other query. */
export function toPlainInsert(node: OperationNode): PlainInsert | undefined {
  if (!InsertQueryNode.is(node)) return undefined;
  const { kind, into, columns = [], values, defaultValues, endModifiers = [], ...others } = node;
  if (Object.values(others).some(Boolean) || !endModifiers.every(readSettings)) return undefined;
  const table = tableSql(into!);
  if (defaultValues) return { table, columns: undefined, rows: [{}] };
  const isValue = (item: OperationNode): boolean => ValueNode.is(item) || DefaultInsertValueNode.is(item);
  const lists = values && ValuesNode.is(values) ? values.values : undefined;
  if (!lists?.every((list) => PrimitiveValueListNode.is(list) || list.values.every(isValue))) return undefined;
  const names = columns.map(({ column }) => column.name);
  const rows = lists.map((list) =>
    PrimitiveValueListNode.is(list)
      ? list.values
      : list.values.map((item) => (ValueNode.is(item) ? item.value : undefined)),
  );
  return names.length > 0 ? { table, columns: names, rows } : { table, columns: undefined, rows: rows.map(() => ({})) };
}
