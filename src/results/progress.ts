import type { ProgressDelta } from '../protocol/index.js';

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** How far a query has come: running totals, as they stood at one moment. */
export class Progress {
  /** The rows that the server has read. */
  readonly rows: number;
  /** The bytes that it has read. */
  readonly bytes: number;
  /** The rows that it expects to read, or 0 if it cannot tell. The estimate may grow. */
  readonly totalRows: number;
  /** The bytes that it expects to read, or 0 if it cannot tell. */
  readonly totalBytes: number;
  /** The rows written. For an insert from the client, the rows sent. */
  readonly writtenRows: number;
  /** The bytes written. For an insert from the client, about the bytes sent, before compression. */
  readonly writtenBytes: number;

  /** @internal */
  constructor(before?: Progress, delta: Partial<ProgressDelta> = {}) {
    this.rows = (before?.rows ?? 0) + (delta.rows ?? 0);
    this.bytes = (before?.bytes ?? 0) + (delta.bytes ?? 0);
    this.totalRows = (before?.totalRows ?? 0) + (delta.totalRows ?? 0);
    this.totalBytes = (before?.totalBytes ?? 0) + (delta.totalBytes ?? 0);
    this.writtenRows = (before?.writtenRows ?? 0) + (delta.writtenRows ?? 0);
    this.writtenBytes = (before?.writtenBytes ?? 0) + (delta.writtenBytes ?? 0);
  }

  /** Such as `read 500,000 of 1,000,000 rows (50%), 3.8 MiB`. */
  toString(): string {
    const percent = Math.min(100, Math.floor((100 * this.rows) / this.totalRows));
    const share = this.totalRows > 0 ? ` of ${formatCount(this.totalRows)} rows (${percent}%)` : ' rows';
    const read = `read ${formatCount(this.rows)}${share}, ${formatBytes(this.bytes)}`;
    const written = `wrote ${formatCount(this.writtenRows)} rows, ${formatBytes(this.writtenBytes)}`;
    return this.writtenRows === 0 ? read : this.rows === 0 ? written : `${read}; ${written}`;
  }
}

function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${BYTE_UNITS[power]}`;
}
