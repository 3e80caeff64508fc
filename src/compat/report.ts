// What the server would say of a call in its HTTP headers.
import type { QueryInfo } from '../results/index.js';
import type { Call } from './call.js';
import { contentType, type Format } from './formats.js';
import type { CommandResult } from './results.js';

/** The report of a call, as far as it has come. */
export function createReport(call: Call, info: QueryInfo, format?: Format): CommandResult {
  const { queryId, progress, profileInfo, profileEvents, elapsedMs } = info;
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
  const server = call.db.serverInfo;
  const response_headers = {
    'content-type': contentType(format),
    'x-clickhouse-query-id': queryId,
    'x-clickhouse-summary': JSON.stringify(summary),
    'x-clickhouse-server-display-name': server?.displayName,
    'x-clickhouse-timezone': server?.timezone,
    ...(format && { 'x-clickhouse-format': format.name }),
  };
  return { query_id: queryId, summary, response_headers, http_status_code: 200 };
}
