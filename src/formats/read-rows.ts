// A file of any format as rows for a table.
import type { BlockBuilder } from '../insert/index.js';
import { Converter, type ConvertedRows, type GuessedSpelling } from './converter.js';
import { readDelimited } from './delimited/read.js';
import type { Input } from './input.js';
import { readJson } from './json-reader.js';
import { isDelimited, type ReadOptions } from './options.js';
import { readParquet } from './parquet/read.js';
import { BrokenRow, type Field, type LayoutReport, type RecordBatch, type Records } from './records.js';
import { isMarker } from './spelling/cells.js';
import { TextSource } from './text-source.js';

/** What was decided while a file was read. */
export interface ReadReport {
  encoding: string | undefined;
  /** Only CSV and TSV have one. */
  layout: LayoutReport | undefined;
  spellings: GuessedSpelling[];
  removedGuards: number;
}

/** An opened file. */
export interface FileRows {
  readonly columns: string[];
  readonly batches: AsyncIterable<ConvertedRows>;
  /** Turns on the fast path, on which plain rows go straight into this block while the next batch is read. */
  shortCutTo(block: BlockBuilder): void;
  /** Set if the file's content has shown that its apostrophes are data. */
  readonly keepsGuards: boolean;
  /** It is complete once all batches have been read. */
  report(): ReadReport;
}

/** Opens a file for these columns of a table. `options.format` must be given. */
export async function readRows(input: Input, table: readonly Field[], options: ReadOptions): Promise<FileRows> {
  const records = withNullValues(await readRecords(input, table, options), options);
  const converter = new Converter(records, input.file, options);
  return {
    columns: converter.columns.map(({ name }) => name),
    batches: converter.batches(),
    shortCutTo: (block) => converter.shortCutTo(block),
    keepsGuards: records.removesGuards === false && options.escapeFormulas === undefined,
    report: () => ({
      encoding: input.encoding,
      layout: records.layout,
      spellings: converter.guessedSpellings(),
      removedGuards: converter.removedGuards,
    }),
  };
}

async function readRecords(input: Input, table: readonly Field[], options: ReadOptions): Promise<Records> {
  if (options.format === 'parquet') return readParquet(input, table, options);
  const read = isDelimited(options.format) ? readDelimited : readJson;
  return read(new TextSource(input, options), table, options);
}

/** Gives `null` for each of the `nullValues`. It does without the fast paths, which would store those as they are. */
function withNullValues(records: Records, { nullValues }: ReadOptions): Records {
  if (!nullValues?.length) return records;
  const markers = new Set(nullValues);
  const replace = (cell: unknown): unknown => (isMarker(cell, markers) ? null : cell);
  async function* batches(): AsyncIterable<RecordBatch> {
    for await (const batch of records.batches({}))
      yield { ...batch, rows: batch.rows.map((cells) => (cells instanceof BrokenRow ? cells : cells.map(replace))) };
  }
  return { ...records, batches };
}
