import {
  type Builder,
  notNullable,
  pushElement,
  pushRun,
  sizeOfAll,
  TYPE_DEFAULT,
  type TypedArray,
} from '../columns/index.js';
import { UsageError, withLocation } from '../errors/index.js';
import type { ColumnContent } from '../protocol/index.js';
import type { Target } from './target.js';

/** Small enough to be made between two turns of the event loop. The server joins blocks into large parts itself. */
export const BLOCK_BYTES: number = 2 ** 20;
const BLOCK_ROWS = 65_536;

/** Which rows have a value for a column. `some` also stands for "not known". */
export type Presence = 'all' | 'some' | 'none';

/** Rows that are ready to be sent. It is valid until the next block is asked for. */
export interface RowBlock {
  readonly rows: number;
  readonly bytes: number;
  /** For each column of the target, which rows had a value. The others hold the column's constant default, or a filler. */
  readonly presence: readonly Presence[];
  /** A column's values, or its bytes as another server sent them. */
  content(column: number): ColumnContent;
  /** The rows that had no value for a column. */
  gaps(column: number): Iterable<number>;
}

/** What the encoding of some rows has taken for granted about the table, besides the types of the columns that they fill. */
export interface Assumptions {
  /** The keys that were dropped, because they are no column. */
  ignoredKeys: Set<string>;
  /** The columns for which `null` was taken to mean the default, because they are not Nullable. */
  notNullable: Set<number>;
  /** Whether a Nested column was completed in a way that the server cannot check, such as by a part having no DEFAULT. */
  needsFreshSchema: boolean;
}

/** For each column, which rows of all these blocks have a value. */
export function combinePresence(blocks: readonly RowBlock[]): Presence[] {
  return blocks[0]!.presence.map((first, column) =>
    blocks.every(({ presence }) => presence[column] === first) ? first : 'some',
  );
}

/** A byte for each row, which is 1 where the row has no value for the column. */
export function gapFlags(block: RowBlock, column: number): Uint8Array {
  const flags = new Uint8Array(block.rows);
  for (const row of block.gaps(column)) flags[row] = 1;
  return flags;
}

/** The block of an insert that is being filled. It notes where a row has no value, since that decides the statement. */
export class BlockBuilder implements RowBlock {
  readonly target: Target;
  readonly builders: readonly Builder[];
  readonly maxRows: number;
  /** They are kept from block to block, since the keys of a shape of row are looked at only once. */
  readonly assumptions: Assumptions = { ignoredKeys: new Set(), notNullable: new Set(), needsFreshSchema: false };
  rows: number = 0;
  #rowsBefore: number;
  readonly #gaps: number[][];
  readonly #run: unknown[] = [];

  /** `firstRow` is the index that errors give the first row. */
  constructor(target: Target, maxRows: number = BLOCK_ROWS, firstRow: number = 0) {
    this.target = target;
    this.builders = target.columns.map(({ codec }) => codec.builder());
    this.maxRows = maxRows;
    this.#rowsBefore = firstRow;
    this.#gaps = target.columns.map(() => []);
  }

  get bytes(): number {
    return sizeOfAll(this.builders);
  }

  /** The index, in the whole insert, of the row that is being added. */
  get rowIndex(): number {
    return this.#rowsBefore + this.rows;
  }

  set rowIndex(index: number) {
    this.#rowsBefore = index - this.rows;
  }

  get presence(): Presence[] {
    return this.#gaps.map(({ length }) => (length === 0 ? 'all' : length === this.rows ? 'none' : 'some'));
  }

  content(column: number): Builder {
    return this.builders[column]!;
  }

  gaps(column: number): readonly number[] {
    return this.#gaps[column]!;
  }

  /** Adds a value to one column. `row` is its index in the block. */
  push(column: number, value: unknown, row: number = this.rows): void {
    const builder = this.builders[column]!;
    if (value !== undefined && value !== null) builder.push(value);
    else pushElement(builder, this.fillGap(column, value, row), false);
  }

  /** Takes note that a row has `null` or no value for a column, and gives what its builder gets instead. */
  fillGap(column: number, value: null | undefined, row: number): unknown {
    const { takesNull, fill } = this.target.columns[column]!;
    if (value === null && takesNull) return TYPE_DEFAULT;
    if (value === null) this.#checkNullMeansDefault(column);
    this.#gaps[column]!.push(row);
    return fill === undefined ? TYPE_DEFAULT : fill;
  }

  /** Adds these rows of one array of values for each column, or throws and adds none. */
  addColumns(columns: readonly ArrayLike<unknown>[], start: number, end: number): void {
    const rowsBefore = this.rows;
    try {
      this.#addRun(columns, start, end);
    } catch (error) {
      this.truncate(rowsBefore);
      throw error;
    }
  }

  /** Adds the place to an error that was thrown for a value of the row that is being added. */
  locate(error: unknown, column: number): unknown {
    const { name } = this.target.columns[column]!;
    if (!(error instanceof UsageError)) return withLocation(error, name, this.rowIndex);
    return new UsageError(`Column ${JSON.stringify(name)}, row ${this.rowIndex}: ${error.message}`);
  }

  /** Keeps the first `rows` rows, and drops the rest with whatever a bad row has left. */
  truncate(rows: number): void {
    this.rows = rows;
    for (const builder of this.builders) builder.truncate(rows);
    for (const gaps of this.#gaps) gaps.length = rows === 0 ? 0 : gaps.findLastIndex((row) => row < rows) + 1;
  }

  /** Starts the next block, in the same memory. */
  advance(): void {
    this.#rowsBefore += this.rows;
    this.truncate(0);
  }

  #addRun(columns: readonly ArrayLike<unknown>[], start: number, end: number): void {
    const [run, count] = [this.#run, end - start];
    let column = 0;
    try {
      for (; column < columns.length; column++) {
        const [values, builder] = [columns[column]!, this.builders[column]!];
        if (!Array.isArray(values) && builder.pushAll?.((values as TypedArray).subarray(start, end))) continue;
        for (let index = 0, value; index < count; index++)
          run[index] = (value = values[start + index]) ?? this.fillGap(column, value as null, this.rows + index);
        pushRun(builder, run, count);
      }
      this.rows += count;
    } catch (error) {
      if (count === 1) throw this.locate(error, column);
      // A run does not say which of its values was refused.
      this.truncate(this.rows);
      for (let row = start; row < end; row++) this.#addRun(columns, row, row + 1);
    }
  }

  /** Refuses `null` for a column that is not Nullable, unless a setting says that it means the default. */
  #checkNullMeansDefault(column: number): void {
    if (this.target.codecs.context.nullAsDefault) return void this.assumptions.notNullable.add(column);
    const advice = 'For the default, leave the value out or set input_format_null_as_default.';
    throw notNullable(this.target.columns[column]!.type, advice);
  }
}
