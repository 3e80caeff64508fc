// Values whose type follows from their JavaScript kind: `%(name)s`, `%s`, and those of a `sql` template.
import {
  classifyValue,
  type DataType,
  fromUser,
  hasMembers,
  inferType,
  innerTypes,
  isDate,
  isMap,
  isSet,
  MAX_VALUE_DEPTH,
  numberText,
  parseType,
  quoteName,
  quoteString,
  typed,
  type TypedValue,
  UTF8,
} from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { isPlainObject } from '../runtime/index.js';
import { asBuffer } from '../wire/index.js';
import { dateLiteral, dateText, isWholeDateTime, mayBeDay } from './dates.js';
import { PARTITION, type PlaceholderContext } from './placeholder-context.js';
import { tupleIn, TupleValue } from './template.js';
import { type LiteralContext, typedLiteral } from './typed-value.js';

/** What a literal needs besides its value. */
export interface LiteralOptions extends LiteralContext {
  /** The names of the `parsed` places in which a `Date` at UTC midnight is known to be a day. */
  days: ReadonlySet<string>;
  /** Called with the name of a `parsed` place that is not in `days`, when a `Date` at UTC midnight goes there as an instant. */
  onInstant(name: string): void;
}

/** An expression that the server evaluates to exactly `value`, in the form that its place needs. */
export function literalAt(place: PlaceholderContext, given: unknown, context: LiteralOptions): string {
  const value = normalise(given);
  const members: unknown[] = Array.isArray(value) ? value : [value];
  switch (place.kind) {
    case 'member':
      return memberLiteral(place.width ? asKeys(value, place.width, place.isWhole) : value, context);
    case 'tuple':
      return literal(Array.isArray(value) ? new TupleValue(value) : value, context);
    case 'parsed':
      return parsedLiteral(place.name, value, context);
    case 'like': {
      const fits = place.part === 'whole' || (place.part === 'array') === Array.isArray(value);
      const isOfDays = members.length > 0 && members.every(mayBeDay);
      if (!fits || !(isOfDays || (isDate(value) && place.part === 'whole'))) return literal(value, context);
      // In UTC, a cast to a day gives the day that the `Date` stands for.
      const instants = typed(Array.isArray(value) ? "Array(DateTime64(0, 'UTC'))" : inferType(value), value);
      return `_CAST(${render(instants, context)}, ${operandTypeExpression(place)})`;
    }
    case 'assignment': {
      const type = members.some(isFraction) && members.every(isNumber) ? inferType(value) : undefined;
      if (!type) return literal(value, context);
      return `_CAST(${literal(value, context)}, replaceOne('${type}', 'Float64', ${fractionTypeFor(place.column)}))`;
    }
    case 'argument':
      return literal(value, { ...context, hasSessionCalendar: true });
    default:
      return literal(value, context);
  }
}

/** Whether the value is a number that a Decimal may hold exactly, while a float holds it only nearly. */
export function isFraction(value: unknown): boolean {
  return Number.isFinite(value) && !Number.isInteger(value);
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number' || value === null;
}

/**
 * An SQL expression for the name of the type in which a fraction must reach this column. The server would cut the float
 * 19.9 to the Decimal 19.89, but it reads the text '19.9' exactly.
 */
export function fractionTypeFor(column: string): string {
  return `if(toTypeName(${column}) LIKE '%Decimal%', 'String', 'Float64')`;
}

/** The value with an array for each Set, and a `TupleValue` for each `sql.tuple`, at any depth. Throws if it has no SQL form. */
export function normalise(value: unknown, depth: number = 0): unknown {
  if (depth > MAX_VALUE_DEPTH) throw new UsageError('It is nested too deeply, or contains itself.');
  const inner = (item: unknown): unknown => normalise(item, depth + 1);
  if (Array.isArray(value) || isSet(value)) return Array.from(value, inner);
  if (isMap(value)) return new Map([...value].map(([key, item]) => [inner(key), inner(item)]));
  if (isPlainObject(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));
  const tuple = tupleIn(value);
  if (tuple) return new TupleValue(tuple.items.map(inner));
  if (classifyValue(value) !== 'unknown') return value;
  throw new UsageError(
    value === undefined
      ? 'It is undefined, or holds undefined. For NULL, pass null.'
      : `${show(value)} has no SQL form. Pass a number, bigint, string, Buffer, Date, array, Map or plain object.`,
  );
}

