// `query_params` as the text that the official client sends, which the server then parses by the placeholder's type.
import { containsType, type DataType, escape, isDate, isMap, parseType, quoteString } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { getField } from '../runtime/index.js';
import { ParameterText, listPlaceholders } from '../sql/index.js';
import { TupleParam } from './options.js';

type DateText = (date: Date) => string;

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
  return elementText(value, typeof value === 'object' ? chooseDateText(type) : dayText);
}

/** Inside brackets the official client sends a Date's day alone. Where only a time can be meant, that would lose it. */
function chooseDateText(typeName: string): DateText {
  try {
    const has = (test: (type: DataType) => boolean): boolean => containsType(parseType(typeName), test);
    if (!has(({ kind }) => kind === 'instant') || has(({ kind }) => kind === 'date')) return dayText;
    // The server refuses a fraction for a DateTime.
    return has((type) => type.kind === 'instant' && type.bits === 32) ? secondsText : millisecondsText;
  } catch {
    // The server says what is wrong with the type.
    return dayText;
  }
}

function elementText(value: unknown, dateText: DateText): string {
  const list = (items: readonly unknown[]): string => items.map((item) => elementText(item, dateText)).join();
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'string') return quoteString(value.toWellFormed());
  if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
  if (typeof value === 'function' || typeof value === 'symbol')
    throw new UsageError(`Unsupported value in query parameters: [${String(value)}].`);
  if (typeof value !== 'object')
    return String(value)
      .replace('NaN', 'nan')
      .replace(/^(-?)Infinity/, (_, sign: string) => `${sign || '+'}inf`);
  if (isDate(value)) return `'${(Number.isNaN(+value) ? dayText : dateText)(value)}'`;
  if (Array.isArray(value)) return `[${list(value)}]`;
  // A library may bring the official client's own class.
  if (value instanceof TupleParam || value.constructor?.name === 'TupleParam')
    return `(${list((value as TupleParam).values)})`;
  const entries = isMap(value) ? [...value] : Object.entries(value);
  return `{${entries.map(([key, item]) => `${elementText(key, dateText)}:${elementText(item, dateText)}`).join()}}`;
}

function dayText(date: Date): string {
  return date.toISOString().slice(0, 10);
}

function secondsText(date: Date): string {
  return String(Math.floor(+date / 1000)).padStart(10, '0');
}

/** The server would take fewer digits for a year. */
function millisecondsText(date: Date): string {
  if (+date < 0 && +date > -1000)
    throw new UsageError(
      `The server would read ${date.toISOString()} in a parameter as a time in 1970. Pass it as text.`,
    );
  return (+date < 0 ? '-' : '') + (Math.abs(+date) / 1000).toFixed(3).padStart(14, '0');
}

/** The official client's text for a Date on its own. */
function epochText(date: Date): string {
  const ms = date.getUTCMilliseconds();
  return secondsText(date) + (ms === 0 ? '' : `.${String(ms).padStart(3, '0')}`);
}
