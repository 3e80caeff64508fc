// The start of a file, split with each delimiter that it may have, and the choice among those by how well each makes a table.
import { show } from '../../errors/index.js';
import type { ReadOptions } from '../options.js';
import type { TextSource } from '../text-source.js';
import { type CellKind, classifyCell, isBlank } from './cell-kinds.js';
import { type Cell, type CellSyntax, splitRows } from './split.js';

const SAMPLE_ROWS = 1000;
const DELIMITERS = [',', ';', '\t', '|'];
/** Two scores that are closer than this do not decide. */
const MARGIN = 0.03;

/** A row that is not blank. */
export interface SampleRow {
  cells: Cell[];
  /** Its index among all rows, blank ones included. */
  index: number;
  line: number;
  /** All its lines, since a quoted cell may hold line ends. */
  lines: number[];
}

/** The first rows of a file in one dialect. */
export class Sample {
  readonly dialect: CellSyntax;
  readonly rows: SampleRow[];
  /** Why the row after these cannot be split. */
  readonly problem: { text: string; line: number } | undefined;
  readonly #nullValues: ReadOptions['nullValues'];
  readonly #kinds = new Map<SampleRow, CellKind[]>();
  #width: number | undefined;
  #score: number | undefined;

  constructor({ text, line, isLast }: TextSource, dialect: CellSyntax, { nullValues }: ReadOptions) {
    const split = splitRows(text, line, isLast, dialect, SAMPLE_ROWS);
    this.dialect = dialect;
    this.rows = split.rows.flatMap((cells, index) => {
      const [first, next] = [split.lines[index]!, split.lines[index + 1] ?? split.line];
      const lines = Array.from({ length: next - first }, (_, offset) => first + offset);
      return cells.every(isBlank) ? [] : [{ cells, index, line: first, lines }];
    });
    this.problem = split.problem === undefined ? undefined : { text: split.problem, line: split.line };
    this.#nullValues = nullValues;
  }

  /** The width whose rows hold most values, not counting rows of one cell, since titles are such. In a tie the earlier wins. */
  get width(): number {
    if (this.#width !== undefined) return this.#width;
    const widths = [...new Set(this.rows.map(({ cells }) => cells.length))].filter((width) => width > 1);
    const counts = widths.map((width) =>
      this.rows.reduce((sum, row) => sum + (this.fits(row, width) ? countFilled(row) : 0), 0),
    );
    return (this.#width = widths[counts.indexOf(Math.max(...counts))] ?? 1);
  }

  /** Whether the row is that wide, apart from empty cells at its end. */
  fits({ cells }: SampleRow, width: number = this.width): boolean {
    return cells.length === width || (cells.length > width && cells.findLastIndex((cell) => !isBlank(cell)) < width);
  }

  kindsOf(row: SampleRow): CellKind[] {
    if (!this.#kinds.has(row))
      this.#kinds.set(
        row,
        row.cells.map((cell) => classifyCell(cell, this.#nullValues)),
      );
    return this.#kinds.get(row)!;
  }

  /**
   * From 0 to 1, how much this looks like a table of several columns: the share of rows that are equally wide, weighted by
   * how tidy their cells are. That is the idea of the consistency measure in "Wrangling messy CSV files by detecting row and
   * type patterns" (van den Burg, Nazábal and Sutton).
   */
  get score(): number {
    return (this.#score ??= this.#computeScore());
  }

  #computeScore(): number {
    const fitting = this.rows.filter((row) => this.fits(row));
    const first = this.rows.indexOf(fitting[0]!);
    // Below other lines, a few rows that happen to hold this character are no table.
    const isTable = first === 0 || (fitting.length > 1 && fitting.length * 2 > this.rows.length - first);
    if (this.width === 1 || !(isTable || this.rows[0]!.cells.length > 1)) return 0;
    let [tidiness, count] = [0, 0];
    for (const row of fitting.slice(0, 100)) {
      this.kindsOf(row).forEach((kind, column) => {
        if (isBlank(row.cells[column])) return;
        tidiness += kind === 'text' ? rateText(String(row.cells[column]), this.dialect.delimiter) : 1;
        count++;
      });
    }
    return (
      (fitting.length / this.rows.length) *
      (0.5 + tidiness / count / 2) *
      (fitting.every(isProse) ? 0.9 : 1) *
      (this.problem ? 0.4 : 1)
    );
  }
}

/** Whether a space follows each delimiter of the row, as in a sentence. */
export function isProse({ cells }: SampleRow): boolean {
  const others = cells.slice(1).filter((cell) => !isBlank(cell));
  return others.length > 0 && others.every((cell) => String(cell).startsWith(' '));
}

/** How many cells of the row are not blank. */
export function countFilled({ cells }: SampleRow): number {
  return cells.reduce((sum: number, cell) => sum + Number(!isBlank(cell)), 0);
}

/** Text that still holds a stray quote or another delimiter may have been split wrongly. A comma in a sentence says little. */
function rateText(text: string, delimiter: string): number {
  if (text.split('"').length % 2 === 0 || (delimiter !== '\t' && text.includes('\t'))) return 0;
  return /[,;|](?! )/.test(text.replaceAll(delimiter, '')) ? 0.4 : 0.9;
}

/** A sample for each delimiter that the file may have. The usual one of its format is the first. */
export function takeSamples(source: TextSource, quoting: CellSyntax['quoting'], options: ReadOptions): Sample[] {
  const usual = options.format === 'tsv' ? '\t' : ',';
  const delimiters = options.delimiter ? [options.delimiter] : [...new Set([usual, ...DELIMITERS])];
  return delimiters.map(
    (delimiter) => new Sample(source, { delimiter, quoting: delimiter === '\t' ? quoting : 'quotes' }, options),
  );
}

/** The sample that makes the best table. Throws if two are about as good. */
export function chooseSample(samples: readonly Sample[], source: TextSource): Sample {
  const ranked = samples.toSorted((a, b) => b.score - a.score);
  const best = ranked[0]!.score;
  if (best === 0) return samples[0]!;
  // A delimiter that the header lacks may only be a part of the cells, as in a column of `Action|Comedy`.
  const startsTable = ({ rows: [first] }: Sample): boolean => first!.cells.length > 1;
  const rivals = ranked.filter(({ score }) => score > 0 && best - score < MARGIN);
  const leaders = rivals.some(startsTable) ? rivals.filter(startsTable) : rivals;
  if (leaders.length === 1) return leaders[0]!;
  const ways = leaders.map(({ dialect, width }) => `delimiter: ${show(dialect.delimiter)} for ${width} columns`);
  throw source.error(`The rows can be split in more than one way. Set ${ways.join(', or ')}.`);
}
