import type { BlockRecordMaker, Values } from '../columns/index.js';
import { ConversionError, locate, ProtocolError, UsageError } from '../errors/index.js';
import type { Block, BlockColumn } from '../protocol/index.js';
import { Pacer } from '../runtime/index.js';
import { type Batch, createShaper, type Shape, type Shaper } from './shapes.js';
import type { PacketSource, ResultColumn } from './source.js';

/** A window is small, so that V8 can collect its values in the young generation. That matters more than parsing does. */
const WINDOW_BYTES = 32 * 1024;
/** The most rows whose values are made at once. */
export const WINDOW_ROWS = 1024;
/** Typed arrays of this length are small enough for the allocator to reuse their memory. */
const TYPED_WINDOW_ROWS = 16_384;

/** For fewer rows, writing the code that reads them in place costs more than it saves. */
const MIN_IN_PLACE_ROWS = 256;

/** How a result is to be made. */
interface BatchOptions {
  shape?: Shape | undefined;
  batchSize?: number | undefined;
}

/** A batch, and how large it is. One of no rows stands for a Progress packet. */
interface Window {
  batch: Batch;
  rows: number;
  wireBytes: number;
}

/** Turns packets into batches, a window of rows at a time. All three results read through it. */
export class BatchReader {
  readonly source: PacketSource;
  columnsWithTypes: [name: string, type: string][] = [];
  totals: unknown;
  extremes: { min: unknown; max: unknown } | undefined;
  shaper: Shaper;
  readonly #options: BatchOptions;
  readonly #isKept: boolean;
  readonly #pacer = new Pacer();
  #block: Block | undefined;
  #makeInPlace: BlockRecordMaker | undefined;
  #nextRow: number = 0;
  #rowsMade: number = 0;
  #pending: Promise<unknown> | undefined;

  constructor(source: PacketSource, options: BatchOptions, isKept: boolean) {
    this.source = source;
    this.#options = options;
    this.#isKept = isKept;
    this.shaper = createShaper(options.shape ?? 'objects', [], isKept);
  }

  /** The next window, or nothing at the end. Calls that overlap are served in order. */
  next(): Promise<Window | undefined> {
    // The usual case of a stream, which needs no turn and no await.
    if (this.#block && !this.#pending && !this.#pacer.isDue) return this.#windowNow(this.#block);
    const result = this.#pending ? this.#pending.then(() => this.#read()) : this.#read();
    const done = (): void => {
      if (this.#pending === pending) this.#pending = undefined;
    };
    const pending = (this.#pending = result.then(done, done));
    return result;
  }

  /** Stops the query, unless it has ended. Resolves when its session is free. */
  cancel(): Promise<void> {
    return this.source.stop(new UsageError('This result was cancelled before its end. Run the query again.'));
  }

  async #windowNow(block: Block): Promise<Window> {
    try {
      this.source.throwIfStopped();
      return this.#makeWindow(block);
    } catch (error) {
      void this.source.stop(error);
      throw error;
    }
  }

  async #read(): Promise<Window | undefined> {
    try {
      while (!this.#block) {
        const packet = await this.source.next();
        if (!packet) return undefined;
        if (packet.kind === 'progress') return { batch: this.shaper.join([]), rows: 0, wireBytes: 0 };
        // After a stop, the connection reads on and overwrites the bytes of this block.
        this.source.throwIfStopped();
        if (packet.kind === 'header') this.#takeHeader(packet.columns);
        else this.#takeBlock(packet.kind, packet.block);
      }
      if (this.#pacer.isDue) await this.#pacer.pause();
      this.source.throwIfStopped();
      return this.#makeWindow(this.#block);
    } catch (error) {
      void this.source.stop(error);
      throw error;
    }
  }

  #takeHeader(columns: ResultColumn[]): void {
    this.columnsWithTypes = columns.map(({ name, type }) => [name, type]);
    this.shaper = createShaper(this.#options.shape ?? 'objects', columns, this.#isKept);
  }

  #takeBlock(kind: 'data' | 'totals' | 'extremes', block: Block): void {
    if (block.columns.length !== this.columnsWithTypes.length)
      throw new ProtocolError("A block has other columns than its result's header.");
    if (kind === 'data') {
      this.#block = block;
      this.#nextRow = 0;
      this.#makeInPlace =
        block.rows < MIN_IN_PLACE_ROWS
          ? undefined
          : this.shaper.inPlace?.(block.columns.map(({ data }) => data.inPlace));
      return;
    }
    const [first, second] = this.shaper.rows(this.#makeBatch(block, 0, Math.min(block.rows, 2), 0));
    if (kind === 'totals') this.totals = first;
    else this.extremes = { min: first, max: second };
  }

  #makeWindow(block: Block): Window {
    const rowBytes = block.bytes / block.rows;
    const fitting = this.shaper.makesNoValues
      ? TYPED_WINDOW_ROWS
      : Math.min(WINDOW_ROWS, Math.ceil(WINDOW_BYTES / rowBytes));
    const start = this.#nextRow;
    const rows = Math.min(this.#options.batchSize ?? fitting, block.rows - start);
    const valuesOf = (column: BlockColumn): Values | undefined =>
      column.data.inPlace ? undefined : sliceColumn(column, start, start + rows, this.#rowsMade);
    const batch =
      this.#makeInPlace?.(block.columns.map(valuesOf), rows, start) ??
      this.#makeBatch(block, start, start + rows, this.#rowsMade);
    this.#rowsMade += rows;
    this.#nextRow += rows;
    if (this.#nextRow === block.rows) this.#block = undefined;
    return { batch, rows, wireBytes: rows * rowBytes };
  }

  #makeBatch(block: Block, start: number, end: number, firstRow: number): Batch {
    const values = block.columns.map((column) => sliceColumn(column, start, end, firstRow));
    return this.shaper.batch(values, end - start);
  }
}

/** A column's values. An error names the column, and the row as counted from `firstRow`. */
export function sliceColumn(
  { name, data }: Pick<BlockColumn, 'name' | 'data'>,
  start: number,
  end: number,
  firstRow: number,
): Values {
  try {
    return data.slice(start, end);
  } catch (error) {
    if (!(error instanceof ConversionError)) throw error;
    // The fast loops do not count rows, so the culprit is looked for only now.
    for (let row = start; row < end; row++) {
      try {
        data.slice(row, row + 1);
      } catch (rowError) {
        throw locate(rowError, name, firstRow + row - start);
      }
    }
    throw locate(error, name);
  }
}
