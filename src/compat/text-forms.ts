// A value as the server spells it in each text format.
import {
  coreOf,
  type DataType,
  decimalText,
  type DecodeOptions,
  formatClock,
  fractionOf,
  hasBrackets,
  instantDigits,
  numberText,
  parseType,
  secondsOf,
  shortestFloat32,
  type TypedValue,
  type ZonedDate,
} from '../columns/index.js';
import { isOn } from '../config/index.js';
import { csvText } from '../formats/index.js';
import { memoize } from '../runtime/index.js';
import type { Style } from './style.js';

/** Spells a value. */
export type Spell = (value: never) => string;

const ESCAPES: Record<string, string> = {
  '\0': '0',
  '\b': 'b',
  '\f': 'f',
  '\n': 'n',
  '\r': 'r',
  '\t': 't',
  '\\': '\\',
  "'": "'",
};

/** How values are read so that any of the server's forms can be made of them. */
export function decodingFor(style: Style): DecodeOptions {
  const dateTime = style.date_time_output_format === 'simple' ? 'string' : 'date';
  return {
    json: false,
    int64: 'bigint',
    decimal: 'string',
    string: 'text',
    date: 'string',
    dateTime,
    map: 'entries',
    variant: 'typed',
  };
}

/** Whether the values of a type have no quotes in any text format. */
function isBare({ family }: DataType): boolean {
  return /^(U?Int|B?Float|Decimal|Bool)/.test(family);
}

/** For a Variant or a Dynamic: hands each value to what `make` gives for the value's own type. */
export function byMember<T>(make: (type: DataType) => (value: never) => T): (value: TypedValue) => T {
  const made = memoize(100, (name) => make(parseType(name)));
  return ({ type, value }) => made(type)(value as never);
}

/** The elements of a Tuple, which is an object if they have names. */
export function elementsOf({ names }: DataType, tuple: Record<string, unknown> | unknown[]): never[] {
  return (names.length > 0 ? names.map((name) => (tuple as Record<string, unknown>)[name]) : tuple) as never[];
}

/** The server's escapes, in TSV and between quotes. */
export function escaped(text: string): string {
  if (!/[\0-\r\\']/.test(text)) return text;
  return text.replace(/[\0\b\f\n\r\t\\']/g, (character) => `\\${ESCAPES[character]}`);
}

/** The spellings under one style. Each takes the type of the values, and gives what spells one of them. */
export class TextForms {
  readonly style: Style;
  readonly #jsonText: (type: DataType) => Spell;
  readonly #bytesText: (bytes: Buffer) => string;

  /** `jsonText` spells a JSON column, and `bytesText` a string that is not UTF-8. */
  constructor(style: Style, jsonText: (type: DataType) => Spell, bytesText: (bytes: Buffer) => string) {
    this.style = style;
    this.#jsonText = jsonText;
    this.#bytesText = bytesText;
  }

  /** With no quotes and no escapes. */
  raw(named: DataType, nullText: string): Spell {
    return this.#dispatch(
      named,
      nullText,
      (type) => this.raw(type, nullText),
      (type) => this.#plain(type),
    );
  }

  /** As it stands inside brackets. */
  quoted(named: DataType): Spell {
    return this.#dispatch(
      named,
      'NULL',
      (type) => this.quoted(type),
      (type) => {
        const plain = this.#plain(type);
        if (type.family === 'Bool') return String;
        return isBare(type) || hasBrackets(type) ? plain : (value) => `'${escaped(plain(value))}'`;
      },
    );
  }

  /** As a cell of TSV. */
  tsv(named: DataType): Spell {
    return this.#dispatch(
      named,
      this.style.format_tsv_null_representation,
      (type) => this.tsv(type),
      (type) => {
        const plain = this.#plain(type);
        return /String|Enum|JSON/.test(type.family) ? (value) => escaped(plain(value)) : plain;
      },
    );
  }

  /** As a cell of CSV. A Tuple takes a cell for each element. */
  csv(named: DataType): Spell {
    const { format_csv_null_representation: nullText, format_csv_delimiter: delimiter } = this.style;
    return this.#dispatch(
      named,
      nullText,
      (type) => this.csv(type),
      (type) => {
        const plain = this.#plain(type);
        if (!this.spreadsInCsv(named)) return isBare(type) ? plain : (value) => csvText(plain(value));
        const cells = type.inner.map((element) => this.csv(element));
        return (tuple) =>
          elementsOf(type, tuple)
            .map((value, index) => cells[index]!(value))
            .join(delimiter);
      },
    );
  }

  /** Whether the type is a Tuple whose elements get cells of their own. */
  spreadsInCsv(named: DataType): boolean {
    const { family, inner } = coreOf(named);
    return (
      family === 'Tuple' && inner.length > 0 && isOn(this.style.output_format_csv_serialize_tuple_into_separate_columns)
    );
  }

  #dispatch(
    named: DataType,
    nullText: string,
    member: (type: DataType) => Spell,
    other: (type: DataType) => Spell,
  ): Spell {
    const type = coreOf(named);
    const spell: Spell = /^(Variant|Dynamic)$/.test(type.family) ? byMember(member) : other(type);
    return (value) => (value === null ? nullText : spell(value));
  }

  #plain(type: DataType): Spell {
    const { style } = this;
    const inner = hasBrackets(type) ? type.inner.map((element) => this.quoted(element)) : [];
    const text = (value: string | Buffer): string => (typeof value === 'string' ? value : this.#bytesText(value));
    switch (type.family) {
      case 'Array':
      case 'QBit':
        return (items: never[]) => `[${items.map((item) => inner[0]!(item)).join()}]`;
      case 'Map':
        return (entries: never[][]) =>
          `{${entries.map(([key, item]) => `${inner[0]!(key!)}:${inner[1]!(item!)}`).join()}}`;
      case 'Tuple':
        return (tuple) =>
          `(${elementsOf(type, tuple)
            .map((value, index) => inner[index]!(value))
            .join()})`;
      case 'JSON':
        return this.#jsonText(type);
      case 'String':
      case 'Enum8':
      case 'Enum16':
        return text;
      case 'FixedString':
        return (value: string | Buffer) =>
          text(value) + '\0'.repeat((type.literals[0] as number) - Buffer.byteLength(value));
      case 'Bool':
        return (value: boolean) => (value ? style.bool_true_representation : style.bool_false_representation);
      case 'Decimal':
        return isOn(style.output_format_decimal_trailing_zeros) || type.literals[1] === 0
          ? String
          : withoutTrailingZeros;
      case 'Float64':
        return floatText;
      case 'Float32':
      case 'BFloat16':
        return (value: number) => floatText(shortestFloat32(value));
      case 'DateTime':
      case 'DateTime64':
        return instantSpelling(style.date_time_output_format, instantDigits(type)!);
      default:
        return String;
    }
  }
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
function instantSpelling(form: string, digits: number): Spell {
  if (form === 'simple') return String;
  if (form === 'iso') return (date: ZonedDate) => `${formatClock(secondsOf(date), 'T')}${fractionOf(date, digits)}Z`;
  return (date: ZonedDate) => decimalText(date.epochNanoseconds / 10n ** BigInt(9 - digits), digits);
}
