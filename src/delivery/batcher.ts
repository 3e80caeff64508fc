import { BLOCK_BYTES, BlockBuilder, RowEncoder, SealedBlock, type Target } from '../insert/index.js';
import { Writer } from '../wire/index.js';
import { Batch } from './batch.js';
import type { BufferPool } from './buffer-pool.js';
import { RowRecorder } from './row-recorder.js';

/** When a batch is full, how its rows are given, and where they are kept. */
interface BatchRules {
  maxRows: number;
  maxBytes: number;
  /** The most rows in a block. */
  batchSize?: number | undefined;
  columns?: readonly string[] | undefined;
  buffers: BufferPool;
  journal?: RowJournal | undefined;
}

/** Is shown each row as it is added, in order to keep it somewhere else as well. */
export interface RowJournal {
  record: NonNullable<RowEncoder['onRow']>;
  /** `rewind` forgets the rows that were recorded after `mark`. */
  mark(): void;
  rewind(): void;
}

/** Encodes rows for one target as they come, and hands on each batch that is full. */
export class Batcher {
  readonly target: Target;
  readonly #rules: BatchRules;
  readonly #onBatch: (batch: Batch) => void;
  readonly #block: BlockBuilder;
  readonly #encoder: RowEncoder;
  readonly #scratch = new Writer();
  readonly #originals = new Writer();
  #batch: Batch;
  #blockBytes: number = 0;

  constructor(target: Target, rules: BatchRules, onBatch: (batch: Batch) => void) {
    this.target = target;
    this.#rules = rules;
    this.#onBatch = onBatch;
    this.#batch = new Batch(target);
    this.#block = new BlockBuilder(target, rules.batchSize);
    this.#encoder = this.#encoderFor(this.#block);
    const recorder = new RowRecorder(target);
    const { journal } = rules;
    if (recorder.isIdle && !journal) return;
    this.#encoder.onRow = (fields, given, ignored) => {
      recorder.write(this.#originals, fields, given, ignored);
      journal?.record(fields, given, ignored);
    };
  }

  /** The rows of the batch that is being filled. */
  get rows(): number {
    return this.#batch.rows + this.#block.rows;
  }

  get bytes(): number {
    return this.#batch.bytes + this.#blockBytes;
  }

  /** The same with the original values. */
  get memory(): number {
    return this.#batch.memory + this.#blockBytes + this.#originals.length;
  }

  /** Whether all of these rows would be taken. */
  accepts(rows: readonly unknown[]): boolean {
    try {
      this.#check(rows, 0);
      return true;
    } catch {
      return false;
    }
  }

  /** Adds all of these rows, or throws and adds none. */
  add(rows: readonly unknown[]): void {
    const block = this.#block;
    const [rowsBefore, bytesBefore, originalsBefore] = [block.rows, this.#blockBytes, this.#originals.length];
    let isChecked = false;
    this.#rules.journal?.mark();
    try {
      for (let index = 0; index < rows.length; index++) {
        block.rowIndex = index;
        this.#blockBytes = this.#encoder.add(rows[index]);
        const isFull = this.rows >= this.#rules.maxRows || this.bytes >= this.#rules.maxBytes;
        if (!isFull && this.#blockBytes < BLOCK_BYTES && block.rows < block.maxRows) continue;
        // A sealed block cannot be taken back.
        if (!isChecked) this.#check(rows, index + 1);
        isChecked = true;
        if (isFull) this.cut();
        else this.#seal();
        this.#rules.journal?.mark();
      }
    } catch (error) {
      block.truncate(isChecked ? 0 : rowsBefore);
      this.#blockBytes = isChecked ? 0 : bytesBefore;
      this.#originals.length = isChecked ? 0 : originalsBefore;
      this.#rules.journal?.rewind();
      throw error;
    }
  }

  /** Hands on the batch as it is, unless it is empty. */
  cut(): void {
    if (this.#block.rows > 0) this.#seal();
    const batch = this.#batch;
    if (batch.rows === 0) return;
    this.#batch = new Batch(this.target);
    this.#onBatch(batch);
  }

  #seal(): void {
    const block = new SealedBlock(this.#block, this.#scratch, (bytes) => this.#rules.buffers.copy(bytes));
    this.#batch.add({ block, originals: Buffer.from(this.#originals.written) });
    this.#originals.clear();
    this.#block.advance();
    this.#blockBytes = 0;
  }

  #check(rows: readonly unknown[], start: number): void {
    if (start === rows.length) return;
    const trial = new BlockBuilder(this.target, Infinity, start);
    const encoder = this.#encoderFor(trial);
    // Recording can refuse a row too, if an ignored element of a Tuple contains itself.
    if (this.target.codecs.context.ignoreUnknownKeys) {
      const [recorder, out] = [new RowRecorder(this.target, () => true), new Writer()];
      encoder.onRow = (fields, given) => {
        recorder.write(out, fields, given, []);
        out.clear();
      };
    }
    for (let index = start; index < rows.length; index++) if (encoder.add(rows[index]) >= BLOCK_BYTES) trial.advance();
  }

  #encoderFor(block: BlockBuilder): RowEncoder {
    // A row that is an array has no place for an EPHEMERAL column, which a row with keys may fill.
    const isByKey = !this.#rules.columns && this.target.columns.some(({ kind }) => kind === 'EPHEMERAL');
    return new RowEncoder(block, isByKey);
  }
}
