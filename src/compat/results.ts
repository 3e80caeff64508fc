// What the official client's calls give, under its names.
import type { Readable } from 'node:stream';
import type { RawDataFormat, SingleDocumentJSONFormat, StreamableJSONDataFormat } from './formats.js';

/** A result in the format `JSON` or `JSONCompact`. */
export interface ResponseJSON<T = unknown> {
  data: T[];
  query_id?: string;
  totals?: T;
  extremes?: Record<string, T>;
  meta?: { name: string; type: string }[];
  statistics?: { elapsed: number; rows_read: number; bytes_read: number };
  rows?: number;
  rows_before_limit_at_least?: number;
}

/** A line of `JSONEachRowWithProgress` that has the counts so far. */
export interface ProgressRow {
  progress: { read_rows: string; read_bytes: string; elapsed_ns: string; total_rows_to_read?: string };
}

/** Any line of `JSONEachRowWithProgress`. */
export type RowOrProgress<T> =
  | ({ row: T } | { totals: T } | { min: T } | { max: T } | ProgressRow | { exception: string })
  | { meta: { name: string; type: string }[] }
  | ({ rows_before_limit_at_least: number | string } | { rows_before_aggregation: number | string });

/** What `json()` of a streamed line gives for rows of the type `T`. */
export type RowJSONType<T, Format> = Format extends RawDataFormat
  ? never
  : Format extends 'JSONEachRowWithProgress'
    ? RowOrProgress<T>
    : T;

/** What `json()` of a result set gives for rows of the type `T`. */
export type ResultJSONType<T, Format> = Format extends StreamableJSONDataFormat
  ? RowJSONType<T, Format>[]
  : Format extends SingleDocumentJSONFormat
    ? ResponseJSON<T>
    : Format extends 'JSONObjectEachRow'
      ? Record<string, T>
      : Format extends RawDataFormat
        ? never
        : T[] | Record<string, T> | ResponseJSON<T>;

/** One line of a streamed result. */
export interface Row<Json = unknown, Format = unknown> {
  /** The line, without its end. */
  readonly text: string;
  /** Its value, in a JSON format. */
  json<T = Json>(): RowJSONType<T, Format>;
}

/** A Node stream whose chunks have the type `T`. */
export type StreamReadable<T> = {
  [Symbol.asyncIterator](): NodeJS.AsyncIterator<T>;
  on(event: 'data', listener: (chunk: T) => void): Readable;
} & Readable;

/** The server's counts for a call, as text. */
export interface ClickHouseSummary {
  read_rows: string;
  read_bytes: string;
  written_rows: string;
  written_bytes: string;
  total_rows_to_read: string;
  result_rows: string;
  result_bytes: string;
  elapsed_ns: string;
  memory_usage?: string;
  real_time_microseconds?: string;
}

/** A result that may have the server's counts. */
export type WithClickHouseSummary = Pick<CommandResult, 'summary'>;

/** The headers that the server would send over HTTP, as far as they describe the result and not the transport. */
export type ResponseHeaders = Record<string, string | string[] | undefined>;

/** What `command` gives. */
export interface CommandResult {
  query_id: string;
  summary?: ClickHouseSummary;
  response_headers: ResponseHeaders;
  /** 200, or 500 for a failure under `ignore_error_response`. */
  http_status_code?: number;
}

/** What `exec` gives. */
export interface ExecResult<Stream = Readable> extends CommandResult {
  /** The result's text, as bytes. */
  stream: Stream;
}

/** What `insert` gives. */
export interface InsertResult extends CommandResult {
  /** `false` for an empty array, which is not sent. */
  executed: boolean;
}

/** What `ping` gives. */
export type PingResult = { success: true } | { success: false; error: Error };

/** Whether a line of `JSONEachRowWithProgress` reports progress. */
export function isProgressRow(row: unknown): row is ProgressRow {
  return hasOnlyKey(row, 'progress');
}

/** Whether a line of `JSONEachRowWithProgress` is a row. */
export function isRow<T>(row: unknown): row is { row: T } {
  return hasOnlyKey(row, 'row');
}

/** Whether a line of `JSONEachRowWithProgress` is an error. This client throws errors instead. */
export function isException(row: unknown): row is { exception: string } {
  return hasOnlyKey(row, 'exception');
}

function hasOnlyKey(row: unknown, key: string): boolean {
  return typeof row === 'object' && row !== null && Object.keys(row).join('\0') === key;
}
