// The Parquet type for each ClickHouse type that holds no others, and how its values are written.
import type { SchemaElement } from 'hyparquet-writer';
import { DAY_MS, decimalWidth, type ScalarType, type ZonedDate } from '../../columns/index.js';
import { invalidValue } from '../../errors/index.js';
import { type Writer, writeText } from '../../wire/index.js';

/** A Parquet type. */
export interface PlainType {
  element: Omit<SchemaElement, 'name'>;
  write(out: Writer, value: never): void;
}

const INT32: PlainType['write'] = (out, value: number) => out.int32(value);
const INT64: PlainType['write'] = (out, value: bigint) => out.bigInteger(value, 8);

/** Parquet's string. It also serves the types that Parquet lacks, such as Int128, IPv6 and Time, which may be negative or longer than a day. */
export const TEXT: PlainType = {
  element: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  write(out, value: unknown) {
    if (typeof value === 'object') {
      out.int32((value as Buffer).length);
      return out.raw(value as Buffer);
    }
    const text = String(value);
    const at = out.reserve(4 + text.length * 3);
    const size = writeText(out.bytes, text, at + 4, text.length * 3);
    out.view.setInt32(at, size, true);
    out.length = at + 4 + size;
  },
};

/** The Parquet type that holds all values of this one. */
export function toParquetType(type: ScalarType): PlainType {
  switch (type.kind) {
    case 'integer':
      return type.bits > 64 ? TEXT : integer(type.bits, type.signed);
    case 'interval':
      return integer(64, true);
    case 'boolean':
      return { element: { type: 'BOOLEAN' }, write: (out, value: boolean) => out.uint8(Number(value)) };
    case 'float':
      if (type.bits < 64) return { element: { type: 'FLOAT' }, write: (out, value: number) => out.float32(value) };
      return { element: { type: 'DOUBLE' }, write: (out, value: number) => out.float64(value) };
    case 'decimal':
      return decimal(type.precision, type.scale);
    case 'date':
      return {
        element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
        write: (out, value: Date) => out.int32(value.getTime() / DAY_MS),
      };
    case 'instant':
      return timestamp(type.precision);
    case 'uuid':
      return {
        element: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } },
        write: writeUuid,
      };
    case 'string':
    case 'enum':
    case 'time':
    case 'ip':
    case 'nothing':
    case 'state':
    case 'unknown':
      return TEXT;
  }
}

/** It has no logical type, because the library writes the width of one in a form that the server refuses. */
function integer(bits: number, signed: boolean): PlainType {
  const converted_type = `${signed ? '' : 'U'}INT_${bits}` as SchemaElement['converted_type'];
  return { element: { type: bits === 64 ? 'INT64' : 'INT32', converted_type }, write: bits === 64 ? INT64 : INT32 };
}

function decimal(precision: number, scale: number): PlainType {
  const width = decimalWidth(precision);
  const stored =
    width > 8
      ? ({ type: 'FIXED_LEN_BYTE_ARRAY', type_length: width } as const)
      : ({ type: width === 4 ? 'INT32' : 'INT64' } as const);
  const unit = 10 ** scale;
  return {
    element: {
      ...stored,
      converted_type: 'DECIMAL',
      precision,
      scale,
      logical_type: { type: 'DECIMAL', precision, scale },
    },
    // The text always has `scale` digits after the point, so without the point it is the stored integer.
    write(out, text: string) {
      if (text.length < 15) out.integer(Math.round(Number(text) * unit), width);
      else out.bigInteger(BigInt(text.replace('.', '')), width);
      if (width > 8) out.bytes.subarray(out.length - width, out.length).reverse();
    },
  };
}

function timestamp(digits: number): PlainType {
  const unit = digits <= 3 ? 'MILLIS' : digits <= 6 ? 'MICROS' : 'NANOS';
  const converted_type = unit === 'NANOS' ? undefined : (`TIMESTAMP_${unit}` as const);
  const element: PlainType['element'] = {
    type: 'INT64',
    converted_type,
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit },
  };
  if (unit === 'MILLIS') return { element, write: (out, value: Date) => out.int64(value.getTime()) };
  return {
    element,
    write(out, value: ZonedDate) {
      const ticks = value.epochNanoseconds / (unit === 'MICROS' ? 1000n : 1n);
      if (BigInt.asIntN(64, ticks) !== ticks)
        throw invalidValue(
          value,
          'Parquet',
          'timestamps in nanoseconds reach only from 1678 to 2262; cast it to DateTime64(6)',
        );
      out.bigInteger(ticks, 8);
    },
  };
}

function writeUuid(out: Writer, text: string): void {
  const digitAt = (index: number): number => (text.charCodeAt(index) & 15) + (text.charCodeAt(index) >> 6) * 9;
  for (let index = 0, at = out.reserve(16); index < text.length; index += 2) {
    if (text.charCodeAt(index) === 0x2d) index++;
    out.bytes[at++] = digitAt(index) * 16 + digitAt(index + 1);
  }
}
