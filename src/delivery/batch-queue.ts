import { ClickHouseError } from '../errors/index.js';
import { messageOf, warn } from '../runtime/index.js';
import { BatchSender, type Part, type SenderContext } from './batch-sender.js';
import type { Batch } from './batch.js';
import { BufferPool } from './buffer-pool.js';
import { harmless } from './callbacks.js';
import type { DeliveryLog } from './delivery-log.js';
import { toNative, toObjects } from './given-up-rows.js';
import type { InserterOptions } from './options.js';
import { Receipts } from './receipts.js';

/** A batch that waits for its turn, in memory or on disk. */
interface QueuedBatch {
  rows: number;
  /** The memory that it takes while it waits. */
  memory: number;
  load(signal: AbortSignal): Promise<Batch> | Batch;
  /** Given if it is in a spool. */
  log?: DeliveryLog;
}

/** What a queue needs of its inserter. */
interface QueueContext extends Pick<SenderContext, 'route' | 'policy' | 'options' | 'onTableChanged'> {
  onFlush: InserterOptions['onFlush'];
  onError: InserterOptions['onError'];
  /** Waits for the promise of `onError`, for as long as the inserter can. */
  awaitHandler(handler: () => unknown): Promise<unknown>;
  /** Called after each batch, whether it was stored or not. */
  onSettled(): void;
}

/** Rows that are given up. They lack a batch if they could not be read. */
type GivenUp = Pick<Part, 'indexes' | 'mayBeStored'> & Partial<Part>;

/** The batches that are full. It delivers them one at a time, in order, and tells the user how each has fared. */
export class BatchQueue {
  readonly counts = { rowsStored: 0, rowsGivenUp: 0, batches: 0, retries: 0 };
  readonly buffers = new BufferPool();
  readonly receipts = new Receipts();
  /** The number that the next batch's first row gets. */
  nextRow: number = 0;
  /** Those that are neither stored nor given up. */
  rows: number = 0;
  bytes: number = 0;
  /** The latest error that nobody was told of. */
  failure: { error: unknown; isReported: boolean } | undefined;
  /** Resolves when all batches that were added so far are dealt with. */
  settled: Promise<void> = Promise.resolve();
  readonly #context: QueueContext;
  #batches: number = 0;

  constructor(context: QueueContext) {
    this.#context = context;
  }

  get isEmpty(): boolean {
    return this.#batches === 0;
  }

  add(queued: QueuedBatch): void {
    const firstRow = this.nextRow;
    this.#batches++;
    this.nextRow += queued.rows;
    this.rows += queued.rows - (queued.log?.progress.givenUp.length ?? 0);
    this.bytes += queued.memory;
    this.settled = this.settled.then(async () => {
      await this.#deliver(queued, firstRow).catch((error: unknown) => this.fail(error, 'An inserter has failed'));
      this.receipts.resolveUpTo(firstRow + queued.rows);
      this.#batches--;
      this.bytes -= queued.memory;
      this.#context.onSettled();
    });
  }

  /** Keeps an error for the next call to reject with. There may be no next call, so it also warns. */
  fail(error: unknown, summary: string, shown: unknown = error): void {
    this.failure = { error, isReported: false };
    warn(`${summary}: ${messageOf(shown)}`);
  }

  /** Tells the user of a damaged spool file, whose rows cannot be handed back. */
  reportDamage(error: Error): void {
    warn(error.message);
    harmless('onError', this.#context.onError)?.(error, [], { native: Buffer.alloc(0), mayBeStored: true });
  }

  async #deliver({ rows, memory, load, log }: QueuedBatch, firstRow: number): Promise<void> {
    const { counts } = this;
    const { policy, options, onFlush } = this.#context;
    const givenUp = new Set(log?.progress.givenUp);
    const indexes: number[] = [];
    for (let index = 0; index < rows; index++) if (givenUp.size === 0 || !givenUp.has(index)) indexes.push(index);
    let isLeft = false;
    const onGivenUp = async (part: GivenUp, error: unknown): Promise<void> => {
      isLeft = log !== undefined && policy.signal!.aborted;
      if (!isLeft) return this.#giveUp(part, firstRow, error, log);
      const later = new ClickHouseError('The inserter has stopped. The rows stay in its spool for the next start.', {
        cause: error,
      });
      this.receipts.reject(
        part.indexes.map((index) => firstRow + index),
        Object.assign(later, { mayBeStored: true }),
      );
    };
    let batch: Batch;
    try {
      if (log) policy.signal!.throwIfAborted();
      batch = await load(policy.signal!);
    } catch (error) {
      await onGivenUp({ indexes, mayBeStored: true }, error);
      return isLeft ? undefined : log?.onDelivered();
    }
    this.bytes += batch.memory - memory;
    await new BatchSender(batch, log, {
      ...{ ...this.#context, onGivenUp, options: log ? { ...options, columns: log.columns } : options },
      policy: { ...policy, onRetry: () => void counts.retries++ },
      onStored: (report) => {
        this.rows -= report.rows;
        counts.rowsStored += report.rows;
        counts.batches++;
        onFlush?.(report);
      },
    }).run(indexes);
    for (const { block } of batch.chunks) this.buffers.release(block.memory);
    this.bytes -= batch.memory - memory;
    if (!isLeft) await log?.onDelivered();
  }

  async #giveUp(
    { batch, indexes, mayBeStored }: GivenUp,
    firstRow: number,
    reason: unknown,
    log?: DeliveryLog,
  ): Promise<void> {
    const { onError, options, awaitHandler } = this.#context;
    const isError = typeof (reason as Error | undefined)?.message === 'string';
    const error = isError ? (reason as Error) : new ClickHouseError(String(reason), { cause: reason });
    // A signal's reason is shared by several batches, and must not deny what is true of any of them.
    Reflect.set(error, 'mayBeStored', mayBeStored || Reflect.get(error, 'mayBeStored') === true);
    this.rows -= indexes.length;
    this.counts.rowsGivenUp += indexes.length;
    const isTold = this.receipts.reject(
      indexes.map((index) => firstRow + index),
      error,
    );
    const summary = `An inserter has given up ${indexes.length} rows`;
    try {
      const native = batch && (onError || log) ? await toNative(batch) : undefined;
      if (native) await log?.keep(indexes, native, mayBeStored);
      if (onError) {
        const rows = batch ? await toObjects(batch, options.decode) : [];
        await awaitHandler(() => onError(error, rows, { native: native ?? Buffer.alloc(0), mayBeStored }));
      } else if (!isTold) {
        this.fail(error, summary);
      }
    } catch (handlerError) {
      this.fail(handlerError, summary, error);
    }
    if (batch) log?.onGivenUp(indexes);
  }
}
