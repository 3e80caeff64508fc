// Turns the cells of a file into values for a table. Rows wait here while the spelling of a column is in doubt.
import { TYPE_DEFAULT } from '../columns/index.js';
import { ConversionError } from '../errors/index.js';
import type { BlockBuilder } from '../insert/index.js';
import { isGuarded, unguard } from '../text/index.js';
import { PlainRows } from './delimited/plain-rows.js';
import { FileError } from './file-error.js';
import type { ReadOptions } from './options.js';
import { BrokenRow, type FastPaths, type Field, type RecordBatch, type Records } from './records.js';
import { type CellReader, cellReader, trimmed } from './spelling/cells.js';
import type { ColumnSpelling } from './spelling/spelling.js';

/** The most characters of rows that are held back while a later cell may still decide a column's spelling. */
const MAX_WAITING_LENGTH = 2 ** 23;

/** A row that is not stored. */
interface BadRow {
  error: FileError;
  /** The row as the file has it. */
  content: unknown;
}

/** Rows that are ready to be inserted. */
export interface ConvertedRows {
  /** A value for each of the converter's columns. `undefined` stands for the column's default. */
  readonly rows: unknown[][];
  /** The rows of this part of the file that are not among those, or were refused later. */
  readonly bad: BadRow[];
  /** Adds a row to `bad`, for a problem that a codec found. */
  refuse(row: unknown[], problem: string, details: { column?: string | undefined; value?: unknown }): void;
}

/** How the cells of a column were understood, where no option had said so. */
export interface GuessedSpelling {
  column: string;
  cell: string;
  meaning: string;
  /** The option that would say the same, if the cell could have been read in another way. */
  option: [name: string, value: string] | undefined;
}

/** Where a cell comes from and goes. */
interface Step extends CellReader {
  field: Field;
  from: number;
  to: number;
  path: readonly number[] | undefined;
}

/** Converts the records of one file. */
export class Converter {
  readonly columns: Field[];
  /** The cells from which an apostrophe before a formula was removed. */
  removedGuards: number = 0;
  readonly #options: ReadOptions;
  readonly #records: Records;
  readonly #file: string;
  readonly #steps: Step[];
  readonly #fastPaths: FastPaths = {};
  /** Batches that wait for a cell which decides a spelling. */
  readonly #waiting: RecordBatch[] = [];

