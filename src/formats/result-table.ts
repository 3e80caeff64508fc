import type { PacketSource } from '../results/index.js';
import { Pacer } from '../runtime/index.js';
import type { Table, TableWindow } from './table.js';

/** About the bytes of one window. It is small, so that V8 can collect a window's values in the young generation. */
export const WINDOW_BYTES: number = 2 ** 15;
const WINDOW_ROWS = 2048;

/** The result of a query, with its columns left as the bytes that they came in. */
export class ResultTable implements Table {
  columnsWithTypes: [name: string, type: string][] = [];
  /** Called with the rows of `WITH TOTALS` and of the setting `extremes`. */
  onSummary: ((kind: 'totals' | 'extremes', window: TableWindow) => void) | undefined;
  readonly #packets: PacketSource;

  constructor(packets: PacketSource) {
    this.#packets = packets;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<TableWindow> {
    const pacer = new Pacer();
    for (let packet; (packet = await this.#packets.next());) {
      if (packet.kind === 'header') this.columnsWithTypes = packet.columns.map(({ name, type }) => [name, type]);
      if (!('block' in packet)) continue;
      const { columns, rows, bytes } = packet.block;
      if (packet.kind !== 'data') {
        this.onSummary?.(packet.kind, { columns, start: 0, end: rows });
        continue;
      }
      const step = Math.min(WINDOW_ROWS, Math.ceil((WINDOW_BYTES * rows) / bytes));
      for (let start = 0; start < rows; start += step) {
        if (pacer.isDue) await pacer.pause();
        // After a stop, the connection reads on and overwrites the bytes of this block.
        this.#packets.throwIfStopped();
        yield { columns, start, end: Math.min(start + step, rows) };
      }
    }
    this.#packets.throwIfStopped();
  }
}
