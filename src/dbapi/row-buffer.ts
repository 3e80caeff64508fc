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

  /** After a result's last row, this frees the connection of a cursor that is never fetched from again, or closed. */
  #readOn(): void {
    if (this.#next < this.#rows.length || this.#coming) return;
    this.#coming = this.#batches?.next();
    // The next fetch reports it.
    this.#coming?.catch(() => {});
  }
}
