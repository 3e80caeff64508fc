import type { Queryable } from '../client/index.js';
import {
  type ExternalTable,
  type QueryOptions,
  type Rows,
  type Settings,
  STOP_CHECKS,
  type StopOptions,
} from '../config/index.js';
import { type QueryInfo, type Shape, WINDOW_ROWS } from '../results/index.js';
import { checkOptions, checkValue, Deadline, deferStreamError, is, succeedsWithin } from '../runtime/index.js';
import { analyse, type Query, type QueryParams, toSql } from '../sql/index.js';
import { type Column, describeColumn } from './description.js';
import { InterfaceError, ProgrammingError, translate } from './errors.js';
import { asNativeInsert, statementsFor, undoublePercents } from './operation.js';
import { RowBuffer } from './row-buffer.js';

const CLOSE_GRACE_MS = 1000;

/** What a cursor needs of the connection that made it. */
export interface CursorOwner {
  /** Whether it was closed. */
  readonly is_closed: boolean;
  /** @internal */
  openSession(): { session: Queryable; close(): Promise<void> };
}

/** What all cursors do: run statements on a session of their own, and fetch the rows. */
export class BaseCursor<Row, Owner extends CursorOwner> implements AsyncIterable<Row>, AsyncDisposable {
  /** The connection that made it. */
  readonly connection: Owner;
  /** How many rows `fetchmany` gives by default. */
  arraysize: number = 1;
  /** The rows that the last execute wrote, if it was an INSERT. Otherwise -1. */
  rowcount: number = -1;
  /** The name and type of each column of the last result, or `null` if there is none. */
  columns_with_types: [name: string, type: string][] | null = null;
  /** @internal */
  protected shape: Shape = 'arrays';
  readonly #lent: { session: Queryable; close(): Promise<void> };
  /** What the `set_` methods have set, with the signal and the timeout of the latest execute. */
  readonly #options: QueryOptions<Shape> = {};
  readonly #closing = new AbortController();
  /** What stops the latest execute. */
  #stop: Deadline | undefined;
  #streams: boolean = false;
  #maxRowBuffer: number | undefined;
  #unread: RowBuffer<Row> | undefined;
  #isClosed: boolean = false;
  #pendingCalls: number = 0;
  #lastCall: Promise<unknown> = Promise.resolve();

  /** Use `connection.cursor()`. */
  constructor(connection: Owner) {
    this.connection = connection;
    this.#lent = connection.openSession();
  }

  /** The columns of the last result, or `null` if there is none. */
  get description(): Column[] | null {
    return this.columns_with_types?.map(describeColumn) ?? null;
  }

