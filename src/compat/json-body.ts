// A result in a JSON format. Its values are made straight from columns, and its text only if someone asks for it.
import { Progress, type QueryInfo, WINDOW_BYTES } from '../results/index.js';
import { JSON_VALUES, type OutputSettings } from '../text/index.js';
import { type Answer, type ColumnSlices, sliceWindow } from './answer.js';
import type { Format } from './formats.js';
import { type JsonRows, jsonRowsFor } from './json-rows.js';
import type { Body } from './result-set.js';
import type { Row } from './results.js';

type Batches = AsyncIterable<ColumnSlices>;

/** Reads the start of the answer, and gives its body. */
export async function openJsonBody(answer: Answer, format: Format, settings: OutputSettings): Promise<Body> {
  const prepare = (): JsonRows => jsonRowsFor(format, settings, answer.blocks.columnsWithTypes);
  // These lines are for watching a query while it runs, so none but the first is held back.
  if (format.hasEvents) return answer.toBody(eventLines(answer, prepare), true);
  const batches = await answer.holdBack(readBatches(answer));
  const maker = prepare();
  return {
    stop: () => answer.stop(),
    chunks: () => (format.layout === 'lines' ? lineText(batches, maker) : documentText(answer, batches, format, maker)),
    rows: () => lazyRows(batches, maker),
    value: () => wholeValue(answer, batches, format, maker),
  };
}

/**
 * The first batch of a block counts for the bytes of all its batches, so that the others are not held back.
 * They cannot bring an error of the server, and V8 would learn from them to put all later values in the old generation.
 */
async function* readBatches({ blocks }: Answer): AsyncIterable<ColumnSlices & { length: number }> {
  for await (const window of blocks) {
    const { block, start, end } = window;
    yield { ...sliceWindow(window), length: start === 0 ? Math.ceil(block.rows / end) * WINDOW_BYTES : 0 };
  }
}

async function wholeValue(answer: Answer, batches: Batches, { layout }: Format, maker: JsonRows): Promise<unknown> {
  const rows = maker.header.map((line): unknown => JSON.parse(line));
  const columns = maker.names.map((): unknown[] => []);
  let count = 0;
  for await (const batch of batches) {
    count += batch.count;
    if (layout === 'columns') maker.columns(batch).forEach((values, index) => columns[index]!.push(...values));
    else rows.push(...maker.rows(batch));
  }
  if (layout === 'lines') return rows;
  if (layout === 'records') return JSON_VALUES.object(rows.map((row, index) => [`row_${index + 1}`, row]));
  const [min, max] = answer.extremes ? maker.rows(answer.extremes) : [];
  const named = count > 0 ? columns.map((values, index): [string, unknown] => [maker.names[index]!, values]) : [];
  return {
    meta: answer.blocks.columnsWithTypes.map(([name, type]) => ({ name, type })),
    data: layout === 'columns' ? JSON_VALUES.object(named) : rows,
    ...(answer.totals && { totals: maker.rows(answer.totals)[0] }),
    ...(answer.extremes && { extremes: { min, max } }),
    ...documentEnd(answer.info, count, maker),
  };
}

async function* lineText(batches: Batches, maker: JsonRows): AsyncIterable<string> {
  for (const line of maker.header) yield `${line}\n`;
  for await (const batch of batches) yield `${maker.lines(batch).join('\n')}\n`;
}

async function* documentText(
  answer: Answer,
  batches: Batches,
  { layout }: Format,
  maker: JsonRows,
): AsyncIterable<string> {
  if (maker.names.length === 0) return;
  yield layout === 'records' ? '{' : `{"meta":${maker.meta},\n"data":${layout === 'columns' ? '{' : '['}`;
  const columns = maker.names.map((): string[] => []);
  const key = (index: number): string => (layout === 'records' ? `"row_${index + 1}":` : '');
  let count = 0;
  for await (const batch of batches) {
    if (layout !== 'columns')
      yield maker
        .lines(batch)
        .map((text, row) => `${count + row > 0 ? ',' : ''}\n${key(count + row)}${text}`)
        .join('');
    else
      for (let row = 0; row < batch.count; row++)
        maker.cells(batch, row).forEach((cell, index) => columns[index]!.push(cell));
    count += batch.count;
  }
  if (layout === 'records') return yield '\n}\n';
  const named =
    count > 0 ? columns.map((cells, index) => `\n${JSON.stringify(maker.names[index])}:[${cells.join()}]`) : [];
  yield layout === 'columns' ? `${named.join()}\n}` : '\n]';
  if (answer.totals) yield `,\n"totals":${maker.line(answer.totals, 0)}`;
  if (answer.extremes)
    yield `,\n"extremes":{"min":${maker.line(answer.extremes, 0)},"max":${maker.line(answer.extremes, 1)}}`;
  yield `,\n${JSON.stringify(documentEnd(answer.info, count, maker)).slice(1)}\n`;
}

