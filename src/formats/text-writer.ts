// CSV, TSV, JSON Lines and JSON, as text.
import { type DataType, jsonText, parseType } from '../columns/index.js';
import { locate } from '../errors/index.js';
import { type CellFormat, csvStyle, tsvStyle } from './delimited/write.js';
import type { FileFormat } from './options.js';
import type { FileWriter, Table } from './table.js';

/** How one format spells a table. */
interface Layout {
  head: string;
  formats: CellFormat[];
  /** Joins the cells of a row. The array is used again for the next. */
  row(cells: string[], index: number): string;
  tail: string;
}

/** The writer of a text format. Its values must have been read as JSON for a file. */
export function textWriter(
  columns: Table['columnsWithTypes'],
  format: FileFormat,
  escapeFormulas: boolean,
): FileWriter {
  const [names, types] = [columns.map(([name]) => name), columns.map(([, type]) => parseType(type))];
  const layout =
    format === 'csv' || format === 'tsv'
      ? delimitedLayout(names, types, format, escapeFormulas)
      : jsonLayout(names, format);
  const { formats } = layout;
  const cells = names.map(() => '');
  let { head } = layout;
  return {
    add(rows, firstRow) {
      let [text, index, column] = [head, 0, 0];
      try {
        for (head = ''; index < rows.length; index++) {
          const values = rows[index]!;
          for (column = 0; column < formats.length; column++) cells[column] = formats[column]!(values[column]);
          text += layout.row(cells, firstRow + index);
        }
      } catch (error) {
        throw locate(error, names[column]!, firstRow + index);
      }
      return [text];
    },
    end: () => [head + layout.tail].filter(Boolean),
  };
}

function delimitedLayout(names: string[], types: DataType[], format: 'csv' | 'tsv', escapeFormulas: boolean): Layout {
  const { delimiter, text, formatOf, emptyRow } = (format === 'csv' ? csvStyle : tsvStyle)(escapeFormulas);
  return {
    head: names.length > 0 ? `${names.map(text).join(delimiter)}\n` : '',
    formats: types.map(formatOf),
    row(cells) {
      let line = cells[0]!;
      for (let column = 1; column < cells.length; column++) line = line + delimiter + cells[column]!;
      return `${line.length < cells.length ? emptyRow() : ''}${line}\n`;
    },
    tail: '',
  };
}

function jsonLayout(names: string[], format: FileFormat): Layout {
  const formats = names.map((name): CellFormat => {
    const key = `${JSON.stringify(name)}:`;
    return (value) => (value === undefined ? '' : key + jsonText(value));
  });
  const object = (cells: string[]): string => `{${cells.filter(Boolean).join()}}`;
  if (format === 'jsonl') return { head: '', formats, row: (cells) => `${object(cells)}\n`, tail: '' };
  return { head: '[', formats, row: (cells, index) => `${index === 0 ? '' : ','}\n${object(cells)}`, tail: '\n]\n' };
}