  /** Runs a statement with an object or array of parameters. For `INSERT INTO t VALUES`, the parameters are its rows. */
  execute(operation: Query, parameters?: QueryParams | Rows | null, options: StopOptions = {}): Promise<void> {
    const given = asAtCall(parameters) ?? undefined;
    return this.#inTurn(async () => {
      await this.#reset(operation, options);
      const { awaitsRows, isRead } = analyse(toSql(operation).text);
      if (awaitsRows) return this.#run(operation, { rows: given as Rows });
      // As a literal, a value that does not fit its column would be wrapped by the server, or become zero.
      const insert = given && asNativeInsert(operation, [given]);
      if (insert) return this.#run(insert.query, { rows: insert.rows });
      const query = given === undefined ? operation : undoublePercents(operation);
      return this.#streams && isRead ? this.#stream(query, given) : this.#run(query, { params: given });
    });
  }

  /** Runs a statement for each set of parameters. An `INSERT ... VALUES` becomes one insert of many rows. */
  executemany(operation: Query, seq_of_parameters: Rows, options: StopOptions = {}): Promise<void> {
    const sets = asAtCall(seq_of_parameters);
    return this.#inTurn(async () => {
      await this.#reset(operation, options);
      const insert = asNativeInsert(operation, sets);
      if (insert) return this.#run(insert.query, { rows: insert.rows });
      this.#unread = new RowBuffer([]);
      if (isInsert(operation)) this.rowcount = 0;
      const endsAt = performance.now() + (options.timeoutMs ?? NaN);
      for await (const { query, params } of statementsFor(undoublePercents(operation), sets)) {
        await this.#run(query, { params, timeoutMs: Math.ceil(Math.max(1, endsAt - performance.now())) || undefined });
      }
    });
  }

  /** The next row, or `null` at the end. */
  fetchone(): Promise<Row | null> {
    const ready = this.#pendingCalls === 0 && !this.#closedMessage() ? this.#unread?.takeReady() : undefined;
    return ready === undefined ? this.fetchmany(1).then(([row]) => row ?? null) : Promise.resolve(ready);
  }

  /** The next `size` rows, or all for -1. Fewer only at the end. */
  fetchmany(size: number | null = this.arraysize): Promise<Row[]> {
    return this.#inTurn(async () => {
      const count = size ?? this.arraysize;
      checkValue('size', count, is.integer(-1));
      if (!this.#unread)
        throw new ProgrammingError('There is nothing to fetch: no execute has succeeded on this cursor.');
      return this.#unread.take(count < 0 ? Infinity : count);
    });
  }

  /** All rows that are left. */
  fetchall(): Promise<Row[]> {
    return this.fetchmany(-1);
  }

  /** The rows that are left, one by one. After a `break`, the rest can still be fetched. */
  [Symbol.asyncIterator](): AsyncIterator<Row> {
    const toStep = (row: Row | null): IteratorResult<Row> =>
      row === null ? { done: true, value: undefined } : { done: false, value: row };
    return { next: () => this.fetchone().then(toStep) };
  }

  /** Lets earlier calls finish, but stops a query that takes more than a second. Gives the session back. Safe to call twice. */
  async close(): Promise<void> {
    this.#isClosed = true;
    if (!(await succeedsWithin(CLOSE_GRACE_MS, this.#lastCall)))
      this.#closing.abort(new InterfaceError('The cursor is closed.'));
    await this.#lastCall;
    this.#stop?.clear();
    this.#unread = undefined;
    await this.#lent.close();
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Does nothing: the server says what each column needs. */
  setinputsizes(_sizes: readonly unknown[]): void {}

  /** Does nothing: values are always read whole. */
  setoutputsize(_size: number, _column?: number): void {}

  /** Makes later executes stream their rows, with at most `max_row_buffer` of them decoded ahead. */
  set_stream_results(stream_results: boolean, max_row_buffer?: number): void {
    this.#checkOpen();
    this.#streams = stream_results;
    this.#maxRowBuffer = max_row_buffer;
  }

  /** Sets the settings of later executes, in place of those set before. */
  set_settings(settings: Settings | null): void {
    this.#checkOpen();
    this.#options.settings = { ...settings };
  }

  /** Makes later executes refuse text for numbers, booleans, dates and instants. */
  set_types_check(types_check: boolean): void {
    this.#checkOpen();
    this.#options.typesCheck = types_check;
  }

  /** Sends a table with later executes. One of the same name is replaced. */
  set_external_table(name: string, structure: ExternalTable['structure'], data: Iterable<object>): void {
    this.#checkOpen();
    const others = this.#options.externalTables?.filter((table) => table.name !== name) ?? [];
    // The rows are copied, because every later execute sends them again, and a generator can be read only once.
    this.#options.externalTables = [...others, { name, structure, data: [...data] }];
  }

  /** Sets the id of later executes. With `''` or `null`, each gets a new one again. */
  set_query_id(query_id: string | null): void {
    this.#checkOpen();
    this.#options.queryId = query_id || undefined;
  }

  async #reset(operation: Query, options: StopOptions): Promise<void> {
    checkOptions('execute', options, STOP_CHECKS);
    this.#stop?.clear();
    // A write is never cut short by `close`.
    this.#stop = new Deadline()
      .follow(options.signal)
      .follow(analyse(toSql(operation).text).isRead ? this.#closing.signal : undefined);
    this.#options.signal = this.#stop.signal;
    this.#options.timeoutMs = options.timeoutMs;
    const unread = this.#unread;
    this.#unread = undefined;
    this.columns_with_types = null;
    this.rowcount = -1;
    await unread?.cancel();
  }

  async #run(query: Query, options: QueryOptions<Shape>): Promise<void> {
    const result = await this.#lent.session.execute(query, { ...this.#options, ...options, shape: this.shape });
    this.#take(query, new RowBuffer(result.data as Row[]), result);
  }

  async #stream(query: Query, params: QueryParams | undefined): Promise<void> {
    // By default a batch has at most `WINDOW_ROWS` rows, and larger ones are slower, so only a lower limit is passed on.
    const batchSize = (this.#maxRowBuffer || Infinity) < WINDOW_ROWS ? this.#maxRowBuffer : undefined;
    const result = this.#lent.session.executeIter(query, { ...this.#options, params, batchSize, shape: this.shape });
    const unread = new RowBuffer([], result[Symbol.asyncIterator]() as AsyncIterator<Row[]>);
    // Wait for the first rows, so that `execute` reports a failed query. Most errors arrive only after the header.
    await unread.fill();
    this.#take(query, unread, result);
  }

  #take(query: Query, unread: RowBuffer<Row>, result: { columnsWithTypes: [string, string][]; info: QueryInfo }): void {
    this.#unread = unread;
    this.columns_with_types = result.columnsWithTypes.length > 0 ? result.columnsWithTypes : null;
    if (isInsert(query)) this.rowcount = Math.max(this.rowcount, 0) + result.info.rowsWritten;
  }

  /** Calls that were not awaited still run in order, as they would in Python. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const closed = this.#closedMessage();
    if (closed) return Promise.reject(new InterfaceError(closed));
    this.#pendingCalls++;
    const call = this.#lastCall.then(async () => {
      try {
        return await work();
      } catch (error) {
        throw this.connection.is_closed
          ? new InterfaceError(this.#closedMessage(), { cause: error })
          : translate(error);
      } finally {
        this.#pendingCalls--;
      }
    });
    this.#lastCall = call.then(
      () => {},
      () => {},
    );
    return call;
  }

  #closedMessage(): string | undefined {
    if (this.connection.is_closed) return 'The connection is closed.';
    return this.#isClosed ? 'The cursor is closed.' : undefined;
  }

  #checkOpen(): void {
    const closed = this.#closedMessage();
    if (closed) throw new InterfaceError(closed);
  }
}

/**
 * A call may be queued behind others. So this copies an array, which the caller may change meanwhile, and keeps a
 * stream's error until the stream is read.
 */
function asAtCall<T>(given: T): T {
  deferStreamError(given);
  return Array.isArray(given) ? (given.slice() as T) : given;
}

function isInsert(query: Query): boolean {
  return analyse(toSql(query).text).operation === 'INSERT';
}