/** The text of `JSONEachRowWithProgress`. Rows wait for the first report of progress, since that comes first over HTTP. */
async function* eventLines(answer: Answer, prepare: () => JsonRows): AsyncIterable<string> {
  const { blocks, info } = answer;
  let maker: JsonRows | undefined;
  let [waiting, reported] = ['', new Progress()];
  let hasRows = false;
  for (let step; (step = await blocks.next().catch((error: Error) => error));) {
    if (step instanceof Error) {
      // Over HTTP, these rows would have been sent already, so the error belongs to the stream and not to the call.
      if (hasRows) yield waiting;
      throw step;
    }
    hasRows ||= typeof step === 'object';
    if (step === 'header') waiting += `{"meta":${(maker = prepare()).meta}}\n`;
    else if (step !== 'progress') for (const line of maker!.lines(sliceWindow(step))) waiting += `{"row":${line}}\n`;
    const isFirst = reported.rows === 0;
    if (info.progress.rows > reported.rows) {
      const { rows, bytes, totalRows } = (reported = info.progress);
      const counts = {
        read_rows: rows,
        read_bytes: bytes,
        total_rows_to_read: totalRows,
        elapsed_ns: Math.round(info.elapsedMs * 1e6),
      };
      const progress = Object.fromEntries(
        Object.entries(counts).flatMap(([name, count]) => (count ? [[name, String(count)]] : [])),
      );
      waiting = `${JSON.stringify({ progress })}\n${waiting}`;
    } else if (waiting === '' || (isFirst && waiting.length < 2 ** 16)) continue;
    yield waiting;
    waiting = '';
  }
  if (answer.totals) waiting += `{"totals":${maker!.line(answer.totals, 0)}}\n`;
  if (answer.extremes)
    waiting += `{"min":${maker!.line(answer.extremes, 0)}}\n{"max":${maker!.line(answer.extremes, 1)}}\n`;
  yield Object.entries(rowCounts(info)).reduce((text, [name, count]) => `${text}{"${name}":${count}}\n`, waiting);
}

function rowCounts({
  profileInfo: { appliedLimit, rowsBeforeLimit, rowsBeforeAggregation },
}: QueryInfo): Record<string, number> {
  return {
    ...(appliedLimit && { rows_before_limit_at_least: rowsBeforeLimit }),
    ...(rowsBeforeAggregation !== undefined && { rows_before_aggregation: rowsBeforeAggregation }),
  };
}

function documentEnd(info: QueryInfo, rows: number, { hasStatistics }: JsonRows): object {
  const statistics = { elapsed: info.elapsedMs / 1000, rows_read: info.rowsRead, bytes_read: info.bytesRead };
  return { rows, ...rowCounts(info), ...(hasStatistics && { statistics }) };
}

async function* lazyRows(batches: Batches, maker: JsonRows): AsyncIterable<Row[]> {
  if (maker.header.length > 0) yield maker.header.map((text) => ({ text, json: () => JSON.parse(text) as never }));
  for await (const batch of batches) {
    const source = { maker, batch, values: maker.rows(batch) };
    const rows = new Array<Row>(batch.count);
    for (let index = 0; index < rows.length; index++) rows[index] = new LazyRow(source, index);
    yield rows;
  }
}

/** A row whose text is made only if it is asked for. Its fields are not `#private`, so that it works behind a Proxy. */
class LazyRow implements Row {
  constructor(
    private readonly source: { maker: JsonRows; batch: ColumnSlices; values: unknown[] },
    private readonly index: number,
  ) {}

  get text(): string {
    return this.source.maker.line(this.source.batch, this.index);
  }

  /** It is a getter of a closure, so that it also works when it is taken off its row. */
  get json(): Row['json'] {
    return () => {
      const { values } = this.source;
      const value = values[this.index] ?? JSON.parse(this.text);
      // Each call gives an object of its own.
      values[this.index] = undefined;
      return value as never;
    };
  }

  toJSON(): { text: string } {
    return { text: this.text };
  }
}
