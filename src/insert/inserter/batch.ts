import { randomUUID } from 'node:crypto';
import { UsageError } from '../../errors/index.js';
import type { BlockSource } from '../block-source.js';
import type { SealedBlock } from '../sealed-block.js';
import { isSameTarget, type Target } from '../target.js';

/** Thrown before any row is sent, if a batch was encoded for other columns than the table now has. */
export class TableAlteredError extends UsageError {
  constructor() {
    super('The table was altered while these rows were buffered.');
  }
}

/** The rows of one insert of an inserter. */
export class Batch {
  readonly target: Target;
  /** Random and not made from the content, so that two batches with equal rows are both stored. */
  readonly token: string;
  readonly blocks: SealedBlock[] = [];
  rows: number = 0;
  bytes: number = 0;

  constructor(target: Target, token: string = `inserter:${randomUUID()}`) {
    this.target = target;
    this.token = token;
  }

  add(block: SealedBlock): void {
    this.blocks.push(block);
    this.rows += block.rows;
    this.bytes += block.bytes;
  }

  /** A feed for one attempt. `onAltered` is told of the table's new columns, and the attempt then fails. */
  feed(columns: readonly string[] | undefined, onAltered: (target: Target) => void): BlockSource {
    const { target, blocks } = this;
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
        if (isSameTarget(current, target)) return yield* blocks;
        onAltered(current);
        throw new TableAlteredError();
      },
    };
  }
}
