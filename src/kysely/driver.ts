import type { CompiledQuery, DatabaseConnection, Driver, QueryResult } from 'kysely';
import type { Pool, Queryable } from '../client/index.js';
import type { QueryOptions, Settings } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { parameterName } from './compiler.js';
import { SettingsClause } from './modifiers.js';
import { toPlainInsert } from './plain-insert.js';

/** Lends sessions of a pool. One takes a connection only while a query runs, or once it has state. */
export class ClickHouseDriver implements Driver {
  readonly #pool: Pool;

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  async init(): Promise<void> {}

  async acquireConnection(): Promise<DatabaseConnection> {
    const { session, close } = this.#pool.openSession();
    return new ClickHouseConnection(session, close);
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

  constructor(session: Queryable, close: () => Promise<void>) {
    this.#session = session;
    this.close = close;
  }

  async executeQuery<Row>(compiled: CompiledQuery): Promise<QueryResult<Row>> {
    const { query, parameters } = compiled;
    const insert = toPlainInsert(query);
    if (insert) {
      const settings: Settings = Object.assign(
        {},
        ...parameters.flatMap((value) => (value instanceof SettingsClause ? [value.settings] : [])),
      );
      const { rowsWritten } = await this.#session.insert(insert.table, insert.rows, {
        columns: insert.columns,
        settings,
      });
      return { rows: [], numAffectedRows: BigInt(rowsWritten) };
    }
    // Kysely's users expect the next query to see an update.
    const settings: Settings | undefined = query.kind === 'UpdateQueryNode' ? { mutations_sync: 2 } : undefined;
    const { data, info } = await this.#session.execute<Row>(compiled.sql, { ...toQueryOptions(compiled), settings });
    return query.kind === 'InsertQueryNode'
      ? { rows: data, numAffectedRows: BigInt(info.rowsWritten) }
      : { rows: data };
  }

  async *streamQuery<Row>(compiled: CompiledQuery, batchSize?: number): AsyncIterableIterator<QueryResult<Row>> {
    for await (const rows of this.#session.executeIter<Row>(compiled.sql, { ...toQueryOptions(compiled), batchSize }))
      yield { rows };
  }
}

function toQueryOptions({ parameters }: CompiledQuery): QueryOptions {
  return { params: Object.fromEntries(parameters.map((value, index) => [parameterName(index), value])) };
}
