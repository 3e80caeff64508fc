import { ProtocolError } from '../../errors/index.js';
import { type Parse, parseNow, Reader, Writer } from '../../wire/index.js';
import { type Codec, type Column, type ColumnParser, openAll, parseAll, type Values } from '../codec.js';
import { NULL_TAG } from '../codecs/dynamic-builder.js';
import { AS_TEXT, FLATTENED_JSON, JsonBuilder, JSON_V1, JSON_V2 } from '../codecs/json-builder.js';
import { readRowList } from '../codecs/list.js';
import { type CodecContext, createContext } from '../context.js';
import { objectMaker, type RecordMaker } from '../records.js';
import { UTF8 } from '../text-encoding.js';
import { byBytes } from '../types/arguments.js';
import type { Families, InnerCodec, TypeOfKind, TypeRegistry, TypeSyntax } from '../types/data-type.js';
import { propertyKeySource, type Side, unionSource } from '../typescript.js';
import { nestPaths, parseJson } from '../values/json.js';
import { dynamicCodec, encodedValuesCodec } from './dynamic.js';
import { mapCodec } from './map.js';
import { TEXT_CODEC } from './string.js';

const AS_ENTRIES = createContext({ decode: { map: 'entries' } }, 'UTC');

/** The most paths for which `uniformMaker` is tried. With more paths, rows hardly ever have them all. */
const MAX_UNIFORM_PATHS = 200;
/** `uniformMaker` compiles a function for each level of objects, which is not worth it for deeper nesting than this. */
const MAX_UNIFORM_DEPTH = 20;

type Entry = [path: string, value: unknown];
/** Gives the keys of a path. */
type Split = (path: string) => string[];

/** JSON. */
export const JSON_FAMILIES: Families = {
  JSON: {
    define: (syntax, types) => ({
      kind: 'json',
      typedPaths: new Map(syntax.names.map((path, index) => [path, syntax.inner[index]!])),
      example: '{}',
      createCodec: (context, inner) => jsonCodec(syntax, context, inner, types),
    }),
  },
};

/**
 * JSON: a column for each typed path, a Dynamic column for each other path up to a limit, and a Map of encoded values
 * ("shared data") for the rest. Paths are flat and dotted.
 */
function jsonCodec(type: TypeSyntax, outer: CodecContext, outerCodec: InnerCodec, types: TypeRegistry): Codec {
  const innerCodec: InnerCodec = (inner, changes) => outerCodec(inner, { ...changes, encoding: UTF8, isInJson: true });
  const typedEntries = type.names.map((path, index): [string, Codec] => [path, innerCodec(type.inner[index]!)]);
  const typed = new Map(typedEntries.sort(([a], [b]) => byBytes(a, b)));
  const dynamic = dynamicCodec(outer, innerCodec, types, type.settings.get('max_dynamic_types'), {
    objectType: nestedObjectType(type),
  });
  const sharedType = types.parse('Map(String, String)') as TypeOfKind<'map'>;
  const sharedData = mapCodec(sharedType, AS_ENTRIES, TEXT_CODEC, encodedValuesCodec(dynamic.readRow));
  const split: Split = (path) => path.split('.').map((key) => (outer.escapesDots ? key.replaceAll('%2E', '.') : key));

  return {
    *open(input) {
      const version = yield* input.uint64();
      if (version === AS_TEXT) return yield* openText(input, outer);
      if (![JSON_V1, JSON_V2, FLATTENED_JSON].includes(version))
        throw new ProtocolError(`Unknown version ${version} of a JSON column.`);
      if (version === JSON_V1) yield* input.varint(); // the most paths
      const dynamicPaths = yield* input.list(() => input.string());
      const parsers = yield* openAll([...typed.values(), ...dynamicPaths.map(() => dynamic)], input);
      const parseShared = version === FLATTENED_JSON ? undefined : yield* sharedData.open(input);
      return function* (input, rows) {
        const columns = yield* parseAll(parsers, input, rows);
        const shared = parseShared && (yield* parseShared(input, rows));
        return objectColumn([...typed.keys(), ...dynamicPaths], typed.size, columns, shared, split);
      };
    },
    readRow(input) {
      const entries = readRowList(input, (): Entry => {
        const path = parseNow(input.string());
        return [path, (typed.get(path) ?? dynamic).readRow(input)];
      });
      return nestEntries(entries, split);
    },
    typeScript: (side) => [
      objectType(
        [...typed].map(([path, codec]) => [split(path), unionSource(codec.typeScript(side))]),
        side,
      ),
    ],
    builder: () => new JsonBuilder(type, typed, dynamic, outer),
  };
}

/** The typed paths, which a row that is inserted may leave out, and any others. */
function objectType(paths: [keys: string[], type: string][], side: Side): string {
  const fields = [...new Set(paths.map(([keys]) => keys[0]!))].map((key) => {
    const below = paths.flatMap(([[first, ...rest], type]): typeof paths => (first === key ? [[rest, type]] : []));
    const own = below.find(([rest]) => rest.length === 0);
    return `${propertyKeySource(key)}${side === 'write' ? '?' : ''}: ${own?.[1] ?? objectType(below, side)}; `;
  });
  return side === 'write'
    ? `JsonObject${fields.length > 0 ? `<{ ${fields.join('')}}>` : ''}`
    : `{ ${fields.join('')}[key: string]: unknown }`;
}

