// PEP 249's type objects and constructors. The name `Date` shadows JavaScript's own.
import {
  type DataType,
  DAY_SECONDS,
  formatClock,
  formatDay,
  formatDuration,
  parseClock,
  parseType,
} from '../columns/index.js';
import { DataError } from './errors.js';

/** A kind of column. */
export interface TypeObject {
  /** Whether a `type_code` of `cursor.description` is of this kind. Python writes this as `==`. */
  equals(type_code: string): boolean;
}

function typeObject(...kinds: DataType['kind'][]): TypeObject {
  return { equals: (type_code) => kinds.includes(parseType(type_code).kind) };
}

/** Columns that are read as text. */
export const STRING: TypeObject = typeObject('string', 'enum', 'uuid', 'ip');
/** Columns that can hold any bytes. */
export const BINARY: TypeObject = typeObject('string');
/** Integers, floats, decimals and booleans. */
export const NUMBER: TypeObject = typeObject('integer', 'float', 'decimal', 'boolean');
/** Dates and times. */
export const DATETIME: TypeObject = typeObject('date', 'instant', 'time');
/** No column: ClickHouse has no row ids. */
export const ROWID: TypeObject = { equals: () => false };

/** A day, as a Date column reads it: at UTC midnight. Months count from 1. */
export function Date(year: number, month: number, day: number): globalThis.Date {
  return new globalThis.Date(clockSeconds(year, month, day, 0, 0, 0) * 1000);
}

/** A time of day, as text. */
export function Time(hour: number, minute: number, second: number): string {
  return formatDuration(clockSeconds(1970, 1, 1, hour, minute, second));
}

/** A time on a wall clock, as text. Like Python's naive datetime, it is read in the column's zone. */
export function Timestamp(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
): string {
  return formatClock(clockSeconds(year, month, day, hour, minute, second));
}

/** The UTC day of an instant in seconds since 1970. */
export function DateFromTicks(ticks: number): globalThis.Date {
  return new globalThis.Date(formatDay(Math.floor(ticks / DAY_SECONDS)));
}

/** The UTC time of day of an instant in seconds since 1970. */
export function TimeFromTicks(ticks: number): string {
  return formatClock(Math.floor(ticks)).slice(-8);
}

/** An instant in seconds since 1970. */
export function TimestampFromTicks(ticks: number): globalThis.Date {
  return new globalThis.Date(Math.round(ticks * 1000));
}

/** Bytes. Text is taken as UTF-8. */
export function Binary(data: string | Uint8Array | readonly number[]): Buffer {
  return typeof data === 'string' ? Buffer.from(data) : Buffer.from(data);
}

function clockSeconds(year: number, ...rest: number[]): number {
  const [month, day, hour, minute, second] = rest.map((field) => String(field).padStart(2, '0'));
  const text = `${String(year).padStart(4, '0')}-${month}-${day} ${hour}:${minute}:${second}`;
  const clock = parseClock(text);
  if (!clock || clock.fraction) throw new DataError(`There is no such date or time: ${text}.`);
  return clock.seconds;
}
