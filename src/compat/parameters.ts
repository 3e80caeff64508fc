// `query_params` as the text that the official client sends, which the server then parses by the placeholder's type.
import { containsType, type DataType, escape, isDate, isMap, parseType, quoteString } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { getField } from '../runtime/index.js';
import { ParameterText, listPlaceholders } from '../sql/index.js';
import { TupleParam } from './options.js';

/** A value for each placeholder of the statement. */
export function formatParameters(
  statement: string,
  given: Record<string, unknown> = {},
): Record<string, ParameterText> {
  const entries = listPlaceholders(statement).map(([name, type]) => {
    const text = Object.hasOwn(given, name) ? fieldText(getField(given, name), type) : undefined;
    return [name, new ParameterText(text)];
  });
  return Object.fromEntries(entries);
}

function fieldText(value: unknown, type: string): string {
  if (value === null || value === undefined) return '\\N';
  if (typeof value === 'string') return escape(value.toWellFormed());
  if (typeof value === 'boolean') return String(Number(value));
  if (isDate(value)) return epochText(value);
  // Inside brackets the official client sends a Date's day alone. Where only a time can be meant, that would lose it.
  return elementText(value, typeof value === 'object' && hasOnlyInstants(type));
}

function hasOnlyInstants(typeName: string): boolean {
  try {
    const has = (kind: DataType['kind']): boolean => containsType(parseType(typeName), (type) => type.kind === kind);
    return has('instant') && !has('date');
  } catch {
    // The server says what is wrong with the type.
    return false;
  }
}

function elementText(value: unknown, keepsTime: boolean): string {
  const list = (items: readonly unknown[]): string => items.map((item) => elementText(item, keepsTime)).join();
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'string') return quoteString(value.toWellFormed());
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'function' || typeof value === 'symbol')
    throw new UsageError(`Unsupported value in query parameters: [${String(value)}].`);
  if (typeof value !== 'object')
    return String(value)
      .replace('NaN', 'nan')
      .replace(/^(-?)Infinity/, (_, sign: string) => `${sign || '+'}inf`);
  if (isDate(value))
    return `'${keepsTime && !Number.isNaN(+value) ? epochText(value) : value.toISOString().slice(0, 10)}'`;
  if (Array.isArray(value)) return `[${list(value)}]`;
  // A library may bring the official client's own class.
  if (value instanceof TupleParam || value.constructor?.name === 'TupleParam')
    return `(${list((value as TupleParam).values)})`;
  const entries = isMap(value) ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${elementText(key, keepsTime)}:${elementText(item, keepsTime)}`).join()}}`;
}

function epochText(date: Date): string {
  const [seconds, ms] = [Math.floor(date.getTime() / 1000), date.getUTCMilliseconds()];
  return String(seconds).padStart(10, '0') + (ms === 0 ? '' : `.${String(ms).padStart(3, '0')}`);
}
