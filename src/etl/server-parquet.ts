// The fast path of importing Parquet: the server reads a file in which no value needs a check.
import { readFile } from 'node:fs/promises';
import type { Queryable } from '../client/index.js';
import { UTF8 } from '../columns/index.js';
import type { CallOptions } from '../config/index.js';
import { ServerError } from '../errors/index.js';
import { findServerFit, type Input, type ReadOptions } from '../formats/index.js';
import type { Query } from '../sql/index.js';

/** The whole file goes into one statement, and so into memory. */
const MAX_BYTES = 2 ** 27;
/** The first release whose reader is known to check the pages' checksums, and to read each of these types as ours does. */
const FIRST_RELEASE = 2607;
const NOTHING_STORED = /While executing Parquet\w*BlockInputFormat|min_insert_block_size_/;
/** The server holds all rows in memory at once. */
const MAX_ROWS = 2 ** 22;

/** Gives the number of rows. Gives nothing, and has stored nothing, if our own reader must do the work. */
export async function importThroughServer(
  db: Queryable,
  table: Query,
  input: Input,
  options: ReadOptions & Pick<CallOptions, 'signal' | 'settings' | 'stringEncoding'> & { jobId?: string | undefined },
): Promise<number | undefined> {
  const { signal, settings, format, jobId, columns, nullValues, stringEncoding } = options;
  const hasOwnRules =
    (jobId ?? columns ?? nullValues) !== undefined ||
    Object.keys(settings ?? {}).some((name) => name.startsWith('input_format'));
  if (format !== 'parquet' || hasOwnRules || !(input.totalBytes! <= MAX_BYTES)) return undefined;
  const { columns: writable, codecs } = await db.lookUpTable(table, { signal, stringEncoding });
  if (codecs.context.encoding !== UTF8 || !(codecs.context.release! >= FIRST_RELEASE)) return undefined;
  const fit = await findServerFit(input, writable);
  if (!fit || fit.rows > MAX_ROWS) return undefined;
  const bytes = await readFile(input.file, { signal });
  // As one block, no row is stored before all are read. So if the server cannot read the file, our own reader may try.
  const asOneBlock = { min_insert_block_size_rows: fit.rows + 1, min_insert_block_size_bytes: 0 };
  try {
    await db.insertRaw(table, bytes, {
      format: 'Parquet',
      columns: fit.columns,
      settings: { ...settings, ...asOneBlock },
      signal,
    });
  } catch (error) {
    if (error instanceof ServerError && NOTHING_STORED.test(error.message)) return undefined;
    throw error;
  }
  input.bytes = input.totalBytes!;
  return fit.rows;
}
