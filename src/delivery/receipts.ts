import { defer, type Deferred } from '../runtime/index.js';

/** One call with `waitUntilStored`. Its rows may be accepted in several runs. */
export class Receipt {
  /** Resolves when all runs so far are stored. */
  stored: Promise<unknown> | undefined;
  /** Set when the call has failed for another reason, so that nobody would hear of these rows through it. */
  isAbandoned: boolean = false;
}

/** The rows from `start` up to `end`. Rows are numbered in the order in which they were accepted. */
interface Run extends Deferred {
  start: number;
  end: number;
  receipt: Receipt;
}

/** The rows that callers wait for. */
export class Receipts {
  #runs: Run[] = [];

  add(receipt: Receipt, start: number, end: number): void {
    if (start === end) return;
    const run = { ...defer(), start, end, receipt };
    this.#runs.push(run);
    receipt.stored = receipt.stored ? Promise.all([receipt.stored, run.promise]) : run.promise;
    // The call may still be busy with later rows when this rejects.
    receipt.stored.catch(() => {});
  }

  /** Forgets the rows from `start` on, which were not accepted after all. */
  withdrawFrom(start: number): void {
    this.#runs = this.#runs.filter(({ end }) => end <= start);
  }

  /** Rejects those who wait for any of these rows, which are in rising order. Says whether somebody waited for each. */
  reject(rows: readonly number[], error: unknown): boolean {
    let [next, told] = [0, 0];
    for (const { start, end, receipt, reject } of this.#runs) {
      while (rows[next]! < start) next++;
      if (rows[next]! < end) reject(error);
      for (; rows[next]! < end; next++) told += Number(!receipt.isAbandoned);
    }
    return told === rows.length;
  }

  /** All rows before `end` have been dealt with, so whoever was not rejected has them stored. */
  resolveUpTo(end: number): void {
    const count = this.#runs.findIndex((run) => run.end > end);
    for (const { resolve } of this.#runs.splice(0, count < 0 ? Infinity : count)) resolve();
  }
}
