// Parquet as records.
import { hasMembers, parseType } from '../../columns/index.js';
import { textReader } from '../../text/index.js';
import { FileError } from '../file-error.js';
import type { Input } from '../input.js';
import type { ReadOptions } from '../options.js';
import { type FastPaths, type Field, FieldFinder, type RecordBatch, type Records } from '../records.js';
import { columnAssembler } from './assembler.js';
import { decoding, openParquet, type ParquetFile } from './file.js';
import type { TakeValues } from './page-values.js';
import { JSON_COLUMNS } from './write.js';

/** A batch is small, so that V8 can collect its values in the young generation. */
const BATCH_CELLS = 4096;

/** Opens a file for these columns of a table. */
export async function readParquet(input: Input, table: readonly Field[], options: ReadOptions): Promise<Records> {
  const file = await openParquet(input);
  const fail = (problem: string): Error => new FileError(problem, { file: input.file });
  const names = options.columns ?? file.columns.map(({ element }) => element.name);
  if (names.length !== file.columns.length)
    throw fail(`The file has ${file.columns.length} columns, and "columns" names ${names.length}.`);
  const jsonColumns = file.metadata.key_value_metadata?.find(({ key }) => key === JSON_COLUMNS)?.value ?? '';
  const columns = new FieldFinder(table).match(names, options.ignoreUnknownKeys, fail).flatMap((field, index) => {
    if (!field) return [];
    const tree = file.columns[index]!;
    const { isText, next, take = oneByOne(next) } = decoding(input, () => columnAssembler(file, tree, field.type));
    const isJson = hasMembers(field.type) && jsonColumns.includes(JSON.stringify(tree.element.name));
    if (!isJson) return { field: { ...field, isTyped: !isText }, take };
    const parse = textReader(field.type, options.ignoreUnknownKeys);
    const parsed = (text: unknown): unknown => (typeof text === 'string' ? parse(text) : text);
    return { field: { ...field, isTyped: true }, take: oneByOne(() => parsed(next())) };
  });
  const takers = columns.map(({ take }) => take);
  return {
    fields: columns.map(({ field }) => field),
    batches: (fastPaths) => readBatches(input, file, takers, fastPaths),
  };
}

/** For each of the file's columns, the type that would hold it. */
export async function parquetTypes(input: Input): Promise<Map<string, string>> {
  const file = await openParquet(input);
  const types = new Map<string, string>();
  for (const tree of file.columns) {
    const { type } = decoding(input, () => columnAssembler(file, tree, undefined));
    types.set(tree.element.name, parseType(type).text);
  }
  return types;
}

async function* readBatches(
  input: Input,
  file: ParquetFile,
  takers: TakeValues[],
  fastPaths: FastPaths,
): AsyncIterable<RecordBatch> {
  for (let done = 0, count: number; done < file.rows; done += count) {
    count = Math.min(file.rows - done, Math.ceil(BATCH_CELLS / takers.length));
    const columns = decoding(input, () => takers.map((take) => take(count)));
    const length = fastPaths.takeColumns?.(columns) ? 0 : count;
    const batch: RecordBatch = { rows: [], lines: [], size: BATCH_CELLS * 8 };
    for (let row = 0; row < length; row++) {
      batch.rows.push(columns.map((values) => values[row]));
      batch.lines.push(done + row + 1);
    }
    input.bytes = Math.round((file.size * (done + count)) / file.rows);
    yield batch;
  }
  input.bytes = file.size;
}

function oneByOne(next: () => unknown): TakeValues {
  return (count) => {
    const values = new Array<unknown>(count);
    for (let row = 0; row < count; row++) values[row] = next();
    return values;
  };
}
