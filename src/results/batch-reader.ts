import type { BlockRecordMaker, Values } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import type { BlockColumn } from '../protocol/index.js';
import { BlockReader, type BlockWindow, rowsInWindow, sliceColumn } from './block-reader.js';
import { type ShapedRows, createShaper, type Shape, type Shaper } from './shapes.js';
import type { PacketSource } from './source.js';

/** Typed arrays of this length are small enough for the allocator to reuse their memory. */
const TYPED_WINDOW_ROWS = 16_384;

/** For fewer rows, writing the code that reads them in place costs more than it saves. */
const MIN_IN_PLACE_ROWS = 256;

/** Why a query stops when its reader leaves it. That is no failure, so only a later read gets this error. */
export class ResultCancelled extends UsageError {}

/** How a result is to be made. */
interface BatchOptions {
  shape?: Shape | undefined;
  batchSize?: number | undefined;
}

/** A batch, and how large it is. One of no rows stands for a Progress packet. */
interface SizedBatch {
  batch: ShapedRows;
  rows: number;
  wireBytes: number;
}

/** Turns a result's windows into batches of values. All three kinds of result read through it. */
export class BatchReader {
  readonly source: PacketSource;
  totals: unknown;
  extremes: { min: unknown; max: unknown } | undefined;
  shaper: Shaper;
  readonly #blocks: BlockReader;
  #makeInPlace: BlockRecordMaker | undefined;
  #pending: Promise<unknown> | undefined;

  /** `isKept` says that the caller will keep all rows, which V8 should then allocate in the old generation at once. */
  constructor(source: PacketSource, { shape = 'objects', batchSize }: BatchOptions, isKept: boolean) {
    this.source = source;
    this.shaper = createShaper(shape, [], isKept);
    this.#blocks = new BlockReader(source, {
      onHeader: ({ columns }) => (this.shaper = createShaper(shape, columns, isKept)),
      onSummary: (kind, window) => this.#takeSummary(kind, window),
      windowRows: ({ rows, bytes }) =>
        batchSize ?? (this.shaper.makesNoValues ? TYPED_WINDOW_ROWS : rowsInWindow(rows, bytes)),
    });
  }

  get columnsWithTypes(): [name: string, type: string][] {
    return this.#blocks.columnsWithTypes;
  }

  /** The next batch, or nothing at the end. Calls that overlap are served in order. */
  next(): Promise<SizedBatch | undefined> {
    try {
      // In the usual case of a stream the block is there, and nothing need be awaited.
      const window = this.#pending ? undefined : this.#blocks.nextNow();
      if (window) return Promise.resolve(this.#shape(window));
    } catch (error) {
      void this.source.stop(error);
      return Promise.reject(error);
    }
    const result = this.#pending ? this.#pending.then(() => this.#read()) : this.#read();
    const done = (): void => {
      if (this.#pending === pending) this.#pending = undefined;
    };
    const pending = (this.#pending = result.then(done, done));
    return result;
  }

  /** Stops the query, unless it has ended. Resolves when its session is free. */
  cancel(): Promise<void> {
    return this.source.stop(new ResultCancelled('This result was cancelled before its end. Run the query again.'));
  }

  async #read(): Promise<SizedBatch | undefined> {
    try {
      let window = await this.#blocks.next();
      if (window === 'header') window = await this.#blocks.next();
      if (typeof window === 'string') return { batch: this.shaper.join([]), rows: 0, wireBytes: 0 };
      // The query may have been stopped during the wait. The connection then reads on, and overwrites the window's bytes.
      if (window) this.source.throwIfStopped();
      return window && this.#shape(window);
    } catch (error) {
      void this.source.stop(error);
      throw error;
    }
  }

  #takeSummary(kind: 'totals' | 'extremes', window: BlockWindow): void {
    const [first, second] = this.shaper.rows(this.#makeBatch(window));
    if (kind === 'totals') this.totals = first;
    else this.extremes = { min: first, max: second };
  }

  #shape(window: BlockWindow): SizedBatch {
    const { block, columns, start, end, firstRow } = window;
    if (start === 0)
      this.#makeInPlace =
        block.rows < MIN_IN_PLACE_ROWS ? undefined : this.shaper.inPlace?.(columns.map(({ data }) => data.inPlace));
    const sliceUnlessInPlace = (column: BlockColumn): Values | undefined =>
      column.data.inPlace ? undefined : sliceColumn(column, start, end, firstRow);
    const rows = end - start;
    const batch = this.#makeInPlace?.(columns.map(sliceUnlessInPlace), rows, start) ?? this.#makeBatch(window);
    return { batch, rows, wireBytes: (rows * block.bytes) / block.rows };
  }

  #makeBatch({ columns, start, end, firstRow }: BlockWindow): ShapedRows {
    return this.shaper.batch(
      columns.map((column) => sliceColumn(column, start, end, firstRow)),
      end - start,
    );
  }
}
