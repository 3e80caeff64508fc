// `parseColumnType` of the official client, which describes the types of a result's `meta`.
import { type DataType, decimalWidth, fromUser, parseType, unwrappedName } from '../columns/index.js';
import { UsageError } from '../errors/index.js';

/** The types that have no arguments. */
export const SimpleColumnTypes = [
  ...(['Bool', 'UInt8', 'Int8', 'UInt16', 'Int16', 'UInt32', 'Int32', 'UInt64', 'Int64', 'UInt128', 'Int128'] as const),
  ...(['UInt256', 'Int256', 'Float32', 'Float64', 'String', 'UUID', 'Date', 'Date32', 'IPv4', 'IPv6'] as const),
] as const;
/** One of {@link SimpleColumnTypes}. */
export type SimpleColumnType = (typeof SimpleColumnTypes)[number];

type Parsed<Name, Fields> = { type: Name; sourceType: string } & Fields;
/** A type with no arguments. */
export type ParsedColumnSimple = Parsed<'Simple', { columnType: SimpleColumnType }>;
/** A FixedString. */
export type ParsedColumnFixedString = Parsed<'FixedString', { sizeBytes: number }>;
/** A DateTime. */
export type ParsedColumnDateTime = Parsed<'DateTime', { timezone: string | null }>;
/** A DateTime64. */
export type ParsedColumnDateTime64 = Parsed<'DateTime64', { timezone: string | null; precision: number }>;
/** An Enum, with its labels by their codes. */
export type ParsedColumnEnum = Parsed<'Enum', { values: Record<number, string>; intSize: 8 | 16 }>;
/** A Decimal. */
export type ParsedColumnDecimal = Parsed<
  'Decimal',
  { params: { precision: number; scale: number; intSize: 32 | 64 | 128 | 256 } }
>;
type ParsedScalar =
  | ParsedColumnSimple
  | ParsedColumnFixedString
  | ParsedColumnDateTime
  | ParsedColumnDateTime64
  | ParsedColumnEnum
  | ParsedColumnDecimal;
/** A Nullable. */
export type ParsedColumnNullable = Parsed<'Nullable', { value: ParsedScalar }>;
/** An Array, or with more `dimensions` an Array of Arrays. */
export type ParsedColumnArray = Parsed<
  'Array',
  { value: ParsedScalar | ParsedColumnNullable | ParsedColumnMap | ParsedColumnTuple; dimensions: number }
>;
/** A Map. */
export type ParsedColumnMap = Parsed<'Map', { key: ParsedScalar; value: ParsedColumnType }>;
/** A Tuple. */
export type ParsedColumnTuple = Parsed<'Tuple', { elements: ParsedColumnType[] }>;
/** What {@link parseColumnType} gives. */
export type ParsedColumnType =
  ParsedScalar | ParsedColumnNullable | ParsedColumnArray | ParsedColumnMap | ParsedColumnTuple;

/** Takes the name of a type apart. It throws for the types that the official client does not know, such as JSON. */
export function parseColumnType(sourceType: string): ParsedColumnType {
  return describeType(fromUser(() => parseType(sourceType)));
}

function describeType(type: DataType): ParsedColumnType {
  const value = { ...describeKind(type), sourceType: isSimple(type) ? type.text : unwrappedName(type) };
  return (type.isNullable ? { type: 'Nullable', value, sourceType: type.text } : value) as ParsedColumnType;
}

function describeKind(type: DataType): object {
  if (isSimple(type)) return { type: 'Simple', columnType: unwrappedName(type) };
  switch (type.kind) {
    case 'string':
      return { type: 'FixedString', sizeBytes: type.length };
    case 'instant':
      return {
        type: type.bits === 64 ? 'DateTime64' : 'DateTime',
        timezone: type.zone ?? null,
        ...(type.bits === 64 && { precision: type.precision }),
      };
    case 'enum':
      return {
        type: 'Enum',
        values: Object.fromEntries(type.labels.map(([label, code]) => [code, String(label)])),
        intSize: type.bits,
      };
    case 'decimal':
      return {
        type: 'Decimal',
        params: { precision: type.precision, scale: type.scale, intSize: decimalWidth(type.precision) * 8 },
      };
    case 'array': {
      const inner = describeType(type.element);
      return inner.type === 'Array'
        ? { ...inner, dimensions: inner.dimensions + 1 }
        : { type: 'Array', value: inner, dimensions: 1 };
    }
    case 'map':
      return { type: 'Map', key: describeType(type.key), value: describeType(type.value) };
    case 'tuple':
      return { type: 'Tuple', elements: type.elements.map(describeType) };
    default:
      throw new UsageError(`Unsupported column type: ${type.text}`);
  }
}

function isSimple(type: DataType): boolean {
  return (SimpleColumnTypes as readonly string[]).includes(unwrappedName(type));
}
