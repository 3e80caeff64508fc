import type { Builder } from '../../columns/index.js';
import { UsageError } from '../../errors/index.js';
import type { Block, BlockColumn, OutgoingBlock, Revision } from '../../protocol/index.js';
import { type PacketSource, type ResultPacket, sliceColumn } from '../../results/index.js';
import { Pacer } from '../../runtime/index.js';
import { BlockBuilder } from './block-builder.js';
import type { Feed, ServerTarget, SizedBlock } from './feed.js';
import { Source } from './source.js';

const WINDOW_ROWS = 2048;

/** Passes a result's blocks on, matching columns by name. One of the target's own type goes as the bytes it came in. */
export class ForwardFeed implements Feed {
  readonly source: Source<ResultPacket>;
  readonly #packets: PacketSource;
  #revision: Revision | undefined;

  constructor(packets: PacketSource) {
    this.#packets = packets;
    this.source = new Source(headerAndData(packets), 'Blocks');
  }

  async chooseColumns(): Promise<readonly string[]> {
    const first = await this.source.peek();
    if (first?.kind !== 'header') throw new UsageError('The statement gives no result to copy.');
    this.#revision = first.revision;
    return first.columns.map((column) => column.name);
  }

  async *blocks(target: ServerTarget): AsyncIterable<SizedBlock> {
    let rowsBefore = 0;
    for (let run; (run = await this.source.nextRun());) {
      const packet = run.next().value as ResultPacket | undefined;
      if (packet?.kind !== 'data') continue;
      const { block } = packet;
      const converted = await this.#convert(block, target, rowsBefore);
      const columns = (): OutgoingBlock['columns'] =>
        target.columns.map(({ label }, index) => ({
          label,
          content: converted.get(index) ?? this.#columnOf(block, index).body(),
        }));
      yield {
        rows: block.rows,
        bytes: block.bytes,
        // A getter, since the bytes must be checked to be valid at the moment when they are written.
        get columns() {
          return columns();
        },
      };
      rowsBefore += block.rows;
    }
  }

  close(): void {
    void this.#packets.stop(new UsageError('The insert that this result was copied to has failed.'));
  }

  /** Rebuilds from their values the columns that cannot go as they came, and gives them by index. */
  async #convert(block: Block, target: ServerTarget, firstRow: number): Promise<Map<number, Builder>> {
    const canForward = this.#revision!.canForwardTo(target.revision);
    const indexes = [...target.columns.keys()].filter((index) => {
      const { type, isReplicated } = this.#columnOf(block, index);
      return !canForward || isReplicated || type !== target.columns[index]!.type;
    });
    const built = new BlockBuilder(
      { ...target, columns: indexes.map((index) => target.columns[index]!) },
      Infinity,
      firstRow,
    );
    const pacer = new Pacer();
    for (let start = 0; start < block.rows && indexes.length > 0; start += WINDOW_ROWS) {
      const end = Math.min(start + WINDOW_ROWS, block.rows);
      built.addColumns(
        indexes.map((index) => sliceColumn(this.#columnOf(block, index), start, end, built.rowIndex)),
        0,
        end - start,
      );
      if (pacer.isDue) await pacer.pause();
    }
    return new Map(indexes.map((index, place) => [index, built.builders[place]!]));
  }

  /** A stopped query's connection reads on, over the block's bytes. */
  #columnOf(block: Block, index: number): BlockColumn {
    this.#packets.throwIfStopped();
    return block.columns[index]!;
  }
}

async function* headerAndData(packets: PacketSource): AsyncIterable<ResultPacket> {
  for (let packet; (packet = await packets.next());)
    if (packet.kind === 'header' || packet.kind === 'data') yield packet;
}
