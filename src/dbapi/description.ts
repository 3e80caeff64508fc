import { acceptsNull, type DataType, parseType } from '../columns/index.js';

/** The fields of a {@link Column}. */
export interface ColumnFields {
  /** The column's name. */
  readonly name: string;
  /** Its ClickHouse type. */
  readonly type_code: string;
  /** Always `null`. */
  readonly display_size: null;
  /** The length of a FixedString. */
  readonly internal_size: number | null;
  /** The digits of a Decimal. */
  readonly precision: number | null;
  /** The digits after the point of a Decimal, DateTime64 or Time64. */
  readonly scale: number | null;
  /** Whether it can hold NULL. */
  readonly null_ok: boolean;
}

/** An entry of `cursor.description`. Like Python's named tuple, it has its seven items by position and by name. */
export type Column = ColumnFields &
  readonly [
    name: string,
    type_code: string,
    display_size: null,
    internal_size: number | null,
    precision: number | null,
    scale: number | null,
    null_ok: boolean,
  ];

/** Describes a column of a result. */
export function describeColumn([name, type_code]: [string, string]): Column {
  const type = parseType(type_code);
  const fields: ColumnFields = {
    name,
    type_code,
    display_size: null,
    internal_size: type.kind === 'string' ? (type.length ?? null) : null,
    precision: type.kind === 'decimal' ? type.precision : null,
    scale: digitsAfterPoint(type),
    null_ok: acceptsNull(type),
  };
  const column = Object.values(fields);
  for (const [key, value] of Object.entries(fields)) Object.defineProperty(column, key, { value });
  return column as unknown as Column;
}

function digitsAfterPoint(type: DataType): number | null {
  if (type.kind === 'decimal') return type.scale;
  return (type.kind === 'instant' || type.kind === 'time') && type.bits === 64 ? type.precision : null;
}
