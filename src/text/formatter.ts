// The one way from a value to its text. This file walks over the type, and a dialect says how each part is spelt.
import {
  acceptsNull,
  type DataType,
  inferType,
  LOSSLESS_VALUES,
  parseType,
  TypedValue,
  type ValueOptions,
} from '../columns/index.js';
import { isPlainObject, memoize } from '../runtime/index.js';

/** Gives the text of a value. A JSON dialect may give what `JSON.parse` would make of that text instead. */
export type Format<Out = string> = (value: never) => Out;

/** How one kind of text spells values. */
export interface Dialect<Out = string> {
  null: Out;
  /** Spells a value as one piece. It is asked for each scalar type, and for each compound kind that is missing below. */
  whole(type: DataType): Format<Out>;
  array?(items: Out[]): Out;
  /** `names` is empty if the elements have none. */
  tuple?(items: Out[], names: readonly string[]): Out;
  map?(entries: [key: Out, value: Out][]): Out;
  /** Spells an object of a JSON column. */
  object?(entries: [key: string, value: Out][]): Out;
  /** The dialect of a Map's keys, if it is another. */
  keys?: Dialect<Out> | undefined;
  /** The dialect inside a Variant, a Dynamic or a JSON object, if it is another. There no type tells a reader what to expect. */
  members?: Dialect<Out> | undefined;
}

/**
 * How values are read to be formatted. A formatter needs Maps as entries and members with their types. It takes any
 * form of a scalar, but for days and times text is the fastest.
 */
export const TEXT_VALUES = {
  decode: { ...LOSSLESS_VALUES.decode, date: 'string', iso: true },
  parsers: false,
} as const satisfies ValueOptions;

/** Prepares the formatting of many values of one type. */
export function createFormatter<Out>(type: DataType, dialect: Dialect<Out>): Format<Out> {
  const format = formatParts(type, dialect) ?? dialect.whole(type);
  return acceptsNull(type) ? (value) => (value === null ? dialect.null : format(value)) : format;
}

/** Gives nothing for a type that the dialect does not take apart. */
function formatParts<Out>(type: DataType, dialect: Dialect<Out>): Format<Out> | undefined {
  const { array, tuple, map, object, keys = dialect, members = dialect } = dialect;
  if (type.kind === 'variant' || type.kind === 'dynamic') return formatMember(members);
  if (type.kind === 'json' && object) return formatObject(type.typedPaths, object, members);
  if (type.kind === 'array' && array) {
    const format = createFormatter(type.element, dialect);
    return (items: ArrayLike<never>) => {
      const texts = new Array<Out>(items.length);
      for (let index = 0; index < texts.length; index++) texts[index] = format(items[index]!);
      return array(texts);
    };
  }
  if (type.kind === 'tuple' && tuple) {
    const { elements, names } = type;
    const formats = elements.map((element) => createFormatter(element, dialect));
    return (value: Record<string, never>) =>
      tuple(
        formats.map((format, index) => format(value[names[index] ?? index]!)),
        names,
      );
  }
  if (type.kind === 'map' && map) {
    const [formatKey, formatValue] = [createFormatter(type.key, keys), createFormatter(type.value, dialect)];
    return (entries: Iterable<[never, never]>) =>
      map(Array.from(entries, ([key, value]) => [formatKey(key), formatValue(value)]));
  }
  return undefined;
}

/** A value that names no type, as in the result cache or in a JSON column that came as text, gets an inferred one. */
function formatMember<Out>(dialect: Dialect<Out>): Format<Out> {
  const formatterFor = memoize(100, (type) => createFormatter(parseType(type), dialect));
  return (value: unknown) => {
    if (value instanceof TypedValue) return formatterFor(value.type)(value.value as never);
    // A bigint may be too long for `inferType`. All integer types are spelt alike, so Int256 serves for any.
    return formatterFor(typeof value === 'bigint' ? 'Int256' : inferType(value))(value as never);
  };
}

function formatObject<Out>(
  typedPaths: ReadonlyMap<string, DataType>,
  object: NonNullable<Dialect<Out>['object']>,
  members: Dialect<Out>,
): Format<Out> {
  const typed = new Map([...typedPaths].map(([path, type]) => [path, createFormatter(type, members)]));
  const member = formatMember(members);
  const walk = (fields: Record<string, never>, prefix: string): Out =>
    object(
      Object.keys(fields).map((key) => {
        const value = fields[key]!;
        const format = typed.size > 0 ? typed.get(prefix + key) : undefined;
        return [key, format || !isPlainObject(value) ? (format ?? member)(value) : walk(value, `${prefix}${key}.`)];
      }),
    );
  return (fields) => walk(fields, '');
}

/**
 * What a dialect must do to the text of a type's values: nothing to a `number`, put quotes round a `word` such as a day,
 * and also escape `text`, which may hold any character.
 */
export function classifyText({ kind }: DataType): 'number' | 'word' | 'text' | 'compound' {
  switch (kind) {
    case 'integer':
    case 'interval':
    case 'float':
    case 'decimal':
    case 'boolean':
    case 'nothing':
      return 'number';
    case 'date':
    case 'instant':
    case 'time':
    case 'uuid':
    case 'ip':
      return 'word';
    case 'string':
    case 'enum':
    case 'state':
    case 'unknown':
      return 'text';
    case 'array':
    case 'map':
    case 'tuple':
    case 'variant':
    case 'dynamic':
    case 'json':
      return 'compound';
  }
}

/** The text of a number or a word, as its family spells it. */
export function plainText(type: DataType): Format {
  return type.toText ?? String;
}
