// A `Date` in SQL. It is an instant, but one at UTC midnight may also be a day, since that is how days are read.
import {
  DAY_MS,
  formatDay,
  formatSubseconds,
  inferType,
  isDate,
  parseType,
  quoteString,
  epochSeconds,
  ZonedDate,
} from '../columns/index.js';
import { type ServerError, UsageError } from '../errors/index.js';
import { PARTITION } from './placeholder-context.js';
import { type LiteralContext, typedLiteral } from './typed-value.js';

/** Whether the value is a `Date` as a Date or Date32 column gives it. */
export function mayBeDay(value: unknown): value is Date {
  if (!isDate(value) || value instanceof ZonedDate || value.getTime() % DAY_MS !== 0) return false;
  return value.getUTCFullYear() >= 1900 && value.getUTCFullYear() < 2300;
}

/** Whether a DateTime can hold this instant exactly. */
export function isWholeDateTime(date: Date): boolean {
  const seconds = date.getTime() / 1000;
  const hasNanos = date instanceof ZonedDate && date.subMillisecondNanos !== 0;
  return Number.isInteger(seconds) && seconds >= 0 && seconds < 2 ** 32 && !hasNanos;
}

/**
 * A `Date` as an SQL expression for its instant. Clock text would be read in the zone of the column or the server.
 * As the argument of a function such as `toHour`, the expression has the session's zone, as a column would.
 * Where it may be compared with a Date column, or may stand for a day itself, it has UTC, in which days are read.
 */
export function dateLiteral(date: Date, context: LiteralContext): string {
  checkValid(date);
  const zone =
    date instanceof ZonedDate ? date.timeZone : context.hasSessionCalendar && !mayBeDay(date) ? undefined : 'UTC';
  if (isWholeDateTime(date)) return `toDateTime(${date.getTime() / 1000}${zone ? `, ${quoteString(zone)}` : ''})`;
  // Made even if it is not used, because `typedLiteral` throws for a date that is out of range.
  const zoned = typedLiteral(parseType(inferType(date)), date, context);
  return zone ? zoned : `fromUnixTimestamp64Milli(toInt64(${date.getTime()}))`;
}

/** A string that the server parses as this instant in any zone, or as this day. */
export function dateText(date: Date, asDay: boolean): string {
  checkValid(date);
  if (asDay && mayBeDay(date)) return `'${formatDay(date.getTime() / DAY_MS)}'`;
  const zoned = new ZonedDate(date, 'UTC');
  const nanos = zoned.epochNanoseconds;
  // The text is a signed decimal, so before 1970 the seconds and the fraction both come from the absolute value.
  const size = new ZonedDate(nanos < 0n ? -nanos : nanos, 'UTC');
  const fraction = formatSubseconds(size, 9).replace(/\.?0+$/, '');
  return `'${nanos < 0n ? '-' : ''}${String(epochSeconds(size)).padStart(10, '0')}${fraction}'`;
}

/** Takes the places in which a `Date` at UTC midnight was sent as an instant, and gives those that this error refuses. */
export function findRefusedInstants(places: readonly string[], { codeName, message }: ServerError): string[] {
  if (places.length === 0 || !/^(TYPE_MISMATCH|BAD_QUERY_PARAMETER|CANNOT_PARSE_\w+)$/.test(codeName)) return [];
  if (codeName === 'TYPE_MISMATCH') return places.filter((name) => name === PARTITION);
  const named = /for query parameter '(.*?)'/.exec(message)?.[1];
  return places.filter((name) => name === named);
}

function checkValid(date: Date): void {
  if (Number.isNaN(date.getTime())) throw new UsageError('It is an invalid Date.');
}
