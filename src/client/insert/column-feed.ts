import { isList } from '../../columns/index.js';
import { show, UsageError } from '../../errors/index.js';
import { isRecord, Pacer } from '../../runtime/index.js';
import type { ColumnBatch } from '../query-options.js';
import { BLOCK_BYTES, BlockBuilder } from './block-builder.js';
import type { Feed, ServerTarget, SizedBlock } from './feed.js';
import { Source } from './source.js';

/** Makes blocks from batches of columns. */
export class ColumnFeed implements Feed {
  readonly source: Source<unknown>;
  readonly #batchSize: number | undefined;

  constructor(batches: unknown, batchSize: number | undefined) {
    const isOneBatch = isRecord(batches) && !(Symbol.iterator in batches || Symbol.asyncIterator in batches);
    this.source = new Source(isOneBatch ? [batches] : batches, 'Batches of columns');
    this.#batchSize = batchSize;
  }

  async chooseColumns(): Promise<readonly string[] | undefined> {
    const first = await this.source.peek();
    return first === undefined ? undefined : Object.keys(asBatch(first));
  }

  async *blocks(target: ServerTarget): AsyncIterable<SizedBlock> {
    const block = new BlockBuilder(target, this.#batchSize);
    const names = target.columns.map((column) => column.name);
    const pacer = new Pacer();
    // The size of rows is known only once they are added, so the steps start small.
    let step = 1;
    for (let run; (run = await this.source.nextRun());) {
      for (let next; !(next = run.next()).done;) {
        const columns = columnsOf(asBatch(next.value), names);
        for (let start = 0, end; start < columns[0]!.length; start = end) {
          target.signal.throwIfAborted();
          end = Math.min(start + step, start + block.maxRows - block.rows, columns[0]!.length);
          block.addColumns(columns, start, end);
          const { bytes, rows } = block;
          step = Math.min(step * 4, Math.ceil((BLOCK_BYTES / 4) * (rows / Math.max(bytes, rows))));
          if (bytes >= BLOCK_BYTES || rows === block.maxRows) yield block.take();
          if (pacer.isDue) await pacer.pause();
        }
      }
    }
    if (block.rows > 0) yield block.take();
  }

  close(): void {
    this.source.close();
  }
}

function asBatch(batch: unknown): ColumnBatch {
  if (isRecord(batch) && Object.keys(batch).length > 0 && Object.values(batch).every(isList))
    return batch as ColumnBatch;
  throw new UsageError(`A batch must be an object with an array or a typed array for each column, not ${show(batch)}.`);
}

function columnsOf(batch: ColumnBatch, names: string[]): ArrayLike<unknown>[] {
  const keys = Object.keys(batch);
  if (keys.length !== names.length || !names.every((name) => Object.hasOwn(batch, name))) {
    throw new UsageError(`A batch has the columns ${show(keys)}, and the first had ${show(names)}.`);
  }
  const columns = names.map((name) => batch[name]!);
  const odd = columns.findIndex((values) => values.length !== columns[0]!.length);
  if (odd < 0) return columns;
  const describe = (index: number): string => `${JSON.stringify(names[index])} has ${columns[index]!.length}`;
  throw new UsageError(`The columns of a batch differ in length: ${describe(0)} values, ${describe(odd)}.`);
}
