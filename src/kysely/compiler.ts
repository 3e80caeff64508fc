// Kysely's queries in ClickHouse's SQL. Values become `%(name)s`, which the driver binds.
import {
  AggregateFunctionNode,
  BinaryOperationNode,
  type CastNode,
  DataTypeNode,
  type DeleteQueryNode,
  FunctionNode,
  type JoinNode,
  type LimitNode,
  type OperationNode,
  OperatorNode,
  PrimitiveValueListNode,
  RawNode,
  ReferenceNode,
  SelectionNode,
  SelectModifierNode,
  SelectQueryNode,
  type SetOperationNode,
  TableNode,
  type UpdateQueryNode,
  ValueNode,
  WhereNode,
} from 'kysely';
import { escape, quoteName, quoteString, wellFormed } from '../columns/index.js';
import { settingsToText } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { type Clause, readArrayJoin, readMark, readSettings, SettingsClause } from './modifiers.js';
import { hasAggregate, joinNodes, raw, withoutAlias } from './nodes.js';
import { SchemaCompiler } from './schema-compiler.js';

/** Without this, the missing side of an outer join has the defaults of its types, such as 0 and ''. */
export const NULLS_IN_JOINS = 'join_use_nulls';
const CLAUSES: readonly Clause[] = ['final', 'sample', 'prewhere', 'limit by'];
const ARRAY_OPERATORS: Record<string, ((left: OperationNode, right: OperationNode) => OperationNode) | undefined> = {
  '@>': (left, right) => raw`hasAll(${left}, ${right})`,
  '<@': (left, right) => raw`hasAll(${right}, ${left})`,
  '&&': (left, right) => raw`hasAny(${left}, ${right})`,
};
/** The server wants a condition in every update and delete. */
const EVERY_ROW = WhereNode.create(RawNode.createWithSql('1'));

/** The name of the value at an index of a compiled query's parameters. */
export function parameterName(index: number): string {
  return `p${index + 1}`;
}

/** Compiles queries. */
export class ClickHouseCompiler extends SchemaCompiler {
  /** Whether a query that this has compiled must be sent with {@link NULLS_IN_JOINS}. */
  hasOuterJoin: boolean = false;

  protected override getCurrentParameterPlaceholder(): string {
    return `%(${parameterName(this.numParameters - 1)})s`;
  }

  protected override sanitizeIdentifier(name: string): string {
    return quoteName(name).slice(1, -1);
  }

  protected override getLeftIdentifierWrapper(): string {
    return '`';
  }

  protected override getRightIdentifierWrapper(): string {
    return '`';
  }

  protected override sanitizeStringLiteral(text: string): string {
    return escape(wellFormed(text), "'");
  }

  protected override appendValue(value: unknown): void {
    if (!(value instanceof SettingsClause)) return super.appendValue(value);
    // Nothing may follow the rows of an INSERT, so the driver sends these beside it.
    if (this.nodeStack[0]!.kind === 'InsertQueryNode' && !this.nodeStack.some(SelectQueryNode.is))
      return this.addParameter(value);
    const assignments = [...settingsToText(value.settings)].map(
      ([name, text]) => `${quoteName(name)} = ${quoteString(text)}`,
    );
    if (assignments.length > 0) this.append(`settings ${assignments.join(', ')}`);
  }