/** The server gives objects inside arrays half the types and a quarter of the paths; `json.a[].b` reads only those. */
function nestedObjectType({ settings }: TypeSyntax): string {
  const types = Math.floor((settings.get('max_dynamic_types') ?? 32) / 2);
  const paths = Math.floor((settings.get('max_dynamic_paths') ?? 1024) / 4);
  return `JSON(max_dynamic_types=${types}, max_dynamic_paths=${paths})`;
}

/** The layout under `output_format_native_write_json_as_string`. */
function* openText(input: Reader, { decode }: CodecContext): Parse<ColumnParser> {
  const parseTexts = yield* TEXT_CODEC.open(input);
  const parse = (text: string): unknown => parseJson(String(text), false, decode.int64 === 'safe' ? String : BigInt);
  return function* (input, rows) {
    const texts = yield* parseTexts(input, rows);
    return {
      slice: (start, end) => (texts.slice(start, end) as string[]).map(parse),
      writeRow() {
        throw new ProtocolError('A JSON value that came as text has no row encoding.');
      },
    };
  };
}

function objectColumn(
  paths: string[],
  typedCount: number,
  columns: Column[],
  shared: Column | undefined,
  split: Split,
): Column {
  const order = paths.map((_, index) => index).sort((a, b) => (paths[a]! < paths[b]! ? -1 : 1));
  const keys = paths.map(split);
  const makeUniform = paths.length <= MAX_UNIFORM_PATHS ? uniformMaker(order, keys, 0) : undefined;
  return {
    writeRow: (out, row) => writeObjectRow(out, row, paths, typedCount, columns, shared),
    slice(start, end) {
      const values = columns.map((column) => column.slice(start, end));
      const sharedEntries = shared?.slice(start, end) as Entry[][] | undefined;
      const isUniform = values.every((column, index) => index < typedCount || !(column as unknown[]).includes(null));
      if (makeUniform && isUniform && !sharedEntries?.some((entries) => entries.length > 0))
        return makeUniform(values, end - start);
      const objects = new Array<unknown>(end - start);
      for (let row = 0; row < objects.length; row++) {
        // A typed path is always there. On any other, NULL means that the row lacks it.
        const present = order.filter((index) => index < typedCount || values[index]![row] !== null);
        const more = sharedEntries?.[row];
        objects[row] = more?.length
          ? nestEntries([...present.map((index): Entry => [paths[index]!, values[index]![row]]), ...more], split)
          : nestPaths(
              present.map((index) => keys[index]!),
              present.map((index) => values[index]![row]),
            );
      }
      return objects;
    },
  };
}

/** The row encoding is a count of paths, and then each path with its value. A dynamic path that is NULL is left out. */
function writeObjectRow(
  out: Writer,
  row: number,
  paths: string[],
  typedCount: number,
  columns: Column[],
  shared: Column | undefined,
): void {
  const entries = new Writer();
  // The row encoding of the shared data is already such a count and such entries.
  if (shared) shared.writeRow(entries, row);
  else entries.varint(0);
  const sharedCount = new Reader(entries.written);
  let count = parseNow(sharedCount.varint());
  columns.forEach((column, index) => {
    const pathAt = entries.length;
    entries.string(paths[index]!);
    const valueAt = entries.length;
    column.writeRow(entries, row);
    if (index >= typedCount && entries.bytes[valueAt] === NULL_TAG) entries.length = pathAt;
    else count++;
  });
  out.varint(count);
  out.raw(entries.written.subarray(sharedCount.position));
}

/**
 * The fast path of `nestPaths`, for rows that all have the same paths: each level of objects is made like a result's
 * rows. Gives nothing if one path is the beginning of another.
 */
function uniformMaker(indexes: number[], keys: string[][], depth: number): RecordMaker | undefined {
  const groups = new Map<string, number[]>();
  for (const index of indexes) groups.set(keys[index]![depth]!, [...(groups.get(keys[index]![depth]!) ?? []), index]);
  const fields = [...groups.values()].map(
    (group): ((columns: readonly Values[], count: number) => Values) | undefined => {
      if (group.every((index) => keys[index]!.length > depth + 1))
        return depth < MAX_UNIFORM_DEPTH ? uniformMaker(group, keys, depth + 1) : undefined;
      return group.length === 1 ? (columns) => columns[group[0]!]! : undefined;
    },
  );
  if (fields.includes(undefined)) return undefined;
  const make = objectMaker([...groups.keys()], 'JSON');
  return (columns, count) =>
    make(
      fields.map((field) => field!(columns, count)),
      count,
    );
}

function nestEntries(entries: Entry[], split: Split): Record<string, unknown> {
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return nestPaths(
    entries.map(([path]) => split(String(path))),
    entries.map(([, value]) => value),
  );
}
