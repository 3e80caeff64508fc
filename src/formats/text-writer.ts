// CSV, TSV, JSON Lines and JSON, as text.
import { type DataType, jsonText, parseType } from '../columns/index.js';
import { locate } from '../errors/index.js';
import { compile, MAX_COMPILED_COLUMNS } from '../runtime/index.js';
import { csvStyle, tsvStyle } from './delimited/write.js';
import type { FileFormat } from './options.js';
import type { FileWriter, Table } from './table.js';
import { type CellWriter, TextBuffer } from './text-buffer.js';

const [LF, COMMA] = [0x0a, 0x2c];

/** How one format spells a table. */
interface Layout {
  head: string;
  /** The character between two cells, unless they write that themselves. */
  delimiter?: number;
  cells: CellWriter[];
  startRow?(out: TextBuffer, index: number): void;
  /** `length` is that of the row so far. */
  endRow(out: TextBuffer, length: number): void;
  tail: string;
}

type RowWriter = (out: TextBuffer, values: unknown[]) => void;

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
  const out = new TextBuffer();
  const writeSlowly = (values: unknown[], row: number): void =>
    layout.cells.forEach((write, column) => {
      try {
        if (column > 0 && layout.delimiter) out.uint8(layout.delimiter);
        write(out, values[column]);
      } catch (error) {
        throw locate(error, names[column]!, row);
      }
    });
  const writeFast = generatedWriter(layout, JSON.stringify([format, columns.map(([, type]) => type)]));
  out.text(layout.head);
  return {
    add(rows, firstRow) {
      rows.forEach((values, index) => {
        layout.startRow?.(out, firstRow + index);
        const start = out.length;
        try {
          if (writeFast) writeFast(out, values);
          else writeSlowly(values, firstRow + index);
        } catch (error) {
          // This finds the column.
          writeSlowly(values, firstRow + index);
          throw error;
        }
        layout.endRow(out, out.length - start);
      });
      return out.take();
    },
    end: () => (out.text(layout.tail), out.take()),
  };
}

/** In generated code each column has a call site of its own, where V8 inlines its writer. */
function generatedWriter({ cells, delimiter }: Layout, purpose: string): RowWriter | undefined {
  if (cells.length > MAX_COMPILED_COLUMNS) return undefined;
  const calls = cells
    .map((_, column) => `write${column}(out, values[${column}]);`)
    .join(delimiter ? `out.uint8(${delimiter});` : '');
  const source = `([${cells.map((_, column) => `write${column}`).join()}]) => (out, values) => { ${calls} }`;
  return compile<(writers: CellWriter[]) => RowWriter>(source, purpose)?.(cells);
}

function delimitedLayout(names: string[], types: DataType[], format: 'csv' | 'tsv', escapeFormulas: boolean): Layout {
  const { delimiter, text, writerOf, emptyRow } = (format === 'csv' ? csvStyle : tsvStyle)(escapeFormulas);
  return {
    head: names.length > 0 ? `${names.map(text).join(delimiter)}\n` : '',
    delimiter: delimiter.charCodeAt(0),
    cells: types.map(writerOf),
    endRow(out, length) {
      if (length < names.length) {
        out.length -= length;
        out.text(emptyRow() + delimiter.repeat(length));
      }
      out.uint8(LF);
    },
    tail: '',
  };
}

function jsonLayout(names: string[], format: FileFormat): Layout {
  const cells = names.map((name): CellWriter => {
    const key = `${JSON.stringify(name)}:`;
    return (out, value) => {
      if (value === undefined) return;
      out.text(key);
      out.text(jsonText(value));
      out.uint8(COMMA);
    };
  });
  const isArray = format === 'json';
  return {
    head: isArray ? '[' : '',
    cells,
    startRow: (out, index) => out.text(isArray ? (index === 0 ? '\n{' : ',\n{') : '{'),
    endRow(out, length) {
      // Over the comma after the last field.
      if (length > 0) out.length--;
      out.text(isArray ? '}' : '}\n');
    },
    tail: isArray ? '\n]\n' : '',
  };
}
