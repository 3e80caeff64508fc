import { Writable } from 'node:stream';
import { checkCall, type CloseOptions, type InsertOptions, type Rows } from '../config/index.js';
import { BufferFullError, TimeoutError, UsageError } from '../errors/index.js';
import { isSameTarget, Source, type Target } from '../insert/index.js';
import { checkOptions, Deadline, is, MAX_TIMER_MS, Pacer, untilAborted } from '../runtime/index.js';
import type { RetryPolicy, Route } from './attempts.js';
import { BatchQueue } from './batch-queue.js';
import { Batcher } from './batcher.js';
import { harmless } from './callbacks.js';
import type { InserterGroup } from './inserter-group.js';
import {
  INSERTER_CHECKS,
  type InserterOptions,
  type InserterStats,
  type Limits,
  resolveLimits,
  type WriteOptions,
} from './options.js';
import { findCurrentTargets, findFirstTargets } from './target-finder.js';
import { type OnAccepted, WaitingWrites } from './waiting-writes.js';

const DONE = Promise.resolve();
/** The clock is not read for every write, since that costs as much as encoding a narrow row. */
const WRITES_BETWEEN_PAUSES = 128;
/** After the table was looked at in vain for a refused row, others are refused at once for this long. */
const RECHECK_PAUSE_MS = 1000;
/** How long `onError` is still waited for when the time of a `close` is up. */
const HANDLER_GRACE_MS = 100;

/** Takes rows one at a time and stores them in batches. Made by `inserter` of a `Pool` or a `Client`. */
export class Inserter<Row extends object = object> implements AsyncDisposable {
  readonly #route: Route;
  readonly #group: InserterGroup;
  readonly #policy: RetryPolicy;
  readonly #options: InsertOptions;
  readonly #limits: Limits;
  readonly #deadline = new Deadline();
  /** When it passes, no `onError` is waited for any more. */
  readonly #handlerDeadline = new Deadline();
  readonly #queue: BatchQueue;
  readonly #waiting = new WaitingWrites();
  readonly #pacer = new Pacer();
  #batcher: Batcher | undefined;
  /** Pending while writes wait for the table's columns. */
  #lookingUp: Promise<void> | undefined;
  /** Set while the open batch has rows. It keeps the process alive. */
  #timer: NodeJS.Timeout | undefined;
  #recheckAt: number = 0;
  #isDue: boolean = false;
  #room: { isFree: Promise<void>; free(): void } | undefined;
  #writes: number = 0;
  #isClosed: boolean = false;

