// Keeps an inserter's batches on disk. The files are the truth, and a batch in memory only spares reading its file again.
import { rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type InsertOptions, mergeValueOptions, VALUE_CHECKS } from '../../config/index.js';
import { ClickHouseError } from '../../errors/index.js';
import type { Target } from '../../insert/index.js';
import type { AnyRow } from '../../results/index.js';
import { defer, type Deferred, messageOf, warn } from '../../runtime/index.js';
import { Writer } from '../../wire/index.js';
import type { Route } from '../attempts.js';
import type { BatchQueue } from '../batch-queue.js';
import type { Batch } from '../batch.js';
import type { RowJournal } from '../batcher.js';
import { RowRecorder } from '../row-recorder.js';
import type { BatchFile, LeftRows } from './batch-file.js';
import { SpoolFolder } from './folder.js';
import { createHeader, identifyTable, restoreTarget } from './header.js';
import { beginRecord, endRecord, HEAD_BYTES, RECORD } from './records.js';

/** Half of the second that the manual promises, which leaves the other half for the sync itself. */
const SYNC_MS = 500;
const READ_AGAIN_MS = 2000;
/** The value options of an earlier process must not outlive it. */
const UNSET_VALUES = Object.fromEntries(Object.keys(VALUE_CHECKS).map((name) => [name, undefined]));
const DONE = Promise.resolve();

/** What a spool needs of its inserter. */
interface SpoolContext {
  route: Route;
  columns: readonly string[] | undefined;
  queue: BatchQueue;
  /** A batch is kept in memory as well, unless that takes the queue past this size. */
  maxQueuedBytes: number;
  /** Called when rows could not be written. The open batch is then in the queue, without them. */
  onRollBack(): void;
}

/** The rows that are recorded for one file and not yet written. */
interface Unwritten {
  file: BatchFile;
  start: number;
  end: number;
  rows: number;
  /** Set if they end their batch. */
  batch?: Batch | undefined;
}

/** The spool of one inserter. */
export class Spool implements RowJournal {
  readonly #folder: SpoolFolder;
  readonly #context: SpoolContext;
  /** All that are not delivered, the oldest first. */
  readonly #files = new Set<BatchFile>();
  readonly #out = new Writer();
  #bytes: number = 0;
  #recorder!: RowRecorder;
  #open: BatchFile | undefined;
  /** The record that is being filled. */
  #record: { start: number; rows: number } | undefined;
  #mark: [length: number, rows: number] = [0, 0];
  readonly #unwritten: Unwritten[] = [];
  #commit: Deferred | undefined;
  #syncTimer: NodeJS.Timeout | undefined;
  #isClosed: boolean = false;

  private constructor(folder: SpoolFolder, context: SpoolContext) {
    this.#folder = folder;
    this.#context = context;
  }

  /** Locks the folder, and queues the batches that are left in it. */
  static async open(path: string, context: SpoolContext): Promise<Spool> {
    const onDamage = (error: Error): void => context.queue.reportDamage(error);
    const [folder, left] = await SpoolFolder.open(path, identifyTable(context.route), onDamage).catch(
      (error: unknown) => {
        throw error instanceof ClickHouseError
          ? error
          : new ClickHouseError(`The spool ${path} cannot be opened: ${messageOf(error)}`, { cause: error });
      },
    );
    const spool = new Spool(folder, context);
    for (const file of left) {
      spool.#files.add(file);
      spool.#bytes += file.bytes;
      spool.#enqueue(file, undefined);
    }
    return spool;
  }

  /** The size of the rows that are not delivered yet. */
  get bytes(): number {
    return this.#bytes + this.#out.length;
  }

  get ageMs(): number {
    const [oldest] = this.#files;
    return oldest ? Math.max(0, Date.now() - oldest.header.createdAt!) : 0;
  }

