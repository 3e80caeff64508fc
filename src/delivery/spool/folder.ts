// The folder of a spool: what it remembers of its table, the batches that are left, and the files that are set aside.
import {
  copyFileSync,
  mkdirSync,
  promises,
  readdirSync,
  renameSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { randomUUID } from 'node:crypto';
import { basename, join, resolve } from 'node:path';
import { ClickHouseError, UsageError } from '../../errors/index.js';
import { messageOf, warn } from '../../runtime/index.js';
import { BatchFile, FILE_MODE } from './batch-file.js';
import type { Header } from './header.js';
import { lockFolder } from './lock.js';
import { jsonRecord, MAGIC, RECORD, VERSION } from './records.js';

const TABLE_FILE = 'table';
const BATCH_NAME = /^\d{12}\.batch$/;
const UNFINISHED = '.unfinished';

/** A folder that this process has locked. */
export class SpoolFolder {
  readonly path: string;
  readonly table: string;
  /** The table as it was last seen. */
  header: Header | undefined;
  readonly unlock: () => void;
  readonly #onDamage: (error: Error) => void;
  #lastNumber: number = 0;

  private constructor(path: string, table: string, unlock: () => void, onDamage: (error: Error) => void) {
    this.path = path;
    this.table = table;
    this.unlock = unlock;
    this.#onDamage = onDamage;
  }

  /** Gives the folder, and the batches that it still has, in their order. */
  static async open(
    given: string,
    table: string,
    onDamage: (error: Error) => void,
  ): Promise<[SpoolFolder, BatchFile[]]> {
    const path = resolve(given);
    mkdirSync(path, { recursive: true, mode: 0o700 });
    const folder = new SpoolFolder(path, table, await lockFolder(path), onDamage);
    try {
      return [folder, await folder.#recover()];
    } catch (error) {
      folder.unlock();
      throw error;
    }
  }

  /** The file itself is made with its first rows. */
  createBatch(header: Header): BatchFile {
    const name = `${String(++this.#lastNumber).padStart(12, '0')}.batch`;
    return new BatchFile(join(this.path, name), {
      ...header,
      token: `inserter:${randomUUID()}`,
      createdAt: Date.now(),
    });
  }

  remember(header: Header): void {
    const isKnown = JSON.stringify(header) === JSON.stringify(this.header);
    this.header = header;
    if (isKnown) return;
    const path = join(this.path, TABLE_FILE);
    try {
      writeFileSync(path + UNFINISHED, Buffer.concat([MAGIC, jsonRecord(RECORD.header, header)]), { mode: FILE_MODE });
      renameSync(path + UNFINISHED, path);
    } catch (error) {
      // Each batch has its own header, so only a start without a server depends on this file.
      warn(`The spool ${this.path} could not note the columns of its table: ${messageOf(error)}`);
    }
  }

  /** Keeps rows that were given up. The same rows get the same name, so a crash cannot leave them twice. */
  async keep({ header }: BatchFile, firstRow: number, native: Buffer, mayBeStored: boolean): Promise<void> {
    const name = `${header.createdAt}-${header.token!.slice(-12)}-${firstRow}`;
    const path = join(this.path, `${mayBeStored ? 'uncertain' : 'refused'}-${name}.native`);
    const file = await promises.open(path + UNFINISHED, 'w', FILE_MODE);
    await file
      .writeFile(native)
      .then(() => file.datasync())
      .finally(() => file.close());
    renameSync(path + UNFINISHED, path);
    rmSync(join(this.path, `${mayBeStored ? 'refused' : 'uncertain'}-${name}.native`), { force: true });
    await this.sync();
  }

  /** Moves a file out of the way, or with `isStillUsed` a copy of it, and reports that. */
  setAside(path: string, detail: string, isStillUsed: boolean = false): Error {
    const aside = join(this.path, `damaged-${Date.now()}-${basename(path)}`);
    (isStillUsed ? copyFileSync : renameSync)(path, aside);
    return new ClickHouseError(`The spool file ${path} is damaged, and was set aside as ${basename(aside)}. ${detail}`);
  }

  /** A new file's name reaches the disk only with its folder. Windows cannot sync a folder, and does not need to. */
  async sync(): Promise<void> {
    const folder = await promises.open(this.path, 'r').catch(() => undefined);
    await folder?.sync().catch(() => {});
    await folder?.close();
  }

  async #recover(): Promise<BatchFile[]> {
    const names = readdirSync(this.path).sort();
    if (names.includes(TABLE_FILE)) await this.#readTable(join(this.path, TABLE_FILE));
    const batches: BatchFile[] = [];
    for (const name of names.filter((one) => BATCH_NAME.test(one))) {
      this.#lastNumber = parseInt(name, 10);
      const batch = await this.#recoverBatch(join(this.path, name));
      if (batch) batches.push(batch);
    }
    for (const name of names) if (name.endsWith(UNFINISHED)) rmSync(join(this.path, name));
    return batches;
  }

  async #readTable(path: string): Promise<void> {
    const { header } = await BatchFile.read(path);
    const start = (await promises.readFile(path)).subarray(0, MAGIC.length);
    const version = header?.version ?? (start.subarray(0, -1).equals(MAGIC.subarray(0, -1)) ? start.at(-1)! : VERSION);
    if (version > VERSION)
      throw new UsageError(
        `The spool ${this.path} has the format ${version}, which needs a newer release of the driver.`,
      );
    if (header) this.header = this.#checked(header);
    else this.#onDamage(this.setAside(path, 'It held no rows.'));
  }

  async #recoverBatch(path: string): Promise<BatchFile | undefined> {
    const { header, rows, progress, end, isDamaged } = await BatchFile.read(path);
    if (header) this.#checked(header);
    // Notes count rows, so with some of either missing, rows could be sent again under another token.
    const isUsable =
      header !== undefined &&
      rows > 0 &&
      !(isDamaged && progress.sent.length + progress.cuts.length + progress.givenUp.length > 0);
    const outcome = isUsable ? `Its ${rows} intact rows are delivered.` : 'None of its rows are delivered.';
    if (isDamaged) this.#onDamage(this.setAside(path, outcome, isUsable));
    else if (isUsable) truncateSync(path, end);
    else rmSync(path);
    if (!isUsable) return undefined;
    if (isDamaged) progress.sent.push(header.token!);
    return Object.assign(new BatchFile(path, header), {
      rows,
      progress,
      bytes: isDamaged ? (await promises.stat(path)).size : end,
    });
  }

  #checked(header: Header): Header {
    if (header.table === this.table) return header;
    throw new UsageError(`The spool ${this.path} belongs to the table ${header.table}, not to ${this.table}.`);
  }
}
