import {
  checkCall,
  type ColumnBatch,
  INSERT_CHECKS,
  type InsertOptions,
  QUERY_CHECKS,
  type QueryOptions,
  RAW_INSERT_CHECKS,
  type RawData,
  type RawInsertOptions,
  type Rows,
  STOP_CHECKS,
  type StopOptions,
} from '../config/index.js';
import {
  Attempts,
  Inserter,
  InserterGroup,
  type InserterOptions,
  type RetryPolicy,
  type Route,
} from '../delivery/index.js';
import { ServerError, UsageError } from '../errors/index.js';
import { createJob, Execution, kill, runOwnQuery, timedOut } from '../execution/index.js';
import {
  type BlockSource,
  ColumnBlocks,
  describe,
  insertInto,
  insertRawInto,
  lookUpTarget,
  prepareExternalTables,
  type RawDestination,
  RowBlocks,
  type Schema,
  type Target,
} from '../insert/index.js';
import type { ServerInfo } from '../protocol/index.js';
import {
  type AnyColumns,
  type AnyRow,
  BatchReader,
  collect,
  emptySource,
  IterQueryResult,
  type PacketSource,
  ProgressQueryResult,
  type QueryInfo,
  type QueryResult,
  type RowOf,
  type Shape,
} from '../results/index.js';
import { checkOptions, checkValue, Deadline, deferStreamError, is } from '../runtime/index.js';
import { type ConnectionSource, SessionHolder } from '../sessions/index.js';
import { type Query, tableName } from '../sql/index.js';

/** Keeps the compiler from inferring `T` from an argument, so that it is checked against the `T` that was given. */
export type Given<T> = [T][T extends unknown ? 0 : never];

/** Options in which `shape` must be given. */
export type ShapedOptions<S extends Shape> = QueryOptions<S> & { shape: S };

/** The options of `kill`. */
export interface KillOptions extends StopOptions {
  /** Kills it on every server of this cluster. */
  cluster?: string;
}

