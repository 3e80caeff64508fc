import { isMap, snapshot } from '../columns/index.js';
import type { Receipt } from './receipts.js';

const BYTES_PER_VALUE = 32;

/** A call of `write` or `writeMany` that waits for the table's columns. */
interface WaitingWrite {
  rows: unknown[];
  receipt: Receipt | undefined;
  resolve(next?: Promise<void>): void;
  reject(error: unknown): void;
}

/** Writes that wait, in order. Each holds a copy of its rows, since the caller may reuse them. */
export class WaitingWrites {
  rows: number = 0;
  /** A rough measure of the copies. */
  bytes: number = 0;
  #writes: WaitingWrite[] = [];

  add(given: readonly unknown[], receipt: Receipt | undefined): Promise<void> {
    const rows = given.map((row) => {
      try {
        const copy = snapshot(row, { readsGetters: true });
        this.bytes += estimateSize(copy, 0);
        return copy;
      } catch {
        // A row that cannot be copied waits as it is. If anything is wrong with it, the check of its values says what.
        return row;
      }
    });
    this.rows += rows.length;
    return new Promise((resolve, reject) => this.#writes.push({ rows, receipt, resolve, reject }));
  }

  takeAll(): WaitingWrite[] {
    this.rows = this.bytes = 0;
    return this.#writes.splice(0);
  }
}

function estimateSize(value: unknown, depth: number): number {
  if (typeof value === 'string') return BYTES_PER_VALUE + value.length;
  if (ArrayBuffer.isView(value)) return BYTES_PER_VALUE + value.byteLength;
  if (typeof value !== 'object' || value === null || depth > 6) return BYTES_PER_VALUE;
  const parts: unknown[] = isMap(value) ? [...value] : Object.values(value);
  return parts.reduce((sum: number, part) => sum + estimateSize(part, depth + 1), BYTES_PER_VALUE);
}
