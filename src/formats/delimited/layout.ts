// Decides how a file is laid out: its delimiter, its header, and the titles above that.
import { show } from '../../errors/index.js';
import { isUnguarded, unguard } from '../../text/index.js';
import type { ReadOptions } from '../options.js';
import { type FieldFinder, generatedName, simplified, uniqueNames } from '../records.js';
import type { TextSource } from '../text-source.js';
import { isBlank } from './cell-kinds.js';
import { findTableStart, HEAD_ROWS, type TableStart } from './header.js';
import { detectQuoting } from './quoting.js';
import { chooseSample, type Sample, type SampleRow, takeSamples } from './sample.js';
import { type Cell, type CellSyntax, splitRows } from './split.js';

const HEAD_LENGTH = 2 ** 18;

/** `'open'` while a tab-separated file has not shown how it quotes, and `'guessed'` once it has. */
export type Certainty = 'known' | 'guessed' | 'open';

/** How a file is laid out. */
export interface Layout {
  dialect: CellSyntax;
  quoting: Certainty;
  /** The first rows that are not blank. */
  rows: readonly SampleRow[];
  /** Absent if the file has no row. */
  start: TableStart | undefined;
  /** The names in the header. They are empty for cells that have none, and for all if there is no header. */
  names: string[];
  /** Whether the rows begin with a cell that the header does not have. */
  hasRowNames: boolean;
  /** The lines before the source's text that are not blank, such as `sep=;`. */
  droppedLines: number[];
  /** Whether an apostrophe before a formula is taken for the one that `exportRows` adds. */
  removesGuards: boolean;
}

/** Reads the start of a file. With a `table`, the header is the row that names most of its columns. */
export async function findLayout(source: TextSource, given: ReadOptions, table?: FieldFinder): Promise<Layout> {
  await fillHead(source);
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(source.text);
  const options = { ...given, delimiter: given.delimiter ?? declared?.[1] };
  const droppedLines = await dropLinesBefore(source, Math.max(Number(options.header ?? 1), declared ? 2 : 1));
  const mayEscape = options.format === 'tsv' && !options.quoting && (given.delimiter ?? '\t') === '\t';
  const shown = mayEscape ? detectQuoting(source) : (options.quoting ?? 'quotes');
  const samples = takeSamples(source, shown ?? 'quotes', options);
  const [sample, start] =
    findByOptions(samples, options) ??
    (table && findByNames(samples, table, options)) ??
    findByShape(samples, source, options, table);
  if (!start && sample.problem) throw source.error(sample.problem.text, sample.problem.line);
  if (typeof options.header === 'number' && start?.row.line !== options.header)
    throw source.error('The header is said to be on this line, which is empty.', options.header);

  const { dialect, rows } = sample;
  // Nobody types a space after a tab, so there it is data.
  dialect.isPadded = dialect.delimiter !== '\t' && isPadded(source, dialect, start?.row.line ?? source.line);
  const removesGuards = options.escapeFormulas ?? !hasBareFormula(source, dialect);
  const cells = start?.row.cells ?? [];
  const names = start?.isHeader
    ? toNames(cells, removesGuards)
    : new Array<string>(Math.max(cells.length, sample.score > 0 ? sample.width : 0)).fill('');
  const hasRowNames =
    !options.columns && (!table || table.find(generatedName(0)) !== undefined) && isFromR(source, sample, start);
  if (hasRowNames) names.unshift('');
  const quoting = !mayEscape || dialect.delimiter !== '\t' ? 'known' : shown ? 'guessed' : 'open';
  return { dialect, quoting, rows, start, names, hasRowNames, droppedLines, removesGuards };
}

type Choice = [Sample, TableStart | undefined];

/** With `columns`, the delimiter is the one that gives a row that many cells. A first row that has just those names is a header. */
function findByOptions(samples: Sample[], { columns, header }: ReadOptions): Choice | undefined {
  if (!columns) return undefined;
  const rate = ({ cells }: SampleRow): number =>
    cells.length === columns.length ? 2 : Number(cells.length > columns.length);
  const scores = samples.map(({ rows }) => Math.max(0, ...rows.slice(0, HEAD_ROWS).map(rate)));
  const sample = samples[scores.indexOf(Math.max(...scores))]!;
  const [row] = sample.rows;
  if (!row) return [sample, undefined];
  const names = toNames(row.cells, true);
  const hasNames = columns.every((name, index) => simplified(name) === simplified(names[index] ?? ''));
  return [sample, { row, isHeader: header === undefined ? hasNames : header !== false }];
}

