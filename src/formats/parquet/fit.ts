// Whether a Parquet file fits a table so well that no value needs a check, and the server can read it.
import type { ColumnMetaData } from 'hyparquet';
import { type DataType, parseType } from '../../columns/index.js';
import type { TableColumn } from '../../insert/index.js';
import type { Input } from '../input.js';
import { columnAssembler } from './assembler.js';
import { decoding, openParquet, type ParquetFile } from './file.js';

/** Every type of day or time that is compared here holds these years, with nanoseconds too. */
const [FIRST_MS, LAST_MS] = [Date.UTC(1900, 0), Date.UTC(2262, 0)];
const BATCH_ROWS = 2 ** 16;

/** The file's columns and its number of rows, if the server is certain to store just what our own reader would. */
export async function findServerFit(
  input: Input,
  table: readonly TableColumn[],
): Promise<{ columns: string[]; rows: number } | undefined> {
  const file = await openParquet(input);
  const columns = file.columns.map(({ element }) => element.name);
  const fits = (name: string, index: number): boolean => {
    const column = table.find((other) => other.name === name);
    // The server takes a name with a dot for a part of a Nested column.
    return column !== undefined && !name.includes('.') && fitsColumn(file, index, column);
  };
  const fitsAll = decoding(input, () => columns.every(fits));
  return fitsAll && file.rows > 0 && new Set(columns).size === columns.length
    ? { columns, rows: file.rows }
    : undefined;
}

function fitsColumn(file: ParquetFile, index: number, column: TableColumn): boolean {
  const tree = file.columns[index]!;
  const { type: typeName, take } = columnAssembler(file, tree, undefined);
  const [own, wanted] = [parseType(typeName), parseType(column.type)];
  const chunks = file.metadata.row_groups.flatMap(({ columns }) =>
    columns.flatMap(({ meta_data: chunk }) => (chunk?.path_in_schema[0] === tree.element.name ? [chunk] : [])),
  );
  // For a null, our reader gives the column's default. The server would give the type's.
  const mayBeNull =
    tree.element.repetition_type === 'OPTIONAL' && !chunks.every(({ statistics }) => statistics?.null_count === 0n);
  if (mayBeNull && !wanted.isNullable) return false;
  if (wanted.kind !== 'enum') return fitsType({ ...own, isNullable: false }, wanted, chunks);
  // The server would refuse an unknown label too, but could not say in which row it is.
  const labels = new Set<unknown>(wanted.labels.map(([label]) => label.toString()));
  if (own.kind !== 'string' || own.length !== undefined || !take) return false;
  for (let left = file.rows; left > 0; left -= BATCH_ROWS) {
    const values = take(Math.min(left, BATCH_ROWS));
    for (let row = 0; row < values.length; row++)
      if (values[row] !== values[row - 1] && !labels.has(values[row])) return false;
  }
  return true;
}

function fitsType(own: DataType, wanted: DataType, chunks: readonly ColumnMetaData[]): boolean {
  if (own.isNullable && !wanted.isNullable) return false;
  const isInRange = (): boolean =>
    chunks.every(
      ({ statistics }) =>
        statistics?.min_value instanceof Date &&
        +statistics.min_value >= FIRST_MS &&
        Number(statistics.max_value) < LAST_MS,
    );
  switch (own.kind) {
    case 'integer':
      return (
        wanted.kind === 'integer' &&
        (own.signed === wanted.signed ? own.bits <= wanted.bits : wanted.signed && own.bits < wanted.bits)
      );
    case 'float':
      return wanted.kind === 'float' && own.bits === wanted.bits;
    case 'decimal':
      return wanted.kind === 'decimal' && own.scale === wanted.scale && own.precision <= wanted.precision;
    case 'string':
      return wanted.kind === 'string' && own.length === wanted.length;
    case 'boolean':
    case 'uuid':
      return wanted.kind === own.kind;
    case 'date':
      return wanted.kind === 'date' && wanted.bits === 32 && isInRange();
    case 'instant':
      return (
        wanted.kind === 'instant' &&
        wanted.bits === 64 &&
        own.zone === 'UTC' &&
        own.precision === wanted.precision &&
        isInRange()
      );
    case 'array':
      return wanted.kind === 'array' && wanted.length === undefined && fitsType(own.element, wanted.element, chunks);
    default:
      return false;
  }
}
