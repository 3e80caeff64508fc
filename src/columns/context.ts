import { rejectUnknownOptions, show, UsageError } from '../errors/index.js';
import { defined, isPlainObject } from '../runtime/index.js';
import { checkWellFormed, replaceIllFormed, type TextEncoding, textEncoding } from './text-encoding.js';
import { timeZone } from './time/zone.js';

/** Other forms for the values that are read. The first of each is the default. */
export interface DecodeOptions {
  /** Does what `decode: 'json'` does, for all values whose form the other options here leave open. */
  json?: boolean;
  /**
   * Makes `dateTime: 'string'` give ISO 8601, as files hold it.
   * @internal
   */
  iso?: boolean;
  /** Integers of 64 bits and more, and intervals. `'number'` throws past 2^53. */
  int64?: 'bigint' | 'number' | 'string';
  /** Decimals. `'number'` gives the nearest double. */
  decimal?: 'string' | 'number';
  /** String and FixedString. `'bytes'` always gives a `Buffer`. */
  string?: 'text' | 'bytes';
  /** Date and Date32. `'string'` gives `2024-03-15`. */
  date?: 'date' | 'string';
  /** DateTime and DateTime64. `'string'` gives the server's text, in the value's zone. */
  dateTime?: 'date' | 'string';
  /** Maps. Only `'entries'` keeps repeated keys. */
  map?: 'map' | 'object' | 'entries';
  /** Variant, Dynamic, Geometry and JSON's dynamic paths. `'typed'` gives `{ type, value }`, which inserts as it was. */
  variant?: 'value' | 'typed';
  /** AggregateFunction. `'bytes'` gives each state as a `Buffer`, which `insert` takes again. */
  aggregateState?: 'error' | 'bytes';
}

/**
 * Parsers by the name of a family of types, which is a type's name without its arguments. Each gets a value as `decode`
 * would give it, at any depth, and never `null`.
 */
export type Parsers = { readonly [Name in keyof UsualValues]?: Parser<UsualValues[Name]> } & {
  readonly [family: string]: Parser<never> | undefined;
};

/** It is declared as a method, so that a parser may name the form that its client's `decode` gives. */
export type Parser<Value> = { parse(value: Value): unknown }['parse'];

/** What the parsers of the most common families get, unless `decode` says otherwise. */
export type UsualValues = Record<'Decimal' | 'String' | 'FixedString' | 'UUID' | 'IPv4' | 'IPv6', string> &
  Record<'Time' | 'Time64' | 'Enum8' | 'Enum16', string> &
  Record<'Date' | 'Date32' | 'DateTime' | 'DateTime64', Date | string> &
  Record<`${'U' | ''}Int${64 | 128 | 256}`, bigint> &
  Record<`${'U' | ''}Int${8 | 16 | 32}` | `Float${32 | 64}`, number>;

/** How values are read and written. A query's options override the client's. */
export interface ValueOptions {
  /** Other forms for the values that are read. With `'json'`, all of them pass through `JSON.stringify` unchanged. */
  decode?: DecodeOptions | 'json';
  /**
   * Functions that turn the values of a family of types into your own, such as `{ Decimal: (text) => new Big(text) }`.
   * A call's parsers are added to the client's, and `false` turns the client's off.
   */
  parsers?: Parsers | false;
  /** The encoding of String and FixedString columns: any that iconv-lite knows. `'utf8'` by default. */
  stringEncoding?: string;
  /** The zone of times whose type names none. Times are then read as `ZonedDate`. */
  queryTz?: string;
  /** Zones by column name, which override the type's. Those columns are read as `ZonedDate`. */
  columnTzs?: Record<string, string>;
  /** Turns conversions off: text is not parsed as a number, boolean or time, and nothing is turned into text. */
  typesCheck?: boolean;
  /**
   * What a number for a DateTime or DateTime64 counts since 1970. Pass `'milliseconds'` for `Date.now()`.
   * Without this option a number counts seconds, and is refused if that gives a year outside 1900 to 2299.
   */
  epoch?: 'seconds' | 'milliseconds' | 'microseconds' | 'nanoseconds';
  /** Text that was cut inside an emoji cannot be stored as UTF-8. `'replace'` stores U+FFFD for the broken half. */
  illFormedText?: 'error' | 'replace';
  /**
   * What happens to a value that has more digits after the point than its Decimal, such as `0.1 + 0.2`. By default it is
   * an error. `'nearest'` rounds it, with halves away from zero, and `'down'` drops the extra digits.
   */
  decimalRounding?: 'error' | 'nearest' | 'down';
}

/** The rules of one insert that hold at any depth of a value. */
export interface WriteRules {
  /** `null` where the type has no NULL stands for the type's default. */
  readonly nullAsDefault?: boolean | undefined;
  /** Keys that are no element of a named Tuple are dropped. */
  readonly ignoreUnknownKeys?: boolean | undefined;
  /** Set to `false` to refuse a value of another kind, such as a number for a String, and still parse text. */
  readonly converts?: boolean | undefined;
}

/** What the server's release and the statement's settings say about how values are stored. */
export interface ServerRules {
  /** The release as a number, such as 2508 for 25.8. */
  readonly release?: number | undefined;
  /** Whether Dynamic and JSON are written in their first layout, for a server that cannot read the flattened one. */
  readonly writesV1?: boolean | undefined;
  /** Whether the statement casts aggregate states to or from String. */
  readonly statesAreCast?: boolean | undefined;
  /** The setting `json_type_escape_dots_in_keys`: a dot in a key is stored as `%2E`. */
  readonly escapesDots?: boolean | undefined;
  /** The setting `type_json_skip_duplicated_paths`: of a path that an object has twice, the first value is kept. */
  readonly skipsRepeatedPaths?: boolean | undefined;
  /** The setting `type_json_skip_invalid_typed_paths`: a value that does not fit its typed path is left out. */
  readonly skipsInvalidPaths?: boolean | undefined;
}

