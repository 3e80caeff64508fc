// The ways in which Python code writes a statement that the client does not share.
import type { Rows } from '../config/index.js';
import { show } from '../errors/index.js';
import { Source } from '../insert/index.js';
import { getField, isRecord } from '../runtime/index.js';
import { analyse, endOf, type Query, toSql } from '../sql/index.js';
import { ProgrammingError } from './errors.js';

/** Python's `%` operator turns `%%` into `%` everywhere, so code that is written for it doubles them in strings too. */
export function undoublePercents(operation: Query): Query {
  if (typeof operation !== 'string' || !operation.includes('%%')) return operation;
  let text = '';
  let copied = 0;
  for (const token of analyse(operation).tokens) {
    if (token.text !== '%%') continue;
    // The space keeps `%%s` from becoming a placeholder.
    text += `${operation.slice(copied, token.start).replaceAll('%%', '%')}% `;
    copied = endOf(token);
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
  const isPlaceholder = (kind: string): boolean => kind === 'named' || kind === 'positional' || kind === 'typed';
  const outline = tuple.map((token) =>
    isPlaceholder(token.kind) ? token.kind[0] : token.kind === 'symbol' ? token.text : '_',
  );
  if (!/^\((p(,p)*|n(,n)*)\);?$/.test(outline.join(''))) return undefined;
  if (tokens.slice(0, valuesAt).some((token) => isPlaceholder(token.kind))) return undefined;

  const query = undoublePercents(text.slice(0, endOf(tokens[valuesAt]!)));
  const names = tuple.filter((token) => token.kind === 'named').map((token) => token.text.slice(2, -2));
  return { query, rows: names.length === 0 ? parameterSets : mapRows(parameterSets, (set) => valuesOf(set, names)) };
}

/** Each set of parameters, from any kind of iterable. */
export async function* eachSet(parameterSets: Rows): AsyncIterable<object> {
  Source.ofRows(parameterSets); // throws for what is not iterable
  yield* parameterSets;
}

function valuesOf(set: unknown, names: string[]): unknown[] {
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
