/** The unread rows of a result: those at hand, and for a streamed one, the batches that are still to come. */
export class RowBuffer<Row> {
  #rows: Row[];
  #next: number = 0;
  #coming: Promise<IteratorResult<Row[]>> | undefined;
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
    const coming = this.#coming ?? this.#batches?.next();
    this.#coming = undefined;
    const step = await coming;
    if (!step || step.done) return false;
    this.#rows = step.value;
    return true;
  }

  /** The next row, if it is at hand. */
  takeReady(): Row | undefined {
    const row = this.#next < this.#rows.length ? this.#rows[this.#next++] : undefined;
    this.#readOn();
    return row;
  }

  /** Up to `count` rows. Fewer only at the end. */
  async take(count: number): Promise<Row[]> {
    const taken: Row[] = [];
    while (taken.length < count && (await this.fill())) {
      const end = Math.min(this.#rows.length, this.#next + count - taken.length);
      while (this.#next < end) taken.push(this.#rows[this.#next++]!);
    }
    this.#readOn();
    return taken;
  }

  /** Stops the query, unless it has ended. */
  async cancel(): Promise<void> {
    await this.#batches?.return?.();
  }

  /**
   * Asks for the next batch as soon as the buffer is empty. After the last row that ends the query, which frees the
   * connection even if the cursor is never fetched from again or closed.
   */
  #readOn(): void {
    if (this.#next < this.#rows.length || this.#coming) return;
    this.#coming = this.#batches?.next();
    // Avoids an unhandled rejection. The next fetch awaits the same promise, and reports the error.
    this.#coming?.catch(() => {});
  }
}