  /** The table as it was last seen, if that was through the same `columns`. */
  rememberedTarget({ ignoreUnknownKeys, ...given }: InsertOptions): Target | undefined {
    const { header } = this.#folder;
    const options = {
      ...UNSET_VALUES,
      ...mergeValueOptions(this.#context.route.connections.config.values, given),
      ignoreUnknownKeys,
      parsers: false as const,
    };
    return header && String(header.columns) === String(this.#context.columns)
      ? restoreTarget(header, options)
      : undefined;
  }

  /** Later rows are for this target. The open batch must have been ended. */
  use(target: Target): void {
    this.#recorder = new RowRecorder(target, () => true);
    this.#folder.remember(createHeader(this.#folder.table, target, this.#context.columns));
  }

  mark(): void {
    this.#mark = [this.#out.length, this.#record?.rows ?? 0];
  }

  record(fields: AnyRow | unknown[], given: AnyRow, ignoredKeys: readonly string[]): void {
    if (!this.#record) {
      this.#record = { start: beginRecord(this.#out), rows: 0 };
      this.#out.reserve(4);
    }
    this.#recorder.write(this.#out, fields, given, ignoredKeys);
    this.#record.rows++;
  }

  rewind(): void {
    const [record, [length, rows]] = [this.#record, this.#mark];
    if (!record) return;
    this.#out.length = Math.max(length, record.start);
    this.#record = length > record.start ? { start: record.start, rows } : undefined;
  }

  /** Ends the open batch. It is queued once its rows are written. */
  endBatch(batch: Batch): void {
    this.#endRecord(batch);
    this.#open = undefined;
  }

  /** Resolves when the rows so far are written. All that come before the next turn of the microtasks share one system call. */
  commit(): Promise<void> {
    if (!this.#commit) {
      this.#commit = defer();
      void DONE.then(() => this.write());
    }
    return this.#commit.promise;
  }

  /** Writes now. Either all rows since the last commit reach their files, or none. */
  write(): void {
    if (this.#record) this.#endRecord();
    const [unwritten, commit] = [this.#unwritten.splice(0), this.#commit];
    this.#commit = undefined;
    const before = unwritten.map(({ file }) => [file.bytes, file.rows] as const);
    try {
      for (const { file, start, end, rows } of unwritten)
        if (rows > 0) file.append(this.#out.bytes.subarray(start, end), rows);
    } catch (cause) {
      this.#rollBack(unwritten, before);
      const problem = `the spool ${this.#folder.path} cannot be written: ${messageOf(cause)}`;
      return commit?.reject(new ClickHouseError(`The row was not taken, since ${problem}`, { cause }));
    } finally {
      this.#out.clear();
    }
    unwritten.forEach(({ file, batch }, index) => {
      this.#files.add(file);
      this.#bytes += file.bytes - before[index]![0];
      if (batch) this.#enqueue(file, batch);
    });
    if (this.#open) this.#syncTimer ??= setTimeout(() => this.#syncOpenFile(), SYNC_MS).unref();
    commit?.resolve();
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearTimeout(this.#syncTimer);
    await Promise.all([...this.#files].map(({ synced }) => synced));
    await this.#folder.sync();
    this.#folder.unlock();
  }

  #endRecord(batch?: Batch): void {
    const [out, record] = [this.#out, this.#record ?? { start: 0, rows: 0 }];
    if (this.#record) {
      out.view.setUint32(record.start + HEAD_BYTES, record.rows, true);
      endRecord(out, record.start, RECORD.rows);
    }
    this.#open ??= this.#folder.createBatch(this.#folder.header!);
    this.#unwritten.push({ file: this.#open, start: record.start, end: out.length, rows: record.rows, batch });
    this.#record = undefined;
  }

  #rollBack(unwritten: Unwritten[], before: (readonly [number, number])[]): void {
    this.#open = undefined;
    unwritten.forEach(({ file }, index) => {
      try {
        file.rollBack(...before[index]!);
      } catch (error) {
        warn(`The spool file ${file.path} may hold rows whose write was rejected: ${messageOf(error)}`);
      }
      if (file.rows > 0) this.#enqueue(file, undefined);
      else file.sync(true);
    });
    this.#context.onRollBack();
  }

  #syncOpenFile(): void {
    this.#syncTimer = undefined;
    this.#open?.sync(false);
    void this.#folder.sync();
  }

  #enqueue(file: BatchFile, encoded: Batch | undefined): void {
    const { queue, maxQueuedBytes } = this.#context;
    const { token = '', columns } = file.header;
    file.sync(true);
    const synced = file.synced.then(() => this.#folder.sync());
    const cached = encoded && queue.bytes + encoded.memory <= maxQueuedBytes ? encoded : undefined;
    // Notes make the file grow, and they do not count towards the size of the spool.
    const countedBytes = file.bytes;
    let isKept = false;
    const left: LeftRows = new Map();
    const load = async (signal: AbortSignal): Promise<Batch> => {
      // The token must never stand for other rows, so they have to be on the disk before it is used.
      await synced;
      for (;;) {
        try {
          return Object.assign(cached ?? (await file.load(queue.buffers)), { token });
        } catch (error) {
          const { syscall, code } = error as NodeJS.ErrnoException;
          // A file that cannot even be set aside must not be removed as delivered.
          isKept = true;
          if (!syscall || code === 'ENOENT') throw this.#folder.setAside(file.path, messageOf(error));
          // That the system cannot read it now, such as for lack of handles, says nothing against the file.
          warn(`The spool file ${file.path} cannot be read, and will be tried again: ${messageOf(error)}`);
          await sleep(READ_AGAIN_MS, undefined, { signal });
          isKept = false;
        }
      }
    };
    queue.add({
      rows: file.rows,
      memory: cached?.memory ?? 0,
      load,
      log: {
        columns,
        progress: file.progress,
        onSending: (partToken) => file.note(RECORD.sending, partToken),
        onCut: (index) => file.note(RECORD.cut, index),
        onGivenUp: (indexes) => left.has(indexes[0]!) || file.note(RECORD.givenUp, indexes),
        keep: (indexes, native, mayBeStored) =>
          this.#folder.keep(file, indexes[0]!, native, mayBeStored).catch((error: unknown) => {
            for (const index of indexes) left.set(index, { mayBeStored });
            warn(
              `Rows that were given up stay in ${file.path}, and the next start tries them again: ${messageOf(error)}`,
            );
          }),
        onDelivered: async () => {
          this.#files.delete(file);
          this.#bytes -= countedBytes;
          if (left.size === 0) return isKept ? undefined : rm(file.path, { force: true });
          // Without the note, the next start would send them under the token of the stored rows, and the server would drop them.
          if (!file.leaveOnly(left))
            queue.reportDamage(
              this.#folder.setAside(file.path, `It holds ${left.size} rows that were given up and could not be kept.`),
            );
        },
      },
    });
  }
}
