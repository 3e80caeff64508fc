// The rows of an insert in each format, as the rows that the driver takes.
import { containsType, type DataType, hasBrackets, parseJson, TYPE_DEFAULT } from '../columns/index.js';
import { ConversionError } from '../errors/index.js';
import { type Cell, type CellSyntax, type Field, Input, jsonTexts, splitRows, TextSource } from '../formats/index.js';
import { getField, isRecord } from '../runtime/index.js';
import { type OutputSettings, textReader } from '../text/index.js';
import type { Format } from './formats.js';
import { NULL_TEXT } from './row-maker.js';

type Batches = AsyncIterable<unknown[]>;

/** Takes a row's cells from `at` on, and gives a column's value. */
type CellsReader = (cells: readonly unknown[], at: { index: number }) => unknown;

/** The cells of a stream of CSV or TSV. A line of the header comes alone, so that `dialect` can be changed after it. */
async function* cellBatches(input: Input, dialect: CellSyntax, headerLines: number): AsyncIterable<Cell[][]> {
  const source = new TextSource(input, { encoding: 'utf8', maxRowLength: 2 ** 28 });
  for (let left = headerLines; ;) {
    const { rows, end, line, problem } = splitRows(
      source.text,
      source.line,
      source.isLast,
      dialect,
      left > 0 ? 1 : Infinity,
    );
    if (problem) throw source.error(problem, line);
    source.take(end, line);
    left -= rows.length;
    if (rows.length > 0) yield rows;
    else if (source.isLast) return;
    else await source.fill();
  }
}

/** Turns rows whose cells are text into values for these columns. Like the server, it guesses no spellings. */
export async function* textRows(
  given: Batches | Input,
  format: Format,
  table: Field[],
  style: OutputSettings,
  skipsUnknown: boolean,
): Batches {
  const isCsv = format.cells === 'csv';
  const delimiter = isCsv ? style.format_csv_delimiter : '\t';
  const dialect: CellSyntax = {
    delimiter,
    quoting: isCsv ? 'quotes' : 'backslashes',
    isPadded: isCsv,
    isRaw: format.cells === 'raw',
    keepsLoneCr: !isCsv,
  };
  const styledNull = isCsv ? style.format_csv_null_representation : style.format_tsv_null_representation;
  const nullText = format.cells === 'strings' ? NULL_TEXT : styledNull;
  let places: number[] = [];
  let readers: CellsReader[] = [];
  const arrange = (fields: (Field | undefined)[]): void => {
    places = fields.map((field) => table.indexOf(field!));
    readers = fields.map((field) => cellsReader(field?.type, isCsv, nullText));
    dialect.keepsEscapes = fields.map((field) => () => field !== undefined && hasBrackets(field.type));
  };
  arrange(table);

  const toRow = (row: unknown): unknown[] => {
    if (!skipsUnknown && isRecord(row)) fieldsNamed(Object.keys(row), table, false, skipsUnknown);
    const cells = isRecord(row) ? table.map(({ name }) => getField(row, name)) : (row as unknown[]);
    const at = { index: 0 };
    const values = new Array<unknown>(table.length);
    for (let column = 0; column < readers.length; column++) {
      const value = readers[column]!(cells, at);
      if (places[column]! >= 0) values[places[column]!] = value;
    }
    if (at.index !== cells.length)
      throw new ConversionError(`A row has ${cells.length} cells, and ${at.index} are needed.`, { value: cells });
    return values;
  };
  let line = 0;
  for await (const batch of given instanceof Input ? cellBatches(given, dialect, format.headerLines) : given) {
    if (line === 0 && format.headerLines > 0) arrange(fieldsNamed(batch[0] as unknown[], table, isCsv, skipsUnknown));
    // Over HTTP the server also finds a header that the format does not announce.
    const hasHeader =
      line === 0 && given instanceof Input && table.every(({ name }, index) => (batch[0] as unknown[])[index] === name);
    const skipped = Math.max(
      format.headerLines - line,
      Number(hasHeader && !table.every(({ type }) => containsType(type, ({ kind }) => kind === 'string'))),
    );
    line += batch.length;
    yield batch.slice(skipped).map(toRow);
  }
}

/** Turns rows that are arrays into objects. The first array has the names. */
export async function* namedRows(batches: Batches, headerLines: number): Batches {
  let [names, line] = [[] as string[], 0];
  for await (const batch of batches) {
    if (line === 0) names = batch[0] as string[];
    const rows = batch.slice(Math.max(0, headerLines - line)) as unknown[][];
    line += batch.length;
    yield rows.map((values) => zipObject(names, values));
  }
}

/** The values of an array as an object with these keys. */
export function zipObject(names: readonly string[], values: unknown): unknown {
  if (!Array.isArray(values) || values.length !== names.length)
    throw new ConversionError(`Each row must be an array of ${names.length} values.`, { value: values });
  return Object.fromEntries(names.map((name, index) => [name, values[index]]));
}

/** The rows in a stream of bytes that has a JSON value on each line. */
export async function* jsonLines(input: Input): Batches {
  for await (const { texts } of jsonTexts(new TextSource(input, {}), { format: 'jsonl', columns: [] }))
    if (texts.length > 0) yield texts.map((text) => parseJson(text, true));
}

/** In CSV, the names `t.a` and `t.b` of a Tuple's elements stand for the one column `t`. */
function fieldsNamed(names: unknown[], table: Field[], isCsv: boolean, skipsUnknown: boolean): (Field | undefined)[] {
  const find = (name: unknown): Field | undefined =>
    table.find((field) => field.name === name) ??
    table.find((field) => isCsv && field.type.kind === 'tuple' && String(name).startsWith(`${field.name}.`));
  const fields = names.map(find);
  if (!skipsUnknown && fields.includes(undefined)) {
    const name = JSON.stringify(names[fields.indexOf(undefined)]);
    throw new ConversionError(
      `The field ${name} is not a column of the insert, and input_format_skip_unknown_fields is off.`,
    );
  }
  return fields.filter((field, index, all) => !field || field !== all[index - 1]);
}

function cellsReader(type: DataType | undefined, isCsv: boolean, nullText: string): CellsReader {
  if (isCsv && type?.kind === 'tuple' && !type.isNullable && type.elements.length > 0) {
    const elements = type.elements.map((element) => cellsReader(element, isCsv, nullText));
    const orDefault = (value: unknown): unknown => (value === undefined ? TYPE_DEFAULT : value);
    return (cells, at) => elements.map((read) => orDefault(read(cells, at)));
  }
  const parse = type && hasBrackets(type) ? textReader(type) : undefined;
  return (cells, at) => {
    const cell = cells[at.index++];
    if (cell === nullText && nullText !== '\\N') return null;
    return parse && typeof cell === 'string' ? parse(cell) : cell;
  };
}
