import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { Answer } from './answer.js';
import { officialError } from './errors.js';
import { isJson, type SingleDocumentJSONFormat } from './formats.js';
import { readLines, textPieces, wholeJson } from './output.js';
import {
  toCommandResult,
  type ResponseHeaders,
  type ResultJSONType,
  type Row,
  type StreamReadable,
} from './results.js';
import type { ColumnSlices, RowMaker } from './row-maker.js';

type Parse = (text: string) => unknown;

/** The result of `query`. It can be read once, by `json()`, `text()` or `stream()`. */
export class ResultSet<Format = unknown> implements Disposable {
  /** The id under which the server knows the query. */
  readonly query_id: string;
  /** See {@link ResponseHeaders}. */
  readonly response_headers: ResponseHeaders;
  readonly #answer: Answer;
  readonly #maker: RowMaker;
  readonly #parse: Parse | undefined;
  #isConsumed: boolean = false;
  #stream: Readable | undefined;

  /** @internal */
  constructor(answer: Answer, maker: RowMaker, parse: Parse | undefined) {
    ({ query_id: this.query_id, response_headers: this.response_headers } = toCommandResult(answer.info));
    this.#answer = answer;
    this.#maker = maker;
    this.#parse = parse;
  }

  /** The whole result as text. */
  async text(): Promise<string> {
    this.#consume();
    let text = '';
    for await (const piece of withOfficialErrors(textPieces(this.#answer, this.#maker))) text += piece;
    return text;
  }

  /** The whole result of a JSON format. `T` is the type of a row. */
  async json<T = unknown>(): Promise<ResultJSONType<T, Format>> {
    const { format } = this.#maker;
    if (!isJson(format)) throw new Error(`Cannot decode ${format.name} as JSON`);
    const parse = this.#parse;
    if (parse) {
      const text = await this.text();
      const parsed =
        format.layout === 'lines'
          ? text
              .split('\n')
              .slice(0, -1)
              .map((line) => parse(line))
          : parse(text);
      return parsed as ResultJSONType<T, Format>;
    }
    this.#consume();
    const whole = await wholeJson(this.#answer, this.#maker).catch((error: unknown) =>
      Promise.reject(officialError(error)),
    );
    return whole as ResultJSONType<T, Format>;
  }

  /** The result as a stream of arrays of rows, for a format that has a row on each line. */
  stream<T = unknown>(): Format extends SingleDocumentJSONFormat | 'JSONObjectEachRow'
    ? never
    : StreamReadable<Row<T, Format>[]> {
    const { format } = this.#maker;
    if (format.layout !== 'lines')
      throw new Error(
        `${format.name} format is not streamable. Use JSONEachRow, or another format with a row on each line.`,
      );
    this.#consume();
    return (this.#stream = toStream(this.#answer, this.#rows(), true)) as never;
  }

  /** Stops the query, unless it has ended, and lets go of its connection. */
  close(): void {
    this.#isConsumed = true;
    this.#stream?.destroy();
    this.#answer.stop();
  }

  /** Calls {@link close}, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #consume(): void {
    if (this.#isConsumed) throw new Error('Stream has been already consumed');
    this.#isConsumed = true;
  }

  async *#rows(): AsyncIterable<Row[]> {
    const [maker, parse = JSON.parse] = [this.#maker, this.#parse];
    const hasValues = isJson(maker.format) && !this.#parse;
    for await (const part of readLines(this.#answer, maker)) {
      if (!('count' in part)) {
        yield part.map(({ text }) => ({ text, json: () => parse(text) as never }));
        continue;
      }
      const source = { maker, batch: part, parse, values: hasValues ? maker.rows(part) : [] };
      const rows = new Array<Row>(part.count);
      for (let index = 0; index < rows.length; index++) rows[index] = new LazyRow(source, index);
      yield rows;
    }
  }
}

/** Reads the stream of `exec` to its end, and drops it. */
export function drainStream(stream: Readable): Promise<void> {
  return finished(stream.resume());
}

/** A stream of what is made of an answer. Destroying it stops the query. */
export function toStream(answer: Answer, pieces: AsyncIterable<unknown>, objectMode: boolean): Readable {
  const stream = Readable.from(withOfficialErrors(pieces), { objectMode, highWaterMark: objectMode ? 1 : undefined });
  // By itself, `destroy` would wait for the next piece, which may never come.
  const destroy = stream._destroy.bind(stream);
  stream._destroy = (error, done) => {
    answer.stop();
    destroy(error, done);
  };
  return stream;
}

async function* withOfficialErrors<T>(items: AsyncIterable<T>): AsyncIterable<T> {
  try {
    yield* items;
  } catch (error) {
    throw officialError(error);
  }
}

/** A row whose text is made only if it is asked for. */
class LazyRow implements Row {
  readonly #source: { maker: RowMaker; batch: ColumnSlices; parse: Parse; values: unknown[] };
  readonly #index: number;

  constructor(source: { maker: RowMaker; batch: ColumnSlices; parse: Parse; values: unknown[] }, index: number) {
    this.#source = source;
    this.#index = index;
  }

  get text(): string {
    return this.#source.maker.line(this.#source.batch, this.#index);
  }

  json<T>(): T {
    const { values, parse } = this.#source;
    const value = values[this.#index];
    if (value === undefined) return parse(this.text) as T;
    // Each call gives an object of its own.
    values[this.#index] = undefined;
    return value as T;
  }
}
