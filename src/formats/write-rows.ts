// Rows as a file of any format.
import { LOSSLESS_VALUES, type ValueOptions } from '../columns/index.js';
import { TEXT_VALUES, type Guard } from '../text/index.js';
import type { FileFormat } from './options.js';
import { parquetWriter } from './parquet/write.js';
import type { FileWriter, Table } from './table.js';
import { textWriter } from './text-writer.js';

/** How the values must be read that go into a file of this format. */
export function valuesFor(format: FileFormat): ValueOptions {
  return format === 'parquet' ? { ...TEXT_VALUES, decode: LOSSLESS_VALUES.decode } : TEXT_VALUES;
}

/** The file's content, a piece at a time. `onRows` is told how many rows it has so far. */
export async function* fileContent(
  table: Table,
  format: FileFormat,
  guard: Guard | undefined,
  onRows: (rows: number) => void,
): AsyncIterable<Uint8Array> {
  const open = async (): Promise<FileWriter> =>
    format === 'parquet' ? parquetWriter(table.columnsWithTypes) : textWriter(table.columnsWithTypes, format, guard);
  let writer: FileWriter | undefined;
  let rows = 0;
  for await (const window of table) {
    yield* (writer ??= await open()).add(window, rows);
    onRows((rows += window.end - window.start));
  }
  yield* (writer ?? (await open())).end();
}
