// Rewrites a query with what is known of its tables: values get their columns' types, and names mean what Kysely's types say.
import {
  AggregateFunctionNode,
  AliasNode,
  BinaryOperationNode,
  type CaseNode,
  ColumnNode,
  type ColumnUpdateNode,
  type DeleteQueryNode,
  GroupByItemNode,
  IdentifierNode,
  type InsertQueryNode,
  JSONReferenceNode,
  type OperationNode,
  OperationNodeTransformer,
  OperatorNode,
  ParensNode,
  ReferenceNode,
  SelectionNode,
  SelectQueryNode,
  TableNode,
  type UpdateQueryNode,
  ValuesNode,
  type WithNode,
} from 'kysely';
import { hasBrackets } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import type { ColumnType } from './column-type.js';
import { exactArithmetic } from './decimal-arithmetic.js';
import { jsonPathExpression } from './json-path.js';
import { readMark } from './modifiers.js';
import { nameOfNode, raw, schemaName, tableName } from './nodes.js';
import { type Catalog, type Column, Scope, type Source } from './scope.js';
import { nameSelections } from './selections.js';
import { checkSupported } from './unsupported.js';
import { comparedWith, insertedRows, insertedSelect, storedIn } from './values.js';

/** The expression of each alias in a select list. */
type Aliases = ReadonlyMap<string | undefined, OperationNode>;

const COMPARISON = /^(==?|!=|<>|[<>]=?|<=>|(not )?(in|between)|is (not )?distinct from|@>|<@|&&)$/;

/**
 * Gives the query with its names and values resolved. Throws for a value that does not fit, and for what ClickHouse lacks.
 * `database` is put before the tables of its selects. A mutation needs that, since it runs in the changed table's database.
 */
export function resolveQuery<Node extends OperationNode>(node: Node, catalog: Catalog, database?: string): Node {
  return new Resolver(catalog, database).transformNode(node);
}

class Resolver extends OperationNodeTransformer {
  #scope: Scope;
  /** The aliases of the select that is being resolved. */
  #aliases: Aliases = new Map();
  /** The scope before the WITH clause that is being resolved. */
  #outer: Scope;
  /** The tables of selects that must be given an alias, since a subquery could not refer to them by their name. */
  readonly #addedAliases = new Map<Source, string>();
  /** The table of an update or a delete, which cannot have an alias. */
  #changedTable: Source | undefined;

  /** The aliases of the selects around the one that is being resolved. */
  #outerAliases: readonly Aliases[] = [];
  readonly #database: string | undefined;

  constructor(catalog: Catalog, database: string | undefined) {
    super();
    this.#database = database;
    this.#scope = this.#outer = new Scope(catalog);
  }

