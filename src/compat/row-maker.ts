// The rows of one result in one format, as values and as lines of text.
import { arrayMaker, type DataType, objectMaker, parseType, type RecordMaker, type Values } from '../columns/index.js';
import { invalidValue } from '../errors/index.js';
import { isOn, memoize } from '../runtime/index.js';
import {
  classifyText,
  createFormatter,
  type Dialect,
  JSON_VALUES,
  type JsonMedium,
  type OutputSettings,
  ServerOutput,
} from '../text/index.js';
import { type Format, formatNamed, isJson } from './formats.js';
import type { Format as CellFormat } from '../text/index.js';

/** Some rows of a result, as they were read. */
export interface ColumnSlices {
  columns: Values[];
  count: number;
}

type Columns = [name: string, type: string][];

/** What the formats whose values are all text write for NULL. */
export const NULL_TEXT = 'ᴺᵁᴸᴸ';

const made = memoize(200, (key) => {
  const [name, style, columns, isBytes] = JSON.parse(key) as [string, OutputSettings, Columns, boolean];
  return new RowMaker(formatNamed(name), style, columns, isBytes, key);
});

/**
 * The maker for a result. Makers are shared, since a service runs the same few queries again and again.
 * With `isBytes` the caller expects the server's exact bytes, so a string that is not UTF-8 is an error.
 */
export function rowMakerFor(format: Format, style: OutputSettings, columns: Columns, isBytes: boolean): RowMaker {
  return made(JSON.stringify([format.name, style, columns, isBytes]));
}

/** Makes rows from batches. */
export class RowMaker {
  readonly format: Format;
  readonly names: string[];
  /** The lines of names and types, as far as the format has them. */
  readonly header: { text: string; values: string[] }[];
  readonly lineEnd: string;
  readonly #text: JsonMedium<string>;
  /** The names as JSON strings. */
  readonly #keys: string[];
  readonly #delimiter: string;
  readonly #spellings: CellFormat[];
  readonly #converters: ((values: Values) => Values)[];
  readonly #makeRows: RecordMaker;

  constructor(format: Format, style: OutputSettings, columns: Columns, isBytes: boolean, cacheKey: string) {
    const output = new ServerOutput(style, isBytes ? refuseBytes : String);
    const types = columns.map(([, type]) => parseType(type));
    const { cells } = format;
    const hasCrlf =
      cells === 'csv' ? style.output_format_csv_crlf_end_of_line : style.output_format_tsv_crlf_end_of_line;
    this.format = format;
    this.names = columns.map(([name]) => name);
    this.lineEnd = !isJson(format) && isOn(hasCrlf) ? '\r\n' : '\n';
    this.#text = output.jsonText;
    this.#keys = this.names.map(this.#text.string);
    if (isJson(format)) this.#delimiter = ', ';
    else this.#delimiter = cells === 'csv' ? style.format_csv_delimiter : '\t';
    const dialect = textDialect(format, output);
    this.#spellings = types.map((type) => createFormatter(type, dialect));
    this.#converters = isJson(format) ? types.map((type) => columnConverter(type, format, output)) : [];
    this.#makeRows = format.isCompact ? arrayMaker(columns.length, cacheKey) : objectMaker(this.names, cacheKey);

    const spreads =
      cells === 'csv' && dialect.tuple && isOn(style.output_format_csv_header_serialize_tuple_into_separate_columns);
    const headed = spreads ? this.names.flatMap((name, index) => spread(name, types[index]!)) : columns;
    const protect = createFormatter(parseType('String'), dialect);
    this.header = [0, 1].slice(0, columns.length > 0 ? format.headerLines : 0).map((line) => {
      const values = headed.map((column) => column[line]!);
      return { values, text: this.#joined(values.map((value) => protect(value as never))) };
    });
  }

  /** What `JSON.parse` would make of each column. */
  columns({ columns }: ColumnSlices): Values[] {
    return columns.map((values, index) => this.#converters[index]!(values));
  }

  /** What `JSON.parse` would make of each row. */
  rows(batch: ColumnSlices): unknown[] {
    return this.#makeRows(this.columns(batch), batch.count);
  }

  /** The text of each cell of a row. */
  cells({ columns }: ColumnSlices, row: number): string[] {
    return columns.map((values, index) => this.#spellings[index]!(values[row] as never));
  }

  /** The text of a row, without its line end. */
  line(batch: ColumnSlices, row: number): string {
    const cells = this.cells(batch, row);
    if (!isJson(this.format) || this.format.isCompact) return this.#joined(cells);
    return this.#text.object(cells.map((cell, index) => [this.#keys[index]!, cell]));
  }

  #joined(cells: string[]): string {
    return isJson(this.format) ? `[${cells.join(this.#delimiter)}]` : cells.join(this.#delimiter);
  }
}

function textDialect(format: Format, output: ServerOutput): Dialect {
  if (isJson(format)) return jsonDialect(format, output, output.jsonText);
  return format.cells === 'raw'
    ? output.raw(output.settings.format_tsv_null_representation)
    : output[format.cells as 'csv' | 'tsv']();
}

function jsonDialect<Out>({ cells }: Format, output: ServerOutput, medium: JsonMedium<Out>): Dialect<Out> {
  return cells === 'json' ? output.json(medium) : output.strings(medium, NULL_TEXT);
}

/** The fast path: most columns are read in the very form that JSON gives them, and only need a look. */
function columnConverter(type: DataType, format: Format, output: ServerOutput): (values: Values) => Values {
  const convert = createFormatter(type, jsonDialect(format, output, JSON_VALUES));
  const convertAll = (values: Values): Values => {
    const converted = new Array<unknown>(values.length);
    for (let row = 0; row < converted.length; row++) converted[row] = convert(values[row] as never);
    return converted;
  };
  if (format.cells !== 'json' || output.quotesNumbers(type)) return convertAll;
  const isWord =
    classifyText(type) === 'word' && (type.kind !== 'instant' || output.settings.date_time_output_format === 'simple');
  if (isWord || type.kind === 'boolean' || (type.kind === 'integer' && type.bits < 64)) return (values) => values;
  if (type.kind === 'enum' || (type.kind === 'string' && !type.length))
    return (values) => (hasBytes(values as unknown[]) ? convertAll(values) : values);
  if (type.kind === 'float' && type.bits === 64 && !type.isNullable)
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

/** The columns of a CSV header in which each element of a Tuple has its own. */
function spread(name: string, type: DataType): Columns {
  if (type.kind !== 'tuple' || type.elements.length === 0) return [[name, type.text]];
  return type.elements.flatMap((element, index) => spread(`${name}.${type.names[index] ?? index + 1}`, element));
}

function refuseBytes(bytes: Buffer): never {
  throw invalidValue(bytes, 'the stream of exec', 'it is not UTF-8. Select hex() of it, or use client.native');
}
