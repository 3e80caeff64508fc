// The clauses of ClickHouse that Kysely has no words for. Each leaves a mark in the query, which the compiler moves to its place.
import {
  AliasNode,
  type ComparisonOperatorExpression,
  type Expression,
  expressionBuilder,
  type ExpressionOrFactory,
  type ExtractTypeFromReferenceExpression,
  type OperandValueExpressionOrList,
  type OperationNode,
  type RawBuilder,
  RawNode,
  type ReferenceExpression,
  SelectModifierNode,
  type SelectQueryBuilder,
  sql,
  type SqlBool,
  ValueNode,
} from 'kysely';
import type { Settings } from '../config/index.js';
import { type Check, checkValue, is } from '../runtime/index.js';

/** A clause that is marked in a query. */
export type Clause = 'final' | 'sample' | 'prewhere' | 'limit by' | 'array join' | 'left array join';

/** Adds a clause to a select. Pass it to `$call`. */
export type SelectModifier<DB, Tables extends keyof DB, Row, Result = SelectQueryBuilder<DB, Tables, Row>> = (
  select: SelectQueryBuilder<DB, Tables, Row>,
) => Result;

/** The tables of a select, with one more that has the element of an array as its only column. */
export type WithElement<DB, Name extends string, Value> = DB &
  Record<Name, Record<Name, Value extends readonly (infer Element)[] ? Element : never>>;

/** The options of {@link arrayJoin}. */
export interface ArrayJoinOptions {
  /** Keeps a row whose array is empty. Its element is then the default of its type, such as `''` or 0. */
  left?: boolean;
}

const AMOUNT: Check = ['a number of 0 or more', (value) => Number.isFinite(value) && (value as number) >= 0];
const COUNT: Check = ['a whole number of 0 or more', (value) => Number.isSafeInteger(value) && (value as number) >= 0];

/** Settings, as the value of a node. Unlike a node, a value keeps its identity when a plugin rewrites the query. */
export class SettingsClause {
  constructor(readonly settings: Settings) {}
}

/**
 * Reads the tables in FROM with `FINAL`, so that rows which a ReplacingMergeTree has not yet merged count once.
 *
 * @example
 * db.selectFrom('users').$call(final).selectAll()
 */
export function final<Builder extends { modifyFront(modifier: Expression<unknown>): Builder }>(
  select: Builder,
): Builder {
  return select.modifyFront(mark('final', sql``));
}

/**
 * Reads a sample of the table in FROM, which needs a `SAMPLE BY` key. `size` is a share up to 1, or else a number of rows.
 * `offset` is the share to skip.
 *
 * @example
 * db.selectFrom('visits').$call(sample(0.1)).selectAll()
 */
export function sample<DB, Tables extends keyof DB, Row>(
  size: number,
  offset: number = 0,
): SelectModifier<DB, Tables, Row> {
  // For the server, a sample of 0 is the whole table.
  checkValue('size', size, ['a number above 0', (value) => Number.isFinite(value) && (value as number) > 0]);
  checkValue('offset', offset, AMOUNT);
  const clause = offset > 0 ? sql`${sql.lit(size)} offset ${sql.lit(offset)}` : sql.lit(size);
  return (select) => select.modifyFront(mark('sample', clause));
}

/**
 * A `PREWHERE` condition, which the server tests before it reads the other columns. It takes what `where` takes.
 *
 * @example
 * db.selectFrom('visits').$call(prewhere('country', '=', 'NO')).selectAll()
 */
export function prewhere<DB, Tables extends keyof DB, Row, Left extends ReferenceExpression<DB, Tables>>(
  left: Left,
  operator: ComparisonOperatorExpression,
  right: OperandValueExpressionOrList<DB, Tables, Left>,
): SelectModifier<DB, Tables, Row>;
/** A `PREWHERE` condition from an expression, or from a function that builds one. */
export function prewhere<DB, Tables extends keyof DB, Row>(
  condition: ExpressionOrFactory<DB, Tables, SqlBool>,
): SelectModifier<DB, Tables, Row>;
export function prewhere<DB, Tables extends keyof DB, Row>(...parts: unknown[]): SelectModifier<DB, Tables, Row> {
  const compare = expressionBuilder() as (...parts: unknown[]) => Expression<unknown>;
  return (select) =>
    select.modifyFront(mark('prewhere', parts.length > 1 ? compare(...parts) : toExpression(parts[0])));
}

