import { invalidValue } from '../../errors/index.js';
import { isPlainObject, setOwn } from '../../runtime/index.js';
import type { Codec, Values } from '../codec.js';
import { fillsNulls, pushElement } from '../codecs/element.js';
import { type Collect, ListBuilder, listParser, readRowList } from '../codecs/list.js';
import type { CodecContext, Forms } from '../context.js';
import { typeArgument } from '../types/arguments.js';
import type { Families, TypeOfKind } from '../types/data-type.js';
import { hasBrackets } from '../types/structure.js';
import { ANY_INTERFACE, arraySource, unionSource } from '../typescript.js';
import { hasToJson, jsonForm } from '../values/json-form.js';
import { isDate, isMap } from '../values/kind.js';

// The server allows repeated keys, and its lookups find the first. So in a Map or an object, the first value wins too.
const COLLECTORS: Record<Forms['map'], Collect<[keys: Values, values: Values]>> = {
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
  jsonObject: (pair, from, to) => COLLECTORS[hasPlainKeys(pair[0], from, to) ? 'object' : 'entries'](pair, from, to),
};

/** A key that is a Tuple, or bytes that are not text, cannot be the key of an object. */
function hasPlainKeys(keys: Values, from: number, to: number): boolean {
  for (let index = from; index < to; index++) if (typeof keys[index] === 'object') return false;
  return true;
}

/** Map. */
export const MAP_FAMILIES: Families = {
  Map: {
    codes: { 0x27: ['type', 'type'] },
    define(syntax) {
      const [key, value] = [typeArgument(syntax, 0), typeArgument(syntax, 1)];
      const type = { text: syntax.text, key, value };
      return {
        kind: 'map',
        key,
        value,
        createCodec: (context, inner) => mapCodec(type, context, inner(key), inner(value)),
      };
    },
  },
};

/** Map: laid out as an array of pairs, with all keys before all values. */
export function mapCodec(
  type: Pick<TypeOfKind<'map'>, 'text' | 'key' | 'value'>,
  context: CodecContext,
  key: Codec,
  value: Codec,
): Codec {
  const collect = COLLECTORS[context.decode.map];
  const fills = fillsNulls(type.value, context);
  return {
    *open(input) {
      const parseKeys = yield* key.open(input);
      const parseValues = yield* value.open(input);
      return listParser(function* (input, count) {
        const keys = yield* parseKeys(input, count);
        const values = yield* parseValues(input, count);
        return {
          slice: (from, to): [Values, Values] => [keys.slice(from, to), values.slice(from, to)],
          writeRow(out, index) {
            keys.writeRow(out, index);
            values.writeRow(out, index);
          },
        };
      }, collect);
    },
    readRow(input) {
      const entries = readRowList(input, () => [key.readRow(input), value.readRow(input)]);
      return collect([entries.map((entry) => entry[0]), entries.map((entry) => entry[1])], 0, entries.length);
    },
    typeScript(side) {
      const [keys, values] = [key.typeScript(side), value.typeScript(side)];
      const forms = {
        map: `${side === 'read' ? 'Map' : 'ReadonlyMap'}<${unionSource(keys)}, ${unionSource(values)}>`,
        object: `Record<string, ${unionSource(values)}>`,
        entries: arraySource(side, [[arraySource(side, [keys, values], true)]]),
      };
      const form = context.decode.map;
      // Keys such as Tuples make a Map an array of entries, but an empty Map is always an object.
      const asJson = hasBrackets(type.key) ? [forms.entries, 'Record<string, never>'] : [forms.object];
      if (side === 'write') return [forms.map, forms.object, ANY_INTERFACE, forms.entries];
      return form === 'jsonObject' ? asJson : [forms[form]];
    },
    builder() {
      const [keys, values] = [key.builder(), value.builder()];
      let count = 0;
      const pushEntry = (item: unknown, name: unknown): void => {
        // As in JSON, a key whose value is undefined is not there.
        if (item === undefined) return;
        keys.push(name);
        pushElement(values, item, fills);
        count++;
      };
      return new ListBuilder([keys, values], (map) => {
        count = 0;
        forEachEntry(map, type.text, context, pushEntry);
        return count;
      });
    },
  };
}

function toKey(key: unknown): string {
  if (isDate(key)) return key.toJSON();
  if (typeof key !== 'object') return String(key);
  throw invalidValue(key, "an object's key", "read this Map without decode: { map: 'object' }");
}

function forEachEntry(
  given: unknown,
  type: string,
  { converts }: CodecContext,
  visit: (value: unknown, key: unknown) => void,
): void {
  if (isMap(given)) return given.forEach(visit);
  const map = converts && (!isPlainObject(given) || hasToJson(given)) ? jsonForm(given) : given;
  if (isPlainObject(map)) {
    for (const key of Object.keys(map)) visit(map[key], key);
    return;
  }
  if (!Array.isArray(map)) throw invalidValue(given, type, 'expected a Map, an object or an array of [key, value]');
  for (const entry of map as unknown[]) {
    if (!Array.isArray(entry) || entry.length !== 2) throw invalidValue(entry, type, 'expected an entry [key, value]');
    visit(entry[1], entry[0]);
  }
}
