// CSV and TSV as records.
import { parseType } from '../../columns/index.js';
import { show } from '../../errors/index.js';
import type { ReadOptions } from '../options.js';
import {
  BrokenRow,
  type FastPaths,
  type Field,
  FieldFinder,
  generatedName,
  type RecordBatch,
  type Records,
  uniqueNames,
} from '../records.js';
import type { TextSource } from '../text-source.js';
import { isBlank, isComment } from './cell-kinds.js';
import { type Certainty, findLayout, type Layout } from './layout.js';
import { checkEscapes, detectQuoting } from './quoting.js';
import { type Cell, type CellSyntax, escapeKeeper, splitRows } from './split.js';

const STRING = parseType('String');

/** Opens a file for these columns of a table. With no table, each of the file's columns is text. */
export async function readDelimited(
  source: TextSource,
  table: readonly Field[] | undefined,
  options: ReadOptions,
): Promise<Records> {
  const finder = table && new FieldFinder([...table.flatMap((field) => flattenTuple(field, field, [])), ...table]);
  const layout = await findLayout(source, options, finder);
  const { dialect, start, rows, removesGuards } = layout;
  const fail = (problem: string): Error => source.error(problem, start?.row.line);
  const listed = finder ? matchColumns(layout, table, finder, options, fail) : ownColumns(layout, options);

  const below = start ? rows.slice(rows.indexOf(start.row) + Number(start.isHeader)) : [];
  const types = start?.isHeader && isLineOfTypes(below[0]?.cells, listed) ? below.shift() : undefined;
  const titles = rows.filter(({ index }) => start && index < start.row.index);
  // Where nothing is skipped, blank rows at the top are looked at like any other: they may hold empty text.
  const lastSkipped = types ?? (start?.isHeader ? start.row : titles.at(-1));
  const fields = spreadTuples(listed, below[0]?.cells.length);
  const headerLine = start?.isHeader ? start.row.line : undefined;
  const skippedLines = [
    ...layout.droppedLines,
    ...[...titles, ...(types ? [types] : [])].flatMap(({ lines }) => lines),
  ];
  return {
    fields,
    delimiter: dialect.delimiter,
    removesGuards,
    layout: {
      delimiter: dialect.delimiter,
      headerLine,
      isHeaderAssumed: start?.isAssumed,
      hasRowNames: layout.hasRowNames,
      skippedLines,
    },
    batches: (fastPaths) =>
      readBatches(
        source,
        { ...dialect, keepsEscapes: fields.map((field) => escapeKeeper(field?.type)) },
        layout.quoting,
        (lastSkipped?.index ?? -1) + 1,
        rowChecker(fields, options, headerLine, skippedLines),
        fastPaths,
      ),
  };
}

function ownColumns({ names }: Layout, { columns }: ReadOptions): Field[] {
  return (columns ?? uniqueNames(names)).map((name, index) => ({
    name,
    type: STRING,
    isUnnamed: !columns && !names[index],
  }));
}

function matchColumns(
  { start, names }: Layout,
  table: readonly Field[],
  finder: FieldFinder,
  { columns, ignoreUnknownKeys }: ReadOptions,
  fail: (problem: string) => Error,
): Records['fields'] {
  if (columns) return finder.match(columns, ignoreUnknownKeys, fail);
  if (!start || (!start.isHeader && !finder.find(generatedName(0)))) return table;
  // A cell with no name, or with a name for the second time, goes to the column that `--create` would have made for it.
  const unique = uniqueNames(names);
  return finder.match(
    names.map((name, index) => (finder.find(unique[index]!) ? unique[index]! : name)),
    ignoreUnknownKeys,
    fail,
  );
}

type RowChecker = (cells: Cell[], dialect: CellSyntax, line: number) => Cell[] | BrokenRow | undefined;

async function* readBatches(
  source: TextSource,
  dialect: CellSyntax,
  certainty: Certainty,
  skipped: number,
  check: RowChecker,
  fastPaths: FastPaths,
): AsyncIterable<RecordBatch> {
  for (; ; await source.fill()) {
    const shown = certainty === 'open' ? detectQuoting(source) : undefined;
    if (shown) [dialect, certainty] = [{ ...dialect, quoting: shown }, 'guessed'];
    if (certainty === 'guessed' && dialect.quoting === 'backslashes') checkEscapes(source);
    const taken = skipped === 0 ? fastPaths.takePlain?.(source, dialect) : undefined;
    if (taken?.rows) source.skip(taken.length, source.line + taken.rows);
    const { rows, lines, end, line, problem } = splitRows(source.text, source.line, source.isLast, dialect);
    const batch: RecordBatch = { rows: [], lines: [], size: end };
    for (let index = skipped; index < rows.length; index++) {
      const row = check(rows[index]!, dialect, lines[index]!);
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

/** Drops empty rows and comments, and marks rows that have too few or too many cells. */
function rowChecker(
  fields: Records['fields'],
  { ignoreUnknownKeys, fillShortRows }: ReadOptions,
  headerLine: number | undefined,
  skippedLines: number[],
): RowChecker {
  const unnamed = !ignoreUnknownKeys ? fields.flatMap((field, index) => (field ? [] : [index])) : [];
  const header = headerLine === undefined ? '' : ` The header is on line ${headerLine}.`;
  const width = fields.findLastIndex((field) => field && !field.isUnnamed) + 1 || fields.length;
  const isText = fields.map((field) => field && ['string', 'enum', 'dynamic', 'variant'].includes(field.type.kind));
  const isEmptyRow = (cells: Cell[], { quoting }: CellSyntax): boolean => {
    if (!cells.every(isBlank)) return false;
    if (cells.length !== fields.length) return true;
    // A blank row is data if it spells out empty text, as with "", and does so only for columns that can hold text.
    const texts = cells.flatMap((cell, index) => (cell === undefined ? [] : [isText[index]]));
    return (quoting === 'quotes' && texts.length === 0) || !texts.every(Boolean);
  };
  return (cells, dialect, line) => {
    const first = cells[0];
    if ((typeof first !== 'string' || !(first.charCodeAt(0) > 0x20)) && isEmptyRow(cells, dialect)) return undefined;
    if (cells.length === fields.length && unnamed.length === 0) return cells;
    // A cell that holds a delimiter or a line break was quoted, so it is data.
    const isBare = cells.length === 1 && ![dialect.delimiter, '\n', '\r'].some((mark) => String(first).includes(mark));
    if (isBare && width > 1 && isComment(cells)) return void skippedLines.push(line);
    const isShort = cells.length < width && !fillShortRows;
    if (isShort || !cells.slice(fields.length).every(isBlank)) {
      const advice = isShort ? ' To take the missing cells for empty ones, set fillShortRows.' : '';
      const count = `${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}`;
      return new BrokenRow(`The row has ${count} for ${fields.length} columns.${header}${advice}`, cells);
    }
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

function flattenTuple(tuple: Field, { name, type }: Field, path: number[]): Field[] {
  if (type.kind !== 'tuple' || type.isNullable)
    return path.length > 0 ? [{ name, type, element: { tuple, path } }] : [];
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
