// A result as a table with aligned columns, for people to read.
import stringWidth from 'string-width';
import type { Queryable } from '../client/index.js';
import { jsonForm, jsonText, nonNullType, parseType, quoteString } from '../columns/index.js';
import type { QueryOptions } from '../config/index.js';
import type { Query } from '../sql/index.js';
import { printable } from './terminal.js';

/** Columns are as wide as their widest cell, so rows are held back. A longer result is printed as several tables. */
const PAGE_ROWS = 1000;

type Columns = readonly (readonly [name: string, type: string])[];

/** Runs a statement, and gives its result as the text of tables. One that has no result gives nothing. */
export async function* resultTables(
  db: Queryable,
  query: Query,
  options: Omit<QueryOptions, 'shape'> = {},
): AsyncIterable<string> {
  const result = db.executeIter(query, { ...options, decode: { jsonText: 'all' }, shape: 'arrays' });
  const rows: unknown[][] = [];
  let isEmpty = true;
  for await (const batch of result) {
    rows.push(...batch);
    for (; rows.length >= PAGE_ROWS; isEmpty = false)
      yield tableText(result.columnsWithTypes, rows.splice(0, PAGE_ROWS));
  }
  if (rows.length > 0 || (isEmpty && result.columnsWithTypes.length > 0))
    yield tableText(result.columnsWithTypes, rows);
  if (result.totals) yield `Totals:\n${tableText(result.columnsWithTypes, [result.totals])}`;
}

/** A table of values that are ready for JSON. Numbers stand to the right. */
export function tableText(columns: Columns, rows: readonly unknown[][]): string {
  const lines = [columns.map(([name]) => name), ...rows].map((values) => values.map(cellText));
  const widths = columns.map((_, column) =>
    lines.reduce((width, cells) => Math.max(width, stringWidth(cells[column]!)), 0),
  );
  const isNumber = columns.map(([, type]) => /Int|Float|Decimal/.test(nonNullType(parseType(type)).family));
  const pad = (cell: string, column: number): string => {
    const space = ' '.repeat(widths[column]! - stringWidth(cell));
    return isNumber[column] ? space + cell : cell + space;
  };
  const rule = ([left, middle, right]: string): string =>
    `${left}${widths.map((width) => '─'.repeat(width + 2)).join(middle)}${right}\n`;
  const [head, ...body] = lines.map((cells) => `│ ${cells.map(pad).join(' │ ')} │\n`);
  return rule('┌┬┐') + head + rule('├┼┤') + body.join('') + rule('└┴┘');
}

function cellText(value: unknown): string {
  return printable(textOf(value).replace(/[\t\n\r]/g, (character) => JSON.stringify(character).slice(1, -1)));
}

function textOf(value: unknown): string {
  if (value === null) return 'NULL';
  if (typeof value === 'string') return value;
  const bytes = jsonForm(value);
  return Buffer.isBuffer(bytes) ? quoteString(bytes).slice(1, -1) : jsonText(value);
}
