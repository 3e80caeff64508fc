// Values whose type follows from their JavaScript kind: `%(name)s`, `%s`, and those of a `sql` template.
import {
  DAY_MS,
  fromUser,
  inferType,
  isDate,
  kindOf,
  MAX_VALUE_DEPTH,
  numberText,
  parseType,
  quoteName,
  quoteString,
  typed,
  type TypedValue,
  UTF8,
  ZonedDate,
} from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { bufferOf } from '../wire/index.js';
import { type LiteralContext, typedLiteral } from './typed-value.js';

/** An expression that the server evaluates to exactly `value`. */
export function literal(value: unknown, context: LiteralContext): string {
  // The server compares a Date32 column with a DateTime in its own zone, and with a DateTime64 in that value's.
  return render(isDate32(value) ? typed("DateTime64(0, 'UTC')", value) : value, context, 0);
}

/**
 * A {@link literal} on the right of `IN`, which converts it to the column's type, and fails to do so for a DateTime64.
 * Days are therefore written as days, and other instants behind a function. That makes the server compare them instead,
 * at the price of not using an index.
 */
export function memberLiteral(value: unknown, context: LiteralContext): string {
  if (!needsDateTime64(value)) return render(value, context, 0);
  const isList = Array.isArray(value) || value instanceof Set;
  const members = isList ? [...(value as unknown[])] : [value];
  if (!members.every(isDate32)) return `identity(${render(value, context, 0)})`;
  return render(isList ? typed('Array(Date32)', members) : typed('Date32', value), context, 0);
}

function isDate32(value: unknown): boolean {
  if (!isDate(value) || value instanceof ZonedDate || value.getTime() % DAY_MS !== 0) return false;
  return value.getUTCFullYear() >= 1900 && value.getUTCFullYear() < 2300;
}

function render(value: unknown, context: LiteralContext, depth: number): string {
  if (depth > MAX_VALUE_DEPTH) throw new UsageError('It is nested too deeply, or contains itself.');
  const list = (items: Iterable<unknown>): string =>
    Array.from(items, (item) => render(item, context, depth + 1)).join(', ');
  if (value instanceof Set) return render([...value], context, depth);
  switch (kindOf(value)) {
    case 'null':
      return 'NULL';
    case 'boolean':
      return String(value);
    case 'number':
      return numberText(value as number);
    case 'bigint':
      // A bare literal past 64 bits would become a float.
      return inferType(value).endsWith('64') ? String(value) : `to${inferType(value)}('${value}')`;
    case 'string':
      return quoteString(
        context.values.encoding === UTF8 ? (value as string) : context.values.encoding.encode(value as string),
      );
    case 'bytes':
      return quoteString(bufferOf(value as Uint8Array));
    case 'date':
      return dateLiteral(value as Date, context);
    case 'typed':
      return typedLiteral(
        fromUser(() => parseType((value as TypedValue).type)),
        (value as TypedValue).value,
        context,
      );
    case 'array': {
      const items = list(value as Iterable<unknown>);
      return typeOf(value).startsWith('Tuple') ? `tuple(${items})` : `[${items}]`;
    }
    case 'map':
      return `map(${list([...(value as Map<unknown, unknown>)].flat())})`;
    case 'object': {
      const fields = Object.values(value as object);
      return fields.length === 0 ? "CAST('{}', 'JSON')" : `CAST(tuple(${list(fields)}), ${quoteString(typeOf(value))})`;
    }
    default:
      throw new UsageError(
        value === undefined
          ? 'It is undefined, or holds undefined. For NULL, pass null.'
          : `${show(value)} has no SQL form. Pass a number, bigint, string, Buffer, Date, array, Map or plain object.`,
      );
  }
}

/** An object is a named Tuple, and an array of mixed kinds a plain one: that is how tuples are read. */
function typeOf(value: unknown): string {
  if (value instanceof Set) return typeOf([...value]);
  switch (kindOf(value)) {
    case 'typed':
      return (value as TypedValue).type;
    case 'object': {
      const fields = Object.entries(value as object).map(([name, field]) => `${quoteName(name)} ${typeOf(field)}`);
      return fields.length === 0 ? 'JSON' : `Tuple(${fields.join(', ')})`;
    }
    case 'array': {
      const items = Array.from(value as Iterable<unknown>);
      const element = commonTypeOf(items);
      return element ? `Array(${element})` : `Tuple(${items.map(typeOf).join(', ')})`;
    }
    case 'map': {
      const map = value as Map<unknown, unknown>;
      return `Map(${commonTypeOf([...map.keys()]) ?? 'Dynamic'}, ${commonTypeOf([...map.values()]) ?? 'Dynamic'})`;
    }
    default:
      return inferType(value);
  }
}

function commonTypeOf(items: unknown[]): string | undefined {
  const inferred = items.some((item) => item instanceof Set) ? 'Dynamic' : inferType(items);
  if (!/Dynamic|JSON/.test(inferred)) return inferred.slice('Array('.length, -1);
  const types = new Set(items.map(typeOf));
  return types.size === 1 ? [...types][0] : undefined;
}

/** An instant, never clock text: that would be read in the zone of the column or the server. */
function dateLiteral(date: Date, context: LiteralContext): string {
  if (Number.isNaN(date.getTime())) throw new UsageError('It is an invalid Date.');
  const zone = quoteString(date instanceof ZonedDate ? date.timeZone : 'UTC');
  if (isWholeDateTime(date)) return `toDateTime(${date.getTime() / 1000}, ${zone})`;
  return typedLiteral(parseType(inferType(date)), date, context);
}

function isWholeDateTime(date: Date): boolean {
  const seconds = date.getTime() / 1000;
  const hasNanos = date instanceof ZonedDate && date.subMillisecondNanos !== 0;
  return Number.isInteger(seconds) && seconds >= 0 && seconds < 2 ** 32 && !hasNanos;
}

function needsDateTime64(value: unknown): boolean {
  if (Array.isArray(value) || value instanceof Set) return [...(value as unknown[])].some(needsDateTime64);
  return kindOf(value) === 'date' && !isWholeDateTime(value as Date);
}
