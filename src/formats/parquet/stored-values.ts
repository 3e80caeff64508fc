// From what a leaf of a Parquet file stores to a value that the codec of a column takes and checks.
import type { SchemaElement } from 'hyparquet';
import {
  type DataType,
  decimalText,
  formatClock,
  formatDay,
  formatDuration,
  formatFraction,
  instantDigits,
  readBigInteger,
} from '../../columns/index.js';
import { bufferOf, viewOf } from '../../wire/index.js';

/** Converts a value that is not null. */
type Conversion = (value: never) => unknown;

/** How a leaf is read. */
export interface LeafReading {
  /** The ClickHouse type that holds its values. */
  type: string;
  /** Whether its bytes are wanted as text. */
  isText?: boolean;
  convert?: Conversion | undefined;
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };

/** How to read a leaf for a column of this type, or for one that takes any. */
export function leafReading(element: SchemaElement, target: DataType | undefined): LeafReading {
  const { type, type_length: width, converted_type: converted = '', logical_type: logical } = element;
  const family = target?.family ?? '';
  const unit = logical && 'unit' in logical ? logical.unit : converted.endsWith('MILLIS') ? 'MILLIS' : 'MICROS';
  if (logical?.type === 'DECIMAL' || converted === 'DECIMAL') {
    const { precision = 76, scale = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    return { type: `Decimal(${precision}, ${scale})`, convert: decimal(scale, family === 'Decimal') };
  }
  if (logical?.type === 'DATE' || converted === 'DATE')
    return { type: 'Date32', convert: /^Date(32)?$/.test(family) ? undefined : formatDay };
  if (type === 'INT96') return { type: 'DateTime64(9)', convert: int96(timestamp(9, true, target)) };
  if (logical?.type === 'TIMESTAMP' || converted.startsWith('TIMESTAMP')) {
    const isUtc = logical?.type !== 'TIMESTAMP' || logical.isAdjustedToUTC;
    return {
      type: `DateTime64(${DIGITS[unit]}${isUtc ? ", 'UTC'" : ''})`,
      convert: timestamp(DIGITS[unit], isUtc, target),
    };
  }
  if (logical?.type === 'TIME' || converted.startsWith('TIME_')) return { type: 'String', convert: time(DIGITS[unit]) };
  if (logical?.type === 'UUID' || (width === 16 && family === 'UUID'))
    return { type: 'UUID', convert: family === 'UUID' ? undefined : uuidText };
  if (logical?.type === 'FLOAT16') return { type: 'Float32', convert: float16 };
  if (type === 'FLOAT') return { type: 'Float32' };
  if (type === 'DOUBLE') return { type: 'Float64' };
  if (type === 'BOOLEAN') return { type: 'Bool' };
  if (type === 'INT32' || type === 'INT64') {
    const [, prefix, bits = type.slice(3)] = /^(U?)INT_(\d+)$/.exec(converted) ?? [];
    const [isSigned, bitWidth] = logical?.type === 'INTEGER' ? [logical.isSigned, logical.bitWidth] : [!prefix, bits];
    const unsigned: Conversion =
      type === 'INT32' ? (value: number) => value >>> 0 : (value: bigint) => BigInt.asUintN(64, value);
    return { type: `${isSigned ? '' : 'U'}Int${bitWidth}`, convert: isSigned ? undefined : unsigned };
  }
  if (converted === 'INTERVAL')
    throw new RangeError(`the column ${element.name} has the type INTERVAL, which is not supported`);
  if (type === 'FIXED_LEN_BYTE_ARRAY') {
    // The server writes its widest integers so.
    const isInteger = family.endsWith(`Int${width! * 8}`) && width! >= 16;
    const integer: Conversion = (bytes: Uint8Array) =>
      readBigInteger(viewOf(bufferOf(bytes)), 0, width!, family[0] === 'I');
    return { type: `FixedString(${width})`, convert: isInteger ? integer : undefined };
  }
  // Parquet has no group without fields, so an empty Tuple is written as text.
  return { type: 'String', isText: true, convert: target?.text === 'Tuple()' ? () => [] : undefined };
}

/** A number is the fast form for a Decimal column, and is exact up to 15 digits. */
function decimal(scale: number, takesNumbers: boolean): Conversion {
  const unit = 10 ** scale;
  return (stored: number | bigint | Uint8Array) => {
    const scaled =
      typeof stored === 'object'
        ? BigInt.asIntN(stored.length * 8, BigInt(`0x0${bufferOf(stored).toString('hex')}`))
        : stored;
    const short = Number(scaled);
    return takesNumbers && scale <= 15 && Math.abs(short) < 1e15 ? short / unit : decimalText(BigInt(scaled), scale);
  };
}

/**
 * Gives a time as text, so that a column with fewer digits refuses it. A `Date` would be rounded silently.
 * A time that is not in UTC is read on the clock of the column's zone.
 */
function timestamp(digits: number, isUtc: boolean, target: DataType | undefined): Conversion {
  const room = target && instantDigits(target);
  if (isUtc && digits === 3 && room !== undefined && room >= 3) return (ticks: bigint) => new Date(Number(ticks));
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
  return bufferOf(bytes)
    .toString('hex')
    .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
