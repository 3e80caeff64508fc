// Rewrites a query with what is known of its tables: values get their columns' types, and names mean what Kysely's types say.
import {
  AggregateFunctionNode,
  AliasNode,
  AndNode,
  BinaryOperationNode,
  CaseNode,
  ColumnNode,
  type ColumnUpdateNode,
  DefaultInsertValueNode,
  type DeleteQueryNode,
  FunctionNode,
  GroupByItemNode,
  type InsertQueryNode,
  JSONReferenceNode,
  type OperationNode,
  OperationNodeTransformer,
  OperatorNode,
  ParensNode,
  PrimitiveValueListNode,
  RawNode,
  ReferenceNode,
  SelectionNode,
  SelectQueryNode,
  TupleNode,
  type UpdateQueryNode,
  ValueListNode,
  ValueNode,
  ValuesNode,
  type WithNode,
} from 'kysely';
import { hasBrackets, hasMembers } from '../columns/index.js';
import { asDecimal, type ColumnType } from './column-type.js';
import { jsonPathExpression } from './json-path.js';
import { readMark } from './modifiers.js';
import { joinNodes, nameOfNode, raw, withoutAlias } from './nodes.js';
import { type Catalog, Scope } from './scope.js';
import { nameSelections } from './selections.js';
import { checkSupported } from './unsupported.js';

type Convert = (value: unknown) => unknown;

const COMPARISON = /^(==?|!=|<>|[<>]=?|<=>|(not )?(in|between)|is (not )?distinct from|@>|<@|&&)$/;

/** Gives the query with its names and values resolved. Throws for a value that does not fit, and for what ClickHouse lacks. */
export function resolveQuery<Node extends OperationNode>(node: Node, catalog: Catalog): Node {
  return new Resolver(catalog).transformNode(node);
}

class Resolver extends OperationNodeTransformer {
  #scope: Scope;
  /** The aliases of the select that is being resolved. */
  #aliases: ReadonlySet<string | undefined> = new Set();
  /** The scope before the WITH clause that is being resolved. */
  #outer: Scope;

