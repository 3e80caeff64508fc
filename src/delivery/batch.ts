import { randomUUID } from 'node:crypto';
import { type BlockSource, isSameTarget, type SealedBlock, TableChangedError, type Target } from '../insert/index.js';

/** A block of a batch, and what a `RowRecorder` has kept of its rows. */
export interface Chunk {
  block: SealedBlock;
  originals: Buffer;
}

/** The rows of one insert of an inserter. */
export class Batch {
  readonly target: Target;
  /** Random and not made from the content, so that two batches with equal rows are both stored. */
  readonly token: string;
  readonly chunks: Chunk[] = [];
  rows: number = 0;
  /** The size of its blocks. */
  bytes: number = 0;
  /** The same with the original values. */
  memory: number = 0;

  constructor(target: Target, token: string = `inserter:${randomUUID()}`) {
    this.target = target;
    this.token = token;
  }

  add(chunk: Chunk): void {
    this.chunks.push(chunk);
    this.rows += chunk.block.rows;
    this.bytes += chunk.block.bytes;
    this.memory += chunk.block.bytes + chunk.originals.length;
  }

  /** The source for one attempt. If the table has other columns now, it throws before any row is sent. */
  source(columns: readonly string[] | undefined, onSending?: () => void): BlockSource {
    const { target } = this;
    const blocks = this.chunks.map(({ block }) => block);
    const indexes = new Map(target.columns.map(({ name }, index) => [name, index]));
    return {
      source: { state: 'idle', pulls: 0, close() {} },
      chooseColumns: async () => columns ?? 'by key',
      survey({ columns }, column) {
        const index = indexes.get(columns[column]!.name) ?? -1;
        const kinds = new Set(blocks.map(({ presence }) => presence[index] ?? 'none'));
        return kinds.size === 1 ? [...kinds][0]! : 'some';
      },
      async *blocks(current) {
        if (!isSameTarget(current, target)) throw new TableChangedError(current);
        onSending?.();
        yield* blocks;
      },
    };
  }
}
