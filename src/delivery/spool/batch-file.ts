// The file of one batch: its header, its rows as they were given, and then notes on how far its delivery has come.
import { appendFileSync, closeSync, fdatasync, openSync, readFile, rmSync, truncateSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { ProtocolError } from '../../errors/index.js';
import { messageOf, Pacer, warn } from '../../runtime/index.js';
import { Reader } from '../../wire/index.js';
import type { Batch } from '../batch.js';
import { Batcher } from '../batcher.js';
import type { BufferPool } from '../buffer-pool.js';
import type { DeliveryProgress } from '../delivery-log.js';
import { RowRecorder } from '../row-recorder.js';
import { type Header, restoreTarget } from './header.js';
import { jsonRecord, MAGIC, readRecords, RECORD } from './records.js';

/** Spooled rows are the user's data, so nobody else may read them. */
export const FILE_MODE = 0o600;

/** What a file holds, besides the values of its rows. */
interface Contents {
  header: Header | undefined;
  rows: number;
  progress: DeliveryProgress;
  end: number;
  isDamaged: boolean;
}

/** Rows that stay in their file, by their index. */
export type LeftRows = Map<number, { mayBeStored: boolean }>;

/** A batch on disk. */
export class BatchFile {
  readonly path: string;
  readonly header: Header;
  bytes: number = 0;
  rows: number = 0;
  progress: DeliveryProgress = { sent: [], cuts: [], givenUp: [] };
  /** Resolves when all that {@link sync} was asked for is done. */
  synced: Promise<void> = Promise.resolve();
  #handle: number | undefined;

  constructor(path: string, header: Header) {
    this.path = path;
    this.header = header;
  }

  /** Reads a file that an earlier inserter has left. `onRows` gets each record of rows, behind its count. */
  static async read(path: string, onRows?: (rows: number, input: Reader) => Promise<void> | void): Promise<Contents> {
    const found: Pick<Contents, 'header' | 'rows' | 'progress'> = {
      header: undefined,
      rows: 0,
      progress: { sent: [], cuts: [], givenUp: [] },
    };
    const state = await readRecords(await promisify(readFile)(path), (kind, payload) => {
      if (kind === RECORD.rows) {
        const rows = payload.readUInt32LE();
        found.rows += rows;
        return onRows?.(rows, new Reader(payload.subarray(4)));
      }
      const value: unknown = JSON.parse(payload.toString());
      if (kind === RECORD.header) found.header = value as Header;
      if (kind === RECORD.sending) found.progress.sent.push(value as string);
      if (kind === RECORD.cut) found.progress.cuts.push(value as number);
      if (kind === RECORD.givenUp) found.progress.givenUp = found.progress.givenUp.concat(value as number[]);
      return undefined;
    });
    // The note of `leaveOnly` repeats the rows of earlier ones.
    found.progress.givenUp = [...new Set(found.progress.givenUp)];
    return { ...found, ...state };
  }

  /** Adds a record of rows. When it returns, the system has them. The first call makes the file. */
  append(record: Buffer, rows: number): void {
    this.#handle ??= openSync(this.path, 'ax', FILE_MODE);
    const bytes = this.bytes > 0 ? record : Buffer.concat([MAGIC, jsonRecord(RECORD.header, this.header), record]);
    for (let at = 0; at < bytes.length;) at += writeSync(this.#handle, bytes, at);
    this.bytes += bytes.length;
    this.rows += rows;
  }

  /** Takes back what was appended after it had this size. */
  rollBack(bytes: number, rows: number): void {
    [this.bytes, this.rows] = [bytes, rows];
    if (bytes === 0) rmSync(this.path, { force: true });
    else truncateSync(this.path, bytes);
  }

  /** Has the system write the rows to the disk. With `isLast`, no more rows follow. */
  sync(isLast: boolean): void {
    const handle = this.#handle;
    if (handle === undefined) return;
    if (isLast) this.#handle = undefined;
    this.synced = this.synced
      .then(() => promisify(fdatasync)(handle).finally(() => isLast && closeSync(handle)))
      .catch((error: unknown) => warn(`The spool file ${this.path} could not be synced: ${messageOf(error)}`));
  }

  /** A full disk is emptied only by delivery, so that must go on even if its note cannot be written. */
  note(kind: number, value: unknown): void {
    this.#appendNotes(jsonRecord(kind, value));
  }

  /** Notes that only these rows are left for the next start, and says whether that could be written. */
  leaveOnly(left: LeftRows): boolean {
    // The server may know their token from rows that it has stored, so cuts give each run of refused rows one of its own.
    const isRefused = (row: number): boolean => left.get(row)?.mayBeStored === false;
    const rows = Array.from({ length: this.rows }, (_, row) => row);
    const cuts = rows.filter((row) => isRefused(row) !== isRefused(row - 1));
    const others = rows.filter((row) => !left.has(row));
    return this.#appendNotes(
      Buffer.concat([...cuts.map((row) => jsonRecord(RECORD.cut, row)), jsonRecord(RECORD.givenUp, others)]),
    );
  }

  #appendNotes(records: Buffer): boolean {
    try {
      appendFileSync(this.path, records, { mode: FILE_MODE });
      this.bytes += records.length;
      return true;
    } catch {
      truncateSync(this.path, this.bytes);
      return false;
    }
  }

  /** Encodes the rows again. It throws if the file no longer has all of them. */
  async load(buffers: BufferPool): Promise<Batch> {
    const target = restoreTarget(this.header);
    const recorder = new RowRecorder(target, () => true);
    let batch: Batch | undefined;
    const batcher = new Batcher(target, { maxRows: Infinity, maxBytes: Infinity, buffers }, (full) => (batch = full));
    const pacer = new Pacer();
    const { rows } = await BatchFile.read(this.path, async (count, input) => {
      for (let left = count; left > 0; left--) {
        batcher.add([recorder.read(input)]);
        if (left % 128 === 0 && pacer.isDue) await pacer.pause();
      }
    });
    if (rows !== this.rows) throw new ProtocolError(`It has ${rows} of its ${this.rows} rows.`);
    batcher.cut();
    return batch!;
  }
}
