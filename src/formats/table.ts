import type { Column } from '../columns/index.js';

/** Some rows of some columns. They are valid until the next window is asked for. */
export interface TableWindow {
  columns: readonly { name: string; data: Pick<Column, 'slice' | 'printer'> }[];
  start: number;
  end: number;
}

/** Rows, whose columns are known from the first window on. `undefined` is a field that a row lacks. */
export interface Table extends AsyncIterable<TableWindow> {
  readonly columnsWithTypes: readonly (readonly [name: string, type: string])[];
}

/** Turns rows into the content of a file. */
export interface FileWriter<Piece = Uint8Array> {
  /** What the file holds so far and has not given yet. `firstRow` is the index that errors give the first row. */
  add(window: TableWindow, firstRow: number): Iterable<Piece>;
  /** The rest. */
  end(): Iterable<Piece>;
}
