import { isList, isSet, type TypedArray } from '../columns/index.js';
import type { ColumnBatch, InsertOptions } from '../config/index.js';
import { didYouMean, show, UsageError } from '../errors/index.js';
import { isRecord, Pacer } from '../runtime/index.js';
import { BLOCK_BYTES, BlockBuilder, type Presence, type RowBlock } from './block-builder.js';
import type { BlockSource, ColumnChoice } from './block-source.js';
import { SealedBlock } from './sealed-block.js';
import { Source } from './source.js';
import type { Target } from './target.js';

/** Larger typed arrays are not copied at the call: that would double the memory and the time of a bulk insert. */
const MAX_COPIED_BYTES = 2 ** 20;

/** How the items of a source are read as columns. */
export interface BatchForm<Batch> {
  /** Set to `false` if the values have types of their own, so that a number must not become a String. */
  converts?: boolean;
  /** Checks a batch, and gives the names of its columns. */
  columnNames(batch: Batch): string[];
  /** The values of a column, for a target of this type. */
  columnValues(batch: Batch, name: string, type: string): ArrayLike<unknown>;
}

const PLAIN_FORM: BatchForm<unknown> = {
  columnNames(batch) {
    if (isRecord(batch) && Object.keys(batch).length > 0 && Object.values(batch).every(isList))
      return Object.keys(batch);
    throw new UsageError(
      `A batch must be an object with an array or a typed array for each column, not ${show(batch)}.`,
    );
  },
  columnValues: (batch, name) => (batch as ColumnBatch)[name]!,
};

/** Makes blocks from batches of columns. */
export class ColumnBlocks<Batch> implements BlockSource {
  readonly source: Source<Batch>;
  readonly rules: BlockSource['rules'];
  readonly #form: BatchForm<Batch>;
  readonly #options: InsertOptions;

  constructor(batches: unknown, options: InsertOptions, form: BatchForm<Batch> = PLAIN_FORM) {
    const isOneBatch = isRecord(batches) && !(Symbol.iterator in batches || Symbol.asyncIterator in batches);
    const all = isOneBatch ? [batches] : batches;
    this.source = new Source(Array.isArray(all) || isSet(all) ? Array.from(all, copyBatch) : all, 'Batches of columns');
    this.rules = { converts: form.converts };
    this.#form = form;
    this.#options = { ...options, columns: options.columns && [...options.columns] };
  }

  async chooseColumns(): Promise<ColumnChoice> {
    if (this.#options.columns) return this.#options.columns;
    const first = await this.source.peek();
    return first === undefined ? 'in order' : this.#form.columnNames(first);
  }

  survey(): Presence {
    return 'all';
  }

  whole(target: Target, maxBytes: number): SealedBlock[] | undefined {
    if (this.source.array?.length !== 1) return undefined;
    const columns = this.#readColumns(this.source.array[0]!, target);
    const block = new BlockBuilder(target, this.#options.batchSize);
    const rows = columns[0]!.length;
    if (rows === 0 || rows > block.maxRows || rows * columns.length > maxBytes) return undefined;
    for (let start = 0; start < rows && block.bytes <= maxBytes; start = block.rows)
      block.addColumns(columns, start, Math.min(rows, start * 2 + 1));
    return block.bytes <= maxBytes ? [new SealedBlock(block)] : undefined;
  }

  async *blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock> {
    const block = new BlockBuilder(target, this.#options.batchSize);
    const pacer = new Pacer();
    // The size of rows is known only once they are added, so the steps start small.
    let step = 1;
    for (let run; (run = await this.source.nextRun());) {
      for (let next; !(next = run.next()).done;) {
        const columns = this.#readColumns(next.value, target);
        for (let start = 0, end; start < columns[0]!.length; start = end) {
          signal.throwIfAborted();
          end = Math.min(start + step, start + block.maxRows - block.rows, columns[0]!.length);
          block.addColumns(columns, start, end);
          const { bytes, rows } = block;
          step = Math.min(step * 4, Math.ceil((BLOCK_BYTES / 4) * (rows / Math.max(bytes, rows))));
          if (bytes >= BLOCK_BYTES || rows === block.maxRows) {
            yield block;
            block.advance();
          }
          if (pacer.isDue) await pacer.pause();
        }
      }
    }
    if (block.rows > 0) yield block;
  }

  #readColumns(batch: Batch, target: Target): ArrayLike<unknown>[] {
    const names = target.columns.map((column) => column.name);
    this.#checkNames(this.#form.columnNames(batch), names);
    const columns = target.columns.map(({ name, type }) => this.#form.columnValues(batch, name, type));
    const odd = columns.findIndex((values) => values.length !== columns[0]!.length);
    if (odd < 0) return columns;
    const describe = (index: number): string => `${JSON.stringify(names[index])} has ${columns[index]!.length}`;
    throw new UsageError(`The columns of a batch differ in length: ${describe(0)} values, ${describe(odd)}.`);
  }

  #checkNames(keys: string[], names: string[]): void {
    const { columns, ignoreUnknownKeys } = this.#options;
    const [keySet, nameSet] = [new Set(keys), new Set(names)];
    const unknownKey = columns && ignoreUnknownKeys ? undefined : keys.find((key) => !nameSet.has(key));
    if (unknownKey === undefined && names.every((name) => keySet.has(name))) return;
    const wanted = `${columns ? '"columns" names' : 'the first had'} ${show(names)}`;
    const hint =
      columns && unknownKey ? didYouMean(unknownKey, names) || ' To drop the others, set ignoreUnknownKeys.' : '';
    throw new UsageError(`A batch has the columns ${show(keys)}, and ${wanted}.${hint}`);
  }
}

/** The batch as it is now, since the caller may refill its arrays at once. */
function copyBatch(batch: unknown): unknown {
  if (!isRecord(batch)) return batch;
  const copied = (values: unknown): unknown => {
    if (Array.isArray(values)) return values.slice();
    const isSmall = isList(values) && (values as TypedArray).byteLength <= MAX_COPIED_BYTES;
    // Not `values.slice`, which for a Buffer makes a view.
    return isSmall ? Uint8Array.prototype.slice.call(values) : values;
  };
  return Object.fromEntries(Object.entries(batch).map(([name, values]) => [name, copied(values)]));
}
