// From what a leaf of a Parquet file stores to a value that the codec of a column takes and checks.
import type { SchemaElement } from 'hyparquet';
import {
  type DataType,
  decimalText,
  formatClock,
  formatDay,
  formatDuration,
  formatFraction,
  readBigInteger,
  readInt64,
  type TypedArray,
} from '../../columns/index.js';
import { asBuffer, asDataView } from '../../wire/index.js';

/** Converts a value that is not null. */
type Conversion = (value: never) => unknown;

/** Values as a page has them. Those of INT32 and INT64 are always an `Int32Array` and a `BigInt64Array`. */
export type StoredValues = unknown[] | TypedArray;

/** Converts some values of a page. */
type Conversions = (values: StoredValues) => ArrayLike<unknown>;

/** How a leaf is read. */
export interface LeafReading {
  /** The ClickHouse type that holds its values. */
  type: string;
  /** Whether its bytes are wanted as text. */
  isText?: boolean;
  convert?: Conversions | undefined;
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };

/** How to read a leaf for a column of this type, or for one that takes any. */
export function leafReading(element: SchemaElement, target: DataType | undefined): LeafReading {
  const { type, type_length: width, converted_type: converted = '', logical_type: logical } = element;
  const kind = target?.kind;
  const unit = logical && 'unit' in logical ? logical.unit : converted.endsWith('MILLIS') ? 'MILLIS' : 'MICROS';
  if (logical?.type === 'DECIMAL' || converted === 'DECIMAL') {
    const { precision = 76, scale = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    return { type: `Decimal(${precision}, ${scale})`, convert: each(decimal(scale, kind === 'decimal')) };
  }
  if (logical?.type === 'DATE' || converted === 'DATE')
    return { type: 'Date32', convert: kind === 'date' ? undefined : each(formatDay) };
  if (type === 'INT96') return { type: 'DateTime64(9)', convert: each(int96(timestamp(9, true))) };
  if (logical?.type === 'TIMESTAMP' || converted.startsWith('TIMESTAMP')) {
    const isUtc = logical?.type !== 'TIMESTAMP' || logical.isAdjustedToUTC;
    const fitsDates =
      isUtc && unit === 'MILLIS' && type === 'INT64' && target?.kind === 'instant' && target.precision >= 3;
    return {
      type: `DateTime64(${DIGITS[unit]}${isUtc ? ", 'UTC'" : ''})`,
      convert: fitsDates ? toDates : each(timestamp(DIGITS[unit], isUtc)),
    };
  }
  if (logical?.type === 'TIME' || converted.startsWith('TIME_'))
    return { type: 'String', convert: each(time(DIGITS[unit])) };
  if (logical?.type === 'UUID' || (width === 16 && kind === 'uuid'))
    return { type: 'UUID', convert: kind === 'uuid' ? undefined : each(uuidText) };
  if (logical?.type === 'FLOAT16') return { type: 'Float32', convert: each(float16) };
  if (type === 'FLOAT') return { type: 'Float32' };
  if (type === 'DOUBLE') return { type: 'Float64' };
  if (type === 'BOOLEAN') return { type: 'Bool' };
  if (type === 'INT32' || type === 'INT64') {
    const [, prefix, bits = type.slice(3)] = /^(U?)INT_(\d+)$/.exec(converted) ?? [];
    const [isSigned, bitWidth] = logical?.type === 'INTEGER' ? [logical.isSigned, logical.bitWidth] : [!prefix, bits];
    return { type: `${isSigned ? '' : 'U'}Int${bitWidth}`, convert: isSigned ? undefined : unsigned };
  }
  if (converted === 'INTERVAL')
    throw new RangeError(`the column ${element.name} has the type INTERVAL, which is not supported`);
  if (type === 'FIXED_LEN_BYTE_ARRAY') {
    // The server writes integers of 128 and 256 bits as little-endian byte arrays of a fixed length.
    const isInteger = target?.kind === 'integer' && target.bits === width! * 8 && width! >= 16;
    const integer: Conversion = (bytes: Uint8Array) =>
      readBigInteger(asDataView(bytes), 0, width!, isInteger && target.signed);
    return { type: `FixedString(${width})`, convert: isInteger ? each(integer) : undefined };
  }
  // Parquet has no group without fields, so an empty Tuple is written as text.
  return {
    type: 'String',
    isText: true,
    convert: target?.kind === 'tuple' && target.elements.length === 0 ? each(() => []) : undefined,
  };
}

function each(convert: Conversion): Conversions {
  return (stored) => {
    const values = new Array<unknown>(stored.length);
    for (let index = 0; index < stored.length; index++) values[index] = convert(stored[index] as never);
    return values;
  };
}

function unsigned(stored: StoredValues): TypedArray {
  const { buffer, byteOffset, length, BYTES_PER_ELEMENT } = stored as TypedArray;
  return new (BYTES_PER_ELEMENT === 4 ? Uint32Array : BigUint64Array)(buffer as ArrayBuffer, byteOffset, length);
}

/** Milliseconds since 1970, read with no BigInt. */
function toDates(stored: StoredValues): Date[] {
  const view = asDataView(stored as TypedArray);
  const dates = new Array<Date>(stored.length);
  for (let index = 0; index < dates.length; index++) dates[index] = new Date(readInt64(view, index * 8));
  return dates;
}

/** A number is the fast form for a Decimal column, and is exact up to 15 digits. */
function decimal(scale: number, takesNumbers: boolean): Conversion {
  const unit = 10 ** scale;
  return (stored: number | bigint | Uint8Array) => {
    const short = typeof stored === 'object' ? bigEndianNumber(stored) : Number(stored);
    if (takesNumbers && scale <= 15 && Math.abs(short) < 1e15) return short / unit;
    const scaled =
      typeof stored === 'object'
        ? BigInt.asIntN(stored.length * 8, BigInt(`0x0${asBuffer(stored).toString('hex')}`))
        : stored;
    return decimalText(BigInt(scaled), scale);
  };
}

/** A signed integer of any width. It is exact if it is a safe integer. */
function bigEndianNumber(bytes: Uint8Array): number {
  let value = bytes[0]! >= 0x80 ? -1 : 0;
  for (let at = 0; at < bytes.length; at++) value = value * 256 + bytes[at]!;
  return value;
}

/**
 * Gives a time as text, so that a column with fewer digits refuses it. A `Date` would be rounded silently.
 * A time that is not in UTC is read on the clock of the column's zone.
 */
function timestamp(digits: number, isUtc: boolean): Conversion {
  const unit = 10n ** BigInt(digits);
  return (ticks: bigint) => {
    const rest = ((ticks % unit) + unit) % unit;
    return formatClock(Number((ticks - rest) / unit)) + formatFraction(Number(rest), digits) + (isUtc ? 'Z' : '');
  };
}

/** A Julian day in the high bits, and nanoseconds in the low 64. */
function int96(convert: Conversion): Conversion {
  return (bits: bigint) =>
    convert((((bits >> 64n) - 2_440_588n) * 86_400_000_000_000n + BigInt.asUintN(64, bits)) as never);
}

function float16([low = 0, high = 0]: Uint8Array): number {
  const [sign, exponent, fraction] = [high >> 7 ? -1 : 1, (high >> 2) & 31, (((high & 3) << 8) | low) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

function time(digits: number): Conversion {
  const unit = 10 ** digits;
  return (stored: number | bigint) => {
    const ticks = Math.abs(Number(stored));
    return (stored < 0 ? '-' : '') + formatDuration(Math.floor(ticks / unit)) + formatFraction(ticks % unit, digits);
  };
}

function uuidText(bytes: Uint8Array): string {
  return asBuffer(bytes)
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