function literal(value: unknown, context: LiteralContext): string {
  if (value instanceof TupleValue) return `tuple(${value.items.map((item) => literal(item, context)).join(', ')})`;
  // A possible day is sent as a DateTime64 in UTC, since the server compares a Date32 column with that in the value's
  // zone. With a DateTime it would use its own zone, and could match another day.
  return render(mayBeDay(value) ? typed("DateTime64(0, 'UTC')", value) : value, context);
}

/**
 * A literal on the right of `IN`, which converts it to the column's type, and fails to do so for a DateTime64.
 * Days are therefore written as days, and other instants behind a function. That makes the server compare them instead,
 * at the price of not using an index.
 */
function memberLiteral(value: unknown, context: LiteralContext): string {
  if (!needsDateTime64(value)) return render(value, context);
  const members: unknown[] = Array.isArray(value) ? value : [value];
  if (!members.every(mayBeDay)) return `identity(${render(value, context)})`;
  return render(Array.isArray(value) ? typed('Array(Date32)', members) : typed('Date32', value), context);
}

/** Arrays as the tuples that a composite key is compared with: one, or if `mayBeMany` a list of them. */
export function asKeys(value: unknown, width: number, mayBeMany: boolean): unknown {
  if (!Array.isArray(value)) return value;
  const isKey = (item: unknown): boolean =>
    item instanceof TupleValue || (Array.isArray(item) && item.length === width);
  // The server takes no empty array for a set of tuples.
  if (mayBeMany && value.length === 0) return [new TupleValue(new Array<null>(width).fill(null))];
  if (mayBeMany && value.every(isKey))
    return value.map((key) => (key instanceof TupleValue ? key : new TupleValue(key)));
  return value.length === width ? new TupleValue(value) : value;
}

function parsedLiteral(name: string, value: unknown, context: LiteralOptions): string {
  const inner = (items: readonly unknown[]): string =>
    items.map((item) => parsedLiteral(name, item, context)).join(', ');
  if (value instanceof TupleValue) return `tuple(${inner(value.items)})`;
  if (Array.isArray(value) && name === PARTITION) return `tuple(${inner(value)})`;
  if (Array.isArray(value) && value.some(isDate)) return `[${inner(value)}]`;
  if (!isDate(value)) return literal(value, context);
  const asDay = context.days.has(name);
  if (mayBeDay(value) && !asDay) context.onInstant(name);
  return dateText(value, asDay);
}

function operandTypeExpression({ operand, part }: PlaceholderContext & { kind: 'like' }): string {
  if (part === 'array') return `concat('Array(', toTypeName(${operand}), ')')`;
  if (part === 'whole') return `toTypeName(${operand})`;
  return part === 'key' ? `toTypeName(mapKeys(${operand})[1])` : `toTypeName((${operand})[1])`;
}

/**
 * `type` is the one that the value shares with the other items of its array. The server would give each literal the
 * narrowest type, and can wrap a value or fail when it then looks for one type for them all.
 */
