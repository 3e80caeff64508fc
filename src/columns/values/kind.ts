import { types } from 'node:util';
import { isPlainObject } from '../../runtime/index.js';
import { TypedValue } from './typed.js';

/** The kinds of JavaScript value that the driver reads and writes. */
export type ValueKind =
  | ('null' | 'boolean' | 'number' | 'bigint' | 'string')
  | ('bytes' | 'date' | 'array' | 'map' | 'object' | 'typed' | 'unknown');

// `instanceof` is quick, and `node:util` also knows values from another realm, as under Jest.

/** Whether `value` is a `Date`. */
export function isDate(value: unknown): value is Date {
  return value instanceof Date || (typeof value === 'object' && types.isDate(value));
}

/** Whether `value` is a `Buffer` or a `Uint8Array`. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || types.isUint8Array(value);
}

/** Whether `value` is a `Map`. */
export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || types.isMap(value);
}

/** Whether `value` is a `Set`. */
export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || types.isSet(value);
}

/** Whether `value` is an array or a typed array. */
export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** Sorts a value by what it can be written as. */
export function classifyValue(value: unknown): ValueKind {
  const kind = typeof value;
  if (kind === 'string' || kind === 'number' || kind === 'bigint' || kind === 'boolean') return kind;
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  if (isPlainObject(value)) return 'object';
  if (value instanceof TypedValue) return 'typed';
  if (isDate(value)) return 'date';
  if (isBytes(value)) return 'bytes';
  if (isMap(value)) return 'map';
  return isList(value) ? 'array' : 'unknown';
}
