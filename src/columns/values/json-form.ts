// An object that has been through JSON inserts as the original would. Both are therefore brought to one form.
import { isPlainObject, isRecord } from '../../runtime/index.js';
import { checkDepth } from '../types/infer.js';
import { isMap, classifyValue } from './kind.js';

/**
 * What stands for an object that no type takes as it is: the result of its `toJSON`, or the fields of an instance of a
 * class. The JSON of a `Buffer` gives the bytes again. Any other value is given back.
 */
export function jsonForm(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const kind = classifyValue(value);
  if (kind !== 'object' && kind !== 'unknown') return value;
  const form = hasToJson(value) ? value.toJSON() : value;
  if (isBufferJson(form)) return Buffer.from(form.data);
  if (classifyValue(form) !== 'unknown' || !isRecord(form)) return form;
  return Object.fromEntries(Object.entries(form).filter(([, field]) => typeof field !== 'function'));
}

/** {@link jsonForm} for a value whose type is still to be inferred, which depends on the items of its arrays and Maps. */
export function deepJsonForm(value: unknown, depth: number = 0): unknown {
  if (typeof value !== 'object') return value;
  checkDepth(value, depth);
  // A plain object is kept as it is, even if it looks like the JSON of a Buffer, so that its keys are stored as paths.
  const form = isPlainObject(value) && !hasToJson(value) ? value : jsonForm(value);
  const inner = (item: unknown): unknown => deepJsonForm(item ?? null, depth + 1);
  if (isMap(form)) return new Map([...form].map(([key, item]) => [key, inner(item)]));
  return Array.isArray(form) ? Array.from(form, inner) : form;
}

/** The text, number or boolean that an object's `toJSON` gives, as that of a decimal library does. Otherwise nothing. */
export function scalarForm(value: unknown, { converts }: { converts: boolean }): unknown {
  const form = converts && typeof value === 'object' ? jsonForm(value) : undefined;
  return typeof form === 'object' ? undefined : form;
}

/** Whether `value` has a `toJSON` method. */
export function hasToJson<T>(value: T): value is T & { toJSON(): unknown } {
  return typeof (value as { toJSON?: unknown } | null | undefined)?.toJSON === 'function';
}

function isBufferJson(value: unknown): value is { data: number[] } {
  if (!isPlainObject(value) || value.type !== 'Buffer' || Object.keys(value).length !== 2) return false;
  return Array.isArray(value.data) && value.data.every((byte) => typeof byte === 'number' && byte === (byte & 0xff));
}