/**
 * Keeps the first `count` rows for each value of the keys, in the order of `orderBy`.
 *
 * @example
 * db.selectFrom('visits').selectAll().orderBy('at', 'desc').$call(limitBy(3, 'user_id'))
 */
export function limitBy<DB, Tables extends keyof DB, Row>(
  count: number,
  ...keys: NoInfer<
    | ReferenceExpression<DB, Tables>
    | (keyof Row & string)
    | readonly (ReferenceExpression<DB, Tables> | (keyof Row & string))[]
  >[]
): SelectModifier<DB, Tables, Row> {
  checkValue('count', count, COUNT);
  const expressions = (keys as unknown[]).flat().map(toExpression);
  checkValue('keys', expressions, ['at least one column', () => expressions.length > 0]);
  return (select) => select.modifyFront(mark('limit by', sql`${sql.lit(count)} by ${sql.join(expressions)}`));
}

/**
 * Repeats each row for each element of an array, which the rest of the query knows by `name`.
 *
 * @example
 * db.selectFrom('posts').$call(arrayJoin('tags', 'tag')).select(['id', 'tag'])
 */
export function arrayJoin<
  DB,
  Tables extends keyof DB,
  Row,
  List extends ReferenceExpression<DB, Tables>,
  Name extends string,
>(
  array: List,
  name: Name,
  options: ArrayJoinOptions = {},
): SelectModifier<
  DB,
  Tables,
  Row,
  SelectQueryBuilder<WithElement<DB, Name, ExtractTypeFromReferenceExpression<DB, Tables, List>>, Tables | Name, Row>
> {
  checkValue('name', name, is.name);
  const joined = mark(options.left ? 'left array join' : 'array join', toExpression(array));
  // As a join, it keeps its place among the other joins.
  return (select) => select.crossJoin(joined.as(name)) as never;
}

/**
 * A `SETTINGS` clause, for the end of a select, an insert, an update or a delete.
 *
 * @example
 * db.selectFrom('users').selectAll().modifyEnd(settings({ max_threads: 2 }))
 */
export function settings(values: Settings): Expression<unknown> {
  return sql`${sql.val(new SettingsClause(values))}`;
}

/** The content of the node, if that is the mark of this clause. */
export function readMark(clause: Clause, node: OperationNode): OperationNode | undefined {
  const raw = SelectModifierNode.is(node) ? node.rawModifier : AliasNode.is(node) ? node.node : node;
  if (!raw || !RawNode.is(raw)) return undefined;
  const [first] = raw.parameters;
  return first && RawNode.is(first) && first.sqlFragments[0] === `/* ${clause} */` ? raw.parameters[1] : undefined;
}

/** The array of a join that {@link arrayJoin} has made, and its keywords. */
export function readArrayJoin(table: OperationNode): [Clause, OperationNode] | undefined {
  for (const clause of ['array join', 'left array join'] as const) {
    const array = readMark(clause, table);
    if (array) return [clause, array];
  }
  return undefined;
}

/** The settings of a node that {@link settings} has made. */
export function readSettings(node: OperationNode): Settings | undefined {
  if (ValueNode.is(node)) return node.value instanceof SettingsClause ? node.value.settings : undefined;
  const inner = SelectModifierNode.is(node) ? node.rawModifier : RawNode.is(node) ? node.parameters[0] : undefined;
  return inner && readSettings(inner);
}

function mark(clause: Clause, content: Expression<unknown>): RawBuilder<unknown> {
  return sql`${sql.raw(`/* ${clause} */`)}${content}`;
}

function toExpression(given: unknown): Expression<unknown> {
  if (typeof given === 'string') return sql.ref(given);
  return typeof given === 'function' ? given(expressionBuilder()) : (given as Expression<unknown>);
}
