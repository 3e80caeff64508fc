// An insert as the official client takes it. Our encoder stores plain rows, and the server parses all else.
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { QueryOptions, RawData } from '../config/index.js';
import { ServerError, UsageError } from '../errors/index.js';
import { ColumnBlocks, ordinaryNames, TableChangedError, type Target, TOKEN } from '../insert/index.js';
import type { QueryInfo } from '../results/index.js';
import { deferStreamError } from '../runtime/index.js';
import { parseInsert, sql, toSql } from '../sql/index.js';
import type { Call } from './call.js';
import { EncodedRows, isRefusal } from './encoded-rows.js';
import { type Format, isJson, parseFormat } from './formats.js';
import type { InsertParams } from './options.js';
import { plainColumns } from './plain-values.js';
import { Snapshot } from './snapshot.js';
import { checkIntegers } from './wrap-check.js';

/** A stream of rows is stored in parts of about this size. It decides the tokens of the parts, so it must not change. */
const PART_BYTES = 2 ** 25;
/** A larger insert asks for the table's columns first, since it cannot turn to the server's parser once it has begun. */
const SMALL_BYTES = 2 ** 16;
/** The server does not confirm the columns by which integers are checked, so this bounds how long a change goes unseen. */
const CHECKED_SCHEMA_MS = 10_000;

/** Stores the values. An array or a document is read before this function first waits. */
export async function insertValues(
  call: Call,
  params: InsertParams,
  stringify?: (value: unknown) => string,
): Promise<QueryInfo> {
  const { values } = params;
  const format = parseFormat(params.format || 'JSONCompactEachRow');
  if (typeof values !== 'object' || values === null)
    throw new UsageError(
      `Insert expected "values" to be an array, a stream of values or a JSON object, got: ${typeof values}`,
    );
  deferStreamError(values);
  const isStream = Symbol.asyncIterator in values;
  if (isStream && 'readableObjectMode' in values && values.readableObjectMode !== isJson(format))
    throw new UsageError(
      `Insert for ${format.name} expected Readable Stream with ${isJson(format) ? 'enabled' : 'disabled'} object mode.`,
    );
  if (!isStream && !isJson(format))
    throw new UsageError(`The client does not support JSON encoding in [${format.name}] format.`);
  const insert = new Insert(call, params, format);
  if (!isJson(format)) return insert.sendBytes(values as RawData);
  const snapshot = new Snapshot(stringify);
  if (isStream) return insert.storeStream(values as AsyncIterable<unknown>, snapshot);
  for (const value of Array.isArray(values) ? values : [values]) snapshot.add(value);
  return insert.store(snapshot);
}

/** The statements of one call. */
class Insert {
  readonly #call: Call;
  readonly #format: Format;
  readonly #table: string;
  /** The statement up to its format. */
  readonly #head: string;
  /** Absent if the statement is more than a table and a list of columns. */
  readonly #parts: ReturnType<typeof parseInsert>;
  readonly #except: string[] | undefined;
  #partsStored: number = 0;
  #rowsStored: number = 0;
  #bytesStored: number = 0;

  constructor(call: Call, { table, columns = [] }: InsertParams, format: Format) {
    // Like the official client, this takes the table and the names for SQL, so they may have quotes.
    const except = 'except' in columns ? columns.except : [];
    const list =
      except.length > 0 ? `* EXCEPT (${except.join(', ')})` : Array.isArray(columns) ? columns.join(', ') : '';
    this.#call = call;
    this.#format = format;
    this.#table = table.trim();
    this.#head = `INSERT INTO ${this.#table}${list && ` (${list})`}`;
    this.#parts = parseInsert(toSql(`${this.#head} VALUES`));
    this.#except =
      except.length > 0
        ? [...(parseInsert(toSql(`INSERT INTO t (${except.join()}) VALUES`))?.columns ?? [])]
        : undefined;
  }

  sendBytes(data: RawData): Promise<QueryInfo> {
    const destination = { table: sql.raw(this.#table), columns: this.#parts?.columns, written: toSql(this.#head) };
    return this.#call.db.insertBytes(destination, this.#call.watch(data), {
      ...this.#options(),
      format: this.#format.name,
    });
  }

  /** Stores one snapshot. The report also counts those before it. */
  async store(snapshot: Snapshot): Promise<QueryInfo> {
    const encoded = await this.#sendEncoded(snapshot);
    const info = encoded && this.#count(encoded);
    return info && snapshot.length === 0 ? info : this.#count(await this.#sendText(snapshot));
  }

