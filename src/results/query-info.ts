import { BlockStreamProfileInfo, type ProfileEvent, type ProgressDelta } from '../protocol/index.js';
import { setOwn } from '../runtime/index.js';
import { Progress } from './progress.js';

/** What is known of one query. It is kept up to date while the query runs. */
export class QueryInfo {
  /** The id under which the server knows the query, as in `system.query_log`. */
  queryId: string;
  /** From sending the query to the latest packet of its reply, by the client's clock. */
  elapsedMs: number = 0;
  /** The rows that the server has read. */
  rowsRead: number = 0;
  /** The bytes that the server has read. */
  bytesRead: number = 0;
  /** The rows written. For an insert from the client, the rows sent. */
  rowsWritten: number = 0;
  /** The latest running totals. */
  progress: Progress = new Progress();
  /** What the server counted of the result. It comes after the last row. */
  profileInfo: BlockStreamProfileInfo = new BlockStreamProfileInfo();
  /** The server's counters for the query, such as `SelectedRows`, and the latest levels of its gauges. */
  profileEvents: Record<string, number> = {};

  /** @internal */
  constructor(queryId: string) {
    this.queryId = queryId;
  }

  /** @internal */
  restart(): void {
    Object.assign(this, new QueryInfo(this.queryId));
  }

  /** @internal */
  addProgress(delta: Partial<ProgressDelta>): void {
    this.progress = new Progress(this.progress, delta);
    this.rowsRead = this.progress.rows;
    this.bytesRead = this.progress.bytes;
    this.rowsWritten = this.progress.writtenRows;
  }

  /** @internal */
  addProfileEvents(events: readonly ProfileEvent[]): void {
    const totals = this.profileEvents;
    for (const { name, value, isGauge } of events) {
      setOwn(totals, name, isGauge || !Object.hasOwn(totals, name) ? value : totals[name]! + value);
    }
  }
}
