// What the official client's calls give, under its names.
import type { Readable } from 'node:stream';
import type { QueryInfo } from '../results/index.js';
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

/** What `json()` of a result set gives for rows of the type `T`. */
export type ResultJSONType<T, Format> = Format extends StreamableJSONDataFormat
  ? T[]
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
  json<T = Json>(): Format extends RawDataFormat ? never : T;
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
}

/** There are no HTTP headers. These are `x-clickhouse-query-id` and `x-clickhouse-summary` alone. */
export type ResponseHeaders = Record<string, string | string[] | undefined>;

/** What `command` gives. */
export interface CommandResult {
  query_id: string;
  summary?: ClickHouseSummary;
  response_headers: ResponseHeaders;
  /** Always 200, since any failure is an error. */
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

/** The report of a call, as far as it has come. */
export function toCommandResult({
  queryId,
  progress,
  profileInfo,
  profileEvents,
  elapsedMs,
}: QueryInfo): CommandResult {
  const { writtenRows, writtenBytes } = progress;
  const counts = {
    // Over HTTP, the rows that a client sends count as read.
    read_rows: progress.rows || writtenRows,
    read_bytes: progress.bytes || writtenBytes,
    written_rows: writtenRows,
    written_bytes: writtenBytes,
    total_rows_to_read: progress.totalRows,
    result_rows: profileInfo.rows || writtenRows,
    result_bytes: profileInfo.bytes || writtenBytes,
    elapsed_ns: Math.round(elapsedMs * 1e6),
    memory_usage: profileEvents.MemoryTrackerPeakUsage ?? 0,
  };
  const summary = Object.fromEntries(Object.entries(counts).map(([name, count]) => [name, String(count)])) as Record<
    keyof typeof counts,
    string
  >;
  const response_headers = { 'x-clickhouse-query-id': queryId, 'x-clickhouse-summary': JSON.stringify(summary) };
  return { query_id: queryId, summary, response_headers, http_status_code: 200 };
}
