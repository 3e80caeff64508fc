import { randomUUID } from 'node:crypto';
import { type BlockSource, type SealedBlock, sealedSource, type Target } from '../insert/index.js';

/** A block of a batch, and what a `RowRecorder` has kept of its rows. */
interface Chunk {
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
    const blocks = this.chunks.map(({ block }) => block);
    // A batch always goes as blocks, since only then is it known that a failure before the header has stored nothing.
    const { whole: _, ...source } = sealedSource(this.target, blocks, columns ?? 'by key', { onSending });
    return source;
  }
}
