import type { InsertOptions } from '../config/index.js';
import { getField, isRecord, Pacer } from '../runtime/index.js';
import { BLOCK_BYTES, BlockBuilder, type Presence, type RowBlock } from './block-builder.js';
import type { BlockSource, ColumnChoice } from './block-source.js';
import { sourceKeys } from './nested-columns.js';
import { RowEncoder } from './row-encoder.js';
import { SealedBlock } from './sealed-block.js';
import { Source } from './source.js';
import type { Target } from './target.js';

/** The clock is not read for every row, since that costs as much as encoding a narrow one. */
const ROWS_BETWEEN_PAUSES = 256;
/** For fewer rows, a run costs more than it saves. */
const MIN_RUN_ROWS = 8;
/** Up to this many rows are looked through for every column, so that the statement lists only those that they have. */
const FEW_ROWS = 4096;

type Outcome = 'exhausted' | 'full' | 'more';

/** Makes blocks from rows. */
export class RowBlocks implements BlockSource {
  readonly source: Source<unknown>;
  rules: BlockSource['rules'];
  readonly #options: InsertOptions;
  readonly #firstRow: number;
  #first: unknown;
  #isByKey: boolean = false;

  /** `firstRow` is the index that errors give the first row. */
  constructor(rows: unknown, options: InsertOptions, firstRow: number = 0) {
    this.source = Source.ofRows(rows);
    this.#options = { columns: options.columns && [...options.columns], batchSize: options.batchSize };
    this.#firstRow = firstRow;
  }

  async chooseColumns(): Promise<ColumnChoice> {
    if (this.#options.columns) return this.#options.columns;
    this.#first = await this.source.peek();
    this.#isByKey = isRecord(this.#first);
    return this.#isByKey ? 'by key' : 'in order';
  }

  survey(target: Target, index: number): Presence {
    const column = target.columns[index]!;
    const { array } = this.source;
    // Where the client can fill the gaps, the statement is the same whether there are any or not.
    if (column.fill !== undefined && !(array && array.length <= FEW_ROWS)) return 'some';
    // Of a stream only the first row is known. If a later one differs, another statement takes over.
    const rows = array ?? (this.#first === undefined ? [] : [this.#first]);
    const keys = sourceKeys(column, target);
    const nullIsGap = target.codecs.context.nullAsDefault && !column.takesNull;
    const isValue = (value: unknown): boolean => value !== undefined && (value !== null || !nullIsGap);
    let count = 0;
    for (const row of rows) {
      if (Array.isArray(row)) count += Number(isValue(row[index]));
      else if (!row || keys.some((key) => isValue(getField(row as Record<string, unknown>, key)))) count++;
    }
    return count === rows.length ? 'all' : count === 0 ? 'none' : 'some';
  }

  whole(target: Target, maxBytes: number): SealedBlock[] | undefined {
    const rows = this.source.array;
    if (!rows?.length || rows.length > Math.min(FEW_ROWS, this.#options.batchSize ?? Infinity)) return undefined;
    const block = new BlockBuilder(target, Infinity, this.#firstRow);
    const encoder = new RowEncoder(block, this.#isByKey);
    return rows.every((row) => encoder.add(row) <= maxBytes) ? [new SealedBlock(block)] : undefined;
  }

  async *blocks(target: Target, signal: AbortSignal): AsyncIterator<RowBlock> {
    const block = new BlockBuilder(target, this.#options.batchSize, this.#firstRow);
    const encoder = new RowEncoder(block, this.#isByKey);
    const pacer = new Pacer();
    const { array } = this.source;
    for (let run; (run = await this.source.nextRun());) {
      for (let outcome; outcome !== 'exhausted';) {
        signal.throwIfAborted();
        outcome = array
          ? addSomeFromArray(array, block.rowIndex - this.#firstRow, encoder, block)
          : addSome(run, encoder, block);
        if (outcome === 'full') {
          yield block;
          block.advance();
        }
        if (pacer.isDue) await pacer.pause();
      }
    }
    if (block.rows > 0) yield block;
  }
}

function addSome(run: Iterator<unknown>, encoder: RowEncoder, block: BlockBuilder): Outcome {
  for (let count = 0; count < ROWS_BETWEEN_PAUSES; count++) {
    const step = run.next();
    if (step.done) return 'exhausted';
    if (encoder.add(step.value) >= BLOCK_BYTES || block.rows === block.maxRows) return 'full';
  }
  return 'more';
}

/** The fast path of {@link addSome} for an array. Rows of an iterator cannot go in runs, since it may reuse a row's objects. */
function addSomeFromArray(rows: readonly unknown[], start: number, encoder: RowEncoder, block: BlockBuilder): Outcome {
  // The first rows of a block show how large a row is, and so how many more fit.
  const fitting = block.rows === 0 ? 0 : Math.ceil(((BLOCK_BYTES - block.bytes) * block.rows) / (block.bytes + 1));
  const count = Math.min(
    rows.length - start,
    block.maxRows - block.rows,
    ROWS_BETWEEN_PAUSES,
    Math.max(fitting, MIN_RUN_ROWS - 1),
  );
  const end = start + count;
  if (count >= MIN_RUN_ROWS && encoder.addRun(rows, start, count)) {
    if (block.bytes >= BLOCK_BYTES || block.rows === block.maxRows) return 'full';
  } else {
    for (let index = start; index < end; index++)
      if (encoder.add(rows[index]) >= BLOCK_BYTES || block.rows === block.maxRows) return 'full';
  }
  return end === rows.length ? 'exhausted' : 'more';
}
