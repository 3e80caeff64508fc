// The rows of one result in one format, as values and as lines of text.
import {
  acceptsNull,
  arrayMaker,
  coreOf,
  type DataType,
  objectMaker,
  parseType,
  type RecordMaker,
  type Values,
} from '../columns/index.js';
import { isOn } from '../config/index.js';
import { misfit } from '../errors/index.js';
import { csvText } from '../formats/index.js';
import { memoize } from '../runtime/index.js';
import { type Format, formatNamed, isJson } from './formats.js';
import { type Convert, isQuotedNumber, jsonOf, type Medium, textFormsOf, textMedium, VALUES } from './json-forms.js';
import type { Style } from './style.js';
import { escaped, type Spell, type TextForms } from './text-forms.js';

/** Some rows of a result, as they were read. */
export interface Batch {
  columns: Values[];
  count: number;
}

type Columns = [name: string, type: string][];

/** What the formats whose values are all text write for NULL. */
export const NULL_TEXT = 'ᴺᵁᴸᴸ';

const made = memoize(200, (key) => {
  const [name, style, columns, isBytes] = JSON.parse(key) as [string, Style, Columns, boolean];
  return new RowMaker(formatNamed(name), style, columns, isBytes, key);
});

/**
 * The maker for a result. Makers are shared, since a service runs the same few queries again and again.
 * With `isBytes` the caller expects the server's exact bytes, so a string that is not UTF-8 is an error.
 */
export function rowMakerFor(format: Format, style: Style, columns: Columns, isBytes: boolean): RowMaker {
  return made(JSON.stringify([format.name, style, columns, isBytes]));
}

/** Makes rows from batches. */
export class RowMaker {
  readonly format: Format;
  readonly names: string[];
  /** The lines of names and types, as far as the format has them. */
  readonly header: { text: string; values: string[] }[];
  readonly lineEnd: string;
  readonly #text: Medium<string>;
  readonly #delimiter: string;
  readonly #spellings: Spell[];
  readonly #converters: ((values: Values) => Values)[];
  readonly #makeRows: RecordMaker;

  constructor(format: Format, style: Style, columns: Columns, isBytes: boolean, purpose: string) {
    const forms = textFormsOf(style, isBytes ? refuseBytes : String);
    const types = columns.map(([, type]) => parseType(type));
    const { cells } = format;
    const hasCrlf =
      cells === 'csv' ? style.output_format_csv_crlf_end_of_line : style.output_format_tsv_crlf_end_of_line;
    this.format = format;
    this.names = columns.map(([name]) => name);
    this.lineEnd = !isJson(format) && isOn(hasCrlf) ? '\r\n' : '\n';
    this.#text = textMedium(style);
    if (isJson(format)) this.#delimiter = ', ';
    else this.#delimiter = cells === 'csv' ? style.format_csv_delimiter : '\t';
    this.#spellings = types.map((type) =>
      isJson(format) ? cellOf(type, format, forms, this.#text) : spellingOf(type, format, forms),
    );
    this.#converters = isJson(format) ? types.map((type) => columnConverter(type, format, forms)) : [];
    this.#makeRows = format.isCompact ? arrayMaker(columns.length, purpose) : objectMaker(this.names, purpose);

    const spreads = cells === 'csv' && isOn(style.output_format_csv_header_serialize_tuple_into_separate_columns);
    const headed = spreads ? this.names.flatMap((name, index) => spread(name, types[index]!, forms)) : columns;
    const protect = { json: this.#text.text, strings: this.#text.text, csv: csvText, tsv: escaped, raw: String }[cells];
    this.header = [0, 1].slice(0, columns.length > 0 ? format.headerLines : 0).map((line) => {
      const values = headed.map((column) => column[line]!);
      return { values, text: this.#joined(values.map((value) => protect(value))) };
    });
  }

  /** What `JSON.parse` would make of each column. */
  columns({ columns }: Batch): Values[] {
    return columns.map((values, index) => this.#converters[index]!(values));
  }

  /** What `JSON.parse` would make of each row. */
  rows(batch: Batch): unknown[] {
    return this.#makeRows(this.columns(batch), batch.count);
  }

  /** The text of each cell of a row. */
  cells({ columns }: Batch, row: number): string[] {
    return columns.map((values, index) => this.#spellings[index]!(values[row] as never));
  }

  /** The text of a row, without its line end. */
  line(batch: Batch, row: number): string {
    const cells = this.cells(batch, row);
    if (!isJson(this.format) || this.format.isCompact) return this.#joined(cells);
    return this.#text.object(cells.map((cell, index) => [this.names[index]!, cell]));
  }

  #joined(cells: string[]): string {
    return isJson(this.format) ? `[${cells.join(this.#delimiter)}]` : cells.join(this.#delimiter);
  }
}

function spellingOf(type: DataType, { cells }: Format, forms: TextForms): Spell {
  if (cells === 'csv') return forms.csv(type);
  if (cells === 'tsv') return forms.tsv(type);
  return forms.raw(type, forms.style.format_tsv_null_representation);
}

function cellOf<T>(type: DataType, { cells }: Format, forms: TextForms, medium: Medium<T>): Convert<T> {
  if (cells === 'json') return jsonOf(type, forms, medium);
  const spell = forms.raw(type, NULL_TEXT);
  return (value) => medium.text(spell(value));
}

/** The fast path: most columns are read in the very form that JSON gives them, and only need a look. */
function columnConverter(named: DataType, format: Format, forms: TextForms): (values: Values) => Values {
  const convert = cellOf(named, format, forms, VALUES);
  const convertAll = (values: Values): Values => {
    const converted = new Array<unknown>(values.length);
    for (let row = 0; row < converted.length; row++) converted[row] = convert(values[row] as never);
    return converted;
  };
  const type = coreOf(named);
  if (format.cells !== 'json' || isQuotedNumber(type, forms.style)) return convertAll;
  const isClockText = type.family.startsWith('DateTime') && forms.style.date_time_output_format === 'simple';
  if (isClockText || /^(U?Int(8|16|32)|Bool|Date|Date32|UUID|IPv[46])$/.test(type.family)) return (values) => values;
  if (/^(String|Enum)/.test(type.family))
    return (values) => (hasBytes(values as unknown[]) ? convertAll(values) : values);
  if (type.family === 'Float64' && !acceptsNull(named))
    return (values) => (isFinite(values as Float64Array) ? values : convertAll(values));
  return convertAll;
}

function hasBytes(values: unknown[]): boolean {
  for (let row = 0; row < values.length; row++)
    if (typeof values[row] !== 'string' && values[row] !== null) return true;
  return false;
}

function isFinite(values: Float64Array): boolean {
  for (let row = 0; row < values.length; row++) if (!Number.isFinite(values[row])) return false;
  return true;
}

function spread(name: string, named: DataType, forms: TextForms): Columns {
  if (!forms.spreadsInCsv(named)) return [[name, named.text]];
  const { inner, names } = coreOf(named);
  return inner.flatMap((element, index) => spread(`${name}.${names[index] ?? index + 1}`, element, forms));
}

function refuseBytes(bytes: Buffer): never {
  throw misfit(bytes, 'the stream of exec', 'it is not UTF-8. Select hex() of it, or use client.native');
}
