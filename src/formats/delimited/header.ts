// Finds the delimiter and the header of a file, below any title rows.
import { unguard } from '../../text/index.js';
import type { ReadOptions } from '../options.js';
import type { TextSource } from '../text-source.js';
import { type Cell, type CellSyntax, splitRows } from './split.js';

/** The header must be among this many first rows. */
const HEAD_ROWS = 100;

/** The start of a file. */
export interface Head {
  dialect: CellSyntax;
  /** The first rows, as they are split with the dialect. */
  rows: Cell[][];
  lines: number[];
  /** The index of the row that scored highest. */
  index: number;
  score: number;
}

/** Rates a row as the header, given the rows below it. The first of the highest wins. */
export type Rating = (names: string[], below: Cell[][]) => number;

/** Tries each delimiter that is possible, and each of the first rows. It takes a `sep=` line from the source. */
export function findHead(source: TextSource, quoting: CellSyntax['quoting'], options: ReadOptions, rate: Rating): Head {
  const declared = /^"?sep=([^"\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(source.text);
  if (declared) source.take(declared[0].length, 2);
  const given = options.delimiter ?? declared?.[1];
  const usual = options.format === 'tsv' ? [...'\t,;|'] : [...',;\t|'];
  const heads = (given ? [given] : usual).map((delimiter): Head => {
    const dialect = { delimiter, quoting: delimiter === '\t' ? quoting : 'quotes' };
    const { rows, lines } = splitRows(source.text, source.line, source.isLast, dialect, HEAD_ROWS);
    const scores = rows.map((cells, index) => rate(toNames(cells, options), rows.slice(index + 1)));
    const score = Math.max(0, ...scores);
    return { dialect, rows, lines, index: Math.max(0, scores.indexOf(score)), score };
  });
  const best = heads.reduce((a, b) => (b.score > a.score ? b : a));
  best.dialect.isPadded = best.dialect.quoting === 'quotes' && isPadded(source.text, best);
  return best;
}

/** The cells of a row as names. */
export function toNames(cells: readonly Cell[], { escapeFormulas = true }: ReadOptions): string[] {
  return cells.map((cell) => (escapeFormulas ? unguard(String(cell ?? '')) : String(cell ?? '')));
}

/** Whether the file is typed as `a, b, c`: the header and the row below it have a space after each delimiter. */
function isPadded(text: string, { dialect, lines, index }: Head): boolean {
  const first = (lines[index] ?? 1) - (lines[0] ?? 1);
  const both = text.split(/\r\n?|\n/, first + 2).slice(first);
  return both.every((line) => {
    const [, ...cells] = line.replace(/"[^"]*"/g, '""').split(dialect.delimiter);
    return cells.length > 0 && cells.every((cell) => cell === '' || cell.startsWith(' '));
  });
}
