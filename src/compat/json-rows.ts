// The rows of one result in one JSON format, as values and as text.
import { arrayMaker, type DataType, objectMaker, parseType, type RecordMaker, type Values } from '../columns/index.js';
import { isOn, memoize } from '../runtime/index.js';
import {
  classifyText,
  createFormatter,
  type Dialect,
  type Format as CellFormat,
  JSON_VALUES,
  type JsonMedium,
  type OutputSettings,
  ServerOutput,
} from '../text/index.js';
import type { ColumnSlices } from './answer.js';
import { type Format, parseFormat } from './formats.js';

type Columns = [name: string, type: string][];

/** What the formats whose values are all text write for NULL. */
const NULL_TEXT = 'ᴺᵁᴸᴸ';

const made = memoize(200, (key) => {
  const [name, settings, columns] = JSON.parse(key) as [string, OutputSettings, Columns];
  return new JsonRows(parseFormat(name), settings, columns, key);
});

/** The row maker for a result. They are shared, since a service runs the same few queries again and again. */
export function jsonRowsFor(format: Format, settings: OutputSettings, columns: Columns): JsonRows {
  return made(JSON.stringify([format.name, settings, columns]));
}

/** Makes rows from batches. */
export class JsonRows {
  readonly names: string[];
  /** The lines of names and types, as far as the format has them. */
  readonly header: string[];
  /** The text of the list of columns that documents call `meta`. */
  readonly meta: string;
  /** Whether a document ends in `statistics`. */
  readonly hasStatistics: boolean;
  readonly #isCompact: boolean;
  readonly #text: JsonMedium<string>;
  /** The names as JSON strings. */
  readonly #keys: string[];
  readonly #spellings: CellFormat[];
  readonly #converters: ((values: Values) => Values)[];
  readonly #makeRows: RecordMaker;

  constructor(format: Format, settings: OutputSettings, columns: Columns, cacheKey: string) {
    const output = new ServerOutput(settings, String);
    const types = columns.map(([, type]) => parseType(type));
    const { string } = (this.#text = output.jsonText);
    this.names = columns.map(([name]) => name);
    this.header = [0, 1]
      .slice(0, columns.length > 0 ? format.headerLines : 0)
      .map((line) => `[${columns.map((column) => string(column[line]!)).join(', ')}]`);
    this.meta = `[${columns.map(([name, type]) => `{"name":${string(name)},"type":${string(type)}}`).join()}]`;
    this.hasStatistics = isOn(settings.output_format_write_statistics);
    this.#isCompact = format.isCompact;
    this.#keys = this.names.map(string);
    this.#spellings = types.map((type) => createFormatter(type, jsonDialect(format, output, output.jsonText)));
    this.#converters = types.map((type) => columnConverter(type, format, output));
    this.#makeRows = format.isCompact ? arrayMaker(columns.length, cacheKey) : objectMaker(this.names, cacheKey);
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
    return this.#isCompact
      ? `[${cells.join(', ')}]`
      : this.#text.object(cells.map((cell, index) => [this.#keys[index]!, cell]));
  }

  /** The text of each row. */
  lines(batch: ColumnSlices): string[] {
    return Array.from({ length: batch.count }, (_, row) => this.line(batch, row));
  }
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