function render(value: unknown, context: LiteralContext, type?: DataType): string {
  const list = (items: Iterable<unknown>, shared?: DataType): string =>
    Array.from(items, (item) => render(item, context, shared)).join(', ');
  if (value instanceof TupleValue) return `tuple(${list(value.items)})`;
  switch (classifyValue(value)) {
    case 'null':
      return 'NULL';
    case 'boolean':
      return String(value);
    case 'number':
      return type?.kind === 'float'
        ? numberText(value as number).replace(/^-?\d+$/, '$&.0')
        : numberText(value as number);
    case 'bigint':
      // A bare literal past 64 bits would become a float.
      return (value as bigint) >= -(2n ** 63n) && (value as bigint) < 2n ** 64n
        ? String(value)
        : `to${inferType(value)}('${value}')`;
    case 'string':
      return quoteString(
        context.values.encoding === UTF8 ? (value as string) : context.values.encoding.encode(value as string),
      );
    case 'bytes':
      return quoteString(asBuffer(value as Uint8Array));
    case 'date':
      return type?.kind === 'instant' && type.precision > 3
        ? typedLiteral(type, value, context)
        : dateLiteral(value as Date, context);
    case 'typed':
      return typedLiteral(
        fromUser(() => parseType((value as TypedValue).type)),
        (value as TypedValue).value,
        context,
      );
    case 'array': {
      const items = Array.from(value as Iterable<unknown>);
      const shared = type?.kind === 'array' ? type.element : inferSharedType(items);
      const isArray = shared || items.every((item) => item instanceof TupleValue) || inferElementType(items);
      return isArray ? `[${list(items, shared)}]` : `tuple(${list(items)})`;
    }
    case 'map': {
      const map = value as Map<unknown, unknown>;
      const [keys, values] =
        type?.kind === 'map' ? innerTypes(type) : [map.keys(), map.values()].map((side) => inferSharedType([...side]));
      return `map(${[...map].map(([key, item]) => `${render(key, context, keys)}, ${render(item, context, values)}`).join(', ')})`;
    }
    default: {
      const fields = Object.values(value as object);
      return fields.length === 0
        ? "CAST('{}', 'JSON')"
        : `CAST(tuple(${list(fields)}), ${quoteString(inferLiteralType(value))})`;
    }
  }
}

/** An object is a named Tuple, and an array of mixed kinds a plain one: that is how tuples are read. */
function inferLiteralType(value: unknown): string {
  if (value instanceof TupleValue) return `Tuple(${value.items.map(inferLiteralType).join(', ')})`;
  switch (classifyValue(value)) {
    case 'typed':
      return (value as TypedValue).type;
    case 'object': {
      const fields = Object.entries(value as object).map(
        ([name, field]) => `${quoteName(name)} ${inferLiteralType(field)}`,
      );
      return fields.length === 0 ? 'JSON' : `Tuple(${fields.join(', ')})`;
    }
    case 'array': {
      const items = Array.from(value as Iterable<unknown>);
      const element = inferElementType(items);
      return element ? `Array(${element})` : `Tuple(${items.map(inferLiteralType).join(', ')})`;
    }
    case 'map': {
      const map = value as Map<unknown, unknown>;
      return `Map(${inferElementType([...map.keys()]) ?? 'Dynamic'}, ${inferElementType([...map.values()]) ?? 'Dynamic'})`;
    }
    default:
      return inferType(value);
  }
}

/** The type of all these items, if that is made of scalars, arrays and Maps alone. */
function inferSharedType(items: unknown[]): DataType | undefined {
  const hasTuple = (item: unknown): boolean =>
    item instanceof TupleValue || ((Array.isArray(item) || isMap(item)) && [...item].some(hasTuple));
  const inferred = items.some(hasTuple) ? undefined : parseType(inferType(items));
  return inferred?.kind === 'array' && !hasMembers(inferred) ? inferred.element : undefined;
}

function inferElementType(items: unknown[]): string | undefined {
  const shared = inferSharedType(items);
  if (shared) return shared.text;
  const types = new Set(items.map(inferLiteralType));
  return types.size === 1 ? [...types][0] : undefined;
}

/** Whether the value is, or holds, an instant that a DateTime cannot hold. */
export function needsDateTime64(value: unknown): boolean {
  const items = Array.isArray(value) ? value : tupleIn(value)?.items;
  return items ? items.some(needsDateTime64) : isDate(value) && !isWholeDateTime(value);
}
