// The answer to a statement. Like the server over HTTP, it holds back the start, so that most errors come before any row.
import { UsageError } from '../errors/index.js';
import {
  BlockReader,
  type BlockWindow,
  type PacketSource,
  type QueryInfo,
  sliceColumn,
  WINDOW_BYTES,
} from '../results/index.js';
import type { ColumnSlices } from './row-maker.js';

/** A shorter result is read whole at once, which also frees its connection if nobody asks for the rows. */
const HELD_BACK_BYTES = 2 ** 20;

/** A result as batches of values. */
export class Answer implements AsyncIterable<ColumnSlices> {
  /** The row of `WITH TOTALS`. It is known at the end. */
  totals: ColumnSlices | undefined;
  /** The minimum and the maximum that the setting `extremes` adds. They are known at the end. */
  extremes: ColumnSlices | undefined;
  /** Resolves when the query has ended, in whatever way. */
  readonly ended: Promise<void>;
  readonly #packets: PacketSource;
  readonly #table: BlockReader;
  readonly #windows: AsyncIterator<BlockWindow>;
  readonly #heldBack: ColumnSlices[] = [];
  #end!: () => void;

  constructor(packets: PacketSource) {
    this.ended = new Promise((resolve) => (this.#end = resolve));
    this.#packets = packets;
    this.#table = new BlockReader(packets, { onSummary: (kind, window) => (this[kind] = sliceWindow(window)) });
    this.#windows = this.#table[Symbol.asyncIterator]();
  }

  get columns(): [name: string, type: string][] {
    return this.#table.columnsWithTypes;
  }

  get info(): QueryInfo {
    return this.#packets.info;
  }

  /** Reads the start, or with `isWhole` everything. */
  async begin(isWhole: boolean): Promise<void> {
    const most = isWhole ? Infinity : HELD_BACK_BYTES / WINDOW_BYTES;
    for (let batch; this.#heldBack.length < most && (batch = await this.#read());) this.#heldBack.push(batch);
  }

  /** Waits for the end, and makes no rows. */
  async skip(): Promise<void> {
    try {
      while (await this.#table.next());
    } finally {
      this.#end();
    }
  }

  async *[Symbol.asyncIterator](): AsyncIterator<ColumnSlices> {
    for (let batch; (batch = this.#heldBack.shift() ?? (await this.#read()));) yield batch;
  }

  /** Stops the query, unless it has ended. */
  stop(): void {
    void this.#packets.stop(new UsageError('The result set was closed.')).then(this.#end);
  }

  async #read(): Promise<ColumnSlices | undefined> {
    try {
      const step = await this.#windows.next();
      if (step.done) {
        this.#end();
        return undefined;
      }
      return sliceWindow(step.value);
    } catch (error) {
      this.stop();
      throw error;
    }
  }
}

function sliceWindow({ columns, start, end, firstRow }: BlockWindow): ColumnSlices {
  return { columns: columns.map((column) => sliceColumn(column, start, end, firstRow)), count: end - start };
}
