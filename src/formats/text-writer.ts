// CSV, TSV, JSON Lines and JSON, as text.
import { type DataType, parseType, type Print, type Quotes, TextBuffer, type Values } from '../columns/index.js';
import { withLocation } from '../errors/index.js';
import { sliceColumn } from '../results/index.js';
import { createFormatter, csvDialect, FILE_JSON, type Format, tsvDialect, type Guard } from '../text/index.js';
import { type FileFormat, isDelimited } from './options.js';
import type { FileWriter, Table, TableWindow } from './table.js';

const LF = 0x0a;

/** How one format spells a table. */
export interface Layout {
  head: string;
  /** Each gets `undefined` for a field that a row lacks. */
  formats: Format<string | Buffer>[];
  /** The character between two cells, if there is one. */
  delimiter?: number;
  /** Set if columns can print their plain values by themselves. */
  quotes?: Quotes | undefined;
  startRow?(out: TextBuffer, index: number): void;
  /** `length` is that of the row so far. */
  endRow(out: TextBuffer, length: number): void;
  tail: string;
}

/** The writer of a text format. Its values must have been read as `TEXT_VALUES` says. */
export function textWriter(
  columns: Table['columnsWithTypes'],
  format: FileFormat,
  guard: Guard | undefined,
): FileWriter {
  const [names, types] = [columns.map(([name]) => name), columns.map(([, type]) => parseType(type))];
  return layoutWriter(
    isDelimited(format) ? delimitedLayout(names, types, format, guard) : jsonLayout(names, types, format),
    (bytes) => Buffer.from(bytes),
  );
}

/** The writer of any layout. `toPiece` gets whole rows, in memory that is used again. */
export function layoutWriter<Piece>(layout: Layout, toPiece: (bytes: Buffer) => Piece): FileWriter<Piece> {
  const out = new TextBuffer();
  const take = (): Piece[] => {
    const pieces = out.length > 0 ? [toPiece(out.written)] : [];
    out.clear();
    return pieces;
  };
  let block: TableWindow['columns'] | undefined;
  let printers: (Print | undefined)[] = [];
  out.text(layout.head);
  return {
    add(window, firstRow) {
      if (window.columns !== block)
        printers = window.columns.map(({ data }) => layout.quotes && data.printer?.(layout.quotes));
      block = window.columns;
      writeRows(out, layout, printers, window, firstRow);
      return take();
    },
    end() {
      out.text(layout.tail);
      return take();
    },
  };
}

function writeRows(
  out: TextBuffer,
  layout: Layout,
  printers: (Print | undefined)[],
  { columns, start, end }: TableWindow,
  firstRow: number,
): void {
  // A column's values are made only if one of them is not plain.
  const values = new Array<Values | undefined>(columns.length);
  const formatCell = (column: number, row: number): string | Buffer => {
    const value = (values[column] ??= sliceColumn(columns[column]!, start, end, firstRow))[row - start];
    try {
      return layout.formats[column]!(value as never);
    } catch (error) {
      throw withLocation(error, columns[column]!.name, firstRow + row - start);
    }
  };
  const writeCell = (at: number, column: number, row: number): number => {
    const cell = formatCell(column, row);
    out.length = at;
    if (typeof cell === 'string') out.text(cell);
    else out.raw(cell);
    return out.length;
  };
  const { delimiter } = layout;
  for (let row = start; row < end; row++) {
    layout.startRow?.(out, firstRow + row - start);
    const rowAt = out.length;
    let at = rowAt;
    for (let column = 0; column < printers.length; column++) {
      out.makeRoom(at);
      if (column > 0 && delimiter) out.view.setUint8(at++, delimiter);
      const end = printers[column]?.(out, at, row) ?? -1;
      at = end >= 0 ? end : writeCell(at, column, row);
    }
    out.length = at;
    layout.endRow(out, out.length - rowAt);
  }
}

function delimitedLayout(names: string[], types: DataType[], format: 'csv' | 'tsv', guard: Guard | undefined): Layout {
  const { delimiter, name, cell, quotes, emptyRow } = (format === 'csv' ? csvDialect : tsvDialect)(guard);
  return {
    head: names.length > 0 ? `${names.map(name).join(delimiter)}\n` : '',
    formats: types.map(cell).map((spell) => (value) => spell(value ?? (null as never))),
    delimiter: delimiter.charCodeAt(0),
    quotes,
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

function jsonLayout(names: string[], types: DataType[], format: FileFormat): Layout {
  const formats = names.map((name, index): Format => {
    const [key, spell] = [`${JSON.stringify(name)}:`, createFormatter(types[index]!, FILE_JSON)];
    return (value) => (value === undefined ? '' : `${key}${spell(value)},`);
  });
  const isArray = format === 'json';
  return {
    head: isArray ? '[' : '',
    formats,
    startRow(out, index) {
      if (isArray) out.text(index === 0 ? '\n{' : ',\n{');
      else out.text('{');
    },
    endRow(out, length) {
      // This drops the comma after the last field.
      if (length > 0) out.length--;
      out.text(isArray ? '}' : '}\n');
    },
    tail: isArray ? '\n]\n' : '',
  };
}
