import { ClickHouseError } from '../../errors/index.js';
import type { AnyRow } from '../../results/index.js';
import type { Batch } from './batch.js';
import { type SenderContext, deliver } from './batch-sender.js';
import type { InserterOptions } from './options.js';
import { BufferPool } from './buffer-pool.js';

/** What an outbox needs of its inserter. */
interface QueueContext extends Pick<SenderContext, 'insert' | 'options' | 'retryForMs' | 'onAltered'> {
  handlers: Pick<InserterOptions, 'onFlush' | 'onError'>;
  /** Called after each batch, whether it was stored or not. */
  onSettled(): void;
}

/** The batches that are full. It delivers them one at a time, in order, and tells the user how each has fared. */
export class BatchQueue {
  readonly counts = { rowsStored: 0, rowsGivenUp: 0, batches: 0, retries: 0 };
  readonly buffers = new BufferPool();
  rows: number = 0;
  bytes: number = 0;
  /** The latest error that no handler has taken. */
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

  add(batch: Batch): void {
    this.#batches++;
    this.rows += batch.rows;
    this.bytes += batch.bytes;
    this.settled = this.settled.then(async () => {
      await deliver(batch, this.#senderContext()).catch((error: unknown) => this.#fail(error));
      for (const { memory } of batch.blocks) this.buffers.release(memory);
      this.#batches--;
      this.bytes -= batch.bytes;
      this.#context.onSettled();
    });
  }

  #senderContext(): SenderContext {
    return {
      ...this.#context,
      onRetry: () => void this.counts.retries++,
      onStored: (report) => {
        this.rows -= report.rows;
        this.counts.rowsStored += report.rows;
        this.counts.batches++;
        this.#context.handlers.onFlush?.(report);
      },
      onGivenUp: (error, count, rows) => this.#giveUp(error, count, rows),
    };
  }

  async #giveUp(reason: unknown, count: number, rows: () => Promise<AnyRow[]>): Promise<void> {
    this.rows -= count;
    this.counts.rowsGivenUp += count;
    const error =
      typeof (reason as Error | undefined)?.message === 'string'
        ? (reason as Error)
        : new ClickHouseError(String(reason), { cause: reason });
    const { onError } = this.#context.handlers;
    try {
      if (onError) {
        await onError(error, await rows());
        return;
      }
      this.#fail(error);
    } catch (handlerError) {
      this.#fail(handlerError);
    }
    // There may be no next call to reject.
    process.emitWarning(`An inserter has given up ${count} rows: ${error.message}`, 'ClickHouseWarning');
  }

  #fail(error: unknown): void {
    this.failure = { error, isReported: false };
  }
}
