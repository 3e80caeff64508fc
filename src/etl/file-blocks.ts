// The rows of a file as blocks. A row that a codec refuses is taken out again, so that the others can go on.
import { ConversionError } from '../errors/index.js';
import type { ConvertedRows, FileRows } from '../formats/index.js';
import {
  BLOCK_BYTES,
  BlockBuilder,
  type BlockSource,
  type Presence,
  type RowBlock,
  RowEncoder,
  Source,
  type Target,
} from '../insert/index.js';
import { Pacer } from '../runtime/index.js';

/** Is told of each batch, once it is known which of its rows are good. */
export type BatchListener = (batch: ConvertedRows, goodRows: number) => Promise<void>;

/** Makes blocks from the batches of a file. */
export class FileBlocks implements BlockSource {
  readonly source: Source<ConvertedRows>;
  readonly #file: FileRows;
  readonly #onBatch: BatchListener;
  #first: ConvertedRows | undefined;

  constructor(file: FileRows, onBatch: BatchListener) {
    this.source = new Source(file.batches, 'Batches');
    this.#file = file;
    this.#onBatch = onBatch;
  }

  async chooseColumns(): Promise<string[]> {
    this.#first = await this.source.peek();
    return this.#file.columns;
  }

  survey({ columns }: Target, index: number): Presence {
    if (columns[index]!.fill !== undefined) return 'some';
    // If later rows differ from the first batch, another statement takes over.
    const rows = this.#first?.rows ?? [];
    const count = rows.filter((row) => row[index] !== undefined).length;
    return count === rows.length ? 'all' : count === 0 ? 'none' : 'some';
  }

  async *blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock> {
    const block = new BlockBuilder(target);
    const encoder = new RowEncoder(block, false);
    const pacer = new Pacer();
    this.#file.shortCutTo(block);
    for (let run, counted = 0; (run = await this.source.nextRun());) {
      const batch = run.next().value as ConvertedRows | undefined;
      if (!batch) continue;
      addGoodRows(batch, block, encoder);
      await this.#onBatch(batch, block.rowIndex - counted);
      counted = block.rowIndex;
      if (pacer.isDue) await pacer.pause();
      signal.throwIfAborted();
      if (block.bytes < BLOCK_BYTES) continue;
      yield block;
      block.advance();
    }
    if (block.rows > 0) yield block;
  }
}

/** The rows that fit the target, for `load`, whose tokens must not depend on a row that is not stored. */
export async function* goodRows(
  { batches }: FileRows,
  target: Target,
  onBatch: BatchListener,
): AsyncIterable<unknown[]> {
  const block = new BlockBuilder(target);
  const encoder = new RowEncoder(block, false);
  for await (const batch of batches) {
    const rows = addGoodRows(batch, block, encoder);
    block.advance();
    await onBatch(batch, rows.length);
    yield* rows;
  }
}

function addGoodRows(batch: ConvertedRows, block: BlockBuilder, encoder: RowEncoder): unknown[][] {
  return batch.rows.filter((row) => {
    try {
      encoder.add(row);
      return true;
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
      block.truncate(block.rows);
      // The file's line takes the place of the row's index.
      batch.refuse(row, error.message.replace(/^Column ".*?", row \d+: /, ''), {
        column: error.column,
        value: error.value,
      });
      return false;
    }
  });
}
