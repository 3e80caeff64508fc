/** Batches of rows as arrays, whose columns are known from the first on. `undefined` is a field that a row lacks. */
export interface Table extends AsyncIterable<unknown[][]> {
  readonly columnsWithTypes: readonly (readonly [name: string, type: string])[];
}

/** Turns rows into the content of a file. */
export interface FileWriter {
  /** What the file holds so far and has not given yet. `firstRow` is the index that errors give the first row. */
  add(rows: unknown[][], firstRow: number): Iterable<Uint8Array>;
  /** The rest. */
  end(): Iterable<Uint8Array>;
}
