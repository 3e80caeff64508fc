// How missing and null elements of an Array, a Map or a Tuple are inserted.
import { ConversionError } from '../../errors/index.js';
import type { Builder } from '../codec.js';
import type { CodecContext } from '../context.js';
import type { DataType } from '../types/data-type.js';
import { acceptsNull } from '../types/structure.js';

/** Stands for an element that gets the default of its type. */
export const TYPE_DEFAULT: unique symbol = Symbol.for('clickhouse-native.TYPE_DEFAULT');

/** Whether a `null` or `undefined` element of this type becomes the type's default, which is NULL where it has one. */
export function fillsNulls(element: DataType, { nullAsDefault }: CodecContext): boolean {
  return nullAsDefault === true || acceptsNull(element);
}

/** Adds one element. `fills` comes from {@link fillsNulls}. */
export function pushElement(builder: Builder, value: unknown, fills: boolean): void {
  if (value === TYPE_DEFAULT || (fills && (value === null || value === undefined))) builder.pushDefault();
  else builder.push(value);
}

/** The error for `null` where the type has no NULL. */
export function notNullable(type: string, advice: string = ''): ConversionError {
  return new ConversionError(`null does not fit ${type}, which is not Nullable.${advice && ` ${advice}`}`, {
    value: null,
  });
}
