// What the server would say of a call in its HTTP headers.
import type { QueryInfo } from '../results/index.js';
import type { Call } from './call.js';
import { contentType, type Format } from './formats.js';
import type { ClickHouseSummary, CommandResult } from './results.js';

/** The report of a call, as far as it has come. */
export function createReport(call: Call, info: QueryInfo, format?: Format): CommandResult {
  const { queryId, progress, profileInfo, profileEvents, elapsedMs } = info;
  const { writtenRows, writtenBytes } = progress;
  const summary: ClickHouseSummary = {
    // Over HTTP, the rows that a client sends count as read.
    read_rows: String(progress.rows || writtenRows),
    read_bytes: String(progress.bytes || writtenBytes),
    written_rows: String(writtenRows),
    written_bytes: String(writtenBytes),
    total_rows_to_read: String(progress.totalRows),
    result_rows: String(profileInfo.rows || writtenRows),
    result_bytes: String(profileInfo.bytes || writtenBytes),
    elapsed_ns: String(Math.round(elapsedMs * 1e6)),
    memory_usage: String(profileEvents.MemoryTrackerPeakUsage ?? 0),
  };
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
