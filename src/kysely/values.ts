// Finds the values in a part of a query, and gives them the type of the column that they meet.
import {
  AliasNode,
  AndNode,
  CaseNode,
  type ColumnNode,
  DefaultInsertValueNode,
  FunctionNode,
  IdentifierNode,
  type OperationNode,
  ParensNode,
  PrimitiveValueListNode,
  RawNode,
  SelectionNode,
  SelectQueryNode,
  TupleNode,
  ValueListNode,
  ValueNode,
  ValuesNode,
} from 'kysely';
import { hasBrackets, hasMembers, isList, isSet } from '../columns/index.js';
import type { ColumnType, Comparison } from './column-type.js';
import { isStar, joinNodes, raw } from './nodes.js';
import type { Column } from './scope.js';

type Convert = (value: unknown) => unknown;

/** The expression with its values as the column would store them. */
export function storedIn(type: ColumnType | undefined, node: OperationNode): OperationNode {
  if (SelectQueryNode.is(node)) return insertedSelect(node, [type]);
  return type ? convertValues(node, (value) => type.stored(value)) : node;
}

/** The rows of an insert that has expressions among its values. */
export function insertedRows(
  { values }: ValuesNode,
  listed: readonly ColumnNode[],
  table: readonly Column[],
): OperationNode {
  const columns = listed.map(({ column }) => table.find(({ name }) => name === column.name));
  const rows = values.map((row) => {
    const items = PrimitiveValueListNode.is(row) ? row.values.map(ValueNode.create) : row.values;
    return items.map((item, index) => storedIn(columns[index]?.type, item));
  });
  if (!columns.every((column) => column !== undefined) || !columns.some(({ type }) => hasMembers(type!.parsed)))
    return ValuesNode.create(rows.map(ValueListNode.create));
  // VALUES would forget which member of a Variant, a Dynamic or JSON each value is. A SELECT keeps that, but has no DEFAULT.
  const define = ({ name, type }: Column, item?: OperationNode): OperationNode => {
    const value = item && !DefaultInsertValueNode.is(item) ? item : RawNode.createWithSql(type!.defaultSql);
    return raw`_CAST(${value}, ${ValueNode.createImmediate(type!.parsed.text)}) as ${IdentifierNode.create(name)}`;
  };
  // A default may refer to a column that the insert does not list.
  const others = table.filter((column) => !columns.includes(column)).map((column) => define(column));
  const selects = rows.map((items) => {
    const definitions = items.map((item, index) => define(columns[index]!, item));
    const select = raw`select ${joinNodes(definitions, ', ')}`;
    return others.length > 0 && items.some(DefaultInsertValueNode.is)
      ? raw`(with ${joinNodes(others, ', ')} ${select})`
      : select;
  });
  return joinNodes(selects, ' union all ');
}

/** The select of an insert, with each value in its list as the column at that position would store it. */
export function insertedSelect(node: OperationNode, types: readonly (ColumnType | undefined)[]): OperationNode {
  if (ParensNode.is(node)) return ParensNode.create(insertedSelect(node.node, types));
  if (!SelectQueryNode.is(node)) return node;
  const list = (node.selections ?? []).map(({ selection }) => selection);
  const [firstStar, lastStar] = [list.findIndex(isStar), list.findLastIndex(isStar)];
  // After a `*`, a position is counted from the end. Between two of them it is not known.
  const typeAt = (index: number): ColumnType | undefined => {
    if (index > lastStar) return types.at(index - list.length);
    return index < firstStar ? types[index] : undefined;
  };
  const selections = list.map((item, index) =>
    SelectionNode.create(AliasNode.is(item) ? { ...item, node: storedIn(typeAt(index), item.node) } : item),
  );
  const setOperations = node.setOperations?.map((side) => ({
    ...side,
    expression: insertedSelect(side.expression, types),
  }));
  return { ...node, selections, setOperations } as SelectQueryNode;
}

/** The other side of a comparison with `column`, with its values in that column's type. */
export function comparedWith(
  column: OperationNode,
  other: OperationNode,
  use: Comparison,
  findType: (node: OperationNode) => ColumnType | undefined,
): OperationNode {
  const again = (part: OperationNode): OperationNode => comparedWith(column, part, use, findType);
  if (AndNode.is(other)) return AndNode.create(again(other.left), again(other.right));
  if (ValueListNode.is(other)) return ValueListNode.create(other.values.map(again));
  if (TupleNode.is(column) && TupleNode.is(other))
    return TupleNode.create(
      other.values.map((part, index) => comparedWith(column.values[index] ?? part, part, use, findType)),
    );
  const list = PrimitiveValueListNode.is(other) ? other.values : undefined;
  const type = list || ValueNode.is(other) ? findType(column) : undefined;
  if (!type) return other;
  const convert: Convert = (value) => type.compared(value, use);
  // Kysely makes a list of any array, also of one that is compared with an Array column.
  if (list)
    return use === 'member' ? PrimitiveValueListNode.create(list.map(convert)) : ValueNode.create(convert(list));
  const isWholeList = (value: unknown): boolean =>
    use === 'member' && !hasBrackets(type.parsed) && (isSet(value) || (isList(value) && !Buffer.isBuffer(value)));
  return convertValues(other, (value) =>
    isWholeList(value) ? Array.from(value as unknown[], convert) : convert(value),
  );
}

/** Converts each value that can become the result of the expression. */
export function convertValues(node: OperationNode, convert: Convert): OperationNode {
  const inner = (part: OperationNode | undefined): OperationNode | undefined => part && convertValues(part, convert);
  if (ValueNode.is(node)) {
    const value = convert(node.value);
    return value === node.value ? node : ValueNode.create(value);
  }
  if (ParensNode.is(node)) return ParensNode.create(inner(node.node)!);
  if (FunctionNode.is(node) && node.func === 'coalesce') {
    const isNull = (part: OperationNode): boolean => ValueNode.is(part) && part.value === null;
    return FunctionNode.create(
      node.func,
      node.arguments.map((part) => (isNull(part) ? part : inner(part)!)),
    );
  }
  if (!CaseNode.is(node)) return node;
  const when = node.when?.map((branch) => ({ ...branch, result: inner(branch.result) }));
  return { ...node, when, else: inner(node.else) } as CaseNode;
}
