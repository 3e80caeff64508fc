import { misfit } from '../../errors/index.js';
import { isPlainObject, setOwn } from '../../runtime/index.js';
import type { Builder, Codec, Values } from '../codec.js';
import type { DecodeOptions } from '../context.js';
import { isDate, isMap } from '../values/kind.js';
import { type Collect, ListBuilder, listParser, readRowList } from './array.js';

type Form = Required<DecodeOptions>['map'];

// The server allows repeated keys, and its lookups find the first.
const COLLECTORS: Record<Form, Collect<[keys: Values, values: Values]>> = {
  map(pair, from, to) {
    const keys = pair[0];
    const values = pair[1];
    const map = new Map<unknown, unknown>();
    for (let index = from; index < to; index++) map.set(keys[index], values[index]);
    if (map.size < to - from) for (let index = to - 1; index >= from; index--) map.set(keys[index], values[index]);
    return map;
  },
  object([keys, values], from, to) {
    const object: Record<string, unknown> = {};
    for (let index = from; index < to; index++) {
      const key = toKey(keys[index]);
      if (!Object.hasOwn(object, key)) setOwn(object, key, values[index]);
    }
    return object;
  },
  entries(pair, from, to) {
    const entries: unknown[] = [];
    for (let index = from; index < to; index++) entries.push([pair[0][index], pair[1][index]]);
    return entries;
  },
};

/** Map: laid out as an array of pairs, with all keys before all values. */
export function mapCodec(type: string, key: Codec, value: Codec, form: Form): Codec {
  const collect = COLLECTORS[form];
  return {
    *open(input) {
      const parseKeys = yield* key.open(input);
      const parseValues = yield* value.open(input);
      return listParser(function* (input, count) {
        const keys = yield* parseKeys(input, count);
        const values = yield* parseValues(input, count);
        return (from, to): [Values, Values] => [keys.slice(from, to), values.slice(from, to)];
      }, collect);
    },
    readRow(input) {
      const entries = readRowList(input, () => [key.readRow(input), value.readRow(input)]);
      return collect([entries.map((entry) => entry[0]), entries.map((entry) => entry[1])], 0, entries.length);
    },
    builder() {
      const [keys, values] = [key.builder(), value.builder()];
      return new ListBuilder([keys, values], (map) => pushEntries(map, keys, values, type));
    },
  };
}

function toKey(key: unknown): string {
  if (isDate(key)) return key.toJSON();
  if (typeof key !== 'object') return String(key);
  throw misfit(key, "an object's key", "read this Map without decode: { map: 'object' }");
}

function pushEntries(map: unknown, keys: Builder, values: Builder, type: string): number {
  if (isMap(map)) {
    map.forEach((value, key) => {
      keys.push(key);
      values.push(value);
    });
    return map.size;
  }
  const entries: unknown = isPlainObject(map) ? Object.entries(map) : map;
  if (!Array.isArray(entries)) throw misfit(map, type, 'expected a Map, an object or an array of [key, value]');
  for (const entry of entries as unknown[]) {
    if (!Array.isArray(entry) || entry.length !== 2) throw misfit(entry, type, 'expected an entry [key, value]');
    keys.push(entry[0]);
    values.push(entry[1]);
  }
  return entries.length;
}