/** The form in which each kind of value is read. Forms that {@link DecodeOptions} does not offer are for JSON and files. */
export interface Forms {
  int64: 'bigint' | 'number' | 'string' | 'safe';
  decimal: 'string' | 'number';
  string: 'text' | 'bytes';
  date: 'date' | 'string';
  dateTime: 'date' | 'string' | 'iso';
  map: 'map' | 'object' | 'entries' | 'jsonObject';
  variant: 'value' | 'typed';
}

/** What a codec needs besides its type. */
export interface CodecContext extends WriteRules, ServerRules, Pick<ValueOptions, 'epoch' | 'decimalRounding'> {
  readonly decode: Forms;
  readonly encoding: TextEncoding;
  readonly columnZone: string | undefined;
  readonly queryZone: string | undefined;
  readonly sessionZone: string;
  /** Whether text is parsed for types that are not read as text. */
  readonly parsesText: boolean;
  /** Whether a value of another kind is converted, where it has one meaning: a number to text, an object by its `toJSON`. */
  readonly converts: boolean;
  /** Gives text that UTF-8 can hold, or throws. */
  readonly wellFormed: (text: string) => string;
  /** Whether a value is refused unless it would read back the same. A Variant uses this to choose its member. */
  readonly exact: boolean;
  /** Whether the type is on a path of a JSON column. */
  readonly isInJson: boolean;
  /** Whether the type is a member of a Variant or a Dynamic. */
  readonly isMember: boolean;
  /** How many types lie around this one. */
  readonly depth: number;
}

/** Options under which all that is read can be written back unchanged, whatever the client's own are. */
export const LOSSLESS_VALUES = {
  decode: {
    json: false,
    int64: 'bigint',
    decimal: 'string',
    string: 'text',
    date: 'date',
    dateTime: 'date',
    map: 'entries',
    variant: 'typed',
  },
  parsers: false,
  stringEncoding: 'utf8',
  typesCheck: false,
} as const satisfies ValueOptions;

const JSON_FORMS: Forms = {
  int64: 'safe',
  decimal: 'string',
  string: 'text',
  date: 'string',
  dateTime: 'iso',
  map: 'jsonObject',
  variant: 'value',
};
const DEFAULT_FORMS: Forms = { ...JSON_FORMS, int64: 'bigint', date: 'date', dateTime: 'date', map: 'map' };

const DECODE_CHOICES: { [Name in keyof DecodeOptions]-?: NonNullable<DecodeOptions[Name]>[] } = {
  json: [true, false],
  iso: [true, false],
  int64: ['bigint', 'number', 'string'],
  decimal: ['string', 'number'],
  string: ['text', 'bytes'],
  date: ['date', 'string'],
  dateTime: ['date', 'string'],
  map: ['map', 'object', 'entries'],
  variant: ['value', 'typed'],
  aggregateState: ['error', 'bytes'],
};

/** Throws a `UsageError` for a choice, zone or encoding that does not exist. */
export function checkForms({ decode, stringEncoding, queryTz, columnTzs }: ValueOptions): void {
  if (decode !== undefined && decode !== 'json') {
    if (!isPlainObject(decode))
      throw new UsageError(`"decode" must be 'json' or an object, such as { int64: 'number' }.`);
    // `iso` is internal, so no message may suggest it.
    const { iso: _, ...published } = decode;
    rejectUnknownOptions(
      'decode',
      published,
      Object.keys(DECODE_CHOICES).filter((name) => name !== 'iso'),
    );
    for (const [name, choice] of Object.entries(decode)) {
      const choices: unknown[] = DECODE_CHOICES[name as keyof DecodeOptions];
      if (choice === undefined || choices.includes(choice)) continue;
      throw new UsageError(`decode.${name} must be ${choices.map(show).join(' or ')}, not ${show(choice)}.`);
    }
  }
  if (stringEncoding !== undefined) textEncoding(stringEncoding);
  if (queryTz !== undefined) timeZone(queryTz);
  for (const zone of Object.values(columnTzs ?? {})) timeZone(zone);
}

/** The context of a column that has no zone of its own in `columnTzs`. */
export function createContext(options: ValueOptions & WriteRules & ServerRules, sessionZone: string): CodecContext {
  const { decode, parsers: _, stringEncoding, queryTz, columnTzs: __, typesCheck, illFormedText, ...rules } = options;
  const { json, iso, ...forms }: DecodeOptions = decode === 'json' ? { json: true } : (decode ?? {});
  return {
    ...rules,
    decode: { ...(json ? JSON_FORMS : DEFAULT_FORMS), ...defined(forms), ...(iso && { dateTime: 'iso' }) },
    encoding: textEncoding(stringEncoding ?? 'utf8'),
    columnZone: undefined,
    queryZone: queryTz,
    sessionZone,
    parsesText: !typesCheck,
    converts: !typesCheck && rules.converts !== false,
    wellFormed: illFormedText === 'replace' ? replaceIllFormed : checkWellFormed,
    exact: false,
    isInJson: false,
    isMember: false,
    depth: 0,
  };
}
