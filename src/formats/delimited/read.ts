// CSV and TSV as records.
import { show } from '../../errors/index.js';
import type { ReadOptions } from '../options.js';
import { BrokenRow, type Field, FieldFinder, type RecordBatch, type Records } from '../records.js';
import type { TextSource } from '../text-source.js';
import { findHead, type Head, type Rating, toNames } from './header.js';
import { checkEscapes, detectQuoting } from './quoting.js';
import { type Cell, type CellSyntax, escapeKeeper, splitRows } from './split.js';

const HEAD_LENGTH = 2 ** 18;

/** A cell that holds one element of a Tuple column. The server writes a Tuple to CSV so. */
export interface ElementField extends Field {
  readonly tuple: Field;
  readonly path: readonly number[];
}

/** Opens a file for these columns of a table. */
export async function readDelimited(
  source: TextSource,
  table: readonly Field[],
  options: ReadOptions,
): Promise<Records> {
  const finder = new FieldFinder([...table.flatMap((field) => flattenTuple(field, field, [])), ...table]);
  const { columns, ignoreUnknownKeys } = options;
  const known: Rating = (names) => new Set(names.map((name) => finder.find(name)).filter(Boolean)).size;
  const { head, quoting } = await openHead(source, options, columns ? (names) => widthRating(names, columns) : known);
  const isEmpty = source.isLast && source.text.trim() === '';
  if (!columns && head.score === 0 && !isEmpty) throw noHeader(source, head, table, options);

  const first = columns ? head.rows.findIndex((cells) => cells.some(Boolean)) : head.index;
  const names = toNames(head.rows[first] ?? [], options);
  const fail = (problem: string): Error => source.error(problem, head.lines[first]);
  const listed = isEmpty && !columns ? [...table] : finder.match(columns ?? names, ignoreUnknownKeys, fail);
  const isHeader =
    !columns || columns.every((name, index) => new FieldFinder([{ ...table[0]!, name }]).find(names[index] ?? ''));
  // With no header, the rows above `first` are data too: they may hold NULL and empty text.
  let skipped = isHeader ? first + 1 : 0;

  if (isHeader && isLineOfTypes(head.rows[skipped], listed)) skipped++;
  const fields = spreadTuples(listed, head.rows[skipped]?.length);
  const unnamed = ignoreUnknownKeys ? [] : fields.flatMap((field, index) => (field ? [] : [index]));
  const keepsEscapes = fields.map((field) => escapeKeeper(field?.type));
  const takePlain: TakePlain = (...args) => records.takePlain?.(...args);
  const batches = readBatches(
    source,
    { ...head.dialect, keepsEscapes },
    quoting,
    skipped,
    rowChecker(fields, unnamed),
    takePlain,
  );
  const records: Records = { fields, delimiter: head.dialect.delimiter, batches };
  return records;
}

/** The names in the header of a file for which there is no table yet. It is the first row that is as wide as those below. */
export async function readHeader(source: TextSource, options: ReadOptions): Promise<string[]> {
  const { head } = await openHead(source, options, (names, below) => {
    const width = names.findLastIndex(Boolean) + 1;
    const rows = below.filter((cells) => cells.some(Boolean));
    const fitting = rows.filter((cells) => cells.length >= width && !cells.slice(width).some(Boolean));
    return names.filter(Boolean).length * 2 > width && fitting.length >= rows.length * 0.9 ? width : 0;
  });
  const names = toNames(head.rows[head.index] ?? [], options).map((name) => name.trim());
  return names.filter(Boolean);
}

/** `quoting` is `'open'` while a tab-separated file has not shown its kind, and `'guessed'` once it has. */
async function openHead(
  source: TextSource,
  options: ReadOptions,
  rate: Rating,
): Promise<{ head: Head; quoting: Certainty }> {
  await source.fill(HEAD_LENGTH);
  while (!source.isLast && !/[\r\n]/.test(source.text)) {
    source.take(0, source.line);
    await source.fill();
  }
  const mayEscape = options.format === 'tsv' && !options.quoting && (options.delimiter ?? '\t') === '\t';
  const shown = mayEscape ? detectQuoting(source) : (options.quoting ?? 'quotes');
  const head = findHead(source, shown ?? 'quotes', options, rate);
  if (!mayEscape || head.dialect.delimiter !== '\t') return { head, quoting: 'known' };
  return { head, quoting: shown ? 'guessed' : 'open' };
}

type TakePlain = NonNullable<Records['takePlain']>;
type Certainty = 'known' | 'guessed' | 'open';
type RowChecker = (cells: Cell[], dialect: CellSyntax) => Cell[] | BrokenRow | undefined;

