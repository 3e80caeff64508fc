// A file of any format as rows for a table.
import type { BlockBuilder } from '../insert/index.js';
import { Converter, type ConvertedRows } from './converter.js';
import { readDelimited } from './delimited/read.js';
import type { Input } from './input.js';
import { readJson } from './json-reader.js';
import type { ReadOptions } from './options.js';
import { readParquet } from './parquet/read.js';
import type { Field, Records } from './records.js';
import { TextSource } from './text-source.js';

/** An opened file. */
export interface FileRows {
  readonly columns: string[];
  readonly batches: AsyncIterable<ConvertedRows>;
  /** Turns on the fast path, on which plain rows go straight into this block while the next batch is read. */
  shortCutTo(block: BlockBuilder): void;
}

/** Opens a file for these columns of a table. `options.format` must be given. */
export async function readRows(input: Input, table: readonly Field[], options: ReadOptions): Promise<FileRows> {
  const converter = new Converter(await readRecords(input, table, options), input.file, options);
  return {
    columns: converter.columns.map(({ name }) => name),
    batches: converter.batches(),
    shortCutTo: (block) => converter.shortCutTo(block),
  };
}

/** Opens a file, and leaves its cells as they are. */
export async function readRecords(input: Input, table: readonly Field[], options: ReadOptions): Promise<Records> {
  if (options.format === 'parquet') return readParquet(input, table, options);
  const read = options.format === 'csv' || options.format === 'tsv' ? readDelimited : readJson;
  return read(new TextSource(input, options), table, options);
}
