// The server computes a DEFAULT only for a column that the statement leaves out, and then for every row. For rows that
// differ in their keys, the client must supply it, which it can for a plain literal.
import {
  createCodec,
  createContext,
  containsType,
  fits,
  nonNullType,
  parseType,
  quotedEnd,
  unquote,
} from '../../columns/index.js';
import type { TableColumn } from './feed.js';

/** The value of a DEFAULT that is a plain literal, in a form that its column takes under any options. */
export function constantDefault(expression: string, typeName: string): unknown {
  const type = parseType(typeName);
  const value = literalValue(expression, nonNullType(type).family);
  return value !== undefined && fits(createCodec(type, createContext({}, 'UTC')), value) ? value : undefined;
}

/** Whether the server fills the column itself, and refuses values for it. */
export function isComputed({ default_type: kind }: TableColumn): boolean {
  return kind === 'MATERIALIZED' || kind === 'ALIAS';
}

/** Whether the client can give a row what the server would, if the statement left the column out. */
export function canFillIn(column: TableColumn, isGiven: (name: string) => boolean, table: TableColumn[]): boolean {
  if (containsType(parseType(column.type), (type) => type.family === 'AggregateFunction')) return false;
  if (column.default_type === 'DEFAULT') return constantDefault(column.default_expression, column.type) !== undefined;
  // The arrays of one Nested column have equal lengths, so the default of one depends on the others.
  const nest = column.type.startsWith('Array(') ? /^[^.]+\./.exec(column.name)?.[0] : undefined;
  return column.default_type === '' && !(nest && table.some(({ name }) => name.startsWith(nest) && isGiven(name)));
}

function literalValue(expression: string, family: string): unknown {
  if (expression === 'NULL') return null;
  if (expression === '[]') return family === 'Array' ? [] : undefined;
  if (family === 'Bool') return { true: true, 1: true, false: false, 0: false }[expression];
  if (/^-?\d+$/.test(expression) && /^(U?Int\d+|Decimal)$/.test(family)) return BigInt(expression);
  if (/^-?\d{1,15}(\.\d*)?$/.test(expression) && /^Float\d+$/.test(family)) return Number(expression);
  if (!expression.startsWith("'") || quotedEnd(expression, 0) !== expression.length) return undefined;
  const bytes = unquote(expression);
  if (/^(String|FixedString|Enum\d+)$/.test(family)) return bytes;
  if (/^(UUID|IPv4|IPv6)$/.test(family)) return bytes.toString();
  return /^Date(32)?$/.test(family) && /^'\d{4}-\d\d-\d\d'$/.test(expression) ? new Date(bytes.toString()) : undefined;
}
