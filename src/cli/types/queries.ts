// The `.sql` files of a folder, with the types of their parameters and results. The server describes them, and runs none.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Queryable } from '../../client/index.js';
import { type DataType, escape, fromUser, hasBrackets, parseType, quoteString } from '../../columns/index.js';
import { ServerError, UsageError } from '../../errors/index.js';
import {
  analyse,
  asKeyword,
  tokenEnd,
  unquoteToken,
  checkRunnable,
  ParameterText,
  listPlaceholders,
  sql,
  subquery,
  toSql,
} from '../../sql/index.js';
import { classifyText } from '../../text/index.js';

/** A query file. */
export interface DescribedQuery {
  name: string;
  text: string;
  /** The comment at its top. */
  comment: string;
  parameters: [name: string, type: string][];
  /** Absent if the statement is no SELECT. */
  columns: ResultColumn[] | undefined;
}

/** A column of a query's result. It has no type if that depends on which column a parameter names. */
export interface ResultColumn {
  name: string;
  type: string | undefined;
}

const EXAMPLE = /^[ \t]*--[ \t]*@example[ \t]+(\w+)[ \t]*=[ \t]*(.*?)[ \t]*$/gm;

/** Describes all queries. One error names each that the server rejects. */
export async function describeQueries(db: Queryable, folder: string, signal: AbortSignal): Promise<DescribedQuery[]> {
  const files = await readdir(folder).catch((cause: NodeJS.ErrnoException) => {
    throw new UsageError(`Cannot read the folder ${folder} (${cause.code}).`, { cause });
  });
  const [queries, problems] = [[] as DescribedQuery[], [] as string[]];
  for (const file of files.filter((name) => /\.sql$/i.test(name)).sort()) {
    const text = (await readFile(join(folder, file), 'utf8')).replaceAll('\r\n', '\n').trim();
    try {
      queries.push(await describeQuery(db, file.slice(0, -4), text, signal));
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof ServerError) || signal.aborted) throw error;
      problems.push(`${join(folder, file)}: ${error.message}`);
    }
  }
  if (problems.length > 0) throw new UsageError(problems.join('\n'));
  return queries;
}

async function describeQuery(db: Queryable, name: string, text: string, signal: AbortSignal): Promise<DescribedQuery> {
  const statement = analyse(text);
  checkRunnable(statement);
  if (statement.awaitsRows)
    throw new UsageError('This INSERT has no rows. Use insert() with the type that is generated for its table.');
  const parameters = listPlaceholders(text);
  const examples = new Map([...text.matchAll(EXAMPLE)].map(([, parameter, value]) => [parameter!, value!]));
  const params = Object.fromEntries(
    parameters.map(([key, type]) => [key, new ParameterText(examples.get(key) ?? sampleParameter(key, type))]),
  );
  const comment = /^(--.*\n)*/.exec(text)![0].replace(EXAMPLE, '').replace(/^-- ?/gm, '');
  if (!statement.isSelect) {
    await db.execute(toSql(`EXPLAIN AST\n${text}`), { params, signal });
    return { name, text, comment, parameters, columns: undefined };
  }
  const describe = async (query: string): Promise<{ name: string; type: string }[]> =>
    (await db.execute<{ name: string; type: string }>(sql`DESCRIBE ${subquery(toSql(query))}`, { params, signal }))
      .data;
  const columns = await describe(text);
  // The server names a column without an alias after its expression, with the parameters' values in it.
  const values = Object.values(params).map((value) => `'${value.text}'`);
  const hasValue = ({ name }: ResultColumn): boolean =>
    name.includes('_CAST(') || values.some((value) => name.includes(value));
  if (parameters.length > 0) refuseUnnamed(columns.find(hasValue));
  const withoutColumns = replaceColumnParameters(text);
  if (withoutColumns === text) return { name, text, comment, parameters, columns };
  // What changes when NULL stands in the place of the example column depends on that column.
  const others = await describe(withoutColumns).catch(() => undefined);
  const isExample = (column: ResultColumn): boolean =>
    [...examples.values()].some((example) => column.name.includes(example));
  const isAlias = (column: ResultColumn): boolean =>
    statement.tokens.some(
      (token, at) => asKeyword(statement.tokens[at - 1]) === 'AS' && unquoteToken(token) === column.name,
    );
  refuseUnnamed(
    columns.find((column, at) => (others ? others[at]?.name !== column.name : isExample(column) && !isAlias(column))),
  );
  const certain = columns.map((column, at) => ({
    name: column.name,
    type: others?.[at]!.type === column.type ? column.type : undefined,
  }));
  return { name, text, comment, parameters, columns: certain };
}

function refuseUnnamed(column: ResultColumn | undefined): void {
  if (column)
    throw new UsageError(`The name of the column ${column.name} depends on a parameter's value. Give it one with AS.`);
}

/** The statement with NULL for each `{name:Identifier}` that does not name a table or its database. */
function replaceColumnParameters(text: string): string {
  const { tokens } = analyse(text);
  const isAfterFrom = (at: number): boolean => /^(FROM|JOIN)$/.test(asKeyword(tokens[at - 1]) ?? '');
  return tokens.reduceRight((rest, token, at) => {
    const isName = token.kind === 'typed' && listPlaceholders(token.text)[0]![1] === 'Identifier';
    const isTable = isAfterFrom(at) || (tokens[at - 1]?.text === '.' && isAfterFrom(at - 2));
    return isName && !isTable ? `${rest.slice(0, token.start)}NULL${rest.slice(tokenEnd(token))}` : rest;
  }, text);
}

/** The server needs some value to describe a query. */
function sampleParameter(name: string, typeName: string): string {
  if (typeName === 'Identifier')
    throw new UsageError(
      `The server needs a name for {${name}:Identifier}. Add a line such as: -- @example ${name} = orders`,
    );
  return sampleText(
    fromUser(() => parseType(typeName)),
    false,
  );
}

function sampleText(type: DataType, isElement: boolean): string {
  if (type.kind === 'tuple') return `(${type.elements.map((element) => sampleText(element, true)).join()})`;
  if (hasBrackets(type)) return type.kind === 'map' ? '{}' : '[]';
  const isBare = classifyText(type) === 'number' || type.kind === 'variant' || type.kind === 'dynamic';
  return isElement && !isBare ? quoteString(type.example ?? '1') : escape(type.example ?? '1');
}