  protected override visitSelectQuery(node: SelectQueryNode): void {
    const marks = (clause: Clause): OperationNode[] =>
      (node.frontModifiers ?? []).flatMap((modifier) => readMark(clause, modifier) ?? []);
    const final = marks('final').at(-1);
    const sample = marks('sample').at(-1);
    const limitBy = marks('limit by').at(-1);
    const prewhere = marks('prewhere').map((condition) => raw`(${condition})`);
    if (node.setOperations && (node.orderBy || node.limit || node.offset || node.fetch || node.endModifiers || limitBy))
      return this.visitSelectQuery(overWholeUnion(node));
    if (this.#isScalarCount(node)) {
      // For a row that a correlated subquery finds nothing for, the server gives NULL even as a count.
      this.append('coalesce(');
      super.visitSelectQuery(node);
      return this.append(', 0)');
    }
    const afterTable = [final && raw`final`, sample && raw`sample ${sample}`];
    const isTable = (from: OperationNode): boolean => TableNode.is(withoutAlias(from));
    if ((final || sample) && !node.from?.froms.some(isTable))
      throw new UsageError(
        `${final ? 'final' : 'sample'} needs a table in FROM. Call it on the subquery that has the table.`,
      );
    super.visitSelectQuery({
      ...node,
      frontModifiers: node.frontModifiers?.filter((modifier) => !CLAUSES.some((clause) => readMark(clause, modifier))),
      from: node.from && {
        ...node.from,
        froms: node.from.froms.map((from) => (isTable(from) ? joinNodes([from, ...afterTable], ' ') : from)),
      },
      joins: prewhere[0] ? [...(node.joins ?? []), raw`prewhere ${joinNodes(prewhere, ' and ')}` as never] : node.joins,
      ...limitClauses(node, limitBy),
      endModifiers: this.#endModifiers(node),
    });
  }

  #isScalarCount({
    selections = [],
    groupBy,
    having,
    limit,
    offset,
    setOperations,
    frontModifiers,
  }: SelectQueryNode): boolean {
    const value = selections.length === 1 ? withoutAlias(selections[0]!.selection) : undefined;
    if (!value || !AggregateFunctionNode.is(value) || value.func !== 'count' || value.over) return false;
    if (groupBy || having || limit || offset || setOperations || frontModifiers) return false;
    const parent = this.parentNode;
    if (parent && BinaryOperationNode.is(parent))
      return OperatorNode.is(parent.operator) && !/\bin$/.test(parent.operator.operator);
    return this.nodeStack.at(-3)?.kind === 'SelectionNode' && parent?.kind === 'AliasNode';
  }

  /** A view and a mutation run later, under other settings than those of the call. So their selects carry the setting. */
  #endModifiers({ joins = [], endModifiers }: SelectQueryNode): SelectQueryNode['endModifiers'] {
    const given = endModifiers?.map(readSettings).find(Boolean);
    if (!joins.some(({ joinType }) => /^(Left|Right|Full)Join$/.test(joinType))) return endModifiers;
    if (!/^(CreateView|UpdateQuery|DeleteQuery)Node$/.test(this.nodeStack[0]!.kind)) {
      this.hasOuterJoin ||= given?.[NULLS_IN_JOINS] === undefined;
      return endModifiers;
    }
    const clause = ValueNode.create(new SettingsClause({ [NULLS_IN_JOINS]: 1, ...given }));
    return [
      ...(endModifiers ?? []).filter((modifier) => !readSettings(modifier)),
      SelectModifierNode.createWithExpression(clause),
    ];
  }

  protected override visitJoin(node: JoinNode): void {
    const [keywords, array] = readArrayJoin(node.table) ?? [];
    if (!array) return super.visitJoin(node);
    this.append(`${keywords} `);
    this.visitNode({ ...node.table, node: array } as OperationNode);
  }

  /** ClickHouse keeps duplicates unless it is told not to, and refuses a bare UNION. */
  protected override visitSetOperation({ operator, all, expression }: SetOperationNode): void {
    this.append(`${operator} ${all ? 'all' : 'distinct'} `);
    this.visitNode(SelectQueryNode.is(expression) ? raw`${expression}` : expression);
  }

  /**
   * Of no rows, the server would give 0, '' or 1970 as the least and the greatest value, and NaN as the average. That
   * becomes NULL in a result and for `coalesce`. It stays inside other expressions, where `at > max(at)` relies on it.
   */
  protected override visitAggregateFunction(node: AggregateFunctionNode): void {
    const mayBeEmpty = node.filter ?? !(node.over ?? this.nodeStack.findLast(SelectQueryNode.is)?.groupBy);
    // `visitSetOperation` puts a RawNode round the select that follows UNION.
    const path = this.nodeStack.slice(0, -1).filter((_, at, all) => all[at - 1]?.kind !== 'SetOperationNode');
    const user = path.findLast(({ kind }) => !/^(SelectQuery|Selection|Alias|SetOperation|Parens)Node$/.test(kind));
    const isSeen = !user || (FunctionNode.is(user) && user.func === 'coalesce');
    super.visitAggregateFunction(
      mayBeEmpty && isSeen && /^(min|max|avg)$/.test(node.func) ? { ...node, func: `${node.func}OrNull` } : node,
    );
  }

  protected override visitBinaryOperation(node: BinaryOperationNode): void {
    const { leftOperand, operator, rightOperand } = node;
    const call = OperatorNode.is(operator) ? ARRAY_OPERATORS[operator.operator] : undefined;
    if (!call) return super.visitBinaryOperation(node);
    this.visitNode(
      call(leftOperand, PrimitiveValueListNode.is(rightOperand) ? ValueNode.create(rightOperand.values) : rightOperand),
    );
  }

  /** The server would refuse to cast NULL to a type such as `text`. A type that is spelt out in SQL is taken as it is. */
  protected override visitCast(node: CastNode): void {
    const { expression, dataType } = node;
    if (!DataTypeNode.is(dataType)) return super.visitCast(node);
    const cast = (value: OperationNode): OperationNode =>
      raw`cast(${value}, if(isNullable(${value}), 'Nullable(${dataType})', '${dataType}'))`;
    // The server does not take the type for a constant if it names an aggregate, but it does for the argument of a lambda.
    this.visitNode(
      hasAggregate(expression) ? raw`arrayMap(_value -> ${cast(raw`_value`)}, [${expression}])[1]` : cast(expression),
    );
  }

  /** A mutation, which works on every release. The driver has the server finish it before it answers. */
  protected override visitUpdateQuery({
    table,
    updates = [],
    where = EVERY_ROW,
    endModifiers = [],
  }: UpdateQueryNode): void {
    this.append('alter table ');
    this.visitNode(table!);
    this.append(' update ');
    this.compileList(updates);
    this.append(' ');
    this.compileList([where, ...endModifiers], ' ');
  }

  protected override visitDeleteQuery(node: DeleteQueryNode): void {
    super.visitDeleteQuery({ ...node, where: node.where ?? EVERY_ROW });
  }
}