function findByNames(samples: Sample[], table: FieldFinder, { header }: ReadOptions): Choice | undefined {
  let [best, bestScore]: [Choice | undefined, number] = [undefined, 0];
  for (const sample of header === false ? [] : samples) {
    for (const row of sample.rows.filter(({ index }) => index < (header ? 1 : HEAD_ROWS))) {
      const names = toNames(row.cells, true);
      if (!names.some((name) => name !== '' && table.find(name))) continue;
      const score = new Set(uniqueNames(names).flatMap((name) => table.find(name) ?? [])).size;
      if (score > bestScore) [best, bestScore] = [[sample, { row, isHeader: true }], score];
    }
  }
  return best;
}

function findByShape(
  samples: Sample[],
  source: TextSource,
  { header }: ReadOptions,
  table: FieldFinder | undefined,
): Choice {
  const [first] = samples[0]!.rows;
  // A table that was made from a file with no header has generated names, and so takes that file again.
  if (table && header === undefined && first && !table.find(generatedName(0)))
    throw source.error(
      `No row near the top names any of the table's columns, ${show(table.fields.map(({ name }) => name))}. The first row is ` +
        `${show(toNames(first.cells, true))}. For a file that has no header, set header: false, or list its columns in the option "columns".`,
    );
  const sample = chooseSample(samples, source);
  const [row] = sample.rows;
  return [sample, row && (header === undefined ? findTableStart(sample, source) : { row, isHeader: header !== false })];
}

/** Reads enough text for the samples, and at least one line even if that is long. */
async function fillHead(source: TextSource): Promise<void> {
  await source.fill(HEAD_LENGTH);
  while (!source.isLast && !/[\r\n]/.test(source.text)) {
    source.take(0, source.line);
    await source.fill();
  }
}

/** These lines are not split, since a title may hold a stray quote. Gives those that are not blank. */
async function dropLinesBefore(source: TextSource, line: number): Promise<number[]> {
  const dropped: number[] = [];
  while (source.line < line && source.text !== '') {
    const [text] = /^[^\r\n]*(?:\r\n?|\n)?/.exec(source.text)!;
    if (/[^\s,;|]/.test(text)) dropped.push(source.line);
    source.skip(text.length, source.line + 1);
    if (source.text.length < HEAD_LENGTH / 2) await fillHead(source);
  }
  return dropped;
}

function toNames(cells: readonly Cell[], removesGuards: boolean): string[] {
  return cells.map((cell) => (isBlank(cell) ? '' : removesGuards ? unguard(String(cell ?? '')) : String(cell ?? '')));
}

/** R's `write.table` quotes the header, and begins each row with a unique name for which the header has no cell. */
function isFromR({ text }: TextSource, { rows: [header, ...rows] }: Sample, start: TableStart | undefined): boolean {
  if (!start?.isHeader || start.row !== header || !text.startsWith('"') || rows.length < 2) return false;
  const isOneWider = rows.every(({ cells }) => cells.length === header.cells.length + 1);
  return (
    isOneWider &&
    rows.some(({ cells }) => !isBlank(cells.at(-1))) &&
    new Set(rows.map(({ cells }) => cells[0])).size === rows.length
  );
}

/** `exportRows` guards every formula, so one without a guard shows that the apostrophes of this file are data. */
function hasBareFormula({ text, isLast }: TextSource, dialect: CellSyntax): boolean {
  const { rows } = text.includes("'") || !isLast ? splitRows(text, 1, isLast, dialect) : { rows: [] };
  return rows.some((cells) => cells.some((cell) => typeof cell === 'string' && isUnguarded(cell)));
}

/** Whether the file is typed as `a, b, c`: the header and the row below it have a space after each delimiter. */
function isPadded({ text, line }: TextSource, { delimiter }: CellSyntax, firstLine: number): boolean {
  const both = text.split(/\r\n?|\n/, firstLine - line + 2).slice(firstLine - line);
  return both.every((row, index) => {
    const [, ...cells] = row.replace(/"[^"]*"/g, '""').split(delimiter);
    // Empty cells show nothing, so the first row must have another.
    return cells.some((cell) => index > 0 || cell !== '') && cells.every((cell) => cell === '' || cell.startsWith(' '));
  });
}
