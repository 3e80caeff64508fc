// A question as SQL. Fields and values enter it only as values.
import { didYouMean, show, UsageError } from '../errors/index.js';
import { type Sql, sql } from '../sql/index.js';
import { FieldSql, numeric } from './field-sql.js';
import type { Field } from './layout.js';
import type { CacheQuery } from './question.js';

/** A statement with one column: a Map of JSON texts for each object of the answer. `stored` is `table WHERE ...`. */
export function toStatement(question: CacheQuery, fields: readonly Field[], stored: Sql): Sql {
  const { conditions = [], sortBy, limit } = question;
  const findField = (name: string): FieldSql => {
    const field = fields.find((candidate) => candidate.name === name);
    if (field) return new FieldSql(field);
    const names = fields.map((candidate) => candidate.name);
    throw new UsageError(
      `The result has no field ${JSON.stringify(name)}.${didYouMean(name, names)} Its fields: ${JSON.stringify(names)}.`,
    );
  };
  const tests = conditions.map((condition) => findField(condition.field).test(condition));
  const source = sql.join([stored, ...tests], sql` AND `);
  const direction = question.sortOrder === 'desc' ? sql`DESC` : sql`ASC`;
  const orderBy = (keys: Sql[], last: Sql): Sql =>
    sql`ORDER BY ${sql.join([...keys.map((key) => sql`${key} ${direction}`), last])}`;
  const limited = limit === undefined ? sql`` : sql`LIMIT ${limit}`;

  const groups = [...new Set([question.groupBy ?? []].flat())].map(findField);
  if (!question.aggregate && groups.length === 0) {
    return sql`SELECT record FROM ${source} ${orderBy(sortBy === undefined ? [sql`position`] : findField(sortBy).sortKeys, sql`position`)} ${limited}`;
  }

  const { op, field } = question.aggregate ?? { op: 'count' };
  const isOfAll =
    op === 'count' && (field === undefined || (field === '*' && !fields.some(({ name }) => name === '*')));
  if (!isOfAll && field === undefined) throw new UsageError(`The aggregate "${op}" needs a field.`);
  if (groups.some(({ name }) => name === op))
    throw new UsageError(`The field "${op}" and the aggregate would share one name.`);
  const value = isOfAll ? numeric(sql`count()`) : findField(field!).aggregate(op);
  const sortedGroup = groups.find(({ name }) => name === sortBy);
  if (sortBy !== undefined && sortBy !== op && !sortedGroup) {
    throw new UsageError(`With an aggregate, sortBy must be one of ${show([...groups.map(({ name }) => name), op])}.`);
  }
  const keys =
    sortedGroup?.sortKeys.map((key) => sql`min(${key})`) ??
    ((sortBy ?? question.sortOrder) === undefined ? [] : value.sortKeys);
  const pairs = [
    ...groups.map(({ name, json }) => sql`${name}, ifNull(${json}, 'null')`),
    sql`${op}, ifNull(${value.json}, 'null')`,
  ];
  const grouped =
    groups.length === 0
      ? sql``
      : sql`GROUP BY ${sql.join(groups.map(({ json }) => json))} ${orderBy(keys, sql`min(position)`)}`;
  return sql`SELECT map(${sql.join(pairs)}) FROM ${source} ${grouped} ${limited}`;
}