async function* readBatches(
  source: TextSource,
  first: CellSyntax,
  certainty: Certainty,
  skipped: number,
  check: RowChecker,
  takePlain: TakePlain,
): AsyncIterable<RecordBatch> {
  let dialect = first;
  for (; ; await source.fill()) {
    const shown = certainty === 'open' ? detectQuoting(source) : undefined;
    if (shown) [dialect, certainty] = [{ ...dialect, quoting: shown }, 'guessed'];
    if (certainty === 'guessed' && dialect.quoting === 'backslashes') checkEscapes(source);
    const taken = skipped === 0 ? takePlain(source, dialect) : undefined;
    if (taken?.rows) source.take(taken.length, source.line + taken.rows);
    const { rows, lines, end, line, problem } = splitRows(source.text, source.line, source.isLast, dialect);
    const batch: RecordBatch = { rows: [], lines: [], size: end };
    for (let index = skipped; index < rows.length; index++) {
      const row = check(rows[index]!, dialect);
      if (!row) continue;
      batch.rows.push(row);
      batch.lines.push(lines[index]!);
    }
    skipped = Math.max(0, skipped - rows.length);
    yield batch;
    if (problem) throw source.error(problem, line);
    if (source.isLast) return;
    source.take(end, line);
  }
}

/** Drops empty rows, and marks those that have too few or too many cells. */
function rowChecker(fields: Records['fields'], unnamed: number[]): RowChecker {
  const width = fields.findLastIndex(Boolean) + 1;
  const isText = fields.map((field) => field && ['string', 'enum', 'dynamic', 'variant'].includes(field.type.kind));
  const isBlank = (cell: Cell): boolean => cell === undefined || (typeof cell === 'string' && cell.trim() === '');
  const isEmptyRow = (cells: Cell[], { quoting }: CellSyntax): boolean => {
    if (!cells.every(isBlank)) return false;
    if (cells.length !== fields.length) return true;
    // A blank row is data if it spells out empty text, as with "", and does so only for columns that can hold text.
    const texts = cells.flatMap((cell, index) => (cell === undefined ? [] : [isText[index]]));
    return (quoting === 'quotes' && texts.length === 0) || !texts.every(Boolean);
  };
  return (cells, dialect) => {
    const first = cells[0];
    if ((typeof first !== 'string' || !(first.charCodeAt(0) > 0x20)) && isEmptyRow(cells, dialect)) return undefined;
    if (cells.length === fields.length && unnamed.length === 0) return cells;
    if (cells.length < width || !cells.slice(fields.length).every(isBlank))
      return new BrokenRow(`The row has ${cells.length} cells for ${fields.length} columns.`, cells);
    const stray = unnamed.find((index) => !isBlank(cells[index]));
    if (stray === undefined) return cells;
    return new BrokenRow(
      `Cell ${stray + 1} holds ${show(cells[stray])}, and has no name in the header. To skip it, set ignoreUnknownKeys.`,
      cells,
    );
  };
}

/** Whether a row is the second line of a header, which the server's formats "WithNamesAndTypes" have. */
function isLineOfTypes(cells: Cell[] | undefined, fields: Records['fields']): boolean {
  // Where all columns are text, the word "String" may well be a value, which must not be lost.
  if (fields.every((field) => !field || (field.type.kind === 'string' && !field.type.length))) return false;
  return fields.every((field, index) => !field || cells?.[index] === field.type.text);
}

/** With no header, the delimiter is the one that gives a row as many cells as there are columns. */
function widthRating(cells: string[], columns: readonly string[]): number {
  return cells.length === columns.length ? 2 : Number(cells.length > columns.length);
}

function flattenTuple(tuple: Field, { name, type }: Field, path: number[]): ElementField[] {
  if (type.kind !== 'tuple' || type.isNullable) return path.length > 0 ? [{ name, type, tuple, path }] : [];
  return type.elements.flatMap((element, index) =>
    flattenTuple(tuple, { name: `${name}.${type.names[index] ?? index + 1}`, type: element }, [...path, index]),
  );
}

/** Older servers name a Tuple once in the header, and still give each element a cell. */
function spreadTuples(fields: Records['fields'], width: number | undefined): Records['fields'] {
  const spread = fields.flatMap((field) => {
    const elements = field ? flattenTuple(field, field, []) : [];
    return elements.length > 0 ? elements : [field];
  });
  return spread.length === width && width !== fields.length ? spread : fields;
}

function noHeader(source: TextSource, { rows }: Head, table: readonly Field[], options: ReadOptions): Error {
  const first = rows.find((cells) => cells.some(Boolean));
  if (!first) return source.error('The file has no whole row. A quote may be left open.');
  return source.error(
    `No row near the top names any of the table's columns, ${show(table.map(({ name }) => name))}. The first row is ` +
      `${show(toNames(first, options))}. For a file that has no header, list its columns in the option "columns".`,
  );
}
