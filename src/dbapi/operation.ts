// Adapts Python's conventions for statements, such as `%%` and `executemany`, to what the client takes.
import { snapshot, typed } from '../columns/index.js';
import type { Rows } from '../config/index.js';
import { show } from '../errors/index.js';
import { Source } from '../insert/index.js';
import { getField, isRecord } from '../runtime/index.js';
import {
  analyse,
  checkRunnable,
  tokenEnd,
  isPlaceholder,
  type Query,
  sliceSql,
  type Sql,
  sql,
  type Token,
  toSql,
} from '../sql/index.js';
import { ProgrammingError } from './errors.js';

const MAX_JOINED_ROWS = 50_000;

/** Python's `%` operator turns `%%` into `%` everywhere, so code that is written for it doubles them in strings too. */
export function undoublePercents(operation: Query): Query {
  if (typeof operation !== 'string' || !operation.includes('%%')) return operation;
  let text = '';
  let copied = 0;
  for (const token of analyse(operation).tokens) {
    if (token.text !== '%%') continue;
    // The space keeps `%%s` from becoming a placeholder.
    text += `${operation.slice(copied, token.start).replaceAll('%%', '%')}% `;
    copied = tokenEnd(token);
  }
  return text + operation.slice(copied).replaceAll('%%', '%');
}

/** The one native insert that does what running `operation` for each set of parameters would, if there is one. */
export function asNativeInsert(operation: Query, parameterSets: Rows): { query: Query; rows: Rows } | undefined {
  const { text, values } = toSql(operation);
  const { awaitsRows, tokens, valuesAt } = analyse(text);
  if (awaitsRows) return { query: operation, rows: parameterSets };
  if (valuesAt < 0 || values.size > 0) return undefined;
  const tuple = tokens.slice(valuesAt + 1);
  const outline = tuple.map((token) =>
    isPlaceholder(token) ? token.kind[0] : token.kind === 'symbol' ? token.text : '_',
  );
  if (!/^\((p(,p)*|n(,n)*)\);?$/.test(outline.join(''))) return undefined;
  if (tokens.slice(0, valuesAt).some(isPlaceholder)) return undefined;

  const query = undoublePercents(text.slice(0, tokenEnd(tokens[valuesAt]!)));
  const names = tuple.filter((token) => token.kind === 'named').map((token) => token.text.slice(2, -2));
  return { query, rows: names.length === 0 ? parameterSets : mapRows(parameterSets, (set) => pickValues(set, names)) };
}

/** The statements that run `operation` for each set. The rows of an INSERT are joined, since each insert makes a part. */
export async function* statementsFor(
  operation: Query,
  parameterSets: Rows,
): AsyncIterable<{ query: Query; params?: object }> {
  const whole = toSql(operation);
  const statement = analyse(whole.text);
  const { tokens, valuesAt } = statement;
  const row = tokens.slice(valuesAt + 1).filter((token) => token.text !== ';');
  if (valuesAt < 0 || tokens.slice(0, valuesAt).some(isPlaceholder)) {
    for await (const params of eachSet(parameterSets)) yield { query: operation, params };
    return;
  }
  checkRunnable(statement);
  const rows: Sql[] = [];
  const joined = (): { query: Sql } => ({
    query: sql`${sliceSql(whole, 0, row[0]!.start)}${sql.join(rows.splice(0))}`,
  });
  for await (const set of eachSet(parameterSets))
    if (rows.push(filledIn(whole, row, set)) === MAX_JOINED_ROWS) yield joined();
  if (rows.length > 0) yield joined();
}

/** These tokens of a statement, with a set's values in the place of their placeholders. */
function filledIn(whole: Sql, tokens: readonly Token[], set: object): Sql {
  const positional = Array.isArray(set) ? [...(set as unknown[])] : [];
  const count = tokens.filter(({ kind }) => kind === 'positional').length;
  if (count !== positional.length)
    throw new ProgrammingError(`The statement has ${count} %s, and a set is ${show(set)}.`);
  const bindValue = ({ kind, text }: Token): unknown => {
    if (kind === 'positional') return positional.shift();
    if (kind === 'named') return pickValues(set, [text.slice(2, -2)])[0];
    const colon = text.indexOf(':');
    return typed(text.slice(colon + 1, -1), pickValues(set, [text.slice(1, colon).trim()])[0]);
  };
  const parts: unknown[] = [];
  let copied = tokens[0]!.start;
  for (const token of tokens.filter((candidate) => isPlaceholder(candidate) && candidate.text !== '?')) {
    parts.push(sliceSql(whole, copied, token.start), snapshot(bindValue(token)));
    copied = tokenEnd(token);
  }
  return sql.join([...parts, sliceSql(whole, copied, tokenEnd(tokens.at(-1)!))], sql``);
}

/** Each set of parameters, from any kind of iterable. */
async function* eachSet(parameterSets: Rows): AsyncIterable<object> {
  Source.ofRows(parameterSets); // throws for what is not iterable
  yield* parameterSets;
}

function pickValues(set: unknown, names: string[]): unknown[] {
  if (!isRecord(set)) throw new ProgrammingError(`Named parameters need an object, not ${show(set)}.`);
  return names.map((name) => {
    const value = getField(set, name);
    if (value === undefined)
      throw new ProgrammingError(`Parameter ${JSON.stringify(name)} is missing from ${show(set)}.`);
    return value;
  });
}

/** Stays synchronous for a source that is, which saves a promise a row. */
function mapRows(rows: Rows, toRow: (set: unknown) => unknown[]): Rows {
  if (Symbol.iterator in Object(rows)) {
    return (function* () {
      for (const set of rows as Iterable<object>) yield toRow(set);
    })();
  }
  return (async function* () {
    for await (const set of eachSet(rows)) yield toRow(set);
  })();
}
