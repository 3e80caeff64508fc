import { brand } from '../errors/index.js';
import type { BatchReader } from './batch-reader.js';
import type { Progress } from './progress.js';
import type { QueryInfo } from './query-info.js';
import { collect, type QueryResult } from './query-result.js';
import type { AnyRow } from './shapes.js';

const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** What both streaming results share. The query starts when its first rows are asked for. */
export abstract class StreamingResult<Row> implements AsyncDisposable {
  readonly #reader: BatchReader;

  /** @internal */
  constructor(reader: BatchReader) {
    this.#reader = reader;
  }

  /** The name and type of each column. Known from the first rows on, and at the end of an empty result. */
  get columnsWithTypes(): [name: string, type: string][] {
    return this.#reader.columnsWithTypes;
  }

  /** The row that `WITH TOTALS` adds. Known at the end. */
  get totals(): Row | undefined {
    return this.#reader.totals as Row | undefined;
  }

  /** The rows that the setting `extremes` adds. Known at the end. */
  get extremes(): { min: Row; max: Row } | undefined {
    return this.#reader.extremes as { min: Row; max: Row } | undefined;
  }

  /** The query's id, time and counters, so far. */
  get info(): QueryInfo {
    return this.#reader.source.info;
  }

  /** Stops the query, as leaving a `for await` does. Reading on is then an error. */
  cancel(): Promise<void> {
    return this.#reader.cancel();
  }

  /** Calls {@link cancel}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.cancel();
  }

  /**
   * Not an async generator: that would make `return` wait for a pending `next`, and costs three promises a row.
   * @internal
   */
  protected iterate<T>(next: (reader: BatchReader) => Promise<IteratorResult<T>>): AsyncIterableIterator<T> {
    const iterator: AsyncIterableIterator<T> = {
      next: () => next(this.#reader),
      return: () => this.cancel().then(() => DONE),
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  /** @internal */
  protected collectRest<Data>(): Promise<QueryResult<Row, Data>> {
    return collect(this.#reader);
  }
}

/** A result as a stream of batches, in constant memory. */
export class IterQueryResult<Row = AnyRow, Batch = Row[]> extends StreamingResult<Row> implements AsyncIterable<Batch> {
  static {
    brand(this, 'IterQueryResult');
  }

  /** The batches, none of them empty. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Batch> {
    return this.iterate(async (reader) => {
      for (let window; (window = await reader.next());) {
        if (window.rows > 0) return { done: false, value: window.batch as Batch };
      }
      return DONE;
    });
  }

  /** The rows, one by one. That costs a promise for each; batches are faster. */
  rows(): AsyncIterableIterator<Row> {
    let rows: Iterator<Row> = [][Symbol.iterator]();
    let refilling: Promise<boolean> | undefined;
    const refill = async (reader: BatchReader): Promise<boolean> => {
      const window = await reader.next().finally(() => (refilling = undefined));
      if (window) rows = (reader.shaper.rows(window.batch) as Iterable<Row>)[Symbol.iterator]();
      return window !== undefined;
    };
    return this.iterate(function next(reader): Promise<IteratorResult<Row>> {
      const step = rows.next();
      if (!step.done) return Promise.resolve(step);
      return (refilling ??= refill(reader)).then((hasMore) => (hasMore ? next(reader) : DONE));
    });
  }
}

/** A result as a stream of running totals, each with the rows that came with it, which may be none. */
export class ProgressQueryResult<Row = AnyRow, Batch = Row[]>
  extends StreamingResult<Row>
  implements AsyncIterable<[progress: Progress, rows: Batch]>
{
  static {
    brand(this, 'ProgressQueryResult');
  }

  /** The totals so far, and the new rows. */
  [Symbol.asyncIterator](): AsyncIterableIterator<[progress: Progress, rows: Batch]> {
    return this.iterate(async (reader) => {
      const window = await reader.next();
      return window ? { done: false, value: [reader.source.info.progress, window.batch as Batch] } : DONE;
    });
  }

  /** Collects the rows that iteration has not given yet. */
  getResult(): Promise<QueryResult<Row, Batch>> {
    return this.collectRest();
  }
}
