/** The unread rows of a result: those at hand, and for a streamed one, the batches that are still to come. */
export class RowBuffer<Row> {
  #rows: Row[];
  #next: number = 0;
  readonly #batches: AsyncIterator<Row[]> | undefined;

  constructor(rows: Row[], batches?: AsyncIterator<Row[]>) {
    this.#rows = rows;
    this.#batches = batches;
  }

  /** Makes sure that a row is at hand, unless the result has ended. */
  async fill(): Promise<boolean> {
    if (this.#next < this.#rows.length) return true;
    this.#rows = [];
    this.#next = 0;
    const step = await this.#batches?.next();
    if (!step || step.done) return false;
    this.#rows = step.value;
    return true;
  }

  /** The next row, if it is at hand. */
  takeReady(): Row | undefined {
    return this.#next < this.#rows.length ? this.#rows[this.#next++] : undefined;
  }

  /** Up to `count` rows. Fewer only at the end. */
  async take(count: number): Promise<Row[]> {
    const taken: Row[] = [];
    while (taken.length < count && (await this.fill())) {
      const end = Math.min(this.#rows.length, this.#next + count - taken.length);
      while (this.#next < end) taken.push(this.#rows[this.#next++]!);
    }
    return taken;
  }

  /** Stops the query, unless it has ended. */
  async cancel(): Promise<void> {
    await this.#batches?.return?.();
  }
}