/** ClickHouse would apply the clauses at the end of a union to its last select only. So they go to a select around it. */
function overWholeUnion(node: SelectQueryNode): SelectQueryNode {
  const { with: ctes, orderBy, limit, offset, fetch, endModifiers, explain, frontModifiers = [], ...union } = node;
  const isOuter = (modifier: OperationNode): boolean => readMark('limit by', modifier) !== undefined;
  const inner = { ...union, frontModifiers: frontModifiers.filter((modifier) => !isOuter(modifier)) };
  const items = orderBy?.items.map((item) =>
    ReferenceNode.is(item.orderBy) ? { ...item, orderBy: item.orderBy.column } : item,
  );
  return {
    ...SelectQueryNode.createFrom([inner], ctes),
    ...{ limit, offset, fetch, endModifiers, explain },
    selections: [SelectionNode.createSelectAll()],
    frontModifiers: frontModifiers.filter(isOuter),
    orderBy: orderBy && { ...orderBy, items: items! },
  };
}

/** LIMIT BY goes before LIMIT. FETCH becomes a LIMIT, which needs no ORDER BY, and `limit(null)` means no limit. */
function limitClauses(
  { limit, offset, fetch }: SelectQueryNode,
  limitBy: OperationNode | undefined,
): Partial<SelectQueryNode> {
  const count = fetch?.rowCount ?? limit?.limit;
  const parts = [
    limitBy && raw`limit ${limitBy}`,
    count && !(ValueNode.is(count) && count.value === null) ? raw`limit ${count}` : undefined,
    offset,
    fetch?.modifier === 'with ties' ? raw`with ties` : undefined,
  ];
  return {
    limit: parts.some(Boolean) ? (joinNodes(parts, ' ') as OperationNode as LimitNode) : undefined,
    offset: undefined,
    fetch: undefined,
  };
}
