// The text that the server itself writes over HTTP, byte for byte.
import {
  type DataType,
  decimalText,
  escape,
  formatClock,
  formatSubseconds,
  hasBrackets,
  numberText,
  epochSeconds,
  shortestFloat32,
  type ZonedDate,
} from '../columns/index.js';
import { isOn, setOwn } from '../runtime/index.js';
import { csvText } from './delimited.js';
import { classifyText, createFormatter, type Dialect, type Format, plainText } from './formatter.js';
import { BRACKETS } from './quoted.js';

/** The settings that shape that text, each with the value that holds on a server which lacks the setting. */
export const OUTPUT_DEFAULTS = {
  output_format_json_quote_64bit_integers: '1',
  output_format_json_quote_64bit_floats: '0',
  output_format_json_quote_decimals: '0',
  output_format_json_quote_denormals: '0',
  output_format_json_named_tuples_as_objects: '0',
  output_format_json_skip_null_value_in_named_tuples: '0',
  output_format_json_map_as_array_of_tuples: '0',
  output_format_json_escape_forward_slashes: '1',
  output_format_decimal_trailing_zeros: '0',
  output_format_trim_fixed_string: '0',
  output_format_write_statistics: '1',
  output_format_csv_serialize_tuple_into_separate_columns: '1',
  output_format_csv_header_serialize_tuple_into_separate_columns: '0',
  output_format_csv_crlf_end_of_line: '0',
  output_format_tsv_crlf_end_of_line: '0',
  date_time_output_format: 'simple',
  format_csv_delimiter: ',',
  format_csv_null_representation: '\\N',
  format_tsv_null_representation: '\\N',
  bool_true_representation: 'true',
  bool_false_representation: 'false',
};

/** The value of each of those settings for one statement. */
export type OutputSettings = Readonly<typeof OUTPUT_DEFAULTS>;

/** Builds JSON, either as JavaScript values or as text. One dialect serves both, so that they cannot differ. */
export interface JsonMedium<Out> {
  null: Out;
  /** Builds a number or a boolean. `parsed` is the fast way to the value that `text` stands for. */
  bare(text: Format, parsed: Format<unknown>): Format<Out>;
  string(text: string): Out;
  array(items: Out[]): Out;
  /** The keys have been through `string`. */
  object(entries: [key: Out, value: Out][]): Out;
}

/** JSON as the values that `JSON.parse` would give. */
export const JSON_VALUES: JsonMedium<unknown> = {
  null: null,
  bare: (_, parsed) => parsed,
  string: (text) => text,
  array: (items) => items,
  object(entries) {
    const object = {};
    for (const [key, value] of entries) setOwn(object, key as string, value);
    return object;
  },
};

