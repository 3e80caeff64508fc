import { acceptsNull, type Builder, parseType, sizeOfAll, type TypedArray } from '../../columns/index.js';
import { ConversionError, locate, UsageError } from '../../errors/index.js';
import { constantDefault } from './defaults.js';
import type { SizedBlock, Target, TargetColumn } from './feed.js';

/** Small enough to be made between two turns of the event loop. The server joins blocks into large parts itself. */
export const BLOCK_BYTES: number = 2 ** 20;
const BLOCK_ROWS = 65_536;

/** The block of an insert that is being filled. */
export class BlockBuilder {
  readonly columns: readonly TargetColumn[];
  readonly builders: readonly Builder[];
  readonly maxRows: number;
  /** The rows in this block. */
  rows: number = 0;
  #rowsBefore: number;
  /** For each column, adds what stands for a value that is `undefined` or `null`. */
  readonly #absent: ((value: null | undefined) => void)[];

  constructor({ columns, nullAsDefault }: Target, maxRows: number = BLOCK_ROWS, firstRow: number = 0) {
    this.#rowsBefore = firstRow;
    this.columns = columns;
    this.builders = columns.map(({ codec }) => codec.builder());
    this.maxRows = maxRows;
    this.#absent = columns.map((column, index) => absentWriter(column, this.builders[index]!, nullAsDefault));
  }

  get bytes(): number {
    return sizeOfAll(this.builders);
  }

  /** The index, in the whole insert, of the row that is being added. */
  get rowIndex(): number {
    return this.#rowsBefore + this.rows;
  }

  /** Adds a value to one column. */
  push(column: number, value: unknown): void {
    if (value === undefined || value === null) this.#absent[column]!(value);
    else this.builders[column]!.push(value);
  }

  /** Adds these rows of one array of values for each column. */
  addColumns(columns: readonly ArrayLike<unknown>[], start: number, end: number): void {
    columns.forEach((values, column) => {
      if (!Array.isArray(values) && this.builders[column]!.pushAll?.((values as TypedArray).subarray(start, end)))
        return;
      let row = start;
      try {
        for (; row < end; row++) this.push(column, values[row]);
      } catch (error) {
        throw this.locate(error, column, this.rowIndex + row - start);
      }
    });
    this.rows += end - start;
  }

  /** Adds the place to an error that was thrown for a value. */
  locate(error: unknown, column: number, row: number = this.rowIndex): unknown {
    const { name } = this.columns[column]!;
    if (!(error instanceof UsageError)) return locate(error, name, row);
    return new UsageError(`Column ${JSON.stringify(name)}, row ${row}: ${error.message}`);
  }

  /** The block so far. Writing it empties the builders for the next. */
  take(): SizedBlock {
    const { rows, bytes } = this;
    this.#rowsBefore += rows;
    this.rows = 0;
    return {
      rows,
      bytes,
      columns: this.columns.map(({ label }, index) => ({ label, content: this.builders[index]! })),
    };
  }
}

/** The server would store a zero for either, without a word. */
function absentWriter(
  column: TargetColumn,
  builder: Builder,
  nullAsDefault: boolean,
): (value: null | undefined) => void {
  const { type, defaultExpression } = column;
  const takesNull = acceptsNull(parseType(type));
  let constant: unknown;
  return (value) => {
    if (value === null && takesNull) return builder.push(null);
    if (value === null && !nullAsDefault) {
      const advice = 'For the default, leave the value out or set input_format_null_as_default.';
      throw new ConversionError(`null does not fit ${type}, which is not Nullable. ${advice}`, { value });
    }
    if (defaultExpression === undefined)
      throw new UsageError('The value is missing, and the server has not said what its default is.');
    if (defaultExpression === '') return builder.pushDefault();
    if (constant === undefined) constant = constantDefault(defaultExpression, type);
    if (constant !== undefined) return builder.push(constant);
    throw new UsageError(
      `The value is missing, and the server computes DEFAULT ${defaultExpression} only for all rows of an insert or ` +
        'none. Give it in every row, or insert the rows without it separately, with the column left out.',
    );
  };
}
