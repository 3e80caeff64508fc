// An INSERT that awaits rows, taken apart so that it can be written again with other columns.
import { tokenEnd, asKeyword, isName, unquoteToken, type Token } from './lexer.js';
import { analyse } from './statement.js';
import { sliceSql, type Sql } from './template.js';

/** The parts of `INSERT INTO table (columns) SETTINGS settings VALUES`. */
export interface InsertParts {
  /** A name, or `FUNCTION name(...)`. */
  table: Sql;
  columns?: readonly string[] | undefined;
  /** The assignments, without the word `SETTINGS`. */
  settings?: Sql | undefined;
  /** The statement as the user wrote it, up to `VALUES` or `FORMAT`. */
  written?: Sql;
}

/** Gives nothing for a statement that has more than these parts, such as a SELECT or a pattern of columns. */
export function parseInsert(query: Sql): InsertParts | undefined {
  const { tokens } = analyse(query.text);
  const slice = (from: number, to: number): Sql => sliceSql(query, tokens[from]!.start, tokenEnd(tokens[to - 1]!));
  if (asKeyword(tokens[0]) !== 'INSERT' || tokens.some(({ kind }) => kind === 'positional')) return undefined;
  const start = asKeyword(tokens[2]) === 'TABLE' ? 3 : 2;
  const isFunction = asKeyword(tokens[start]) === 'FUNCTION';
  let at = isFunction ? afterBrackets(tokens, start + 2) : start + (tokens[start + 1]?.text === '.' ? 3 : 1);
  if (at >= tokens.length) return undefined;
  const table = slice(start, at);

  let columns: string[] | undefined;
  if (tokens[at]!.text === '(') {
    columns = parseNames(tokens.slice(at + 1, (at = afterBrackets(tokens, at)) - 1));
    if (!columns) return undefined;
  }
  const end = tokens.findLastIndex((token) => /^(VALUES|FORMAT)$/.test(asKeyword(token) ?? ''));
  if (end === at) return { table, columns, written: sliceSql(query, 0, tokens[end]!.start) };
  const isSettings = asKeyword(tokens[at]) === 'SETTINGS' && end > at + 1;
  const hasSelect = tokens.slice(at).some((token) => asKeyword(token) === 'SELECT');
  return isSettings && !hasSelect ? { table, columns, settings: slice(at + 1, end) } : undefined;
}

/** What stands after `DESCRIBE TABLE` for the target of an insert, and whether that is a table function. */
export function describable(table: Sql): { source: Sql; isFunction: boolean } {
  const { tokens } = analyse(table.text);
  const at = tokens.findIndex((token) => asKeyword(token) !== 'TABLE');
  const isFunction = asKeyword(tokens[at]) === 'FUNCTION' && tokens[at + 2]?.text === '(';
  return { source: isFunction ? sliceSql(table, tokens[at + 1]!.start, table.text.length) : table, isFunction };
}

function afterBrackets(tokens: readonly Token[], at: number): number {
  let depth = 0;
  do depth += Number(tokens[at]?.text === '(') - Number(tokens[at]?.text === ')');
  while (++at < tokens.length && depth > 0);
  return at;
}

/** The names of a list such as `a, n.b`. */
function parseNames(tokens: readonly Token[]): string[] | undefined {
  const names = [''];
  for (const [index, token] of tokens.entries()) {
    if (index % 2 === 0 ? !isName(token) : token.text !== ',' && token.text !== '.') return undefined;
    if (token.text === ',') names.push('');
    else names[names.length - 1] += unquoteToken(token);
  }
  return names.at(-1) === '' ? undefined : names;
}
