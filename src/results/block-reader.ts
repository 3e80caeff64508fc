// The one loop over the blocks of a result. Row objects, files, Arrow, `/compat` and `copy` all read through it.
import type { Column, Values } from '../columns/index.js';
import { ConversionError, withLocation, ProtocolError } from '../errors/index.js';
import type { Block, BlockColumn } from '../protocol/index.js';
import { Pacer } from '../runtime/index.js';
import type { PacketSource, ResultHeader } from './source.js';

/** About the bytes of one window. It is small, so that V8 can collect a window's values in the young generation. */
export const WINDOW_BYTES: number = 2 ** 15;
/** The most rows whose values are made at once. */
export const WINDOW_ROWS = 1024;

/** Some rows of a block. They are valid until the next window is asked for. */
export interface BlockWindow {
  block: Block;
  columns: readonly BlockColumn[];
  start: number;
  end: number;
  /** The index of the row at `start` in the whole result. */
  firstRow: number;
}

/** How a result is cut into windows, and who is told of its other parts. */
interface BlockReaderOptions {
  /** The rows in each window of this block. It is called once for each block. */
  windowRows?(block: Block): number;
  onHeader?(header: ResultHeader): void;
  /** Gets the rows of `WITH TOTALS` and of the setting `extremes`. */
  onSummary?(kind: 'totals' | 'extremes', window: BlockWindow): void;
}

/** Reads a result a window at a time, with its columns left as the bytes that they came in. */
export class BlockReader implements AsyncIterable<BlockWindow> {
  header: ResultHeader | undefined;
  /** The name and type of each column. They are known once the header has come. */
  columnsWithTypes: [name: string, type: string][] = [];
  readonly #source: PacketSource;
  readonly #options: BlockReaderOptions;
  readonly #pacer = new Pacer();
  /** The block that has rows left. */
  #block: Block | undefined;
  #windowRows: number = 0;
  #nextRow: number = 0;
  #rowsRead: number = 0;

  constructor(source: PacketSource, options: BlockReaderOptions = {}) {
    this.#source = source;
    this.#options = options;
  }

  /** The next window, if its block has arrived and the event loop need not turn first. */
  nextNow(): BlockWindow | undefined {
    if (!this.#block || this.#pacer.isDue) return undefined;
    return this.#cut(this.#block);
  }

  /** The next window, or the name of a packet that came before it, or nothing at the end. Calls must not overlap. */
  async next(): Promise<BlockWindow | 'header' | 'progress' | undefined> {
    while (!this.#block) {
      const packet = await this.#source.next();
      if (!packet || packet.kind === 'progress') return packet?.kind;
      this.#source.throwIfStopped();
      if (packet.kind === 'header') {
        this.header = packet;
        this.columnsWithTypes = packet.columns.map(({ name, type }) => [name, type]);
        this.#options.onHeader?.(packet);
        return packet.kind;
      }
      this.#takeBlock(packet.kind, packet.block);
    }
    if (this.#pacer.isDue) await this.#pacer.pause();
    return this.#cut(this.#block);
  }

  /** Reads up to the header. Gives nothing for a statement that has no result. */
  async readHeader(): Promise<ResultHeader | undefined> {
    while (!this.header && (await this.next()));
    return this.header;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<BlockWindow> {
    for (let window; (window = this.nextNow() ?? (await this.next()));) if (typeof window === 'object') yield window;
    this.#source.throwIfStopped();
  }

  #takeBlock(kind: 'data' | 'totals' | 'extremes', block: Block): void {
    const { columns, rows, bytes } = block;
    if (columns.length !== this.columnsWithTypes.length)
      throw new ProtocolError("A block has other columns than its result's header.");
    if (kind !== 'data') return this.#options.onSummary?.(kind, { block, columns, start: 0, end: rows, firstRow: 0 });
    this.#block = block;
    this.#nextRow = 0;
    this.#windowRows = this.#options.windowRows?.(block) ?? rowsInWindow(rows, bytes);
  }

  #cut(block: Block): BlockWindow {
    // After a stop, the connection reads on and overwrites the bytes of this block.
    this.#source.throwIfStopped();
    const start = this.#nextRow;
    const end = (this.#nextRow = Math.min(start + this.#windowRows, block.rows));
    const firstRow = this.#rowsRead;
    this.#rowsRead += end - start;
    if (end === block.rows) this.#block = undefined;
    return { block, columns: block.columns, start, end, firstRow };
  }
}

/** How many rows of a block of this size make a window. */
export function rowsInWindow(rows: number, bytes: number): number {
  return Math.min(WINDOW_ROWS, Math.ceil((WINDOW_BYTES * rows) / bytes));
}

/** A column's values. An error names the column, and the row as counted from `firstRow`. */
export function sliceColumn(
  { name, data }: { name: string; data: Pick<Column, 'slice'> },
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
        throw withLocation(rowError, name, firstRow + row - start);
      }
    }
    throw withLocation(error, name);
  }
}
