import { UsageError } from '../../errors/index.js';
import { isRecord, setOwn } from '../../runtime/index.js';
import { MAX_VALUE_DEPTH } from '../types/infer.js';
import { hasToJson } from './json-form.js';
import { isSet, classifyValue } from './kind.js';
import { TypedValue } from './typed.js';
import { ZonedDate } from './zoned-date.js';

/** A deep copy of a value that is sent later than it is given, since its owner may reuse any object meanwhile. */
export function snapshot(value: unknown, depth: number = 0): unknown {
  if (typeof value !== 'object') return value;
  if (depth > MAX_VALUE_DEPTH) throw new UsageError('A value is nested too deeply, or contains itself.');
  const inner = (item: unknown): unknown => snapshot(item, depth + 1);
  switch (classifyValue(value)) {
    case 'bytes':
      return Buffer.from(value as Uint8Array);
    case 'date':
      return value instanceof ZonedDate ? new ZonedDate(value, value.timeZone) : new Date(value as Date);
    case 'array':
      return Array.isArray(value) ? value.map(inner) : (value as Float64Array).slice();
    case 'map':
      return new Map([...(value as Map<unknown, unknown>)].map(([key, item]) => [inner(key), inner(item)]));
    case 'typed':
      return new TypedValue((value as TypedValue).type, inner((value as TypedValue).value));
    default:
      if (isSet(value)) return new Set([...value].map(inner));
      // At depth 0 the object may be a row, which is read by its fields and not through `toJSON`. A copy would lack its
      // inherited getters, so such an object goes on to `copyFields`, which refuses it.
      if (hasToJson(value) && (depth > 0 || !inheritedGetter(value))) return copyWithJson(value, inner);
      return isRecord(value) ? copyFields(value, inner) : value;
  }
}

function copyFields(object: Record<string, unknown>, copyOf: (field: unknown) => unknown): Record<string, unknown> {
  const getter = inheritedGetter(object);
  if (getter) throw new UsageError(`A copy of this object would lack the getter "${getter}". Pass a plain object.`);
  const copy = Object.create(Object.getPrototypeOf(object) as object | null) as Record<string, unknown>;
  for (const key of Object.keys(object)) setOwn(copy, key, copyOf(object[key]));
  return copy;
}

/** `toJSON` may read private fields, which a copy lacks, so the copy remembers its result. */
function copyWithJson(object: { toJSON(): unknown }, copyOf: (field: unknown) => unknown): object {
  const form = object.toJSON();
  const json = copyOf(form === object ? { ...object, toJSON: undefined } : form);
  const copy = isRecord(object) && !inheritedGetter(object) ? copyFields(object, copyOf) : {};
  return Object.defineProperty(copy, 'toJSON', { value: () => json });
}

function inheritedGetter(object: object): string | undefined {
  let parent = Object.getPrototypeOf(object) as object | null;
  for (; parent && Object.getPrototypeOf(parent); parent = Object.getPrototypeOf(parent)) {
    const getter = Object.entries(Object.getOwnPropertyDescriptors(parent)).find(([, property]) => property.get);
    if (getter) return getter[0];
  }
  return undefined;
}
