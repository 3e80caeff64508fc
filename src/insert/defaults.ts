// The server computes a DEFAULT only for a column that the statement leaves out, and then for every row. For rows that
// differ in their keys, the client supplies one that is a plain literal. Any other goes into the statement.
import { createCodec, createContext, type DataType, fits, parseType, quotedEnd, unquote } from '../columns/index.js';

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
