// Small helpers for Kysely's syntax tree.
import {
  AliasNode,
  type ColumnDefinitionNode,
  ColumnNode,
  IdentifierNode,
  type OperationNode,
  RawNode,
  ReferenceNode,
  SelectAllNode,
  type TableNode,
  ValueNode,
} from 'kysely';
import { type Sql, sql } from '../sql/index.js';

/** A template tag for SQL with nodes in it. */
export function raw(fragments: TemplateStringsArray, ...nodes: OperationNode[]): RawNode {
  return RawNode.create(fragments, nodes);
}

/** Nodes in a row, without those that are absent. */
export function joinNodes(parts: readonly (OperationNode | undefined)[], separator: string): RawNode {
  const nodes = parts.filter((part) => part !== undefined);
  return RawNode.create([...nodes.map((_, index) => (index === 0 ? '' : separator)), ''], nodes);
}

/** The name of the column that a node refers to, or the alias that it gives. */
export function nameOfNode(node: OperationNode): string | undefined {
  if (AliasNode.is(node)) return nameOfNode(node.alias);
  if (ReferenceNode.is(node) || ColumnNode.is(node)) return nameOfNode(node.column);
  return IdentifierNode.is(node) ? node.name : undefined;
}

/** The node without its alias. */
export function withoutAlias(node: OperationNode): OperationNode {
  return AliasNode.is(node) ? node.node : node;
}

/** Whether a selection is `*` or `table.*`. */
export function isStar(node: OperationNode): boolean {
  return SelectAllNode.is(ReferenceNode.is(node) ? node.column : node);
}

/** The plain value that a column has as its default. Gives nothing if it has none, or an expression. */
export function plainDefault({ defaultTo }: ColumnDefinitionNode): unknown {
  return defaultTo && ValueNode.is(defaultTo.defaultValue) ? defaultTo.defaultValue.value : undefined;
}

/** Whether an aggregate function stands anywhere in the node. */
export function hasAggregate(node: unknown): boolean {
  if (typeof node !== 'object' || node === null) return false;
  const { kind } = node as Partial<OperationNode>;
  if (kind === 'ValueNode' || kind === 'PrimitiveValueListNode') return false;
  return kind === 'AggregateFunctionNode' || Object.values(node).some(hasAggregate);
}

/** A table's name, without its schema. */
export function tableName({ table }: TableNode): string {
  return table.identifier.name;
}

/** The schema that stands before a table's name, if any does. */
export function schemaName({ table }: TableNode): string | undefined {
  return table.schema?.name;
}

/** A table's name, as the driver takes it. */
export function tableSql({ table: { schema, identifier } }: TableNode): Sql {
  return schema ? sql.id(schema.name, identifier.name) : sql.id(identifier.name);
}
