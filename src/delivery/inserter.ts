import { Writable } from 'node:stream';
import { checkCall, type CloseOptions, type InsertOptions, type Rows } from '../config/index.js';
import { BufferFullError, TimeoutError, UsageError } from '../errors/index.js';
import { isSameTarget, Source, type Target } from '../insert/index.js';
import {
  checkOptions,
  Deadline,
  defer,
  type Deferred,
  is,
  MAX_TIMER_MS,
  Pacer,
  succeedsWithin,
  untilAborted,
} from '../runtime/index.js';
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
import { Receipt } from './receipts.js';
import type { Spool } from './spool/spool.js';
import { findCurrentTargets, findFirstTargets } from './target-finder.js';
import { WaitingWrites } from './waiting-writes.js';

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
  readonly #given: InserterOptions;
  #batcher: Batcher | undefined;
  #spool: Spool | undefined;
  /** Pending while the spool is being opened. */
  #opening: Promise<void> | undefined;
  /** The number that the next row gets. */
  #nextRow: number = 0;
  /** Pending while writes wait for the table's columns. */
  #lookingUp: Promise<void> | undefined;
  /** Set while the open batch has rows. It keeps the process alive. */
  #timer: NodeJS.Timeout | undefined;
  #recheckAt: number = 0;
  #isDue: boolean = false;
  #room: Deferred | undefined;
  #pause: Promise<void> | undefined;
  #writes: number = 0;
  #isClosed: boolean = false;

  /** @internal */
  constructor(route: Route, group: InserterGroup, given: InserterOptions) {
    checkCall('inserter', given, INSERTER_CHECKS);
    if (given.settings?.insert_deduplication_token !== undefined)
      throw new UsageError('An inserter sets insert_deduplication_token itself, with a new one for each batch.');
    this.#route = route;
    this.#group = group;
    this.#given = { ...given };
    this.#limits = resolveLimits(given);
    const { signal } = this.#deadline.follow(given.signal);
    this.#options = {
      ...{ ...given, signal, onProgress: harmless('onProgress', given.onProgress) },
      ...{ onLog: harmless('onLog', given.onLog), onProfileEvents: harmless('onProfileEvents', given.onProfileEvents) },
    };
    this.#policy = { forMs: this.#limits.retryForMs, signal, timeoutMs: given.timeoutMs, waitsForStreams: true };
    this.#queue = new BatchQueue({
      ...{ route, policy: this.#policy, options: this.#options },
      onFlush: harmless('onFlush', given.onFlush),
      onError: given.onError,
      awaitHandler: (handler) => this.#awaitHandler(group.runHandler(handler)),
      // It looks for itself, since the batch has seen only one host.
      onTableChanged: () => void this.#wait([], undefined).catch(() => {}),
      onSettled: () => this.#onSettled(),
    });
    this.#deadline.onAbort(() => this.#cut());
    // What an earlier process has left is sent even if no row is ever written.
    if (given.spool && group.takesRows)
      this.#openSpool().catch((error: unknown) => this.#lookingUp || this.#fail(error));
  }

  /** The counts of rows, batches and retries at this moment. */
  get stats(): InserterStats {
    const rowsBuffered = this.#waiting.rows + this.#nextRow - this.#queue.nextRow + this.#queue.rows;
    const spooled = this.#given.spool && { spoolBytes: this.#spool?.bytes ?? 0, spoolAgeMs: this.#spool?.ageMs ?? 0 };
    return { rowsBuffered, bytesBuffered: this.#bytes, ...this.#queue.counts, ...spooled };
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
    const receipt = options?.waitUntilStored ? new Receipt() : undefined;
    if (typeof rows === 'object' && Symbol.iterator in Object(rows)) {
      await this.#write([...(rows as Iterable<Row>)], this.#limits.whenFull, receipt);
    } else {
      const source = Source.ofRows(rows);
      try {
        for (let run; (run = await source.nextRun());) {
          const iterator = run;
          await this.#write([...{ [Symbol.iterator]: () => iterator }], this.#limits.whenFull, receipt);
        }
      } catch (error) {
        source.close();
        if (receipt) receipt.isAbandoned = true;
        throw error;
      }
    }
    await receipt?.stored;
  }

  /** Sends what is buffered, and resolves when each row written so far is stored or was given up. See `waitUntilStored`. */
  async flush(): Promise<void> {
    const queue = this.#queue;
    const reported = queue.failure?.isReported ? queue.failure : undefined;
    await (this.#lookingUp ?? this.#opening?.catch(() => {}));
    this.#cut();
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

  /** Refuses new rows, and flushes. What is not stored after `timeoutMs` is given up, or stays in the spool. By default there is no limit. */
  async close(options: CloseOptions = {}): Promise<void> {
    checkOptions('close', options, { timeoutMs: is.duration });
    this.#isClosed = true;
    await this.drain(options.timeoutMs ?? Infinity).finally(async () => {
      this.#deadline.clear();
      if (this.#spool) this.#group.resources.delete(this.#spool);
      await this.#spool?.close();
    });
  }

  /** @internal */
  async drain(timeoutMs: number): Promise<void> {
    const late = (problem: string) => () =>
      new TimeoutError(`The inserter was closed, and ${problem} within ${Math.round(timeoutMs)} ms.`);
    const rowsClock = new Deadline().expireAfter(timeoutMs, late('its rows were not stored'));
    const handlerClock = new Deadline().expireAfter(timeoutMs + HANDLER_GRACE_MS, late('its onError did not finish'));
    rowsClock.onAbort((error) => this.#deadline.abort(error));
    handlerClock.onAbort((error) => this.#handlerDeadline.abort(error));
    await this.flush().finally(() => [rowsClock, handlerClock].forEach((clock) => clock.clear()));
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #bytes(): number {
    return this.#waiting.bytes + (this.#batcher?.memory ?? 0) + this.#queue.bytes;
  }

  get #isFull(): boolean {
    const { maxBufferedBytes, maxSpoolBytes } = this.#limits;
    if (!this.#spool) return this.#bytes >= maxBufferedBytes;
    return this.#spool.bytes >= maxSpoolBytes || this.#waiting.bytes >= maxBufferedBytes;
  }

  /** Not an async function: that would make a promise for each row. */
  #write(rows: readonly unknown[], whenFull: Limits['whenFull'], receipt?: Receipt): Promise<void> {
    const refusal = this.#refusal(whenFull);
    if (refusal) return Promise.reject(refusal.error);
    if (!this.#batcher || this.#lookingUp) return this.#wait(rows, receipt);
    try {
      return this.#add(rows, whenFull, receipt);
    } catch (error) {
      return performance.now() < this.#recheckAt ? Promise.reject(error) : this.#wait(rows, receipt);
    }
  }

  #refusal(whenFull: Limits['whenFull']): { error: unknown } | undefined {
    if (this.#queue.failure?.isReported === false) return { error: this.#reportFailure() };
    if (this.#isClosed || !this.#group.takesRows) return { error: new UsageError('The inserter is closed.') };
    if (this.#deadline.signal.aborted) return { error: this.#deadline.signal.reason };
    if (whenFull === 'wait' || !this.#isFull) return undefined;
    const [name, limit] = this.#spool ? ['spool', 'maxSpoolBytes'] : ['buffer', 'maxBufferedBytes'];
    const full = `The inserter's ${name} is full, with ${this.stats.rowsBuffered} rows that are not stored yet.`;
    return { error: new BufferFullError(`${full} This row was not taken. Try again later, or raise ${limit}.`) };
  }

  /** Throws for a bad row. Otherwise it gives the promise that lets the caller go on. */
  #add(rows: readonly unknown[], whenFull: Limits['whenFull'], receipt: Receipt | undefined): Promise<void> {
    const [batcher, start] = [this.#batcher!, this.#nextRow];
    batcher.add(rows);
    this.#nextRow += rows.length;
    const accepted = this.#spool?.commit() ?? DONE;
    if (receipt) this.#queue.receipts.add(receipt, start, start + rows.length);
    if (!this.#timer && batcher.rows > 0) this.#startClock();
    const isFull = this.#isFull;
    if (isFull || this.#group.isClosing) this.#sendWhenFree();
    if (isFull && whenFull === 'wait')
      return accepted.then(() => (this.#isFull && !this.#queue.isEmpty ? (this.#room ??= defer()).promise : undefined));
    // A loop of `await write(row)` would otherwise never let a batch leave. The event loop turns only if all callers wait.
    if (++this.#writes % WRITES_BETWEEN_PAUSES === 0 && this.#pacer.isDue)
      this.#pause ??= this.#pacer.pause().then(() => (this.#pause = undefined));
    const pause = this.#pause;
    return pause ? accepted.then(() => pause) : accepted;
  }

  /** Ends the open batch. */
  #cut(): void {
    this.#batcher?.cut();
    this.#spool?.write();
  }

  #startClock(): void {
    this.#group.active.add(this);
    this.#timer = setTimeout(() => this.#sendWhenFree(), Math.min(this.#limits.maxDelayMs, MAX_TIMER_MS));
  }

  /** While another batch is on its way, the open one goes on filling. */
  #sendWhenFree(): void {
    this.#isDue = this.#batcher!.rows > 0;
    if (this.#queue.isEmpty) this.#cut();
  }

  #onSettled(): void {
    if (this.#isDue) this.#sendWhenFree();
    // A spool that has stopped stays full.
    if (!this.#isFull || this.#deadline.signal.aborted) {
      this.#room?.resolve();
      this.#room = undefined;
    }
    this.#leaveIfIdle();
  }

  #leaveIfIdle(): void {
    const hasRows = this.#lookingUp || this.#opening || this.#nextRow > this.#queue.nextRow || !this.#queue.isEmpty;
    if (hasRows || this.#queue.failure?.isReported === false) return;
    this.#group.active.delete(this);
    this.#queue.buffers.clear();
  }

  async #awaitHandler(running: Promise<void>): Promise<void> {
    await untilAborted(running, this.#handlerDeadline.signal).catch(async (error: unknown) => {
      // A handler that was only called after the deadline has not failed, if it finishes at once.
      if (!(await succeedsWithin(0, running))) throw error;
    });
  }

  #fail(error: unknown): void {
    this.#group.active.add(this);
    this.#queue.fail(error, 'An inserter cannot start');
  }

  #reportFailure(): unknown {
    const failure = this.#queue.failure!;
    failure.isReported = true;
    this.#leaveIfIdle();
    return failure.error;
  }

  /** The first rows wait for the table's columns. So does a row that was refused, in case the table has changed. */
  #wait(rows: readonly unknown[], receipt: Receipt | undefined): Promise<void> {
    this.#group.active.add(this);
    this.#lookingUp ??= this.#findTargets().then(
      (targets) => this.#admitWaiting(targets),
      (error: unknown) => this.#admitWaiting([], error),
    );
    return this.#waiting.add(rows, receipt);
  }

  async #findTargets(): Promise<Target[]> {
    const [route, options] = [this.#route, this.#options];
    if (this.#batcher) return findCurrentTargets(route, options);
    if (this.#given.spool && !this.#spool) await this.#openSpool();
    return findFirstTargets(route, this.#policy, options, this.#spool?.rememberedTarget(options));
  }

  /** If it fails, the next write tries again, since the process that had the folder may have ended by then. */
  #openSpool(): Promise<void> {
    this.#group.active.add(this);
    const open = async (): Promise<void> => {
      const { Spool } = await import('./spool/spool.js');
      this.#spool = await Spool.open(this.#given.spool!, {
        route: this.#route,
        columns: this.#options.columns,
        queue: this.#queue,
        maxQueuedBytes: this.#limits.maxBufferedBytes / 2,
        onRollBack: () => this.#dropOpenBatch(),
      });
      this.#nextRow = this.#queue.nextRow;
      this.#group.resources.add(this.#spool);
    };
    return (this.#opening ??= open().finally(() => {
      this.#opening = undefined;
      this.#leaveIfIdle();
    }));
  }

  /** Forgets the rows that are not in the queue, since the spool could not write them. */
  #dropOpenBatch(): void {
    this.#stopClock();
    this.#nextRow = this.#queue.nextRow;
    this.#queue.receipts.withdrawFrom(this.#nextRow);
    this.#batcher = this.#createBatcher(this.#batcher!.target);
    this.#leaveIfIdle();
  }

  #admitWaiting(targets: readonly Target[], lookUpError?: unknown): void {
    const isRecheck = this.#batcher !== undefined;
    const writes = this.#waiting.takeAll();
    // Where the hosts differ, the one is followed that takes the row which was refused.
    const target =
      (targets.length > 1 && targets.find((one) => this.#createBatcher(one).accepts(writes[0]?.rows ?? []))) ||
      targets[0];
    if (target) this.#use(target);
    this.#lookingUp = undefined;
    for (const { rows, receipt, resolve, reject } of writes) {
      try {
        if (!this.#batcher) throw lookUpError;
        resolve(this.#add(rows, this.#limits.whenFull, receipt));
      } catch (error) {
        if (isRecheck) this.#recheckAt = performance.now() + RECHECK_PAUSE_MS;
        reject(error);
      }
    }
    if (this.#deadline.signal.aborted) this.#cut();
    this.#onSettled();
  }

  /** Encodes later rows for this target. */
  #use(target: Target): void {
    if (this.#batcher && isSameTarget(this.#batcher.target, target)) return;
    this.#cut();
    this.#spool?.use(target);
    this.#batcher = this.#createBatcher(target);
  }

  #createBatcher(target: Target): Batcher {
    const rules = { ...this.#options, ...this.#limits, buffers: this.#queue.buffers, journal: this.#spool };
    return new Batcher(target, rules, (batch) => {
      this.#stopClock();
      this.#group.active.add(this);
      if (this.#spool) this.#spool.endBatch(batch);
      else this.#queue.add({ rows: batch.rows, memory: batch.memory, load: () => batch });
    });
  }

  #stopClock(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#isDue = false;
  }
}
