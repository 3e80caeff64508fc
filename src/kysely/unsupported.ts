// What Kysely can build and ClickHouse cannot do, each with what to use instead.
import type {
  AddIndexNode,
  AggregateFunctionNode,
  ColumnDefinitionNode,
  CreateIndexNode,
  DeleteQueryNode,
  InsertQueryNode,
  JoinNode,
  OperationNode,
  OperatorNode,
  SelectModifierNode,
  UpdateQueryNode,
} from 'kysely';
import { UsageError } from '../errors/index.js';

const UPSERT = 'no upsert. Insert the new row into a ReplacingMergeTree, and read that with final.';
const UNIQUE = 'no unique constraints. A ReplacingMergeTree keeps one row for each primary key.';
const FOREIGN_KEY = 'no foreign keys. Leave the constraint out, and check it in the application.';
const TYPES = "no types of your own. Give the column a type such as sql`Enum('a', 'b')`.";
const RETURNING = 'no RETURNING. Make any id in the application, or select the rows afterwards.';
const COUNTER =
  'no auto-increment. Use a UUID column with defaultTo(sql`generateUUIDv7()`), or make ids in the application.';

/** For each kind of node, the end of the sentence "ClickHouse has ...", or nothing if this node is fine. */
const REASONS: Record<string, string | ((node: never) => string | false | undefined) | undefined> = {
  OnConflictNode: UPSERT,
  OnDuplicateKeyNode: UPSERT,
  OrActionNode: UPSERT,
  MergeQueryNode: UPSERT,
  ReturningNode: RETURNING,
  OutputNode: RETURNING,
  UniqueConstraintNode: UNIQUE,
  ForeignKeyConstraintNode: FOREIGN_KEY,
  ReferencesNode: FOREIGN_KEY,
  CreateTypeNode: TYPES,
  AlterTypeNode: TYPES,
  DropTypeNode: TYPES,
  RenameConstraintNode: 'no way to rename a constraint. Drop it, and add it again.',
  RefreshMaterializedViewNode:
    'materialized views that follow each insert. For one that was made with REFRESH, run sql`SYSTEM REFRESH VIEW name`.',
  InsertQueryNode: ({ replace }: InsertQueryNode) => replace && UPSERT,
  UpdateQueryNode: ({ table, updates: _, ...rest }: UpdateQueryNode) => findExtraClause('an update', table, rest),
  DeleteQueryNode: ({ from, ...rest }: DeleteQueryNode) => findExtraClause('a delete', from.froms[0], rest),
  OperatorNode: ({ operator }: OperatorNode) =>
    operator === 'between symmetric' && 'no "between symmetric". Use between, with least and greatest of the bounds.',
  JoinNode: ({ joinType }: JoinNode) =>
    /Lateral|Apply/.test(joinType) && 'no lateral joins. Use arrayJoin, limitBy, or a join on a grouped subquery.',
  SelectModifierNode: ({ modifier }: SelectModifierNode) =>
    modifier && modifier !== 'Distinct' && 'no row locks. Leave out forUpdate and the like.',
  AggregateFunctionNode: ({ orderBy, withinGroup }: AggregateFunctionNode) =>
    (orderBy ?? withinGroup) && 'no order inside an aggregate. Sort in a subquery, or use arraySort or quantile.',
  ColumnDefinitionNode: ({ unique, autoIncrement, identity, generated }: ColumnDefinitionNode) =>
    unique ? UNIQUE : (autoIncrement || identity || generated?.identity) && COUNTER,
  DataTypeNode: ({ dataType }: { dataType: string }) => dataType.endsWith('serial') && COUNTER,
  CreateIndexNode: ({ unique, where }: CreateIndexNode) =>
    unique ? UNIQUE : where && 'no partial indexes. Leave out the condition, or index an expression.',
  AddIndexNode: ({ unique }: AddIndexNode) => unique && UNIQUE,
};

/** Throws a `UsageError` if ClickHouse has nothing for this node. */
export function checkSupported(node: OperationNode): void {
  const entry = REASONS[node.kind];
  const reason = typeof entry === 'function' ? entry(node as never) : entry;
  if (reason) throw new UsageError(`ClickHouse has ${reason}`);
}

function findExtraClause(statement: string, table: OperationNode | undefined, clauses: object): string | undefined {
  const extra = Object.entries(clauses).find(
    ([key, clause]) => clause !== undefined && !/^(kind|where|endModifiers|returning|output)$/.test(key),
  );
  const name = extra?.[0] ?? (table?.kind === 'AliasNode' ? 'as' : undefined);
  return (
    name &&
    `no "${name}" in ${statement}, only a table and a condition. Choose the rows with where(key, 'in', subquery).`
  );
}
