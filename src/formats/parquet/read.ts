// Parquet as records.
import type { SchemaTree } from 'hyparquet';
import { hasMembers, parseType } from '../../columns/index.js';
import { FileError } from '../file-error.js';
import type { Input } from '../input.js';
import type { ReadOptions } from '../options.js';
import { type Field, FieldFinder, type RecordBatch, type Records } from '../records.js';
import { parseWhole, valueParser } from '../value-parser.js';
import { ParquetFile } from './file.js';
import { type NodeReading, nodeReading } from './nodes.js';
import { JSON_COLUMNS } from './write.js';

const BATCH_ROWS = 1024;

/** Opens a file for these columns of a table. */
export async function readParquet(input: Input, table: readonly Field[], options: ReadOptions): Promise<Records> {
  const file = await ParquetFile.open(input);
  const fail = (problem: string): Error => new FileError(problem, { file: input.file });
  if (options.columns && options.columns.length !== file.columns.length)
    throw fail(`The file has ${file.columns.length} columns, and "columns" names ${options.columns.length}.`);
  const matched = new FieldFinder(table).match(
    options.columns ?? file.columns.map(nameOf),
    options.ignoreUnknownKeys,
    fail,
  );
  const nodes = file.columns.filter((_, index) => matched[index]);
  const jsonColumns = file.metadata.key_value_metadata?.find(({ key }) => key === JSON_COLUMNS)?.value ?? '';
  const texts = new Set<SchemaTree>();
  const converters: NodeReading['convert'][] = [];
  const fields = nodes.map((node): Field => {
    const field = matched[file.columns.indexOf(node)]!;
    const { convert } = readingOf(input, node, field, texts);
    const isJson = jsonColumns.includes(JSON.stringify(nameOf(node))) && hasMembers(field.type);
    const parse = valueParser(field.type, options.ignoreUnknownKeys);
    converters.push(isJson ? (text: string | null) => text && parseWhole(parse, text, field.type.text) : convert);
    // Such a column takes the bytes as they are, with no text between.
    if (/^(Nullable\()?String/.test(field.type.text)) texts.delete(node);
    return { ...field, isTyped: isJson || convert !== undefined || !texts.has(node) };
  });

  async function* batches(): AsyncIterable<RecordBatch> {
    for await (const { firstRow, columns } of file.read(nodes, texts)) {
      for (let start = 0; start < columns[0]!.length; start += BATCH_ROWS) {
        const lines = Array.from(
          { length: Math.min(BATCH_ROWS, columns[0]!.length - start) },
          (_, index) => firstRow + start + index + 1,
        );
        const rows = lines.map(() => new Array<unknown>(columns.length));
        columns.forEach((values, column) => {
          const convert = converters[column];
          for (let index = 0; index < rows.length; index++)
            rows[index]![column] = convert ? convert(values[start + index] as never) : values[start + index];
        });
        yield { rows, lines, size: rows.length * columns.length * 8 };
      }
    }
  }
  return { fields, batches: batches() };
}

/** The columns of a table that would hold the file. */
export async function parquetFields(input: Input): Promise<Field[]> {
  const { columns } = await ParquetFile.open(input);
  return columns.map((node) => ({
    name: nameOf(node),
    type: parseType(readingOf(input, node, undefined, new Set()).type),
  }));
}

function readingOf({ file }: Input, node: SchemaTree, field: Field | undefined, texts: Set<SchemaTree>): NodeReading {
  try {
    return nodeReading(node, field?.type, texts);
  } catch (cause) {
    throw new FileError(`Its schema cannot be read: ${(cause as Error).message}.`, { file, cause });
  }
}

function nameOf({ element }: SchemaTree): string {
  return element.name;
}
