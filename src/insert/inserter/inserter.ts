import { Writable } from 'node:stream';
import { checkCall, type CloseOptions, type InsertOptions, type Rows } from '../../config/index.js';
import { BufferFullError, TimeoutError, UsageError } from '../../errors/index.js';
import type { QueryInfo } from '../../results/index.js';
import { checkOptions, Deadline, is, MAX_TIMER_MS, Pacer } from '../../runtime/index.js';
import type { BlockSource } from '../block-source.js';
import { retrying } from '../retry.js';
import { Source } from '../source.js';
import { isSameTarget, type Target } from '../target.js';
import { Batcher } from './batcher.js';
import { INSERTER_CHECKS, type InserterOptions, type InserterStats, type Limits, resolveLimits } from './options.js';
import { BatchQueue } from './batch-queue.js';
import { WaitingWrites } from './waiting-writes.js';

const DONE = Promise.resolve();
/** The clock is not read for every write, since that costs as much as encoding a narrow row. */
const WRITES_BETWEEN_PAUSES = 128;
/** The longest time that a bad row holds up the writes behind it, while the table is looked at again. */
const RECHECK_TIMEOUT_MS = 2000;

/** What an inserter needs of its client or pool. */
interface InserterHost {
  lookUp(options: InsertOptions): Promise<Target>;
  insert(feed: BlockSource, options: InsertOptions): Promise<QueryInfo>;
  /** The inserters that have rows or an error, which the host must close before it closes itself. */
  readonly active: Set<Inserter<never>>;
  isClosing(): boolean;
}

/** Takes rows one at a time and stores them in batches. Made by `inserter` of a `Pool` or a `Client`. */
export class Inserter<Row extends object = object> implements AsyncDisposable {
  readonly #host: InserterHost;
  readonly #options: InsertOptions;
  readonly #limits: Limits;
  readonly #deadline = new Deadline();
  readonly #queue: BatchQueue;
  readonly #waiting = new WaitingWrites();
  readonly #pacer = new Pacer();
  #batcher: Batcher | undefined;
  /** Pending while writes wait for the table's columns. */
  #lookingUp: Promise<void> | undefined;
  /** Set while the open batch has rows. It keeps the process alive. */
  #timer: NodeJS.Timeout | undefined;
  #isDue: boolean = false;
  #room: { isFree: Promise<void>; free(): void } | undefined;
  #writes: number = 0;
  #isClosed: boolean = false;

