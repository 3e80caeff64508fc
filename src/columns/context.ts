import { ConversionError, rejectUnknownOptions, show, UsageError } from '../errors/index.js';
import { defined, isPlainObject } from '../runtime/index.js';
import type { Codec } from './codec.js';
import { checkWellFormed, replaceIllFormed, type TextEncoding, textEncoding } from './text-encoding.js';
import { timeZone } from './time/zone.js';
import type { DataType } from './types/data-type.js';

/** Other forms for the values that are read. The first of each is the default. */
export interface DecodeOptions {
  /** Does what `decode: 'json'` does, for all values whose form the other options here leave open. */
  json?: boolean;
  /**
   * Reads all columns, or those with members, as the JSON values of a file. See {@link CodecContext.json}.
   * @internal
   */
  jsonText?: 'all' | 'withMembers';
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

/** How values are read and written. A query's options override the client's. */
export interface ValueOptions {
  /** Other forms for the values that are read. With `'json'`, all of them pass through `JSON.stringify` unchanged. */
  decode?: DecodeOptions | 'json';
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
}

/** The rules of one insert that hold at any depth of a value. */
export interface WriteRules {
  /** `null` where the type has no NULL stands for the type's default. */
  readonly nullAsDefault?: boolean | undefined;
  /** Keys that are no element of a named Tuple are dropped. */
  readonly ignoreUnknownKeys?: boolean | undefined;
  /** A value of another kind, such as a number for a String, is refused even without `typesCheck`. */
  readonly keepsKinds?: boolean | undefined;
  /** Values mean what they do in JSON over HTTP, even where that drops digits. See `codecs/lenient.ts`. */
  readonly isLenient?: boolean | undefined;
  /** The type may be out of date in a way that the server would not notice, so values that rely on it are refused. */
  readonly isUnconfirmed?: boolean | undefined;
}

/** All that codecs are made from, besides the session's zone. */
export interface CodecOptions extends ValueOptions, WriteRules {
  /** Whether the server stores a dot in a key of a JSON column as `%2E`. */
  readonly escapesDots?: boolean | undefined;
  /** Whether Dynamic and JSON are written in their first layout, for a server that cannot read the flattened one. */
  readonly writesV1?: boolean | undefined;
  /** Whether the statement casts aggregate states to or from String. */
  readonly statesAreCast?: boolean | undefined;
}

/** The form of each kind of value. Those that are no {@link DecodeOptions} belong to JSON. */
export interface Forms {
  int64: 'bigint' | 'number' | 'string' | 'safe';
  decimal: 'string' | 'number';
  string: 'text' | 'bytes';
  date: 'date' | 'string';
  dateTime: 'date' | 'string' | 'iso';
  map: 'map' | 'object' | 'entries' | 'jsonObject' | 'jsonPairs';
  variant: 'value' | 'typed';
}

/** What a codec needs besides its type. */
export interface CodecContext extends Omit<WriteRules, 'keepsKinds'> {
  readonly decode: Forms;
  /**
   * Whether values are read for JSON. `text` is for a file, which can hold three things that `JSON.parse` would lose:
   * the sign of -0, repeated keys, and long integers where no type says that a string is a number.
   */
  readonly json: 'values' | 'text' | undefined;
  readonly escapesDots: boolean;
  readonly statesAreCast: boolean;
  readonly writesV1: boolean;
  readonly encoding: TextEncoding;
  readonly columnZone: string | undefined;
  readonly queryZone: string | undefined;
  readonly sessionZone: string;
  /** Whether text is parsed for types that are not read as text. */
  readonly parsesText: boolean;
  /** Whether a value of another kind is converted, where it has one meaning: a number to text, an object by its `toJSON`. */
  readonly converts: boolean;
  readonly epoch: ValueOptions['epoch'];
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

/** Makes the codec of an inner type, in the outer one's context with these changes. */
export type InnerCodec = (type: DataType, changes?: Partial<CodecContext>) => Codec;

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
  jsonText: ['all', 'withMembers'],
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
export function checkValueOptions({ decode, stringEncoding, queryTz, columnTzs }: ValueOptions): void {
  if (decode !== undefined && decode !== 'json') {
    if (!isPlainObject(decode))
      throw new UsageError(`"decode" must be 'json' or an object, such as { int64: 'number' }.`);
    // `jsonText` is internal, so no message may suggest it.
    const { jsonText: _, ...published } = decode;
    rejectUnknownOptions(
      'decode',
      published,
      Object.keys(DECODE_CHOICES).filter((name) => name !== 'jsonText'),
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
export function createContext(options: CodecOptions, sessionZone: string): CodecContext {
  const { json, jsonText, ...forms }: DecodeOptions =
    options.decode === 'json' ? { json: true } : (options.decode ?? {});
  const isText = jsonText === 'all';
  return {
    decode: isText
      ? { ...JSON_FORMS, map: 'jsonPairs' }
      : { ...(json ? JSON_FORMS : DEFAULT_FORMS), ...defined(forms) },
    json: isText ? 'text' : json ? 'values' : undefined,
    escapesDots: options.escapesDots ?? false,
    statesAreCast: options.statesAreCast ?? false,
    writesV1: options.writesV1 ?? false,
    encoding: textEncoding(options.stringEncoding ?? 'utf8'),
    columnZone: undefined,
    queryZone: options.queryTz,
    sessionZone,
    parsesText: !options.typesCheck,
    converts: !options.typesCheck && !options.keepsKinds,
    epoch: options.epoch,
    wellFormed: options.illFormedText === 'replace' ? replaceIllFormed : checkWellFormed,
    nullAsDefault: options.nullAsDefault,
    ignoreUnknownKeys: options.ignoreUnknownKeys,
    isUnconfirmed: options.isUnconfirmed,
    isLenient: options.isLenient,
    exact: false,
    isInJson: false,
    isMember: false,
    depth: 0,
  };
}

/** Refuses a value under {@link WriteRules.isUnconfirmed}. The insert then waits for the server to confirm the table. */
export function needsConfirmation(): ConversionError {
  return new ConversionError('This value can be written only once the server has confirmed its column.');
}
