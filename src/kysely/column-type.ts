// Values that meet a column: they go through its type, as they do in an insert.
import {
  acceptsNull,
  type Builder,
  type ColumnCodecs,
  type DataType,
  hasMembers,
  holdsEmptyText,
  isDate,
  notNullable,
  parseClock,
  parseType,
  quoteString,
  rewriteType,
  typed,
  TypedValue,
} from '../columns/index.js';
import { ConversionError, withLocation } from '../errors/index.js';
import type { TableColumn } from '../insert/index.js';

const WHOLE_SECOND = /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?$/;

/** How a value is compared: for being equal, as a member of a list after `IN`, or as the bound of a range. */
export type Comparison = 'equal' | 'member' | 'bound';

/** The type of one column of a table. */
export class ColumnType {
  readonly parsed: DataType;
  /** The SQL of what a row gets that has no value for the column. */
  readonly defaultSql: string;
  readonly #column: string;
  readonly #codecs: ColumnCodecs;
  #builder: Builder | undefined;
  #literalType: string | undefined;

  constructor({ name: column, type, expression }: TableColumn, codecs: ColumnCodecs) {
    this.parsed = parseType(type);
    this.defaultSql = expression || `defaultValueOfTypeName(${quoteString(type)})`;
    this.#column = column;
    this.#codecs = codecs;
  }

  /** What to bind so that the column stores what `insert` would. Throws the error that `insert` would. */
  stored(value: unknown): unknown {
    const bound = this.#bind(value);
    // An insert takes empty text for NULL where the type can hold no text, but a literal of the inner type would not.
    return value === '' && this.parsed.isNullable && !holdsEmptyText(this.parsed) ? this.#bind(null) : bound;
  }

  #bind(value: unknown): unknown {
    const type = this.parsed;
    if (value instanceof TypedValue && !hasMembers(type)) return value;
    try {
      if (value === null && !acceptsNull(type)) throw notNullable(type.text);
      (this.#builder ??= this.#codecs.get(this.#column, type.text).builder()).push(value);
    } catch (error) {
      throw withLocation(error, this.#column);
    }
    if (isExactLiteral(type, value)) return value;
    return typed((this.#literalType ??= rewriteType({ ...type, isNullable: false }, () => undefined)), value);
  }

  /** What to bind so that the column is compared with what `insert` would store. */
  compared(value: unknown, use: Comparison): unknown {
    const { kind } = this.parsed;
    const isNumber = typeof value === 'number' || typeof value === 'bigint';
    const isTime = kind === 'instant' || kind === 'date';
    // The server compares these exactly as they are, also where the column could not hold them, as in `id > -1`.
    if (value === null || hasMembers(this.parsed) || (isNumber && kind === 'integer') || (isTime && isDate(value)))
      return value;
    try {
      return this.#bind(value);
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
      // No row has such a number, but `IN` would cut it to one that a row may have. NULL in a list matches nothing.
      if (isNumber && (kind === 'float' || kind === 'decimal'))
        return use === 'member' ? null : typed('Float64', Number(value));
      if (typeof value === 'string' && (kind === 'enum' || kind === 'string')) return value;
      // A bound may lie outside the type's range, as 9999-12-31 does.
      if (
        isTime &&
        use === 'bound' &&
        WHOLE_SECOND.test(String(value)) &&
        parseClock(String(value)) &&
        /range/.test(error.message)
      )
        return outerBound(this.parsed, String(value));
      throw error;
    }
  }
}

/** Whether the plain literal of a value that fits the type gives the same as a typed one. */
function isExactLiteral(type: DataType, value: unknown): boolean {
  if (type.kind === 'integer' && (Number.isSafeInteger(value) || typeof value === 'bigint')) return true;
  if (type.kind === 'string' && type.length === undefined && typeof value === 'string') return true;
  return value === null && type.isNullable === true;
}

/** The server would take such text for the type's first or last value, so that `<= '1960-01-01'` would match 1970-01-01. */
function outerBound(type: DataType, text: string): unknown {
  const isNarrow = type.kind === 'date' ? type.bits === 16 : type.kind === 'instant' && type.bits === 32;
  if (!isNarrow) return text;
  const zone = type.kind === 'instant' && type.zone ? `, ${quoteString(type.zone)}` : '';
  return typed(`DateTime64(0${zone})`, text < '1901' ? '1901-01-01' : text > '2299' ? '2299-01-01' : text);
}
