import { ClickHouseError } from '../errors/index.js';
import { warn } from '../runtime/index.js';
import { BatchSender, type Part, type SenderContext } from './batch-sender.js';
import type { Batch } from './batch.js';
import { BufferPool } from './buffer-pool.js';
import { toNative, toObjects } from './given-up-rows.js';
import type { InserterOptions } from './options.js';
import { Receipts } from './receipts.js';

/** What a queue needs of its inserter. */
interface QueueContext extends Pick<SenderContext, 'route' | 'policy' | 'options' | 'onTableChanged'> {
  onFlush: InserterOptions['onFlush'];
  onError: InserterOptions['onError'];
  /** Waits for the promise of `onError`, for as long as the inserter can. */
  awaitHandler(handler: () => unknown): Promise<unknown>;
  /** Called after each batch, whether it was stored or not. */
  onSettled(): void;
}

/** The batches that are full. It delivers them one at a time, in order, and tells the user how each has fared. */
export class BatchQueue {
  readonly counts = { rowsStored: 0, rowsGivenUp: 0, batches: 0, retries: 0 };
  readonly buffers = new BufferPool();
  readonly receipts = new Receipts();
  /** All rows that were ever added, which is also the number of the next one. */
  rowsAdded: number = 0;
  bytes: number = 0;
  /** The latest error that nobody was told of. */
  failure: { error: unknown; isReported: boolean } | undefined;
  /** Resolves when all batches that were added so far are stored or given up. */
  settled: Promise<void> = Promise.resolve();
  readonly #context: QueueContext;
  #batches: number = 0;

  constructor(context: QueueContext) {
    this.#context = context;
  }

  get isEmpty(): boolean {
    return this.#batches === 0;
  }

  get rows(): number {
    return this.rowsAdded - this.counts.rowsStored - this.counts.rowsGivenUp;
  }

  add(batch: Batch): void {
    const firstRow = this.rowsAdded;
    this.#batches++;
    this.rowsAdded += batch.rows;
    this.bytes += batch.memory;
    this.settled = this.settled.then(async () => {
      await this.#deliver(batch, firstRow);
      this.receipts.resolveUpTo(firstRow + batch.rows);
      for (const { block } of batch.chunks) this.buffers.release(block.memory);
      this.#batches--;
      this.bytes -= batch.memory;
      this.#context.onSettled();
    });
  }

  async #deliver(batch: Batch, firstRow: number): Promise<void> {
    const { counts } = this;
    const isOpen = new Uint8Array(batch.rows).fill(1);
    const settle = ({ indexes }: Part): void => indexes.forEach((index) => (isOpen[index] = 0));
    const sender = new BatchSender(batch, {
      ...this.#context,
      policy: { ...this.#context.policy, onRetry: () => void counts.retries++ },
      onStored: (part, report) => {
        settle(part);
        counts.rowsStored += report.rows;
        counts.batches++;
        this.#context.onFlush?.(report);
      },
      onGivenUp: (part, error) => (settle(part), this.#giveUp(part, firstRow, error)),
    });
    await sender.run().catch(async (error: unknown) => {
      // Rows could not be read back or encoded again. They must still be accounted for, even if nobody can be given them.
      const indexes = [...isOpen.keys()].filter((index) => isOpen[index]);
      const rest = indexes.length === batch.rows ? batch : undefined;
      await this.#giveUp({ batch: rest, indexes, mayBeStored: true }, firstRow, error);
    });
  }

  async #giveUp(
    { batch, indexes, mayBeStored }: Pick<Part, 'indexes' | 'mayBeStored'> & { batch?: Batch | undefined },
    firstRow: number,
    reason: unknown,
  ): Promise<void> {
    const { onError, options, awaitHandler } = this.#context;
    const error =
      reason instanceof Object && typeof (reason as Error).message === 'string'
        ? (reason as Error)
        : new ClickHouseError(String(reason), { cause: reason });
    // A signal's reason is shared by several batches, and must not deny what is true of any of them.
    Reflect.set(error, 'mayBeStored', mayBeStored || Reflect.get(error, 'mayBeStored') === true);
    this.counts.rowsGivenUp += indexes.length;
    const isTold = this.receipts.reject(
      indexes.map((index) => firstRow + index),
      error,
    );
    try {
      if (onError && batch) {
        const [rows, native] = [await toObjects(batch, options.decode), await toNative(batch)];
        return void (await awaitHandler(() => onError(error, rows, { native, mayBeStored })));
      }
      if (isTold) return;
      this.failure = { error, isReported: false };
    } catch (handlerError) {
      this.failure = { error: handlerError, isReported: false };
    }
    // There may be no next call to reject.
    warn(`An inserter has given up ${indexes.length} rows: ${error.message}`);
  }
}
