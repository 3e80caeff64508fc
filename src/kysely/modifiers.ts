// The two clauses of ClickHouse that queries most often need, and that Kysely has no words for.
import { type Expression, type OperationNode, RawNode, sql, ValueNode } from 'kysely';
import type { Settings } from '../config/index.js';

const FINAL = '/* final */';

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
  return select.modifyFront(sql.raw(FINAL));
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

/** Whether the node is the mark that {@link final} leaves. */
export function isFinalMark(node: OperationNode | undefined): boolean {
  return node !== undefined && RawNode.is(node) && node.sqlFragments[0] === FINAL;
}

/** Whether the node is what {@link settings} makes. */
export function isSettings(node: OperationNode): boolean {
  return (
    (ValueNode.is(node) && node.value instanceof SettingsClause) ||
    (RawNode.is(node) && node.parameters.some(isSettings))
  );
}