  /** @internal */
  constructor(route: Route, group: InserterGroup, given: InserterOptions) {
    checkCall('inserter', given, INSERTER_CHECKS);
    if (given.settings?.insert_deduplication_token !== undefined)
      throw new UsageError('An inserter sets insert_deduplication_token itself, with a new one for each batch.');
    this.#route = route;
    this.#group = group;
    this.#limits = resolveLimits(given);
    const { signal } = this.#deadline.follow(given.signal);
    this.#options = {
      ...{ ...given, signal, onProgress: harmless('onProgress', given.onProgress) },
      ...{ onLog: harmless('onLog', given.onLog), onProfileEvents: harmless('onProfileEvents', given.onProfileEvents) },
    };
    this.#policy = { forMs: this.#limits.retryForMs, signal, timeoutMs: given.timeoutMs, waitsForStreams: true };
    this.#queue = new BatchQueue({
      ...{ route, policy: this.#policy, options: this.#options },
      ...{ onFlush: harmless('onFlush', given.onFlush), onError: given.onError },
      awaitHandler: (handler) => untilAborted(group.runHandler(handler), this.#handlerDeadline.signal),
      // It looks for itself, since the batch has seen only one host.
      onTableChanged: () => void this.#wait([], undefined),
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
  write(row: Row, options?: WriteOptions): Promise<void> {
    // An array's `map` passes an index here.
    if (typeof options === 'object') return this.writeMany([row], options);
    return this.#write([row], this.#limits.whenFull);
  }

  /** Like {@link write}. Of an array or another synchronous iterable, either all rows are buffered or none. */
  async writeMany(rows: Rows<Row>, options?: WriteOptions): Promise<void> {
    if (typeof options === 'object') checkOptions('write', options, { waitUntilStored: is.boolean });
    let stored: Promise<void> | undefined;
    const onAccepted: OnAccepted | undefined = options?.waitUntilStored
      ? (next) => void (stored = stored ? Promise.all([stored, next]).then(() => {}) : next).catch(() => {})
      : undefined;
    if (typeof rows === 'object' && Symbol.iterator in Object(rows)) {
      await this.#write([...(rows as Iterable<Row>)], this.#limits.whenFull, onAccepted);
      return stored;
    }
    const source = Source.ofRows(rows);
    try {
      for (let run; (run = await source.nextRun());) {
        const iterator = run;
        await this.#write([...{ [Symbol.iterator]: () => iterator }], this.#limits.whenFull, onAccepted);
      }
    } catch (error) {
      source.close();
      throw error;
    }
    return stored;
  }

  /** Sends what is buffered, and resolves when each row written so far is stored or was given up. See `waitUntilStored`. */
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
    await this.drain(options.timeoutMs ?? Infinity).finally(() => this.#deadline.clear());
  }

  /** @internal */
  async drain(timeoutMs: number): Promise<void> {
    const late = (): Error =>
      new TimeoutError(`The inserter was closed, and its rows were not stored within ${Math.round(timeoutMs)} ms.`);
    const clocks = [timeoutMs, timeoutMs + HANDLER_GRACE_MS].map((ms) => new Deadline().expireAfter(ms, late));
    clocks[0]!.onAbort((error) => this.#deadline.abort(error));
    clocks[1]!.onAbort(() =>
      this.#handlerDeadline.abort(
        new TimeoutError(`The inserter was closed, and its onError did not finish within ${Math.round(timeoutMs)} ms.`),
      ),
    );
    await this.flush().finally(() => clocks.forEach((clock) => clock.clear()));
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #bytes(): number {
    return this.#waiting.bytes + (this.#batcher?.memory ?? 0) + this.#queue.bytes;
  }

  /** Not an async function: that would make a promise for each row. */
  #write(rows: readonly unknown[], whenFull: Limits['whenFull'], onAccepted?: OnAccepted): Promise<void> {
    const refusal = this.#refusal(whenFull);
    if (refusal) return Promise.reject(refusal.error);
    if (!this.#batcher || this.#lookingUp) return this.#wait(rows, onAccepted);
    try {
      return this.#add(rows, whenFull, onAccepted);
    } catch (error) {
      return performance.now() < this.#recheckAt ? Promise.reject(error) : this.#wait(rows, onAccepted);
    }
  }

  #refusal(whenFull: Limits['whenFull']): { error: unknown } | undefined {
    if (this.#queue.failure?.isReported === false) return { error: this.#reportFailure() };
    if (this.#isClosed || !this.#group.takesRows) return { error: new UsageError('The inserter is closed.') };
    if (this.#options.signal!.aborted) return { error: this.#options.signal!.reason };
    if (whenFull === 'wait' || this.#bytes < this.#limits.maxBufferedBytes) return undefined;
    const full = `The inserter's buffer is full, with ${this.stats.rowsBuffered} rows that are not stored yet.`;
    return {
      error: new BufferFullError(`${full} This row was not taken. Try again later, or raise maxBufferedBytes.`),
    };
  }

  /** Throws for a bad row. Otherwise it gives the promise that lets the caller go on. */
  #add(rows: readonly unknown[], whenFull: Limits['whenFull'], onAccepted: OnAccepted | undefined): Promise<void> {
    const batcher = this.#batcher!;
    const start = this.#queue.rowsAdded + batcher.rows;
    batcher.add(rows);
    onAccepted?.(this.#queue.receipts.add(start, start + rows.length));
    if (!this.#timer && batcher.rows > 0) this.#startClock();
    if (this.#group.isClosing) this.#sendWhenFree();
    if (this.#bytes >= this.#limits.maxBufferedBytes) {
      this.#sendWhenFree();
      if (whenFull === 'wait') return this.#untilRoom();
    }
    // A loop of `await write(row)` would otherwise never let a batch leave.
    return ++this.#writes % WRITES_BETWEEN_PAUSES === 0 && this.#pacer.isDue ? this.#pacer.pause() : DONE;
  }

  #startClock(): void {
    this.#group.active.add(this);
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
    this.#group.active.delete(this);
    this.#queue.buffers.clear();
  }

  #reportFailure(): unknown {
    const failure = this.#queue.failure!;
    failure.isReported = true;
    this.#leaveIfIdle();
    return failure.error;
  }

  /** The first rows wait for the table's columns. So does a row that was refused, in case the table has changed. */
  #wait(rows: readonly unknown[], onAccepted: OnAccepted | undefined): Promise<void> {
    this.#group.active.add(this);
    this.#lookingUp ??= (
      this.#batcher
        ? findCurrentTargets(this.#route, this.#options)
        : findFirstTargets(this.#route, this.#policy, this.#options)
    ).then(
      (targets) => this.#admitWaiting(targets),
      (error: unknown) => this.#admitWaiting([], error),
    );
    return this.#waiting.add(rows, onAccepted);
  }

  #admitWaiting(targets: readonly Target[], lookUpError?: unknown): void {
    const isRecheck = this.#batcher !== undefined;
    const writes = this.#waiting.takeAll();
    // Where the hosts differ, the one is followed that takes the row which was refused.
    const target =
      (targets.length > 1 && targets.find((one) => this.#createBatcher(one).accepts(writes[0]!.rows))) || targets[0];
    if (target) this.#use(target);
    this.#lookingUp = undefined;
    for (const { rows, onAccepted, resolve, reject } of writes) {
      try {
        if (!this.#batcher) throw lookUpError;
        resolve(this.#add(rows, this.#limits.whenFull, onAccepted));
      } catch (error) {
        if (isRecheck) this.#recheckAt = performance.now() + RECHECK_PAUSE_MS;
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
    this.#batcher = this.#createBatcher(target);
  }

  #createBatcher(target: Target): Batcher {
    return new Batcher(target, { ...this.#options, ...this.#limits, buffers: this.#queue.buffers }, (batch) => {
      clearTimeout(this.#timer);
      this.#timer = undefined;
      this.#isDue = false;
      this.#group.active.add(this);
      this.#queue.add(batch);
    });
  }
}
