/** A caller who waits for the rows from `start` up to `end`. Rows are numbered in the order in which they were accepted. */
interface Receipt {
  start: number;
  end: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** The promises of `waitUntilStored`. */
export class Receipts {
  readonly #waiting: Receipt[] = [];

  add(start: number, end: number): Promise<void> {
    return start === end
      ? Promise.resolve()
      : new Promise((resolve, reject) => this.#waiting.push({ start, end, resolve, reject }));
  }

  /** Rejects those who wait for any of these rows, which are in rising order. Says whether somebody waited for each. */
  reject(rows: readonly number[], error: unknown): boolean {
    let [next, told] = [0, 0];
    for (const { start, end, reject } of this.#waiting) {
      while (rows[next]! < start) next++;
      if (rows[next]! < end) reject(error);
      for (; rows[next]! < end; next++) told++;
    }
    return told === rows.length;
  }

  /** All rows before `end` have been dealt with, so whoever was not rejected has them stored. */
  resolveUpTo(end: number): void {
    const count = this.#waiting.findIndex((receipt) => receipt.end > end);
    for (const { resolve } of this.#waiting.splice(0, count < 0 ? Infinity : count)) resolve();
  }
}
