// A result as a table with aligned columns, for people to read.
import stringWidth from 'string-width';
import type { Queryable } from '../client/index.js';
import { escape, parseType, quoteString } from '../columns/index.js';
import type { QueryOptions } from '../config/index.js';
import type { Table } from '../formats/index.js';
import { classifyText, createFormatter, type Dialect, FILE_JSON, plainText, TEXT_VALUES } from '../text/index.js';
import { printable } from './terminal.js';

/** Columns are as wide as their widest cell, so rows are held back. A longer result is printed as several tables. */
const PAGE_ROWS = 1000;

const FOR_PEOPLE: Dialect = {
  null: 'NULL',
  whole(type) {
    if (classifyText(type) === 'compound') return createFormatter(type, FILE_JSON);
    const text = plainText(type);
    return (value) => (Buffer.isBuffer(value) ? quoteString(value).slice(1, -1) : text(value));
  },
};

/** Runs a statement, and gives its result as the text of tables. One that has no result gives nothing. */
export async function* resultTables(
  db: Queryable,
  statement: string,
  options: Omit<QueryOptions, 'shape'>,
): AsyncIterable<string> {
  const result = db.executeIter(statement, { ...options, ...TEXT_VALUES, shape: 'arrays' });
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

/** A table of values that were read as `TEXT_VALUES` says. Numbers stand to the right. */
function tableText(columns: Table['columnsWithTypes'], rows: readonly unknown[][]): string {
  const types = columns.map(([, type]) => parseType(type));
  const formats = types.map((type) => createFormatter(type, FOR_PEOPLE));
  const texts = rows.map((values) => values.map((value, column) => formats[column]!(value as never)));
  const lines = [columns.map(([name]) => name), ...texts].map((cells) => cells.map(onOneLine));
  const widths = columns.map((_, column) =>
    lines.reduce((width, cells) => Math.max(width, stringWidth(cells[column]!)), 0),
  );
  const isNumber = types.map((type) => classifyText(type) === 'number' && type.kind !== 'boolean');
  const pad = (cell: string, column: number): string => {
    const space = ' '.repeat(widths[column]! - stringWidth(cell));
    return isNumber[column] ? space + cell : cell + space;
  };
  const rule = ([left, middle, right]: string): string =>
    `${left}${widths.map((width) => '─'.repeat(width + 2)).join(middle)}${right}\n`;
  const [head, ...body] = lines.map((cells) => `│ ${cells.map(pad).join(' │ ')} │\n`);
  return rule('┌┬┐') + head + rule('├┼┤') + body.join('') + rule('└┴┘');
}

function onOneLine(text: string): string {
  return printable(text.replace(/[\t\n\r]/g, (character) => escape(character)));
}