  constructor(catalog: Catalog) {
    super();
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
      isStored: /^(InsertQuery|CreateTable|CreateView)Node$/.test(this.nodeStack[0]!.kind),
    });
    const aliases = new Set(selections.filter(AliasNode.is).map(nameOfNode));
    return this.#within(scope, aliases, () =>
      super.transformSelectQuery({
        ...node,
        selections: selections.map((selection) => SelectionNode.create(selection as AliasNode)),
      }),
    );
  }

  protected override transformWith(node: WithNode): WithNode {
    const outer = this.#outer;
    const expressions = node.expressions.map((cte, index) => {
      const scope = outer.withCtes(node.expressions.slice(0, node.recursive ? index + 1 : index));
      return this.#within(scope, new Set(), () => this.transformNode(cte));
    });
    return { ...node, expressions };
  }

  protected override transformInsertQuery(node: InsertQueryNode): InsertQueryNode {
    const target = this.#scope.withTables(node.into ? [node.into] : []);
    const resolved = this.#within(this.#scope.withCtes(node.with?.expressions), new Set(), () =>
      super.transformInsertQuery(node),
    );
    if (!resolved.values || !ValuesNode.is(resolved.values)) return resolved;
    const types = (node.columns ?? []).map((column) => target.find(column)?.column.type);
    const rows = resolved.values.values.map((row) => {
      const items = PrimitiveValueListNode.is(row) ? row.values.map(ValueNode.create) : row.values;
      return ValueListNode.create(items.map((item, index) => storedIn(types[index], item)));
    });
    // VALUES would forget which member of a Variant, a Dynamic or JSON each value is. A SELECT keeps that.
    const needsSelect = types.every(Boolean) && types.some((type) => hasMembers(type!.parsed));
    if (!needsSelect) return { ...resolved, values: ValuesNode.create(rows) };
    const select = ({ values }: ValueListNode): OperationNode =>
      raw`select ${joinNodes(
        values.map((item, index) => raw`${castTo(types[index]!, item)} as ${node.columns![index]!}`),
        ', ',
      )}`;
    return { ...resolved, values: joinNodes(rows.map(select), ' union all ') };
  }

  protected override transformUpdateQuery(node: UpdateQueryNode): UpdateQueryNode {
    return this.#within(this.#scope.withTables([node.table!]), new Set(), () => super.transformUpdateQuery(node));
  }

  protected override transformDeleteQuery(node: DeleteQueryNode): DeleteQueryNode {
    return this.#within(this.#scope.withTables(node.from.froms), new Set(), () => super.transformDeleteQuery(node));
  }

  protected override transformColumnUpdate(node: ColumnUpdateNode): ColumnUpdateNode {
    const name = nameOfNode(node.column);
    const column = name === undefined ? node.column : ColumnNode.create(name);
    const type = this.#findType(column);
    const value = storedIn(type, this.transformNode(node.value));
    // The server checks an update by putting NULL in the place of a subquery that can give it, as an aggregate of no rows does.
    const isAggregate =
      SelectQueryNode.is(value) && AggregateFunctionNode.is(withoutAlias(value.selections![0]!.selection));
    return {
      ...node,
      column,
      value: isAggregate && type && !type.parsed.isNullable ? raw`assumeNotNull(${value})` : value,
    };
  }

  /** ClickHouse lets an alias hide a column in every clause. For Kysely it does so only in those that follow the select list. */
  protected override transformReference(node: ReferenceNode): ReferenceNode {
    if (node.table) return this.#scope.findSource(node.table)?.isElement ? { ...node, table: undefined } : node;
    if (!this.#aliases.has(nameOfNode(node)) || this.#seesAliases()) return node;
    const source = this.#scope.find(node)?.source;
    return source && !source.isElement ? { ...node, table: source.qualifier } : node;
  }

  protected override transformBinaryOperation(original: BinaryOperationNode): BinaryOperationNode {
    const node = super.transformBinaryOperation(original);
    const { leftOperand: left, rightOperand: right } = node;
    const operator = OperatorNode.is(node.operator) ? node.operator.operator : '';
    if (COMPARISON.test(operator)) {
      const isMember = /\bin$/.test(operator);
      return {
        ...node,
        leftOperand: this.#comparedWith(right, left, false),
        rightOperand: this.#comparedWith(left, right, isMember),
      };
    }
    // With a float, the result would be a float, which the server cuts on its way back into the Decimal.
    const isUpdate = this.nodeStack.some(({ kind }) => kind === 'ColumnUpdateNode');
    if (!isUpdate || !/^[-+*]$/.test(operator) || ![left, right].some((side) => this.#isDecimal(side))) return node;
    return { ...node, leftOperand: convertValues(left, asDecimal), rightOperand: convertValues(right, asDecimal) };
  }

  /** Past the edge of its window, such a function gives the default of its argument's type, which must therefore be NULL. */
  protected override transformAggregateFunction(original: AggregateFunctionNode): AggregateFunctionNode {
    const node = super.transformAggregateFunction(original);
    const [first, ...rest] = node.aggregated;
    const type =
      /^(lag|lead|nth_value)$/i.test(node.func) && first && rest.length < 2 ? this.#findType(first)?.parsed : undefined;
    return type && !hasBrackets(type) ? { ...node, aggregated: [raw`toNullable(${first!})`, ...rest] } : node;
  }

  /** The other side of a comparison with `column`, with its values in that column's type. */
  #comparedWith(column: OperationNode, other: OperationNode, isMember: boolean): OperationNode {
    const again = (part: OperationNode): OperationNode => this.#comparedWith(column, part, isMember);
    if (AndNode.is(other)) return AndNode.create(again(other.left), again(other.right));
    if (ValueListNode.is(other)) return ValueListNode.create(other.values.map(again));
    if (TupleNode.is(column) && TupleNode.is(other))
      return TupleNode.create(
        other.values.map((part, index) => this.#comparedWith(column.values[index] ?? part, part, isMember)),
      );
    const list = PrimitiveValueListNode.is(other) ? other.values : undefined;
    const type = list || ValueNode.is(other) ? this.#findType(column) : undefined;
    if (!type) return other;
    const convert: Convert = (value) => type.compared(value, isMember);
    // Kysely makes a list of any array, also of one that is compared with an Array column.
    if (list) return isMember ? PrimitiveValueListNode.create(list.map(convert)) : ValueNode.create(convert(list));
    return convertValues(other, (value) =>
      isMember && Array.isArray(value) && !hasBrackets(type.parsed) ? value.map(convert) : convert(value),
    );
  }

  #isDecimal(node: OperationNode): boolean {
    if (ParensNode.is(node)) return this.#isDecimal(node.node);
    if (BinaryOperationNode.is(node)) return this.#isDecimal(node.leftOperand) || this.#isDecimal(node.rightOperand);
    return this.#findType(node)?.parsed.kind === 'decimal';
  }

  #findType(node: OperationNode): ColumnType | undefined {
    const isAlias = ReferenceNode.is(node) && !node.table && this.#aliases.has(nameOfNode(node));
    return isAlias ? undefined : this.#scope.find(node)?.column.type;
  }

  /** Whether the reference on top of the stack stands where a name may be an alias of its select. */
  #seesAliases(): boolean {
    const path = this.nodeStack.slice(this.nodeStack.findLastIndex(SelectQueryNode.is) + 1);
    if (path.some(AggregateFunctionNode.is)) return false;
    const followsSelectList =
      /^(Having|OrderBy)Node$/.test(path[0]!.kind) || readMark('limit by', path[0]!) !== undefined;
    return followsSelectList || GroupByItemNode.is(path.at(-2) ?? path[0]!);
  }

  #within<T>(scope: Scope, aliases: ReadonlySet<string | undefined>, work: () => T): T {
    const before = [this.#scope, this.#aliases, this.#outer] as const;
    [this.#outer, this.#scope, this.#aliases] = [this.#scope, scope, aliases];
    const result = work();
    [this.#scope, this.#aliases, this.#outer] = before;
    return result;
  }
}

function castTo({ parsed, defaultSql }: ColumnType, node: OperationNode): OperationNode {
  const value = DefaultInsertValueNode.is(node) ? RawNode.createWithSql(defaultSql) : node;
  return raw`_CAST(${value}, ${ValueNode.createImmediate(parsed.text)})`;
}

function storedIn(type: ColumnType | undefined, node: OperationNode): OperationNode {
  return type ? convertValues(node, (value) => type.stored(value)) : node;
}

/** Converts each value that can become the result of the expression. */
function convertValues(node: OperationNode, convert: Convert): OperationNode {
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
