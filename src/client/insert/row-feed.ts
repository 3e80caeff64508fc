import { getField, isRecord, Pacer } from '../../runtime/index.js';
import type { InsertOptions } from '../query-options.js';
import { BLOCK_BYTES, BlockBuilder } from './block-builder.js';
import { canFillIn, isComputed } from './defaults.js';
import type { Feed, ServerTarget, SizedBlock, TableColumn } from './feed.js';
import { type KeyRules, RowEncoder } from './row-encoder.js';
import { Source } from './source.js';

/** Reading the clock costs as much as encoding a narrow row. */
const ROWS_BETWEEN_PAUSES = 256;

/** Makes blocks from rows. */
export class RowFeed implements Feed {
  readonly source: Source<unknown>;
  readonly #options: InsertOptions;
  readonly #firstRow: number;
  #rules: KeyRules;
  #described: TableColumn[] = [];

  /** `firstRow` is the index that errors give the first row. */
  constructor(rows: unknown, options: InsertOptions, firstRow: number = 0) {
    this.#firstRow = firstRow;
    this.source = Source.ofRows(rows);
    this.#options = options;
    this.#rules = { ignoreUnknownKeys: options.ignoreUnknownKeys };
  }

  /** Lists what the first row has, and all that a later row could have while the first gets its default from here. */
  async chooseColumns(describe: () => Promise<TableColumn[]>): Promise<readonly string[] | undefined> {
    if (this.#options.columns) return this.#options.columns;
    const first = await this.source.peek();
    if (!isRecord(first)) return undefined;
    const table = (this.#described = await describe());
    const isGiven = (name: string): boolean => getField(first, name) !== undefined;
    const namesOf = (columns: TableColumn[]): string[] => columns.map((column) => column.name);
    const writable = table.filter((column) => !isComputed(column));
    const listed = writable.filter((column) => isGiven(column.name) || canFillIn(column, isGiven, table));
    // A statement must list a column. With the first, the error says what is missing.
    if (listed.length === 0) listed.push(...writable.slice(0, 1));
    const leftOut = namesOf(writable.filter((column) => !listed.includes(column)));
    this.#rules = { ...this.#rules, leftOut, computed: namesOf(table.filter(isComputed)) };
    return namesOf(listed);
  }

  async *blocks(target: ServerTarget): AsyncIterable<SizedBlock> {
    // The server sends no defaults with the header if input_format_defaults_for_omitted_fields is off.
    const described = new Map(this.#described.map((column) => [column.name, column.default_expression]));
    const columns = target.columns.map((column) => ({
      ...column,
      defaultExpression: column.defaultExpression ?? described.get(column.name),
    }));
    const block = new BlockBuilder({ ...target, columns }, this.#options.batchSize, this.#firstRow);
    const encoder = new RowEncoder(block, this.#rules);
    const pacer = new Pacer();
    for (let run; (run = await this.source.nextRun());) {
      for (let outcome; outcome !== 'exhausted';) {
        target.signal.throwIfAborted();
        outcome = addSome(run, encoder, block);
        if (outcome === 'full') yield block.take();
        if (pacer.isDue) await pacer.pause();
      }
    }
    if (block.rows > 0) yield block.take();
  }

  close(): void {
    this.source.close();
  }
}

function addSome(run: Iterator<unknown>, encoder: RowEncoder, block: BlockBuilder): 'exhausted' | 'full' | 'more' {
  for (let count = 0; count < ROWS_BETWEEN_PAUSES; count++) {
    const step = run.next();
    if (step.done) return 'exhausted';
    if (encoder.add(step.value) >= BLOCK_BYTES || block.rows === block.maxRows) return 'full';
  }
  return 'more';
}
