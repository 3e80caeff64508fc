// The type of a value that comes with none: in a Dynamic column, on a JSON path, or as a literal.
import { invalidValue } from '../../errors/index.js';
import { LIMITS } from '../../wire/index.js';
import { classifyValue } from '../values/kind.js';
import { ZonedDate } from '../values/zoned-date.js';
import { quoteString } from './quoting.js';

/** Deeper values are refused. It is the server's own default limit, `max_parser_depth`. */
export const MAX_VALUE_DEPTH = 1000;
/** Half the limit on the nesting of types, since one level of arrays or Maps in a value can take two levels in its type. */
const MAX_TYPED_DEPTH = LIMITS['levels of nesting'] / 2;

/** How a JSON column types its values, so that they get the types that the server would give the same text. */
export interface JsonTyping {
  /** The type of the objects inside arrays. */
  objectType: string;
}

const INTEGER_TYPES = [64n, 128n, 256n].flatMap((bits): [string, bigint, bigint][] => [
  [`Int${bits}`, -(2n ** (bits - 1n)), 2n ** (bits - 1n)],
  [`UInt${bits}`, 0n, 2n ** bits],
]);

/** The name of a type that holds `value` exactly. Elements that share no type become Dynamic. */
export function inferType(value: unknown, json?: JsonTyping): string {
  if (typeof value === 'string') return 'String';
  if (typeof value === 'number') return isInteger(value) ? 'Int64' : 'Float64';
  if (typeof value === 'boolean') return 'Bool';
  if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return 'Int64';
  const type = commonType([value], json, 0);
  if (type === 'Dynamic') throw invalidValue(value, 'any type', 'it is past 256 bits');
  return type;
}

/** Refuses a value that is nested `depth` levels deep, if that is too many. */
export function checkDepth(value: unknown, depth: number, limit: number = MAX_VALUE_DEPTH): void {
  if (depth > limit)
    throw invalidValue(value, 'any type', `it is nested too deeply (past ${limit} levels), or contains itself`);
}

/** {@link checkDepth} for a value whose type is inferred inside `depth` other types. */
export function checkTypeDepth(value: unknown, depth: number): void {
  checkDepth(value, depth, MAX_TYPED_DEPTH);
}

function commonType(values: unknown[], json: JsonTyping | undefined, depth: number): string {
  checkTypeDepth(values[0], depth);
  const present = values.filter((value) => value !== null && (value !== undefined || !json));
  const hasNull = present.length < values.length;
  const scalar = (type: string): string =>
    type !== 'Dynamic' && (hasNull || (json && depth > 0)) ? `Nullable(${type})` : type;
  if (present.length === 0) return scalar(json ? 'String' : 'Nothing');

  const kinds = new Set(present.map(classifyValue));
  const only = (...wanted: string[]): boolean => [...kinds].every((kind) => wanted.includes(kind));
  if (kinds.has('unknown')) {
    const unsupported = present.find((value) => classifyValue(value) === 'unknown');
    throw invalidValue(
      unsupported,
      'any type',
      'use null, a number, a bigint, text, bytes, a Date, an array, a Map or an object',
    );
  }
  if (only('string', 'bytes')) return scalar('String');
  if (only('boolean')) return scalar('Bool');
  if (only('number', 'bigint')) return scalar(numberType(present as (number | bigint)[]));
  if (only('date')) return scalar(json ? jsonDateType(present as Date[]) : dateType(present as Date[]));
  if (only('object')) return hasNull ? `Nullable(${json?.objectType ?? 'JSON'})` : (json?.objectType ?? 'JSON');
  if (only('array') && !hasNull) {
    const elements = (present as Iterable<unknown>[]).flatMap((array) => [...array]);
    return `Array(${commonType(elements, json, depth + 1)})`;
  }
  if (only('map') && !hasNull) {
    const entries = (present as Map<unknown, unknown>[]).flatMap((map) => [...map]);
    const inferSide = (side: 0 | 1): string => commonType(entries.map((entry) => entry[side]), undefined, depth + 1); // prettier-ignore
    return `Map(${inferSide(0)}, ${inferSide(1)})`;
  }
  return 'Dynamic';
}

function isInteger(value: number | bigint): boolean {
  return typeof value === 'bigint' || (Number.isSafeInteger(value) && !Object.is(value, -0));
}

function numberType(numbers: (number | bigint)[]): string {
  if (!numbers.every(isInteger)) return numbers.every((n) => typeof n === 'number') ? 'Float64' : 'Dynamic';
  return INTEGER_TYPES.find(([, min, end]) => numbers.every((n) => n >= min && n < end))?.[0] ?? 'Dynamic';
}

/** Nanoseconds in 64 bits reach from 1678 to 2262. Beyond that, seven digits cover all years. */
function finestPrecision(dates: Date[]): number {
  const nanos = dates.map((date) => (Number.isNaN(+date) ? 0n : new ZonedDate(date, 'UTC').epochNanoseconds));
  if (nanos.every((count) => BigInt.asIntN(64, count) === count)) return 9;
  const tooFine = dates.find((_, index) => nanos[index]! % 100n !== 0n);
  if (tooFine) throw invalidValue(tooFine, 'any type', 'nanoseconds can be kept only for the years 1678 to 2262');
  return 7;
}

function dateType(dates: Date[]): string {
  const zoned = dates.find((date) => date instanceof ZonedDate);
  return zoned ? `DateTime64(${finestPrecision(dates)}, ${quoteString(zoned.timeZone)})` : "DateTime64(3, 'UTC')";
}

/** The type of times on a JSON path. Even midnight is not typed as Date, or the type would depend on the hour. */
function jsonDateType(dates: Date[]): string {
  const isWhole = (date: Date): boolean => +date % 1000 === 0 && +date >= 0 && +date < 2 ** 32 * 1000;
  if (dates.every((date) => !(date instanceof ZonedDate) && isWhole(date))) return 'DateTime';
  return `DateTime64(${finestPrecision(dates)})`;
}
