import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { StringDecoder } from 'node:string_decoder';
import { ClickHouseError, officialError } from './errors.js';
import {
  type DataFormat,
  type Format,
  isJson,
  parseFormat,
  type SingleDocumentJSONFormat,
  StreamableFormats,
} from './formats.js';
import { bindMethods } from './methods.js';
import type { JSONHandling } from './options.js';
import type { ResponseHeaders, ResultJSONType, Row, StreamReadable } from './results.js';

/** The content of a result. Only one of its forms can be read, and only once. */
export interface Body {
  chunks(): AsyncIterable<string | Uint8Array>;
  /** A faster way to the lines of `chunks`. */
  rows?(): AsyncIterable<Row[]>;
  /** A faster way to what `JSON.parse` makes of `chunks`. */
  value?(): Promise<unknown>;
  /** Stops the query, unless it has ended. */
  stop(): void;
}

/** What {@link ResultSet.instance} takes. */
export interface ResultSetOptions<Format extends DataFormat> {
  /** The bytes of the result, such as the stream of `exec`. */
  stream: Readable;
  format: Format;
  query_id: string;
  /** Gets an error that ends `stream()`. */
  log_error?: (error: Error) => void;
  response_headers?: ResponseHeaders;
  jsonHandling?: Partial<JSONHandling>;
}

/** What a result set has, whatever kind of stream it gives. */
export type BaseResultSet<Stream, Format> = Omit<ResultSet<Format>, 'stream' | typeof Symbol.dispose> & {
  stream(): Stream;
};

/** The result of `query`. It can be read once, by `json()`, `text()` or `stream()`. */
export class ResultSet<Name = unknown> implements Disposable {
  /** The id under which the server knows the query. */
  readonly query_id: string;
  /** See {@link ResponseHeaders}. */
  readonly response_headers: ResponseHeaders;
  readonly #body: Body;
  readonly #format: Format;
  readonly #logError: ((error: Error) => void) | undefined;
  readonly #parse: (text: string) => unknown;
  #isConsumed: boolean = false;
  #stream: Readable | undefined;

  /** Makes a result set of a stream of bytes, as a test may. */
  constructor(
    stream: Readable,
    format: Name,
    query_id: string,
    log_error?: (error: Error) => void,
    response_headers: ResponseHeaders = {},
    jsonHandling?: Partial<JSONHandling>,
  ) {
    const body: Body =
      'chunks' in stream ? (stream as unknown as Body) : { chunks: () => stream, stop: () => stream.destroy() };
    this.query_id = query_id;
    this.response_headers = Object.freeze(response_headers);
    this.#parse = jsonHandling?.parse ?? JSON.parse;
    // The user's own parser must see the text.
    this.#body = this.#parse === JSON.parse ? body : { chunks: body.chunks, stop: body.stop };
    this.#format = parseFormat(String(format));
    this.#logError = log_error;
    bindMethods(this, ['text', 'json', 'stream', 'close']);
  }

  /** The constructor, with its arguments by name. */
  static instance<Name extends DataFormat>(options: ResultSetOptions<Name>): ResultSet<Name> {
    const { stream, format, query_id, log_error, response_headers, jsonHandling } = options;
    return new ResultSet(stream, format, query_id, log_error, response_headers, jsonHandling);
  }

  /** The whole result as text. */
  async text(): Promise<string> {
    let text = '';
    for await (const piece of withOfficialErrors(decode(this.#consume().chunks()))) text += piece;
    return text;
  }

  /** The whole result of a JSON format. `T` is the type of a row. */
  async json<T = unknown>(): Promise<ResultJSONType<T, Name>> {
    if (!isJson(this.#format)) throw new Error(`Cannot decode ${this.#format.name} as JSON`);
    if (this.#body.value)
      return (await this.#consume().value!().catch((error: unknown) => Promise.reject(officialError(error)))) as never;
    if (this.#format.layout !== 'lines') return this.#parse(await this.text()) as never;
    const values: unknown[] = [];
    for await (const rows of withOfficialErrors(this.#splitLines(this.#consume())))
      for (const row of rows) values.push(row.json());
    return values as never;
  }

  /** The result as a stream of arrays of rows, for a format that has a row on each line. */
  stream<T = unknown>(): Name extends SingleDocumentJSONFormat | 'JSONObjectEachRow'
    ? never
    : StreamReadable<Row<T, Name>[]> {
    const { layout, name } = this.#format;
    if (layout !== 'lines')
      throw new Error(`${name} format is not streamable. Streamable formats: ${StreamableFormats.join()}`);
    const body = this.#consume();
    return (this.#stream = toStream(body, body.rows?.() ?? this.#splitLines(body), true, this.#logError)) as never;
  }

  /** Stops the query, unless it has ended, and lets go of its connection. */
  close(): void {
    this.#isConsumed = true;
    this.#stream?.on('error', () => {}).destroy(new Error('ResultSet has been closed'));
    this.#body.stop();
  }

  /** Calls {@link close}, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #consume(): Body {
    if (this.#isConsumed) throw new Error('Stream has been already consumed');
    this.#isConsumed = true;
    return this.#body;
  }

  async *#splitLines(body: Body): AsyncIterable<Row[]> {
    let rest = '';
    for await (const piece of decode(body.chunks())) {
      const lines = piece.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      if (lines.length > 0) yield lines.map((text) => ({ text, json: () => this.#parse(text) as never }));
    }
  }
}

/** Reads the stream of `exec` to its end, and drops it. */
export function drainStream(stream: Readable): Promise<void> {
  return finished(stream.resume());
}

/** A stream of what is made of a body. Destroying it stops the query. */
export function toStream(
  body: Body,
  pieces: AsyncIterable<unknown>,
  objectMode: boolean,
  onError?: (error: Error) => void,
): Readable {
  const stream = Readable.from(withOfficialErrors(pieces, onError), {
    objectMode,
    highWaterMark: objectMode ? 1 : undefined,
  });
  // By itself, `destroy` would wait for the next piece, which may never come.
  const destroy = stream._destroy.bind(stream);
  stream._destroy = (error, done) => {
    body.stop();
    destroy(error, done);
  };
  return stream;
}

async function* decode(chunks: AsyncIterable<string | Uint8Array>): AsyncIterable<string> {
  const decoder = new StringDecoder();
  for await (const chunk of chunks) yield typeof chunk === 'string' ? chunk : decoder.write(chunk);
  yield decoder.end();
}

async function* withOfficialErrors<T>(items: AsyncIterable<T>, onError?: (error: Error) => void): AsyncIterable<T> {
  try {
    yield* items;
  } catch (cause) {
    const error = officialError(cause);
    if (error instanceof ClickHouseError) onError?.(error);
    throw error;
  }
}
