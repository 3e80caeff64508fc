// Finds the header of a file for which no table says what its columns are called.
import type { TextSource } from '../text-source.js';
import { type CellKind, isBlank, isComment } from './cell-kinds.js';
import { countFilled, isProse, type Sample, type SampleRow } from './sample.js';

/** The header must be among this many first rows. */
export const HEAD_ROWS = 100;
/** So many rows below a row show what its columns hold. */
const BODY_ROWS = 200;
/** More full rows than this above a gap are a table of their own, and not titles. */
const MAX_FULL_TITLES = 3;

/** The first row of a table. All rows above it are titles. */
export interface TableStart {
  row: SampleRow;
  isHeader: boolean;
  /** Set if nothing shows whether the row is a header, as in a table of nothing but text. */
  isAssumed?: boolean;
}

type Verdict = 'header' | 'data' | 'unknown';

/** Finds where the table begins. In doubt it skips as little as it can, since a title that is stored as data loses nothing. */
export function findTableStart(sample: Sample, source: TextSource): TableStart {
  const { rows } = sample;
  const width = sample.score === 0 ? 1 : sample.width;
  const fitting = rows.filter((row) => sample.fits(row, width));
  const judge = (row: SampleRow): Verdict =>
    judgeRow(sample, row, fitting.filter(({ index }) => index > row.index).slice(0, BODY_ROWS));
  const fullest = Math.max(...fitting.slice(0, HEAD_ROWS).map(countFilled));
  // The header that pandas and R write has no name for the index.
  const isFull = (row: SampleRow): boolean =>
    countFilled(row) * 2 > fullest || (isBlank(row.cells[0]) && countFilled(row) === width - 1);
  const full = fitting.filter(isFull);
  let row = full[0] ?? rows[0]!;
  for (const [at, next] of full.slice(1, MAX_FULL_TITLES + 1).entries()) {
    const above = full[at]!;
    if (judge(above) === 'data') break;
    const isSetApart = next.index - above.index > rows.indexOf(next) - rows.indexOf(above);
    const isSentence = isRemark(above) && !full.slice(at + 1, at + 3).some(isRemark);
    if ((isSetApart && judge(next) === 'header') || (isSentence && judge(next) !== 'data')) row = next;
  }

  // Many rows of several cells are no titles, but a narrower table above this one, or the first part of it.
  const wide = fitting.filter((other) => other.index < row.index && countFilled(other) > 2);
  if (wide.length > MAX_FULL_TITLES) row = wide[0]!;

  const verdict = judge(row);
  if (verdict === 'header') return { row, isHeader: true };
  // Rows with few values may be data too, and a header may leave many columns without a name.
  let at = rows.indexOf(row);
  const isData = (other: SampleRow): boolean =>
    judge(other) === 'data' ||
    (verdict === 'data' &&
      sample.fits(other, width) &&
      countFilled(other) === 1 &&
      !isBlank(other.cells[0]) &&
      !isComment(other.cells));
  while (at > 0 && isData(rows[at - 1]!)) at--;
  const above = rows[at - 1];
  const isAdjacent = above?.index === rows[at]!.index - 1;
  if (above && countFilled(above) > 1 && !isRemark(above) && (isAdjacent || verdict === 'data'))
    return { row: above, isHeader: true, isAssumed: verdict === 'unknown' };
  // One cell right above such rows may well be the header of a single column, whose cells hold the delimiter.
  const isName = /^\S+$/.test(String(above?.cells[0])) || fitting.every(isProse);
  if (above?.cells.length === 1 && isAdjacent && !isComment(above.cells) && (isName || verdict === 'data')) {
    const asTitle =
      verdict === 'data' ? `header: ${above.line} and list the columns in the option "columns"` : `header: ${row.line}`;
    const unused = sample.dialect.delimiter === ';' ? '|' : ';';
    throw source.error(
      `This line may be a title, or the header of a single column. For a title, set ${asTitle}. For a single column, set delimiter: '${unused}'.`,
      above.line,
    );
  }
  return verdict === 'data' || rows[at] !== row
    ? { row: rows[at]!, isHeader: false }
    : { row, isHeader: true, isAssumed: true };
}

function isRemark(row: SampleRow): boolean {
  return isProse(row) || isComment(row.cells);
}

/** A header has text above columns of numbers or times. A row of data has what the rows below it have. */
function judgeRow(sample: Sample, row: SampleRow, body: SampleRow[]): Verdict {
  const kinds = sample.kindsOf(row);
  if (body.length === 0) return kinds.some((kind) => kind !== 'text' && kind !== 'missing') ? 'data' : 'unknown';
  let [unlike, repeated] = [0, 0];
  const alike: number[] = [];
  for (const [column, kind] of kinds.entries()) {
    if (kind === 'missing') continue;
    const below = body
      .map((other) => sample.kindsOf(other)[column] ?? 'missing')
      .filter((other) => other !== 'missing');
    const share = (wanted: CellKind): number => below.filter((other) => other === wanted).length / below.length;
    const usual = (['number', 'time', 'flag', 'code'] as const).find((other) => share(other) > 0.5);
    if (usual === kind) alike.push(column);
    else if (usual && share(usual) === 1) return 'header';
    else if (usual) unlike++;
    else if (body.some(({ cells }) => cells[column] === row.cells[column] && String(cells) !== String(row.cells)))
      repeated++;
  }
  if (alike.length > unlike) return areNumberedNames(row, alike, body) ? 'header' : 'data';
  if (unlike > 0) return 'header';
  return repeated > 1 && repeated * 2 > countFilled(row) ? 'data' : 'unknown';
}

/** Whether the numbers in these columns are years above other numbers, or count the columns. */
function areNumberedNames(row: SampleRow, columns: number[], body: SampleRow[]): boolean {
  const numbers = ({ cells }: SampleRow): number[] => columns.map((column) => Number(cells[column]));
  const isYear = (value: number): boolean => Number.isInteger(value) && value >= 1900 && value <= 2100;
  const counts = (values: number[]): boolean =>
    values.length > 2 &&
    values.every((value, at) => Number.isInteger(value) && (at === 0 || value === values[at - 1]! + 1));
  const own = numbers(row);
  if (counts(own) && (own[0]! <= 1 || isYear(own[0]!)))
    return !body.slice(0, 3).some((other) => counts(numbers(other)));
  const near = body.flatMap(numbers).filter((value) => value >= 1500 && value <= 2500);
  return own.every(isYear) && new Set(own).size === own.length && near.length * 10 < body.length * columns.length;
}
