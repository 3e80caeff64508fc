// A whole answer in its format: as what `JSON.parse` would give, and as text.
import { JSON_VALUES } from '../text/index.js';
import type { Answer } from './answer.js';
import { isJson } from './formats.js';
import type { ColumnSlices, RowMaker } from './row-maker.js';

/** The answer of a JSON format, made straight from its columns. */
export async function wholeJson(answer: Answer, maker: RowMaker): Promise<unknown> {
  const { layout } = maker.format;
  const rows: unknown[] = maker.header.map(({ values }) => [...values]);
  const columns = maker.names.map((): unknown[] => []);
  let count = 0;
  for await (const batch of answer) {
    count += batch.count;
    if (layout === 'columns') maker.columns(batch).forEach((values, index) => columns[index]!.push(...values));
    else rows.push(...maker.rows(batch));
  }
  if (layout === 'lines') return rows;
  if (layout === 'records') return JSON_VALUES.object(rows.map((row, index) => [`row_${index + 1}`, row]));
  const [min, max] = answer.extremes ? maker.rows(answer.extremes) : [];
  return {
    meta: describeColumns(answer),
    data:
      layout === 'columns'
        ? JSON_VALUES.object(columns.filter(() => count > 0).map((values, index) => [maker.names[index]!, values]))
        : rows,
    ...(answer.totals && { totals: maker.rows(answer.totals)[0] }),
    ...(answer.extremes && { extremes: { min, max } }),
    ...summarizeCounts(answer, count),
  };
}

/** The text of an answer, a piece at a time. */
export async function* textPieces(answer: Answer, maker: RowMaker): AsyncIterable<string> {
  const { layout } = maker.format;
  if (answer.columns.length === 0) return;
  if (layout === 'lines') {
    for await (const part of readLines(answer, maker)) {
      const lines = 'count' in part ? formatLines(part, maker) : part.map(({ text }) => text);
      yield lines.join(maker.lineEnd) + maker.lineEnd;
    }
    return;
  }
  yield layout === 'records'
    ? '{'
    : `{"meta":${JSON.stringify(describeColumns(answer))},\n"data":${layout === 'columns' ? '{' : '['}`;
  const columns = maker.names.map((): string[] => []);
  let count = 0;
  for await (const batch of answer) {
    if (layout !== 'columns') {
      const key = (index: number): string => (layout === 'records' ? `"row_${index + 1}":` : '');
      yield formatLines(batch, maker)
        .map((text, row) => `${count + row > 0 ? ',' : ''}\n${key(count + row)}${text}`)
        .join('');
    } else {
      for (let row = 0; row < batch.count; row++)
        maker.cells(batch, row).forEach((cell, index) => columns[index]!.push(cell));
    }
    count += batch.count;
  }
  if (layout === 'records') return yield '\n}\n';
  yield layout === 'columns'
    ? `${columns
        .filter(() => count > 0)
        .map((cells, index) => `\n${JSON.stringify(maker.names[index])}:[${cells.join()}]`)
        .join()}\n}`
    : '\n]';
  if (answer.totals) yield `,\n"totals":${maker.line(answer.totals, 0)}`;
  if (answer.extremes)
    yield `,\n"extremes":{"min":${maker.line(answer.extremes, 0)},"max":${maker.line(answer.extremes, 1)}}`;
  yield `,\n${JSON.stringify(summarizeCounts(answer, count)).slice(1)}\n`;
}

/** The lines of a format that has them: batches of rows, and other lines before and after those. */
export async function* readLines(answer: Answer, maker: RowMaker): AsyncIterable<ColumnSlices | { text: string }[]> {
  if (maker.header.length > 0) yield maker.header;
  yield* answer;
  if (isJson(maker.format)) return;
  for (const summary of [answer.totals, answer.extremes]) if (summary) yield* [[{ text: '' }], summary];
}

function formatLines(batch: ColumnSlices, maker: RowMaker): string[] {
  return Array.from({ length: batch.count }, (_, row) => maker.line(batch, row));
}

function describeColumns({ columns }: Answer): { name: string; type: string }[] {
  return columns.map(([name, type]) => ({ name, type }));
}

function summarizeCounts({ info }: Answer, rows: number): object {
  const { appliedLimit, rowsBeforeLimit } = info.profileInfo;
  return {
    rows,
    ...(appliedLimit && { rows_before_limit_at_least: rowsBeforeLimit }),
    statistics: { elapsed: info.elapsedMs / 1000, rows_read: info.rowsRead, bytes_read: info.bytesRead },
  };
}