/** The server's dialects under one set of settings. Instants must be read as text if their format is `simple`. */
export class ServerOutput {
  readonly settings: OutputSettings;
  /** JSON as the server's text. */
  readonly jsonText: JsonMedium<string>;
  readonly #bytesText: (bytes: Buffer) => string;
  readonly #quoted: Dialect = {
    ...BRACKETS,
    whole: (type) => {
      if (type.kind === 'boolean') return String;
      const text = this.#plain(type);
      return classifyText(type) === 'number' ? text : (value) => `'${escape(text(value), "'")}'`;
    },
  };

  /** `bytesText` spells a string that is not UTF-8. */
  constructor(settings: OutputSettings, bytesText: (bytes: Buffer) => string) {
    this.settings = settings;
    this.jsonText = jsonTextMedium(isOn(settings.output_format_json_escape_forward_slashes));
    this.#bytesText = bytesText;
  }

  /** Text with no quotes and no escapes. */
  raw(nullText: string): Dialect {
    return { null: nullText, whole: (type) => this.#plain(type) };
  }

  tsv(): Dialect {
    return {
      null: this.settings.format_tsv_null_representation,
      whole: (type) => {
        const text = this.#plain(type);
        return classifyText(type) === 'text' || type.kind === 'json' ? (value) => escape(text(value), "'") : text;
      },
    };
  }

  csv(): Dialect {
    const { format_csv_null_representation: nullText, format_csv_delimiter: delimiter } = this.settings;
    const spread: Dialect['tuple'] = (cells) => cells.join(delimiter);
    return {
      null: nullText,
      whole: (type) => {
        const text = this.#plain(type);
        return classifyText(type) === 'number' ? text : (value) => csvText(text(value));
      },
      ...(isOn(this.settings.output_format_csv_serialize_tuple_into_separate_columns) && { tuple: spread }),
    };
  }

  json<Out>(medium: JsonMedium<Out>): Dialect<Out> {
    const { settings } = this;
    const object: Dialect<Out>['object'] = (entries) =>
      medium.object(entries.map(([key, value]) => [medium.string(key), value]));
    const hasNames = isOn(settings.output_format_json_named_tuples_as_objects);
    const skipsNull = isOn(settings.output_format_json_skip_null_value_in_named_tuples);
    const tuple: Dialect<Out>['tuple'] = (items, names) => {
      if (names.length === 0 || !hasNames) return medium.array(items);
      return object(
        items.flatMap((item, at): [string, Out][] => (skipsNull && item === medium.null ? [] : [[names[at]!, item]])),
      );
    };
    const hasPairs = isOn(settings.output_format_json_map_as_array_of_tuples);
    return {
      null: medium.null,
      whole: (type) => this.#jsonScalar(type, medium),
      array: medium.array,
      tuple,
      map: hasPairs ? (entries) => medium.array(entries.map((pair) => tuple(pair, ['keys', 'values']))) : medium.object,
      keys: hasPairs ? undefined : this.strings(medium, ''),
      object,
    };
  }

  /** JSON in which each value is a string that holds its raw text. */
  strings<Out>(medium: JsonMedium<Out>, nullText: string): Dialect<Out> {
    return {
      null: medium.string(nullText),
      whole: (type) => {
        const text = this.#plain(type);
        return (value) => medium.string(text(value));
      },
    };
  }

  /** Whether a setting puts the numbers of this type in quotes in JSON. */
  quotesNumbers(type: DataType): boolean {
    const { settings } = this;
    if (type.kind === 'decimal') return isOn(settings.output_format_json_quote_decimals);
    if (type.kind === 'float') return type.bits === 64 && isOn(settings.output_format_json_quote_64bit_floats);
    const isLong = type.kind === 'interval' || (type.kind === 'integer' && type.bits >= 64);
    return isLong && isOn(settings.output_format_json_quote_64bit_integers);
  }

  #jsonScalar<Out>(type: DataType, medium: JsonMedium<Out>): Format<Out> {
    if (type.kind === 'boolean') return medium.bare(String, Boolean);
    const text = this.#plain(type);
    const quoted: Format<Out> = (value) => medium.string(text(value));
    if (classifyText(type) !== 'number') return quoted;
    const parsed = type.kind === 'float' && type.bits < 64 ? shortestFloat32 : Number;
    const finite = this.quotesNumbers(type) ? quoted : medium.bare(text, parsed);
    if (type.kind !== 'float') return finite;
    const special = isOn(this.settings.output_format_json_quote_denormals) ? quoted : () => medium.null;
    return (value) => (Number.isFinite(value) ? finite(value) : special(value));
  }

  #plain(type: DataType): Format {
    const { settings } = this;
    if (hasBrackets(type)) return createFormatter(type, this.#quoted);
    const text = (value: string | Buffer): string => (typeof value === 'string' ? value : this.#bytesText(value));
    switch (type.kind) {
      case 'json':
        return createFormatter(type, this.json(this.jsonText));
      case 'enum':
        return text;
      case 'string': {
        const { length } = type;
        // A FixedString is read without its padding, which the server writes.
        const pads = length && !isOn(settings.output_format_trim_fixed_string);
        return pads ? (value) => text(value) + '\0'.repeat(length - Buffer.byteLength(value)) : text;
      }
      case 'boolean':
        return (value) => (value ? settings.bool_true_representation : settings.bool_false_representation);
      case 'decimal':
        return isOn(settings.output_format_decimal_trailing_zeros) || type.scale === 0 ? String : withoutTrailingZeros;
      case 'float':
        return type.bits === 64 ? floatText : (value) => floatText(shortestFloat32(value));
      case 'instant':
        return instantFormat(settings.date_time_output_format, type.precision);
      default:
        return plainText(type);
    }
  }
}

function jsonTextMedium(escapesSlashes: boolean): JsonMedium<string> {
  const special = escapesSlashes ? /\\u00..|\\.|[/\u2028\u2029]/g : /\\u00..|\\.|[\u2028\u2029]/g;
  const respell = (found: string): string => {
    if (found.length > 1) return found.length > 2 ? `\\u${found.slice(2).toUpperCase()}` : found;
    return found === '/' ? '\\/' : `\\u${found.charCodeAt(0).toString(16)}`;
  };
  return {
    null: 'null',
    bare: (text) => text,
    string: (text) => JSON.stringify(text).replace(special, respell),
    array: BRACKETS.array,
    object: BRACKETS.map,
  };
}

function withoutTrailingZeros(text: string): string {
  let end = text.length;
  while (text.charCodeAt(end - 1) === 0x30) end--;
  return text.slice(0, text.charCodeAt(end - 1) === 0x2e ? end - 1 : end);
}

function floatText(value: number): string {
  if (!Number.isFinite(value)) return numberText(value);
  return Object.is(value, -0) ? '-0' : String(value).replace('e+', 'e');
}

/** In the form `simple` the value has been read as text already. */
function instantFormat(form: string, digits: number): Format {
  if (form === 'simple') return String;
  if (form === 'iso')
    return (date: ZonedDate) => `${formatClock(epochSeconds(date), 'T')}${formatSubseconds(date, digits)}Z`;
  return (date: ZonedDate) => decimalText(date.epochNanoseconds / 10n ** BigInt(9 - digits), digits);
}
