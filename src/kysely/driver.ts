import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from 'kysely';
import type { Pool, Queryable } from '../client/index.js';
import type { StopOptions } from '../config/index.js';
import { appendToMessage, ConversionError, ServerError, UsageError } from '../errors/index.js';
import { analyse } from '../sql/index.js';
import { NULLS_IN_JOINS } from './compiler.js';
import { toPlainInsert } from './plain-insert.js';
import { insertSettings, prepare, type Prepared, QUERY_COMPILER, wasChanged } from './prepare.js';
import { splitSchemaChange } from './schema-changes.js';

/** How long a select trusts the columns of a table, if no statement of this dialect has changed the schema since. */
const SCHEMA_AGE_MS = 10_000;

/** What Kysely passes from version 0.29 on. */
interface AbortOptions {
  signal?: AbortSignal | undefined;
}

/** When a statement of this dialect last may have changed a table. */
interface SchemaClock {
  changedAt: number;
}

/** Lends sessions of a pool. One takes a connection only while a query runs, or once it has state. */
export class ClickHouseDriver implements Driver {
  readonly #pool: Pool;
  readonly #clock: SchemaClock = { changedAt: -Infinity };

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  async init(): Promise<void> {}

  async acquireConnection(): Promise<DatabaseConnection> {
    const { session, close } = this.#pool.openSession();
    return new ClickHouseConnection(session, close, this.#clock);
  }

  releaseConnection(connection: DatabaseConnection): Promise<void> {
    return (connection as ClickHouseConnection).close();
  }

  async beginTransaction(): Promise<never> {
    throw new UsageError(
      'ClickHouse has no transactions that could undo several statements. Run them one by one. ' +
        'To keep them on one connection, use db.connection().',
    );
  }

  commitTransaction(): Promise<never> {
    return this.beginTransaction();
  }

  /** Does nothing. No transaction is ever open, and an error here would hide that of `beginTransaction`. */
  async rollbackTransaction(): Promise<void> {}

  destroy(): Promise<void> {
    return this.#pool.close();
  }
}

class ClickHouseConnection implements DatabaseConnection {
  readonly close: () => Promise<void>;
  readonly #session: Queryable;
  readonly #clock: SchemaClock;

  constructor(session: Queryable, close: () => Promise<void>, clock: SchemaClock) {
    this.#session = session;
    this.close = close;
    this.#clock = clock;
  }

  async executeQuery<Row>(compiled: CompiledQuery, { signal }: AbortOptions = {}): Promise<QueryResult<Row>> {
    try {
      return await this.#execute<Row>(compiled, { signal });
    } catch (error) {
      // Kysely has rejected the call already, and would print this error as a failure in the background.
      if (signal?.aborted) return { rows: [] };
      throw explain(error);
    }
  }

  async *streamQuery<Row>(
    compiled: CompiledQuery,
    batchSize?: number,
    { signal }: AbortOptions = {},
  ): AsyncIterableIterator<QueryResult<Row>> {
    try {
      const started = await this.#run(compiled, { signal }, async ({ sql, options }) => {
        const batches = this.#session.executeIter<Row>(sql, { ...options, batchSize })[Symbol.asyncIterator]();
        return { batches, step: await batches.next() };
      });
      if (!started) return;
      try {
        for (let { step } = started; !step.done; step = await started.batches.next()) yield { rows: step.value };
      } finally {
        await started.batches.return?.();
      }
    } catch (error) {
      if (!signal?.aborted) throw explain(error);
    }
  }

  /** The signal has stopped the query, whichever strategy Kysely was given. It refuses one that it finds no method for. */
  async cancelQuery(): Promise<void> {}

  async killSession(): Promise<void> {}

  async #execute<Row>(compiled: CompiledQuery, stop: StopOptions): Promise<QueryResult<Row>> {
    const isOwn = !wasChanged(compiled);
    const insert = isOwn && toPlainInsert(compiled.query);
    if (insert) {
      const options = { ...stop, columns: insert.columns, settings: insertSettings(compiled) };
      const { rowsWritten } = await this.#session.insert(insert.table, insert.rows, options);
      return { rows: [], numAffectedRows: BigInt(rowsWritten) };
    }
    const steps = isOwn ? splitSchemaChange(compiled.query) : [];
    if (steps.length > 1) {
      for (const step of steps) await this.#execute(QUERY_COMPILER.compileQuery(step, compiled.queryId), stop);
      return { rows: [] };
    }
    const result = await this.#run(compiled, stop, ({ sql, options }) => this.#session.execute<Row>(sql, options));
    if (!result) return { rows: [] };
    const { data: rows, info } = result;
    return compiled.query.kind === 'InsertQueryNode' ? { rows, numAffectedRows: BigInt(info.rowsWritten) } : { rows };
  }

  async #run<T>(
    compiled: CompiledQuery,
    stop: StopOptions,
    send: (prepared: Prepared) => Promise<T>,
  ): Promise<T | undefined> {
    const attempt = async (maxAgeMs: number): Promise<T | undefined> => {
      const prepared = await prepare(compiled, this.#session, stop, maxAgeMs);
      return prepared && send(prepared);
    };
    const { kind } = compiled.query;
    if (kind === 'SelectQueryNode' || (kind === 'RawNode' && analyse(compiled.sql).isRead)) {
      return attempt(Math.min(SCHEMA_AGE_MS, performance.now() - this.#clock.changedAt)).catch((error: unknown) => {
        if (!mayComeFromOldSchema(error)) throw error;
        return attempt(0);
      });
    }
    // A write cannot be tried again, so it always asks for the columns.
    return attempt(0).finally(() => {
      if (!kind.endsWith('QueryNode')) this.#clock.changedAt = performance.now();
    });
  }
}

function mayComeFromOldSchema(error: unknown): boolean {
  if (error instanceof ConversionError) return error.row === undefined;
  return error instanceof ServerError && /^(UNKNOWN_IDENTIFIER|NO_COMMON_TYPE|TYPE_MISMATCH)$/.test(error.codeName);
}

function explain(error: unknown): unknown {
  if (!(error instanceof ServerError)) return error;
  if (error.codeName === 'UNFINISHED' && error.message.includes('execution of mutation'))
    appendToMessage(
      error,
      'The server keeps trying this change, and later updates and deletes of the table wait behind it, even if their calls fail. ' +
        'Find them in system.mutations, and drop them one by one with KILL MUTATION, the newest first.',
    );
  if (/^(READONLY|SETTING_CONSTRAINT_VIOLATION)$/.test(error.codeName) && error.message.includes(NULLS_IN_JOINS))
    appendToMessage(
      error,
      `An outer join needs ${NULLS_IN_JOINS} = 1 to give null for its missing rows, and this user may not change that setting. ` +
        `Set it in the user's profile. To accept 0 and '' in place of null, add modifyEnd(settings({ ${NULLS_IN_JOINS}: 0 })).`,
    );
  return error;
}