  constructor(records: Records, file: string, options: ReadOptions) {
    const tableColumnFor = (field: Field): Field => field.element?.tuple ?? field;
    this.columns = [...new Set(records.fields.flatMap((field) => (field ? [tableColumnFor(field)] : [])))];
    this.#records = records;
    this.#file = file;
    this.#options = options;
    const indexes = new Map(this.columns.map((column, index) => [column, index]));
    this.#steps = records.fields.flatMap((field, from) => {
      if (!field) return [];
      const reader = cellReader(field, records, options, records.removesGuards ? unguard : String);
      return { ...reader, field, from, to: indexes.get(tableColumnFor(field))!, path: field.element?.path };
    });
  }

  /** It is complete once all batches have been read. */
  guessedSpellings(): GuessedSpelling[] {
    return this.#steps.flatMap(({ field, spelling }) => {
      const cell = spelling?.example;
      if (!spelling || cell === undefined || this.#options[spelling.spellings.option] !== undefined) return [];
      const { option, choices, read } = spelling.spellings;
      const [choice] = spelling.choices as [string];
      const isDecisive = spelling.isDecided && choices.some((other) => read(cell, other) !== read(cell, choice));
      const meaning = read(cell, choice);
      return meaning === undefined
        ? []
        : [{ column: field.name, cell, meaning, option: isDecisive ? [option, choice] : undefined }];
    });
  }

  /** After this call, rows that the fast path can read go straight into this block, and are in no batch. */
  shortCutTo(block: BlockBuilder): void {
    const steps = this.#steps;
    if (steps.length !== this.#records.fields.length || steps.some(({ path }) => path)) return;
    const plain = new PlainRows(block, steps);
    this.#fastPaths.takePlain = (source, dialect) =>
      this.#waiting.length === 0 ? plain.take(source, dialect) : undefined;
    this.#fastPaths.takeColumns = (columns) => this.#waiting.length === 0 && addColumns(block, steps, columns);
  }

  async *batches(): AsyncIterable<ConvertedRows> {
    const spellings = this.#steps.flatMap(({ spelling }) => spelling ?? []);
    const waiting = this.#waiting;
    let size = 0;
    for await (const batch of this.#records.batches(this.#fastPaths)) {
      if (this.#records.removesGuards) this.removedGuards += countGuards(batch, this.#steps);
      // The fast path: nothing waits, and no column that is undecided has a cell to learn from.
      const hasNothingToLearn = (): boolean => !spellings.some(({ isLearning }) => isLearning);
      const converted = waiting.length === 0 && hasNothingToLearn() && this.#convert(batch);
      if (converted && hasNothingToLearn()) {
        yield converted;
        continue;
      }
      for (const { spelling, from } of this.#steps) if (spelling) survey(spelling, batch, from);
      waiting.push(batch);
      size += batch.size;
      if (size < MAX_WAITING_LENGTH && spellings.some(({ doubt }) => doubt)) continue;
      this.#settle(spellings);
      for (size = 0; waiting.length > 0;) yield this.#convert(waiting.shift()!);
    }
    this.#settle(spellings);
    while (waiting.length > 0) yield this.#convert(waiting.shift()!);
  }

  #settle(spellings: ColumnSpelling[]): void {
    // A column may follow the spelling that another column's cells have shown, but not one that is only settled here.
    const decided = spellings.filter(({ isDecided }) => isDecided);
    for (const { spelling, field } of this.#steps) {
      const doubt = spelling?.doubt;
      try {
        if (doubt) spelling.settle(decided);
      } catch (error) {
        throw new FileError((error as Error).message, {
          file: this.#file,
          line: doubt!.line,
          column: field.name,
          value: doubt!.cell,
        });
      }
    }
  }

  #convert({ rows: records, lines, texts }: RecordBatch): ConvertedRows {
    const [rows, indexes, bad] = [[] as unknown[][], [] as number[], [] as BadRow[]];
    const refuse = (index: number, { problem, content, details }: BrokenRow): void => {
      const error = new FileError(problem, { ...details, file: this.#file, line: lines[index] });
      bad.push({ error, content: texts?.[index] ?? content });
    };
    records.forEach((cells, index) => {
      const row = cells instanceof BrokenRow ? cells : this.#convertRow(cells);
      if (row instanceof BrokenRow) refuse(index, row);
      else {
        rows.push(row);
        indexes.push(index);
      }
    });
    return {
      rows,
      bad,
      refuse: (row, problem, details) => {
        const index = indexes[rows.indexOf(row)]!;
        const cells = records[index] as unknown[];
        const cell = cells[this.#steps.find(({ field }) => field.name === details.column)?.from ?? -1];
        // The codec's error shows the value after its spelling was normalised, so add the cell as the file has it.
        const isRespelt =
          typeof cell === 'string' && typeof details.value === 'string' && !cell.includes(details.value);
        const said = isRespelt ? `${problem} The cell is ${JSON.stringify(cell.slice(0, 100))}.` : problem;
        refuse(index, new BrokenRow(said, cells, isRespelt ? { ...details, value: cell } : details));
      },
    };
  }

  #convertRow(cells: unknown[]): unknown[] | BrokenRow {
    const steps = this.#steps;
    const row = new Array<unknown>(this.columns.length);
    let index = 0;
    try {
      for (; index < steps.length; index++) {
        const { read, from, to, path } = steps[index]!;
        if (path) setElement(row, [to, ...path], read(cells[from]));
        else row[to] = read(cells[from]);
      }
      return row;
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
      const { field, from } = steps[index]!;
      return new BrokenRow(error.message, cells, { column: field.name, value: cells[from] });
    }
  }
}

/** Adds all of the rows to the block, or none if one is bad or has a spelling to learn from. Says which. */
function addColumns(block: BlockBuilder, steps: Step[], columns: readonly ArrayLike<unknown>[]): boolean {
  try {
    const values = steps.map((step) => readCells(step, columns[step.from]!));
    if (steps.some(({ spelling }) => spelling?.isLearning)) return false;
    block.addColumns(values, 0, columns[0]!.length);
    return true;
  } catch {
    // The same cells come again as rows, and then the fault is reported with its row.
    return false;
  }
}

function readCells({ read, keepsValues }: CellReader, cells: ArrayLike<unknown>): ArrayLike<unknown> {
  // A typed array has no nulls.
  if (keepsValues && !(Array.isArray(cells) && cells.includes(null))) return cells;
  const values = new Array<unknown>(cells.length);
  for (let row = 0; row < cells.length; row++) values[row] = read(cells[row]);
  return values;
}

/** The fast path leaves each row that has a cell with an apostrophe in front, so the batches have them all. */
function countGuards({ rows }: RecordBatch, steps: readonly Step[]): number {
  let count = 0;
  for (const cells of rows) {
    if (cells instanceof BrokenRow) continue;
    for (const { from } of steps) {
      const cell = cells[from];
      if (typeof cell === 'string' && isGuarded(cell)) count++;
    }
  }
  return count;
}

function survey(spelling: ColumnSpelling, { rows, lines }: RecordBatch, from: number): void {
  for (let index = 0; index < rows.length && !spelling.isDecided; index++) {
    const cell = (rows[index] as unknown[])[from];
    if (typeof cell === 'string') spelling.survey(trimmed(cell), lines[index]!);
  }
}

function setElement(tuple: unknown[], [index, ...rest]: readonly number[], value: unknown): void {
  if (rest.length > 0) setElement((tuple[index!] ??= []) as unknown[], rest, value);
  else tuple[index!] = value === undefined ? TYPE_DEFAULT : value;
}