  /** Stores the rows in parts, of which `snapshot` takes the first. */
  async storeStream(rows: AsyncIterable<unknown>, snapshot: Snapshot): Promise<QueryInfo> {
    const call = this.#call;
    const { headerLines } = this.#format;
    let storing: Promise<QueryInfo> | undefined;
    const storePart = async (part: Snapshot): Promise<void> => {
      await storing;
      // The next part is read while this one is stored.
      (storing = this.store(part)).catch((error: Error) => sink.destroy(error));
    };
    const sink = new Writable({
      objectMode: true,
      write(row, _, done) {
        try {
          snapshot.add(row);
        } catch (error) {
          return done(error as Error);
        }
        call.noteActivity();
        if (snapshot.bytes < PART_BYTES) return done();
        storePart(snapshot).then(() => done(), done);
        snapshot = snapshot.next(headerLines);
      },
    });
    const { signal } = call.options;
    await pipeline(rows instanceof Readable ? rows : Readable.from(rows), sink, { signal }).catch((error: unknown) =>
      Promise.reject(signal!.reason ?? error),
    );
    if (!storing || snapshot.length > headerLines) await storePart(snapshot);
    return storing!;
  }

  #count(info: QueryInfo): QueryInfo {
    info.addProgress({ writtenRows: this.#rowsStored, writtenBytes: this.#bytesStored });
    [this.#rowsStored, this.#bytesStored] = [info.rowsWritten, info.progress.writtenBytes];
    this.#partsStored++;
    return info;
  }

  /**
   * Stores rows for as long as the result is certain to be what the server's parser would give, and drops those from the
   * snapshot. That is all or none of them, unless they are more than a statement of text could hold.
   */
  async #sendEncoded(snapshot: Snapshot): Promise<QueryInfo | undefined> {
    const { cells, layout, isCompact, headerLines, hasEvents } = this.#format;
    const { batches, bytes, isText, length } = snapshot;
    if (cells !== 'json' || layout !== 'lines' || headerLines > 0 || hasEvents || isText || length === 0)
      return undefined;
    const settings = await this.#call.serverSettings('');
    const takesCached = bytes < SMALL_BYTES && !this.#except;
    const target = !settings.steersParser && (await this.#lookUp(takesCached ? Infinity : 0));
    if (!target) return undefined;
    const listed = this.#listedColumns(target);
    const named = this.#except || this.#parts?.columns ? listed.map(({ name }) => name) : undefined;
    const filled = named || isCompact ? { ...target, columns: listed } : target;
    const columns = plainColumns(batches, filled, isCompact, settings.values.date_time_input_format !== 'basic');
    const encoded = new EncodedRows(new ColumnBlocks(columns, {}).blocks(filled, this.#call.options.signal!));
    try {
      // So a bad row leaves no more rows stored than it would if all went as text, which is cut into parts of this size.
      await encoded.encodeAhead((length * PART_BYTES) / bytes);
      // The server confirms cached types but not defaults, and it parses so few rows about as fast.
      if (takesCached && encoded.hasGaps) return undefined;
      const check = (): void => checkIntegers(snapshot.values, this.#format, listed, this.#rowsStored);
      const source = encoded.source(filled, named ?? (isCompact ? 'in order' : 'by key'), check);
      const info = await this.#call.db.insertBlocks(sql.raw(this.#table), source, this.#options());
      snapshot.drop(encoded.count);
      return info;
    } catch (error) {
      const isUnsent = isRefusal(error) && !error.rowsSent;
      if (error instanceof TableChangedError && isUnsent) await this.#lookUp(0);
      if (isUnsent) return undefined;
      throw error;
    }
  }

  async #sendText(snapshot: Snapshot): Promise<QueryInfo> {
    const check = (target: Target | undefined): void =>
      target && checkIntegers(snapshot.values, this.#format, this.#listedColumns(target), this.#rowsStored);
    const known = await this.#lookUp(CHECKED_SCHEMA_MS);
    try {
      check(known);
    } catch {
      // The column may have been widened since.
      check(await this.#lookUp(0));
    }
    return this.sendBytes(snapshot.chunks());
  }

  /** Gives nothing if the server refuses. It then says why in its answer to the insert, as it would over HTTP. */
  async #lookUp(maxAgeMs: number): Promise<Target | undefined> {
    const options = this.#options();
    // The server drops the digits that are past a Decimal's scale, and by default takes `null` for the column's default.
    const rules = {
      decimalRounding: 'down',
      settings: { ...options.settings, input_format_null_as_default: 1 },
    } as const;
    const parts = this.#parts;
    if (!parts && !this.#except?.length) return undefined;
    return this.#call.db
      .lookUpTable(sql.raw(this.#table), { ...options, ...rules, columns: parts?.columns }, maxAgeMs)
      .catch((error: unknown) => {
        if (error instanceof ServerError || error instanceof UsageError) return undefined;
        throw error;
      });
  }

  /** The columns that the statement lists, or stands for. */
  #listedColumns({ columns, schema }: Target): Target['columns'] {
    const ordinary = new Set(ordinaryNames(schema));
    return this.#parts?.columns
      ? columns
      : columns.filter(({ name }) => ordinary.has(name) && !this.#except?.includes(name));
  }

  #options(): QueryOptions {
    const options = this.#call.insertOptions;
    const token = options.settings?.[TOKEN];
    // Under one token, the server would take each later part for a repeat of the first.
    if (!token || this.#partsStored === 0) return options;
    return { ...options, settings: { ...options.settings, [TOKEN]: `${token}:part${this.#partsStored}` } };
  }
}
