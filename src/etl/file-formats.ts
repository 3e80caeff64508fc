// CSV, JSON Lines and JSON, as text.
import {
  type DataType,
  hasMembers,
  jsonForm,
  JsonPairs,
  jsonText,
  nonNullType,
  parseType,
  structureOf,
  valueText,
} from '../columns/index.js';
import { locate } from '../errors/index.js';

/** `csv` has a header line. `jsonl` has an object on each line, and `json` one array of them. */
export type ExportFormat = 'csv' | 'jsonl' | 'json';

/** Batches of rows as arrays, whose columns are known from the first on. `undefined` is a field that a row lacks. */
export interface Table extends AsyncIterable<unknown[][]> {
  readonly columnsWithTypes: readonly (readonly [name: string, type: string])[];
}

type Format = (value: unknown) => string;

interface Layout {
  head: string;
  row(values: unknown[], index: number): string;
  tail: string;
}

/** Spreadsheets run a cell that begins so, also after blanks and in the full-width forms. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** The file's text, a batch at a time. `onRows` is told how many rows it has so far. */
export async function* fileText(
  table: Table,
  format: ExportFormat,
  escapeFormulas: boolean,
  onRows: (rows: number) => void,
): AsyncIterable<string> {
  const layoutOf = (): Layout => (format === 'csv' ? csvLayout(table, escapeFormulas) : jsonLayout(table, format));
  let layout: Layout | undefined;
  let rows = 0;
  for await (const batch of table) {
    let text = layout ? '' : (layout = layoutOf()).head;
    for (const values of batch) text += layout.row(values, rows++);
    yield text;
    onRows(rows);
  }
  const { head, tail } = layout ?? layoutOf();
  const rest = layout ? tail : head + tail;
  if (rest) yield rest;
}

function jsonLayout(table: Table, format: 'jsonl' | 'json'): Layout {
  const cellsOf = cellWriter(table, (_, name) => {
    const key = JSON.stringify(name);
    return (cell) => (cell === undefined ? '' : `${key}:${jsonText(cell)}`);
  });
  const object: Layout['row'] = (values, index) => `{${cellsOf(values, index).filter(Boolean).join()}}`;
  if (format === 'jsonl') return { head: '', row: (values, index) => `${object(values, index)}\n`, tail: '' };
  return { head: '[', row: (values, index) => `${index === 0 ? '' : ','}\n${object(values, index)}`, tail: '\n]\n' };
}

function csvLayout(table: Table, escapeFormulas: boolean): Layout {
  const quoteText = (text: string): string => quote(escapeFormulas && FORMULA.test(text) ? `'${text}` : text);
  const cellsOf = cellWriter(table, (type) => {
    const format = csvFormat(structureOf(nonNullType(type)), quoteText);
    // Text is always quoted, so an empty cell means NULL and nothing else.
    return (cell) => (cell === null || cell === undefined ? '' : format(cell));
  });
  const head = `${table.columnsWithTypes.map(([name]) => quoteText(name)).join()}\n`;
  return { head, row: (values, index) => `${cellsOf(values, index).join()}\n`, tail: '' };
}

function csvFormat(type: DataType, quoteText: (text: string) => string): Format {
  const isUntyped = hasMembers(type);
  // This is the form in which the server reads such a cell.
  if (!isUntyped && /^(Array|Map|Tuple)$/.test(type.family)) return (value) => quote(valueText(type, value, String));
  const isText = isUntyped || /String|Enum/.test(type.family);
  return (cell) => {
    const value = isText && !(cell instanceof JsonPairs) ? jsonForm(cell) : cell;
    // Where no type says otherwise, text such as '-1.50' is a decimal, and no formula.
    if (isUntyped && typeof value === 'string' && /^-\d+\.\d+$/.test(value)) return quote(value);
    if (typeof value === 'string') return isText ? quoteText(value) : value;
    const text = jsonText(value);
    return /^[[{]/.test(text) ? quote(text) : text.replaceAll('"', '');
  };
}

function cellWriter(
  table: Table,
  formatOf: (type: DataType, name: string) => Format,
): (values: unknown[], row: number) => string[] {
  const formats = table.columnsWithTypes.map(([name, type]) => formatOf(parseType(type), name));
  return (values, row) =>
    formats.map((format, column) => {
      try {
        return format(values[column]);
      } catch (error) {
        throw locate(error, table.columnsWithTypes[column]![0], row);
      }
    });
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}
