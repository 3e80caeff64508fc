// The select list, written so that each column of the result has the key that Kysely's types give it.
import { AliasNode, ColumnNode, IdentifierNode, type OperationNode, ReferenceNode, type SelectQueryNode } from 'kysely';
import { nameOfNode } from './nodes.js';
import type { Column, Scope, Source } from './scope.js';

/** Where a select stands. */
interface SelectionRules {
  /** Whether its columns are matched by position, as in a union, so that none may be left out. */
  isPositional: boolean;
  /** Whether its rows go to the caller as they are. Only then does `*` have computed columns, which could break other SQL. */
  isResult: boolean;
}

/** In a join, ClickHouse names a column `b.name` if another table has a `name` too. So each gets its own name as an alias. */
export function nameSelections(
  { selections = [] }: SelectQueryNode,
  scope: Scope,
  rules: SelectionRules,
): OperationNode[] {
  const isJoin = scope.sources.length > 1;
  const aliases = new Set(selections.map(({ selection }) => AliasNode.is(selection) && nameOfNode(selection)));
  const nodes = selections.flatMap(({ selection }) => {
    const sources = scope.sourcesOfStar(selection);
    if (!sources?.every((source): source is Source => source?.qualifier !== undefined)) return [selection];
    return sources.flatMap((source) => {
      const columns = source.columns()?.filter(({ isComputed }) => !isComputed || rules.isResult);
      const refer = ({ name }: Column): OperationNode =>
        ReferenceNode.create(ColumnNode.create(name), source.qualifier);
      if (!columns) return [isJoin ? ReferenceNode.createSelectAll(source.qualifier!) : selection];
      if (isJoin || columns.some(({ name }) => aliases.has(name))) return columns.map(refer);
      // The `*` stays, since it also covers columns that were added after the table was looked up.
      return [selection, ...columns.filter(({ isComputed }) => isComputed).map(refer)];
    });
  });
  const names = nodes.map(nameOfNode);
  const lastUses = new Map(names.map((name, index) => [name, index]));
  return nodes.flatMap((node, index) => {
    const name = names[index];
    // Of two columns with one name, the last one is in the row, as with other databases.
    if (name !== undefined && lastUses.get(name) !== index) return rules.isPositional ? [node] : [];
    // A qualifier that is no table is the first part of a name such as `items.sku`.
    const source = isJoin && name !== undefined && ReferenceNode.is(node) && node.table && scope.findSource(node.table);
    return source && !(source.isElement && scope.find(node))
      ? [AliasNode.create(node, IdentifierNode.create(name))]
      : [node];
  });
}
