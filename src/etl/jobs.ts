// What scheduled jobs do with Airflow's hook and operator: run statements, and read their result.
import type { Queryable } from '../client/index.js';
import { CALL_CHECKS, type CallOptions, checkCall, type QueryOptions, type Rows } from '../config/index.js';
import { appendToMessage, ClickHouseError, UsageError } from '../errors/index.js';
import { type AnyRow, BatchReader, collect, emptySource, QueryInfo, type QueryResult } from '../results/index.js';
import { type Checks, deferStreamError, is } from '../runtime/index.js';
import { analyse, type Query, type QueryParams, splitScript, toSql } from '../sql/index.js';

/** The options of {@link run}. They apply to each statement, `timeoutMs` too. */
export interface RunOptions extends Omit<CallOptions, 'queryId'> {
  /** Called after each statement, with that and what the server counted for it. */
  onQuery?: (query: Query, info: QueryInfo) => void;
}

/** A statement, a script of statements with semicolons between them, or an array of either. */
export type Statements = Query | readonly Query[];

/** Parameters for all statements; or the rows of the one that is an `INSERT INTO t VALUES`. */
export type Parameters = QueryParams | Rows | null;

const { queryId: _, ...SHARED_CHECKS } = CALL_CHECKS;
const RUN_CHECKS: Checks<RunOptions> = { onQuery: is.callback, ...SHARED_CHECKS };

/** Runs statements in order on one session, and gives the result of the last. The first failure ends it. */
export function run<Row = AnyRow>(
  db: Queryable,
  statements: Statements,
  parameters?: Parameters,
  options: RunOptions = {},
): Promise<QueryResult<Row>> {
  return runEndingIn(db, statements, parameters, options, (session, query, given) =>
    query ? session.execute<Row>(query, given) : collect(new BatchReader(emptySource(new QueryInfo('')), {}, true)),
  );
}

/** Like {@link run}, but gives the rows alone. */
export async function getRecords<Row = AnyRow>(
  db: Queryable,
  statements: Statements,
  parameters?: Parameters,
  options?: RunOptions,
): Promise<Row[]> {
  return (await run<Row>(db, statements, parameters, options)).data;
}

/** Like {@link run}, but gives the first row or `null`, and cancels the rest. */
export async function getFirst<Row = AnyRow>(
  db: Queryable,
  statements: Statements,
  parameters?: Parameters,
  options: RunOptions = {},
): Promise<Row | null> {
  const { row } = await runEndingIn(db, statements, parameters, options, async (session, query, given) => {
    if (!query) return { row: null, info: new QueryInfo('') };
    // Cancelling anything but a read could leave its work half done.
    const result = analyse(toSql(query).text).isRead
      ? session.executeIter<Row>(query, { ...given, batchSize: 1 })
      : await session.execute<Row>(query, given);
    for await (const row of 'rows' in result ? result.rows() : result) return { row, info: result.info };
    return { row: null, info: result.info };
  });
  return row;
}

async function runEndingIn<Result extends { info: QueryInfo }>(
  db: Queryable,
  statements: Statements,
  parameters: Parameters | undefined,
  options: RunOptions,
  runLast: (session: Queryable, query: Query | undefined, options: QueryOptions) => Promise<Result>,
): Promise<Result> {
  checkCall('run', options, RUN_CHECKS);
  deferStreamError(parameters);
  const { onQuery, ...shared } = options;
  const scripts = [statements].flat();
  const steps = scripts.flatMap(splitIntoSteps);
  const queries = steps.map(({ query }) => query);
  // A script of nothing but comments, such as a new migration, has an empty result.
  if (queries.length === 0 && scripts.length > 0) return runLast(db, undefined, shared);
  const naming = <T>(index: number, work: Promise<T>): Promise<T> =>
    work.catch((error: unknown) => {
      const { line } = steps[index]!;
      const place = `statement ${index + 1} of ${steps.length}${line === undefined ? '' : `, on line ${line}`}`;
      if (steps.length > 1 && error instanceof ClickHouseError) appendToMessage(error, `It is ${place}.`);
      throw error;
    });
  const given = distributeParameters(queries, parameters ?? undefined).map((own) => ({ ...shared, ...own }));
  const inOrder = async (session: Queryable): Promise<Result> => {
    for (const [index, query] of queries.slice(0, -1).entries()) {
      const { info } = await naming(index, session.execute(query, given[index]));
      onQuery?.(query, info);
    }
    const result = await naming(steps.length - 1, runLast(session, queries.at(-1)!, given.at(-1)!));
    onQuery?.(queries.at(-1)!, result.info);
    return result;
  };
  return db.withSession(inOrder, { signal: options.signal });
}

/** The statements of a script, as text if it was text. */
function splitIntoSteps(script: Query): { query: Query; line?: number }[] {
  const parts = splitScript(toSql(script));
  if (parts.length === 1 && parts[0]!.query.text === toSql(script).text) return [{ query: script }];
  return parts.map(({ query, line }) => ({ query: typeof script === 'string' ? query.text : query, line }));
}

/** What each statement gets of the parameters. */
function distributeParameters(queries: Query[], parameters: QueryParams | Rows | undefined): QueryOptions[] {
  if (queries.length === 0) throw new UsageError('There is no statement to run.');
  const statements = queries.map((query) => analyse(toSql(query).text));
  const inserts = statements.filter((statement) => statement.awaitsRows).length;
  if (inserts > 1 && !Array.isArray(parameters)) throw new UsageError('Rows for several inserts must be an array.');
  if (inserts > 0) return statements.map(({ awaitsRows }) => (awaitsRows ? { rows: parameters as Rows } : {}));
  // An array must match a statement's placeholders, so one that has none goes without it.
  const counts = statements.map(({ tokens }) => tokens.filter((token) => token.kind === 'positional').length);
  const total = counts.reduce((sum, count) => sum + count);
  if (!Array.isArray(parameters) || total === 0) return counts.map(() => ({ params: parameters }));
  // With a value for each %s of all statements, each takes its own. Otherwise each gets them all.
  const left = [...parameters];
  return counts.map((count) =>
    count === 0 ? {} : { params: total === parameters.length ? left.splice(0, count) : parameters },
  );
}
