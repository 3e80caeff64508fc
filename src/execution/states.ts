// A result with aggregate states cannot be read, so its query is run again inside one that casts them to String.
import { holdsStates, parseType, quoteString, withStatesAsStrings } from '../columns/index.js';
import { analyse, asKeyword, sliceSql, sql, type Sql, subquery } from '../sql/index.js';
import { analyseCast, type Job } from './job.js';

/** A result's columns, as its header or `DESCRIBE` names them. */
export type Columns = readonly { name: string; type: string }[];

/** Thrown by a reply whose header shows that it has states. */
export class ResultHasStates extends Error {
  readonly columns: Columns;

  constructor(columns: Columns) {
    super('The result has aggregate states, so the query is run again with a cast.');
    this.columns = columns;
  }
}

/** Whether the job asks for the bytes of any states that its result may have, and does not cast them yet. */
export function wantsStates({ values: { decode }, stateColumns, statement }: Job): boolean {
  return typeof decode === 'object' && decode.aggregateState === 'bytes' && statement.isSelect && !stateColumns;
}

/** The job that gives the types of this one's columns. */
export function describing(job: Job): Job {
  const query = sql`DESCRIBE ${asSubquery(job)}`;
  return { ...job, query, statement: analyse(query.text), values: {}, options: { params: job.options.params } };
}

/** The job with the states of these columns cast. */
export function castingStates(job: Job, columns: Columns): Job {
  const stateColumns = new Map(
    columns.filter(({ type }) => holdsStates(parseType(type))).map(({ name, type }) => [name, type]),
  );
  if (stateColumns.size === 0) return { ...job, stateColumns };
  const casts = [...stateColumns].map(
    ([name, type]) =>
      sql`_CAST(${sql.id(name)}, ${sql.raw(quoteString(withStatesAsStrings(parseType(type))))}) AS ${sql.id(name)}`,
  );
  const query = sql`SELECT * REPLACE (${sql.join(casts)}) FROM ${asSubquery(job)}`;
  return { ...job, query, statement: analyseCast(query.text), stateColumns };
}

/** A subquery can have no FORMAT clause, which means nothing here anyway. */
function asSubquery({ query, statement }: Job): Sql {
  const format = statement.tokens.filter(({ text }) => text !== ';').at(-2);
  return subquery(asKeyword(format) === 'FORMAT' ? sliceSql(query, 0, format!.start) : query);
}
