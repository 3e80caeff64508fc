// What the driver reads in DEFAULT expressions. A Native block cannot ask for the default of single rows, so in a bulk
// insert the client fills in a default that is a plain literal.
import { createCodec, createContext, type DataType, fits, parseType, quotedEnd, unquote } from '../columns/index.js';
import type { TableColumn } from '../protocol/index.js';
import { lex, unquoteToken } from '../sql/index.js';
import type { Schema } from './schema.js';

/** The value of a DEFAULT that is a plain literal, in a form that its column takes under any options. */
export function constantDefault(expression: string, typeName: string): unknown {
  const type = parseType(typeName);
  const value = literalValue(expression, type);
  if (value === undefined) return undefined;
  return fits(createCodec(type, createContext({ typesCheck: true }, 'UTC')), value) ? value : undefined;
}

function literalValue(expression: string, { kind }: DataType): unknown {
  if (expression === 'NULL') return null;
  if (expression === '[]') return kind === 'array' ? [] : undefined;
  if (kind === 'boolean') return { true: true, 1: true, false: false, 0: false }[expression];
  if (/^-?\d+$/.test(expression) && (kind === 'integer' || kind === 'decimal')) return BigInt(expression);
  if (/^-?\d{1,15}(\.\d*)?$/.test(expression) && kind === 'float') return Number(expression);
  if (!expression.startsWith("'") || quotedEnd(expression, 0) !== expression.length) return undefined;
  const bytes = unquote(expression);
  if (kind === 'string' || kind === 'enum') return bytes;
  if (kind === 'uuid' || kind === 'ip') return bytes.toString();
  return kind === 'date' && /^'\d{4}-\d\d-\d\d'$/.test(expression) ? new Date(bytes.toString()) : undefined;
}

/** The columns that these columns' defaults may refer to, directly or through others. One that `isGiven` is left out. */
export function findDependencies(
  columns: Schema,
  schema: Schema,
  isGiven: (column: TableColumn) => boolean,
): Set<TableColumn> {
  const byFirstWord = new Map<string, TableColumn[]>();
  for (const column of schema)
    for (const word of new Set([column.name, column.name.split('.')[0]!]))
      byFirstWord.set(word, [...(byFirstWord.get(word) ?? []), column]);
  const found = new Set<TableColumn>();
  const visit = ({ expression = '' }: TableColumn): void => {
    const words = new Set(
      [...lex(expression)].flatMap((token) => (token.kind === 'string' ? [] : [unquoteToken(token)])),
    );
    for (const column of [...words].flatMap((word) => byFirstWord.get(word) ?? [])) {
      const isNamed = words.has(column.name) || column.name.split('.').every((part) => words.has(part));
      if (!isNamed || isGiven(column) || found.has(column)) continue;
      found.add(column);
      visit(column);
    }
  };
  columns.forEach(visit);
  return found;
}
