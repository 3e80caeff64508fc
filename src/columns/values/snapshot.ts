import { UsageError } from '../../errors/index.js';
import { isRecord, setOwn } from '../../runtime/index.js';
import { MAX_VALUE_DEPTH } from '../types/infer.js';
import { hasToJson } from './json-form.js';
import { isSet, classifyValue } from './kind.js';
import { TypedValue } from './typed.js';
import { ZonedDate } from './zoned-date.js';

/**
 * A deep copy of a value that is sent later than it is given, since its owner may reuse any object meanwhile.
 * An object with a getter from its class is refused, unless `readsGetters` lets the copy remember what that gave.
 */
export function snapshot(value: unknown, options?: { readsGetters: boolean }, depth: number = 0): unknown {
  if (typeof value !== 'object') return value;
  if (depth > MAX_VALUE_DEPTH) throw new UsageError('A value is nested too deeply, or contains itself.');
  const inner = (item: unknown): unknown => snapshot(item, options, depth + 1);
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
      if (options?.readsGetters && isRecord(value) && inheritedGetters(value).length > 0)
        return copyWithGetters(value, inner);
      // At depth 0 the object may be a row, which is read by its fields and not through `toJSON`. A copy would lack its
      // inherited getters, so such an object goes on to `copyFields`, which refuses it.
      if (hasToJson(value) && (depth > 0 || inheritedGetters(value).length === 0)) return copyWithJson(value, inner);
      return isRecord(value) ? copyFields(value, inner) : value;
  }
}

function copyFields(object: Record<string, unknown>, copyOf: (field: unknown) => unknown): Record<string, unknown> {
  const [getter] = inheritedGetters(object);
  if (getter) throw new UsageError(`A copy of this object would lack the getter "${getter}". Pass a plain object.`);
  const copy = Object.create(Object.getPrototypeOf(object) as object | null) as Record<string, unknown>;
  for (const key of Object.keys(object)) setOwn(copy, key, copyOf(object[key]));
  return copy;
}

/** `toJSON` may read private fields, which a copy lacks, so the copy remembers its result. */
function copyWithJson(object: { toJSON(): unknown }, copyOf: (field: unknown) => unknown): object {
  const form = object.toJSON();
  const json = copyOf(form === object ? { ...object, toJSON: undefined } : form);
  const copy = isRecord(object) && inheritedGetters(object).length === 0 ? copyFields(object, copyOf) : {};
  return Object.defineProperty(copy, 'toJSON', { value: () => json });
}

/** What a getter gave is not enumerable in the copy, so it is no more a key than it was. */
function copyWithGetters(object: Record<string, unknown>, copyOf: (field: unknown) => unknown): object {
  const copy = hasToJson(object) ? copyWithJson(object, copyOf) : {};
  for (const key of [...inheritedGetters(object), ...Object.keys(object)]) {
    try {
      Object.defineProperty(copy, key, {
        value: copyOf(object[key]),
        enumerable: Object.hasOwn(object, key),
        configurable: true,
      });
    } catch (error) {
      // The failure counts only if a column asks for this field.
      const get = (): never => {
        throw error;
      };
      Object.defineProperty(copy, key, { get, enumerable: Object.hasOwn(object, key), configurable: true });
    }
  }
  return copy;
}

function inheritedGetters(object: object): string[] {
  const names: string[] = [];
  let parent = Object.getPrototypeOf(object) as object | null;
  for (; parent && Object.getPrototypeOf(parent); parent = Object.getPrototypeOf(parent))
    for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(parent)))
      if (property.get) names.push(name);
  return names;
}
