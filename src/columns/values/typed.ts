import { brand, UsageError } from '../../errors/index.js';

/** A value together with its ClickHouse type. Made by {@link typed}, and read with `decode: { variant: 'typed' }`. */
export class TypedValue<T = unknown> {
  static {
    brand(this, 'TypedValue');
  }

  /** The type's name, such as `'Array(UInt8)'`. */
  readonly type: string;
  /** The value, as that type reads and writes it. */
  readonly value: T;

  constructor(type: string, value: T) {
    this.type = type;
    this.value = value;
  }
}

/**
 * Picks the member of a Variant, Dynamic or JSON path that a value is stored as, or the type of a `%s` parameter.
 *
 * @example typed('UInt8', 7)
 */
export function typed<T>(type: string, value: T): TypedValue<T> {
  if (typeof type !== 'string') throw new UsageError('typed() takes the name of a type, then the value.');
  return new TypedValue(type, value);
}