  /** @internal */
  constructor(host: InserterHost, given: InserterOptions) {
    checkCall('inserter', given, INSERTER_CHECKS);
    if (given.settings?.insert_deduplication_token !== undefined)
      throw new UsageError('An inserter sets insert_deduplication_token itself, with a new one for each batch.');
    this.#host = host;
    this.#limits = resolveLimits(given);
    this.#options = { ...given, signal: this.#deadline.follow(given.signal).signal };
    this.#queue = new BatchQueue({
      insert: host.insert,
      options: this.#options,
      retryForMs: this.#limits.retryForMs,
      handlers: given,
      onAltered: (target) => this.#use(target),
      onSettled: () => this.#onSettled(),
    });
    this.#deadline.onAbort(() => this.#batcher?.cut());
  }

  /** The counts of rows, batches and retries at this moment. */
  get stats(): InserterStats {
    const rowsBuffered = this.#waiting.rows + (this.#batcher?.rows ?? 0) + this.#queue.rows;
    return { rowsBuffered, bytesBuffered: this.#bytes, ...this.#queue.counts };
  }

  /**
   * Checks a row and buffers it. The object may be reused at once. A bad row rejects this call, and no other.
   * When the buffer is full, the promise stays pending until there is room for the next row.
   */
  write(row: Row): Promise<void> {
    return this.#write([row], this.#limits.whenFull);
  }

  /** Like {@link write}. Of an array or another synchronous iterable, either all rows are buffered or none. */
  async writeMany(rows: Rows<Row>): Promise<void> {
    if (typeof rows === 'object' && Symbol.iterator in Object(rows))
      return this.#write([...(rows as Iterable<Row>)], this.#limits.whenFull);
    const source = Source.ofRows(rows);
    try {
      for (let run; (run = await source.nextRun());) {
        const iterator = run;
        await this.#write([...{ [Symbol.iterator]: () => iterator }], this.#limits.whenFull);
      }
    } catch (error) {
      source.close();
      throw error;
    }
  }

  /** Sends what is buffered, and resolves when all rows written so far are stored, or were handed to `onError`. */
  async flush(): Promise<void> {
    const queue = this.#queue;
    const reported = queue.failure?.isReported ? queue.failure : undefined;
    await this.#lookingUp;
    this.#batcher?.cut();
    await queue.settled;
    if (queue.failure !== reported) throw this.#reportFailure();
  }

  /** A stream of rows that waits when the buffer is full. Ending it flushes the inserter, and leaves it open. */
  writable(): Writable {
    return new Writable({
      objectMode: true,
      write: (row, _, done) => void this.#write([row], 'wait').then(() => done(), done),
      final: (done) => void this.flush().then(() => done(), done),
    });
  }

  /** Refuses new rows, and flushes. What is not stored after `timeoutMs` is given up; by default there is no limit. */
  async close(options: CloseOptions = {}): Promise<void> {
    checkOptions('close', options, { timeoutMs: is.duration });
    this.#isClosed = true;
    const late = `The inserter was closed, and its rows were not stored within ${options.timeoutMs} ms.`;
    this.#deadline.expireAfter(options.timeoutMs, () => new TimeoutError(late));
    await this.flush().finally(() => this.#deadline.clear());
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #bytes(): number {
    return this.#waiting.bytes + (this.#batcher?.bytes ?? 0) + this.#queue.bytes;
  }

  /** Not an async function: that would make a promise for each row. */
  #write(rows: readonly unknown[], whenFull: Limits['whenFull']): Promise<void> {
    const refusal = this.#refusal(whenFull);
    if (refusal) return Promise.reject(refusal.error);
    if (!this.#batcher || this.#lookingUp) return this.#wait(rows);
    try {
      this.#batcher.add(rows);
    } catch {
      return this.#wait(rows);
    }
    return this.#afterAdding(whenFull);
  }

  #refusal(whenFull: Limits['whenFull']): { error: unknown } | undefined {
    if (this.#queue.failure?.isReported === false) return { error: this.#reportFailure() };
    if (this.#isClosed || this.#host.isClosing()) return { error: new UsageError('The inserter is closed.') };
    if (this.#options.signal!.aborted) return { error: this.#options.signal!.reason };
    if (whenFull === 'wait' || this.#bytes < this.#limits.maxBufferedBytes) return undefined;
    const full = `The inserter's buffer is full, with ${this.stats.rowsBuffered} rows that are not stored yet.`;
    return {
      error: new BufferFullError(`${full} This row was not taken. Try again later, or raise maxBufferedBytes.`),
    };
  }

  #afterAdding(whenFull: Limits['whenFull']): Promise<void> {
    if (!this.#timer && this.#batcher!.rows > 0) this.#startClock();
    if (this.#bytes >= this.#limits.maxBufferedBytes) {
      this.#sendWhenFree();
      if (whenFull === 'wait') return this.#untilRoom();
    }
    // A loop of `await write(row)` would otherwise never let a batch leave.
    return ++this.#writes % WRITES_BETWEEN_PAUSES === 0 && this.#pacer.isDue ? this.#pacer.pause() : DONE;
  }

  #startClock(): void {
    this.#host.active.add(this);
    this.#timer = setTimeout(() => this.#sendWhenFree(), Math.min(this.#limits.maxDelayMs, MAX_TIMER_MS));
  }

  /** While another batch is on its way, the open one goes on filling. */
  #sendWhenFree(): void {
    this.#isDue = this.#batcher!.rows > 0;
    if (this.#queue.isEmpty) this.#batcher!.cut();
  }

  #untilRoom(): Promise<void> {
    if (!this.#room) {
      let free!: () => void;
      const isFree = new Promise<void>((resolve) => (free = resolve));
      this.#room = { isFree, free };
    }
    return this.#room.isFree;
  }

  #onSettled(): void {
    if (this.#isDue) this.#sendWhenFree();
    if (this.#bytes < this.#limits.maxBufferedBytes) {
      this.#room?.free();
      this.#room = undefined;
    }
    this.#leaveIfIdle();
  }

  #leaveIfIdle(): void {
    const isBusy = this.#lookingUp || this.#timer || !this.#queue.isEmpty || this.#queue.failure?.isReported === false;
    if (isBusy) return;
    this.#host.active.delete(this);
    this.#queue.buffers.clear();
  }

  #reportFailure(): unknown {
    const failure = this.#queue.failure!;
    failure.isReported = true;
    this.#leaveIfIdle();
    return failure.error;
  }

  /** The first rows wait for the table's columns. So does a row that was refused, in case the table has changed. */
  #wait(rows: readonly unknown[]): Promise<void> {
    this.#host.active.add(this);
    this.#lookingUp ??= this.#lookUp().then(
      (target) => this.#admitWaiting(target),
      (error: unknown) => this.#admitWaiting(this.#batcher?.target, error),
    );
    return this.#waiting.add(rows);
  }

  #lookUp(): Promise<Target> {
    const options = this.#options;
    if (this.#batcher) return this.#host.lookUp({ ...options, timeoutMs: RECHECK_TIMEOUT_MS });
    return retrying({ forMs: this.#limits.retryForMs, signal: options.signal }, () => this.#host.lookUp(options));
  }

  #admitWaiting(target: Target | undefined, lookUpError?: unknown): void {
    if (target) this.#use(target);
    this.#lookingUp = undefined;
    for (const { rows, resolve, reject } of this.#waiting.takeAll()) {
      try {
        if (!target) throw lookUpError;
        this.#batcher!.add(rows);
        resolve(this.#afterAdding(this.#limits.whenFull));
      } catch (error) {
        reject(error);
      }
    }
    if (this.#options.signal!.aborted) this.#batcher?.cut();
    this.#onSettled();
  }

  /** Encodes later rows for this target. */
  #use(target: Target): void {
    if (this.#batcher && isSameTarget(this.#batcher.target, target)) return;
    this.#batcher?.cut();
    this.#batcher = new Batcher(
      target,
      { ...this.#options, ...this.#limits, buffers: this.#queue.buffers },
      (batch) => {
        clearTimeout(this.#timer);
        this.#timer = undefined;
        this.#isDue = false;
        this.#host.active.add(this);
        this.#queue.add(batch);
      },
    );
  }
}
