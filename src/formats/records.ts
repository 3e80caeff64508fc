// What the reader of any format gives: rows as the file has them, and the table's column for each of their cells.
import type { DataType } from '../columns/index.js';
import { didYouMean } from '../errors/index.js';
import type { CellSyntax, Taken } from './delimited/split.js';
import type { TextSource } from './text-source.js';

/** A column of the table that a file is read for. */
export interface Field {
  readonly name: string;
  readonly type: DataType;
  /** Set where the file has a type for the column too, so that its values have no spelling to find out. */
  readonly isTyped?: boolean;
  /** Set for a column of the file that has no name there. */
  readonly isUnnamed?: boolean;
  /** Set for a cell that holds one element of a Tuple column. The server writes a Tuple to CSV so. */
  readonly element?: { tuple: Field; path: readonly number[] };
}

/** Rows of a file, in its order. */
export interface RecordBatch {
  /** The cells of each row. An empty cell, or a missing key, is `undefined`. A row that could not be parsed is a {@link BrokenRow}. */
  rows: (unknown[] | BrokenRow)[];
  /** The line on which each row begins. */
  lines: number[];
  /** About how many characters the rows had. */
  size: number;
  /** Each row's text, in a format where that says more than its cells. */
  texts?: string[];
}

/** A row that has the wrong form. The rows after it can still be read. */
export class BrokenRow {
  constructor(
    readonly problem: string,
    readonly content: unknown,
    readonly details: { column?: string | undefined; value?: unknown } = {},
  ) {}
}

/** What was decided about the layout of a CSV or TSV file. */
export interface LayoutReport {
  delimiter: string;
  headerLine: number | undefined;
  /** Set if that line may also be data. */
  isHeaderAssumed: boolean | undefined;
  /** Whether the rows begin with a cell that the header does not have. */
  hasRowNames: boolean;
  /** The lines that are neither blank, nor the header, nor a row. */
  skippedLines: number[];
}

/** An opened file. */
export interface Records {
  /** The column of each cell of a row. Nothing for a cell that is skipped. */
  readonly fields: readonly (Field | undefined)[];
  /** The delimiter, if all cells are text. In the other formats, `undefined` is no empty cell but a missing value. */
  readonly delimiter?: string;
  readonly layout?: LayoutReport;
  /** Whether an apostrophe before a formula is removed. */
  readonly removesGuards?: boolean;
  /** Reads the rows that the fast paths leave. It can be called once. */
  batches(fastPaths: FastPaths): AsyncIterable<RecordBatch>;
}

/** What a reader offers its rows to first. Each may be set at any time. */
export interface FastPaths {
  /** For the text of CSV and TSV. */
  takePlain?: (source: TextSource, dialect: CellSyntax) => Taken | undefined;
  /** For the cells of a batch of Parquet, column by column. Says whether it took them. */
  takeColumns?: (columns: readonly ArrayLike<unknown>[]) => boolean;
}

/** Finds the table's column for a name in a file, which may be in another case, or have spaces for underscores. */
export class FieldFinder {
  readonly fields: readonly Field[];
  readonly #exact: Map<string, Field>;
  readonly #similar = new Map<string, Field | undefined>();

  constructor(fields: readonly Field[]) {
    this.fields = fields;
    this.#exact = new Map(fields.map((field) => [field.name, field]));
    for (const field of fields) {
      const key = simplified(field.name);
      this.#similar.set(key, this.#similar.has(key) ? undefined : field);
    }
  }

  find(name: string): Field | undefined {
    return this.#exact.get(name) ?? this.#exact.get(name.trim()) ?? this.#similar.get(simplified(name));
  }

  /** The fields of a header. `fail` makes the error for a name that is unknown, or is there twice. */
  match(
    names: readonly string[],
    skipsUnknown: boolean | undefined,
    fail: (problem: string) => Error,
  ): (Field | undefined)[] {
    const fields = names.map((name) => (name.trim() === '' ? undefined : this.find(name)));
    const seen = new Set<Field | undefined>();
    fields.forEach((field, index) => {
      if (!field && !skipsUnknown && names[index]!.trim() !== '') throw fail(this.unknown(names[index]!));
      if (field && seen.has(field)) throw fail(`The column ${JSON.stringify(field.name)} is there twice.`);
      seen.add(field);
    });
    if (fields.some(Boolean)) return fields;
    throw fail('The file has none of the columns of the table.');
  }

  /** What is wrong with a name that was not found. */
  unknown(name: string): string {
    const hint = didYouMean(name, this.#exact.keys()) || ' To skip it, set ignoreUnknownKeys.';
    return `The table has no column ${JSON.stringify(name)} that takes values.${hint}`;
  }
}

/** The name of a column that has none in its file. */
export function generatedName(index: number): string {
  return `column_${index + 1}`;
}

/** The names without spaces round them. One that is empty is generated, and one that comes again gets a number, as in `total_2`. */
export function uniqueNames(given: readonly string[]): string[] {
  const names = given.map((name) => name.trim());
  const [taken, counts] = [new Set(names), new Map<string, number>()];
  return names.map((own, index) => {
    const name = own || generatedName(index);
    let count = (counts.get(name) ?? Number(!own && taken.has(name))) + 1;
    while (count > 1 && taken.has(`${name}_${count}`)) count++;
    counts.set(name, count);
    return count > 1 ? `${name}_${count}` : name;
  });
}

/** A name without its letter case, and with an underscore for each space or dash. */
export function simplified(name: string): string {
  return name
    .trim()
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '_');
}