/** The query and insert methods of a `Client`, of a `Pool`, and of the session that `withSession` lends. */
export class Queryable {
  readonly #connections: ConnectionSource;
  readonly #inserters = new InserterGroup();
  #lastQuery: QueryInfo | undefined;
  readonly #onStart = (info: QueryInfo): void => {
    this.#lastQuery = info;
  };

  /** @internal */
  constructor(connections: ConnectionSource) {
    this.#connections = connections;
  }

  /** What the server said about itself. Known once a connection was made. */
  get serverInfo(): ServerInfo | undefined {
    return this.#connections.hosts.serverInfo;
  }

  /** The id, time and counters of the query that was started last. */
  get lastQuery(): QueryInfo | undefined {
    return this.#lastQuery;
  }

  /** Runs a statement, and gives its whole result as objects. */
  execute<Row = AnyRow>(query: Query, options?: QueryOptions): Promise<QueryResult<Row>>;
  /** Runs a statement, and gives its whole result as arrays. */
  execute<Row = unknown[]>(query: Query, options: ShapedOptions<'arrays'>): Promise<QueryResult<Row>>;
  /** Runs a statement, and gives its whole result as columns. */
  execute<Columns = AnyColumns>(
    query: Query,
    options: ShapedOptions<'columns'>,
  ): Promise<QueryResult<RowOf<Columns>, Columns>>;
  /** Runs a statement, and gives its whole result in a shape that is chosen at run time. */
  execute(query: Query, options: QueryOptions<Shape>): Promise<QueryResult<unknown, unknown>>;
  async execute(query: Query, options: QueryOptions<Shape> = {}): Promise<QueryResult<unknown, unknown>> {
    checkCall('query', options, QUERY_CHECKS);
    try {
      const source =
        options.rows === undefined ? this.#execution(query, options, false) : await this.#inserted(query, options);
      return await collect(new BatchReader(source, options, true));
    } catch (error) {
      // The error was made while a socket was read, with nothing of the caller on the stack.
      if (error instanceof ServerError) Error.captureStackTrace(error);
      throw error;
    }
  }

  /** Streams a result as batches of objects, in constant memory. */
  executeIter<Row = AnyRow>(query: Query, options?: QueryOptions): IterQueryResult<Row>;
  /** Streams a result as batches of arrays. */
  executeIter<Row = unknown[]>(query: Query, options: ShapedOptions<'arrays'>): IterQueryResult<Row>;
  /** Streams a result as batches of columns. */
  executeIter<Columns = AnyColumns>(
    query: Query,
    options: ShapedOptions<'columns'>,
  ): IterQueryResult<RowOf<Columns>, Columns>;
  /** Streams a result in a shape that is chosen at run time. */
  executeIter(query: Query, options: QueryOptions<Shape>): IterQueryResult<unknown, unknown>;
  executeIter(query: Query, options: QueryOptions<Shape> = {}): IterQueryResult<unknown, unknown> {
    return new IterQueryResult(new BatchReader(this.streamPackets(query, options), options, false));
  }

  /** Streams running totals, each with the objects that came with it. */
  executeWithProgress<Row = AnyRow>(query: Query, options?: QueryOptions): ProgressQueryResult<Row>;
  /** Streams running totals, each with the arrays that came with it. */
  executeWithProgress<Row = unknown[]>(query: Query, options: ShapedOptions<'arrays'>): ProgressQueryResult<Row>;
  /** Streams running totals, each with the columns that came with it. */
  executeWithProgress<Columns = AnyColumns>(
    query: Query,
    options: ShapedOptions<'columns'>,
  ): ProgressQueryResult<RowOf<Columns>, Columns>;
  /** Streams running totals, with rows in a shape that is chosen at run time. */
  executeWithProgress(query: Query, options: QueryOptions<Shape>): ProgressQueryResult<unknown, unknown>;
  executeWithProgress(query: Query, options: QueryOptions<Shape> = {}): ProgressQueryResult<unknown, unknown> {
    return new ProgressQueryResult(new BatchReader(this.streamPackets(query, options), options, false));
  }

  /**
   * Inserts rows into `table`, which is a name such as `'db.table'`, or a fragment such as `` sql`FUNCTION remote(...)` ``.
   * Each row gets the defaults of the columns that it leaves out. With `insert<Row>(...)` the compiler checks the rows.
   * An array may be reused at once, and the objects in it when the promise has settled.
   */
  async insert<Row extends object = object>(
    table: Query,
    rows: Rows<Given<Row>>,
    options: InsertOptions = {},
  ): Promise<QueryInfo> {
    checkCall('insert', options, INSERT_CHECKS);
    return this.insertBlocks(tableName(table), new RowBlocks(rows, this.#withBlockSize(options)), options);
  }

  /** Inserts a batch of columns, or many. A typed array of the column's own type is copied as a whole. */
  async insertColumns(
    table: Query,
    columns: ColumnBatch | Iterable<ColumnBatch> | AsyncIterable<ColumnBatch>,
    options: InsertOptions = {},
  ): Promise<QueryInfo> {
    checkCall('insert', options, INSERT_CHECKS);
    return this.insertBlocks(table, new ColumnBlocks(columns, this.#withBlockSize(options)), options);
  }

  /**
   * Inserts bytes in any format that the server reads. The server parses them by its own rules and settings, so it may
   * wrap or cut a value that `insert` would refuse. A long stream of CSV, TSV or JSON lines is sent as several statements.
   *
   * @example
   * await db.insertRaw('orders', createReadStream('orders.avro'), { format: 'Avro' });
   */
  async insertRaw(table: Query, data: RawData, options: RawInsertOptions): Promise<QueryInfo> {
    deferStreamError(data);
    checkValue('format', options?.format, is.name);
    checkOptions('insertRaw', options, RAW_INSERT_CHECKS);
    return this.insertBytes({ table: tableName(table) }, data, options);
  }

  /**
   * Makes an inserter, which takes rows one at a time and stores them in batches, with retries.
   *
   * @example
   * await using visits = pool.inserter<Visit>('visits');
   * await visits.write({ url: '/', at: new Date() });
   */
  inserter<Row extends object = object>(table: Query, options: InserterOptions = {}): Inserter<Row> {
    return new Inserter(this.#routeTo(table), this.#inserters, options);
  }

  /** Resolves to `true` when the server answers, and otherwise rejects with the cause. */
  async ping(options: StopOptions = {}): Promise<true> {
    checkOptions('ping', options, STOP_CHECKS);
    const deadline = this.#deadline(options);
    return deadline.run<true>(async (signal) => {
      const lease = await this.#connections.acquire({ deadline });
      try {
        await (await lease.session(signal)).connection.ping(this.#connections.config.pingTimeoutMs);
        return true;
      } finally {
        lease.release();
      }
    });
  }

  /** Asks the server to stop the query with this id. It uses a connection of its own, so it never waits in a queue. */
  async kill(queryId: string, options: KillOptions = {}): Promise<void> {
    checkValue('queryId', queryId, is.name);
    checkOptions('kill', options, { cluster: is.name, ...STOP_CHECKS });
    await this.#deadline(options).run((signal) => kill(this.#connections, queryId, options.cluster, signal));
  }

  /**
   * Runs `work` on one server session, for `SET`, `USE` and temporary tables. A pool lends a connection, and closes it
   * afterwards if it has state. A `Client` is one session already, and passes itself. `signal` ends the wait for it.
   */
  async withSession<T>(
    work: (session: Queryable) => Promise<T> | T,
    options: { signal?: AbortSignal } = {},
  ): Promise<T> {
    checkValue('work', work, is.callback);
    checkOptions('session', options, { signal: is.signal });
    const connections = this.#connections;
    if (connections instanceof SessionHolder) return connections.pinWhile(() => work(this));
    const deadline = this.#deadline({ ...options, timeoutMs: Infinity });
    deadline.signal.throwIfAborted();
    const holder = await SessionHolder.pinned(connections, { deadline }).finally(() => deadline.clear());
    const session = new Queryable(holder);
    try {
      return await work(session);
    } finally {
      await session.closeAfterInserters(Infinity, () =>
        holder.close('The session was given back when the callback of withSession ended.'),
      );
    }
  }

  /**
   * Lets the inserters store their rows, and then calls `close` with the time that is left. It rejects if one of them does.
   * @internal
   */
  protected async closeAfterInserters(timeoutMs: number, close: (leftMs: number) => Promise<unknown>): Promise<void> {
    const endsAt = performance.now() + timeoutMs;
    const closing = this.#inserters.close(timeoutMs);
    // Without any, new calls are refused at once.
    const errors = closing ? await closing : [];
    await close(Math.max(0, endsAt - performance.now()));
    if (errors.length > 0) throw errors[0];
  }

  /** @internal */
  streamPackets(query: Query, options: QueryOptions<Shape>): PacketSource {
    checkCall('query', options, QUERY_CHECKS);
    if (options.rows !== undefined)
      throw new UsageError('"rows" goes to execute. For progress, pass onProgress there.');
    return this.#execution(query, options, true);
  }

  /** @internal */
  insertBlocks(table: Query, source: BlockSource, options: InsertOptions): Promise<QueryInfo> {
    return insertInto(this.#connections, { table }, source, options, this.#onStart);
  }

  /** @internal */
  insertBytes(destination: RawDestination, data: RawData, options: RawInsertOptions): Promise<QueryInfo> {
    return insertRawInto(this.#connections, destination, data, options, this.#onStart);
  }

  /** @internal */
  runOwnQuery<Row>(query: Query, options: QueryOptions): Promise<Row[]> {
    return runOwnQuery(this.#connections, query, options);
  }

  /** @internal */
  describeTable(table: Query, options: StopOptions): Promise<Schema> {
    return this.#deadline(options).run((signal) => describe(this.#connections, tableName(table), signal));
  }

  /** @internal */
  lookUpTable(table: Query, options: InsertOptions, maxAgeMs?: number): Promise<Target> {
    return lookUpTarget(this.#connections, tableName(table), options, maxAgeMs);
  }

  /** @internal */
  attemptsAt(table: Query, policy: RetryPolicy): Attempts {
    return new Attempts(this.#routeTo(table), policy);
  }

  #routeTo(table: Query): Route {
    return { connections: this.#connections, table: tableName(table), onStart: this.#onStart };
  }

  /** Runs the user's INSERT with its rows, and gives its result, which is empty. */
  async #inserted(statement: Query, options: QueryOptions<Shape>): Promise<PacketSource> {
    const info = await insertInto(
      this.#connections,
      { statement },
      new RowBlocks(options.rows, this.#withBlockSize(options)),
      options,
      this.#onStart,
    );
    return emptySource(info);
  }

  #execution(query: Query, options: QueryOptions<Shape>, isStream: boolean): Execution {
    const externalTables = options.externalTables && prepareExternalTables(options.externalTables);
    const job = createJob(query, options, this.#connections.config, { externalTables });
    if (job.statement.changesSession && !(this.#connections instanceof SessionHolder)) {
      throw new UsageError(
        'SET, USE and temporary tables would be lost, since a pool has no one session. Use pool.withSession().',
      );
    }
    return new Execution(job, this.#connections, { isStream, onStart: this.#onStart });
  }

  #withBlockSize(options: InsertOptions): InsertOptions {
    return { ...options, batchSize: options.batchSize ?? this.#connections.config.insertBlockSize };
  }

  #deadline({ signal, timeoutMs = this.#connections.config.timeoutMs }: StopOptions): Deadline {
    return new Deadline()
      .follow(signal)
      .follow(this.#connections.shutdown)
      .expireAfter(timeoutMs, () => timedOut(timeoutMs));
  }
}