  protected override transformNodeImpl<Node extends OperationNode>(node: Node): Node {
    checkSupported(node);
    if (!JSONReferenceNode.is(node)) return super.transformNodeImpl(node);
    const isSelected = this.nodeStack.at(-3)?.kind === 'SelectionNode';
    const reference = this.transformNode(node.reference);
    return jsonPathExpression({ ...node, reference }, this.#findType(reference)?.parsed, isSelected) as Node;
  }

  protected override transformSelectQuery(node: SelectQueryNode): SelectQueryNode {
    const scope = this.#scope.enter(node);
    const parent = this.nodeStack.findLast((other) => other !== node && !ParensNode.is(other));
    const selections = nameSelections(node, scope, {
      isPositional: node.setOperations !== undefined || /^(SetOperation|InsertQuery)Node$/.test(parent?.kind ?? ''),
      isResult: this.nodeStack.length === 1 && !node.setOperations && !node.groupBy,
    });
    const aliases = new Map(selections.filter(AliasNode.is).map((alias) => [nameOfNode(alias), alias.node]));
    const named = { ...node, selections: selections.map((selection) => SelectionNode.create(selection as AliasNode)) };
    const resolved = this.#within(scope, () => super.transformSelectQuery(named), aliases);
    const rename = (table: OperationNode, index: number): OperationNode => this.#nameTable(table, scope, index);
    const froms = resolved.from?.froms.map(rename) ?? [];
    return {
      ...resolved,
      from: resolved.from && { ...resolved.from, froms },
      joins: resolved.joins?.map((join, index) => ({ ...join, table: rename(join.table, froms.length + index) })),
    };
  }

  protected override transformWith(node: WithNode): WithNode {
    const outer = this.#outer;
    const expressions = node.expressions.map((cte, index) => {
      const scope = outer.withCtes(node.expressions.slice(0, node.recursive ? index + 1 : index));
      return this.#within(scope, () => this.transformNode(cte));
    });
    return { ...node, expressions };
  }

  protected override transformInsertQuery(node: InsertQueryNode): InsertQueryNode {
    const target = this.#scope.withTables(node.into ? [node.into] : []);
    const resolved = this.#within(this.#scope.withCtes(node.with?.expressions), () => super.transformInsertQuery(node));
    const { values, columns: listed = [] } = resolved;
    if (!values) return resolved;
    const table = (): readonly Column[] => target.sources[0]?.columns() ?? [];
    if (ValuesNode.is(values)) return { ...resolved, values: insertedRows(values, listed, table()) };
    const columns = resolved.columns
      ? listed.map(({ column }) => table().find(({ name }) => name === column.name))
      : table().filter(({ isComputed }) => !isComputed);
    return {
      ...resolved,
      values: insertedSelect(
        values,
        columns.map((column) => column?.type),
      ),
    };
  }

  protected override transformUpdateQuery(node: UpdateQueryNode): UpdateQueryNode {
    return this.#withinChange([node.table!], () => super.transformUpdateQuery(node));
  }

  protected override transformDeleteQuery(node: DeleteQueryNode): DeleteQueryNode {
    return this.#withinChange(node.from.froms, () => super.transformDeleteQuery(node));
  }

  protected override transformColumnUpdate(node: ColumnUpdateNode): ColumnUpdateNode {
    const name = nameOfNode(node.column);
    const column = name === undefined ? node.column : ColumnNode.create(name);
    return { ...node, column, value: storedIn(this.#findType(column), this.transformNode(node.value)) };
  }

  /** ClickHouse lets an alias hide a column in every clause. For Kysely it does so only in those that follow the select list. */
  protected override transformReference(node: ReferenceNode): ReferenceNode {
    if (node.table)
      return this.#scope.findSource(node.table)?.isElement && this.#scope.find(node)
        ? { ...node, table: undefined }
        : this.#qualify(node, node.table);
    const name = nameOfNode(node);
    const isHidden = this.#aliases.has(name)
      ? !this.#seesAliases()
      : this.#outerAliases.some((outer) => outer.has(name));
    if (!isHidden) return node;
    const source = this.#scope.find(node)?.source;
    return source?.qualifier && !source.isElement ? this.#qualify(node, source.qualifier) : node;
  }

  protected override transformBinaryOperation(original: BinaryOperationNode): BinaryOperationNode {
    const node = super.transformBinaryOperation(original);
    const { leftOperand: left, rightOperand: right } = node;
    const operator = OperatorNode.is(node.operator) ? node.operator.operator : '';
    if (COMPARISON.test(operator)) {
      const use = /\bin$/.test(operator) ? 'member' : /^([<>]=?|(not )?between)$/.test(operator) ? 'bound' : 'equal';
      return {
        ...node,
        leftOperand: comparedWith(right, left, use, this.#findType),
        rightOperand: comparedWith(left, right, use, this.#findType),
      };
    }
    const isUpdate = this.nodeStack.some(({ kind }) => kind === 'ColumnUpdateNode');
    return isUpdate ? exactArithmetic(node, operator, this.#findType) : node;
  }

  protected override transformAggregateFunction(original: AggregateFunctionNode): AggregateFunctionNode {
    const node = super.transformAggregateFunction(original);
    // By default these pass over nulls.
    if (node.over && /^(first|last)_value$/i.test(node.func))
      return { ...node, func: `${node.func.toLowerCase()}_respect_nulls` };
    const [first, ...rest] = node.aggregated;
    if (!/^(lag|lead|nth_value)$/i.test(node.func) || !first || rest.length > 1) return node;
    // Past the edge of its window, such a function gives the default of its argument's type, which must therefore be NULL.
    return this.#isScalar(first) ? { ...node, aggregated: [raw`toNullable(${first})`, ...rest] } : node;
  }

  protected override transformCase(original: CaseNode): CaseNode {
    const node = super.transformCase(original);
    const { value } = node;
    const when = node.when?.map((branch) => ({
      ...branch,
      condition: value ? comparedWith(value, branch.condition, 'equal', this.#findType) : branch.condition,
    }));
    return { ...node, when };
  }

  /** The source at an index of a select's scope, named so that the server reads the table that is meant. */
  #nameTable(node: OperationNode, scope: Scope, index: number): OperationNode {
    const source = scope.sources[index]!;
    if (!source.table) return node;
    const isCte = scope.isCte(source.table);
    // The server would take a table of that name instead, if there is one.
    if (isCte && (this.#changedTable || this.nodeStack.some(ValuesNode.is)))
      throw new UsageError(
        'ClickHouse has no "with" in an update, a delete or the values of an insert. Use a subquery in FROM.',
      );
    const needsDatabase = this.#database !== undefined && !isCte && schemaName(source.table) === undefined;
    const table = needsDatabase ? TableNode.createWithSchema(this.#database, tableName(source.table)) : source.table;
    const alias = this.#addedAliases.get(source) ?? (AliasNode.is(node) ? nameOfNode(node) : undefined);
    return alias === undefined ? table : AliasNode.create(table, IdentifierNode.create(alias));
  }

  /** The reference with a qualifier by which the server finds the source that `table` names for Kysely. */
  #qualify(node: ReferenceNode, table: TableNode): ReferenceNode {
    const [source, rival] = [this.#scope.findSource(table), this.#scope.findRival(table)];
    if (!source || !rival) return { ...node, table };
    const name = tableName(table);
    const problem = `ClickHouse would take "${name}" for the table that is called "${tableName(rival.qualifier!)}" here`;
    if (source === this.#changedTable)
      throw new UsageError(
        `${problem}, and has no correlated subqueries in an update or a delete. Choose the rows with where(key, 'in', subquery).`,
      );
    if (source.table !== source.qualifier) throw new UsageError(`${problem}. Choose another alias than "${name}".`);
    this.#addedAliases.set(source, `_outer_${name}`);
    return { ...node, table: TableNode.create(`_outer_${name}`) };
  }

  /** Whether the expression is known to give no Array, Map or Tuple, which cannot be Nullable. */
  #isScalar(node: OperationNode): boolean {
    if (ParensNode.is(node)) return this.#isScalar(node.node);
    if (BinaryOperationNode.is(node)) return this.#isScalar(node.leftOperand);
    if (AggregateFunctionNode.is(node) && /^(count|sum|avg)$/.test(node.func)) return true;
    const type = this.#findType(node)?.parsed;
    return type !== undefined && !hasBrackets(type);
  }

  readonly #findType = (node: OperationNode): ColumnType | undefined => {
    const aliased = ReferenceNode.is(node) && !node.table ? this.#aliases.get(nameOfNode(node)) : undefined;
    return this.#scope.typeOf(aliased ?? node);
  };

  /** Whether the reference on top of the stack stands where a name may be an alias of its select. */
  #seesAliases(): boolean {
    const path = this.nodeStack.slice(this.nodeStack.findLastIndex(SelectQueryNode.is) + 1);
    if (path.some(AggregateFunctionNode.is)) return false;
    const followsSelectList =
      /^(Having|OrderBy)Node$/.test(path[0]!.kind) || readMark('limit by', path[0]!) !== undefined;
    return followsSelectList || GroupByItemNode.is(path.at(-2) ?? path[0]!);
  }

  #withinChange<T>(tables: readonly OperationNode[], work: () => T): T {
    const scope = this.#scope.withTables(tables);
    this.#changedTable = scope.sources[0];
    return this.#within(scope, work);
  }

  #within<T>(scope: Scope, work: () => T, aliases: Aliases = new Map()): T {
    const before = [this.#scope, this.#aliases, this.#outer, this.#outerAliases] as const;
    this.#outerAliases = [...this.#outerAliases, this.#aliases];
    [this.#outer, this.#scope, this.#aliases] = [this.#scope, scope, aliases];
    const result = work();
    [this.#scope, this.#aliases, this.#outer, this.#outerAliases] = before;
    return result;
  }
}
