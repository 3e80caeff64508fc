// A running query. Like the server over HTTP, it holds back the start of its result, so that most errors come before any row.
import type { Values } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { BlockReader, type BlockWindow, type PacketSource, type QueryInfo, sliceColumn } from '../results/index.js';
import { defer } from '../runtime/index.js';
import type { Body } from './result-set.js';

/** A shorter result is read whole at once, which also frees its connection if nobody asks for the rows. */
const HELD_BACK_BYTES = 2 ** 20;

/** Some rows of a result, as the values of each column. */
export interface ColumnSlices {
  columns: Values[];
  count: number;
}

/** How many rows of a block of this size are read at once. */
export type WindowRows = (block: { rows: number; bytes: number }) => number;

/** One statement's result. */
export class Answer {
  readonly blocks: BlockReader;
  /** The row of `WITH TOTALS`. It is known at the end. */
  totals: ColumnSlices | undefined;
  /** The minimum and the maximum that the setting `extremes` adds. They are known at the end. */
  extremes: ColumnSlices | undefined;
  readonly #packets: PacketSource;
  readonly #ended = defer();
  readonly #readsWhole: boolean;

  /** With `readsWhole` all of the result is held back. */
  constructor(packets: PacketSource, readsWhole: boolean, windowRows: WindowRows | undefined) {
    this.#packets = packets;
    this.#readsWhole = readsWhole;
    this.blocks = new BlockReader(packets, {
      windowRows,
      onSummary: (kind, window) => (this[kind] = sliceWindow(window)),
    });
  }

  get info(): QueryInfo {
    return this.#packets.info;
  }

  /** Resolves when the query has ended, in whatever way. */
  get ended(): Promise<void> {
    return this.#ended.promise;
  }

  /** Reads the start of the parts that are made from `blocks`, with `onlyFirst` a single one, and then gives all parts. */
  async holdBack<Part extends { length: number }>(
    parts: AsyncIterable<Part>,
    onlyFirst: boolean = false,
  ): Promise<AsyncIterable<Part>> {
    const iterator = parts[Symbol.asyncIterator]();
    const read = async (): Promise<IteratorResult<Part>> => {
      const step = await iterator.next().catch((error: unknown) => {
        this.stop();
        throw error;
      });
      if (step.done) this.#ended.resolve();
      return step;
    };
    const held: IteratorResult<Part>[] = [];
    for (let bytes = 0; bytes < HELD_BACK_BYTES || this.#readsWhole;) {
      const step = await read();
      held.push(step);
      if (step.done || (onlyFirst && !this.#readsWhole)) break;
      bytes += step.value.length;
    }
    return { [Symbol.asyncIterator]: () => ({ next: async () => held.shift() ?? read() }) };
  }

  /** The body that has these chunks, once the first of them are held back. */
  async toBody(made: AsyncIterable<string | Uint8Array>, onlyFirst?: boolean): Promise<Body> {
    const chunks = await this.holdBack(made, onlyFirst);
    return { chunks: () => chunks, stop: () => this.stop() };
  }

  /** Waits for the end, and makes no rows. */
  async skip(): Promise<void> {
    try {
      while (await this.blocks.next());
    } finally {
      this.#ended.resolve();
    }
  }

  /** Stops the query, unless it has ended. */
  stop(): void {
    void this.#packets.stop(new UsageError('The result set was closed.')).then(this.#ended.resolve);
  }
}

/** The values of a window, which stay valid when the next is read. */
export function sliceWindow({ columns, start, end, firstRow }: BlockWindow): ColumnSlices {
  return { columns: columns.map((column) => sliceColumn(column, start, end, firstRow)), count: end - start };
}
