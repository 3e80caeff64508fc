import {
  type DatabaseIntrospector,
  type Dialect,
  type DialectAdapter,
  DialectAdapterBase,
  type Driver,
  type QueryCompiler,
  type TableMetadata,
} from 'kysely';
import { listTables, Pool } from '../client/index.js';
import { acceptsNull, LOSSLESS_VALUES, parseType } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { ClickHouseDriver } from './driver.js';
import { QUERY_COMPILER } from './prepare.js';

const MIGRATOR_TABLE = /^kysely_migration(_lock)?$/;

/** The options of {@link ClickHouseDialect}. */
export interface ClickHouseDialectConfig {
  /** Runs the queries, and decides by its `decode` option which values they give. `destroy()` of Kysely closes it. */
  pool: Pool;
}

/**
 * Lets the query builder Kysely run on ClickHouse.
 *
 * @example
 * const db = new Kysely<Database>({ dialect: new ClickHouseDialect({ pool }) });
 */
export class ClickHouseDialect implements Dialect {
  readonly #pool: Pool;

  constructor(config: ClickHouseDialectConfig) {
    if (!(config?.pool instanceof Pool))
      throw new UsageError('ClickHouseDialect takes { pool }, with a Pool of clickhouse-native.');
    this.#pool = config.pool;
  }

  /** For Kysely itself. */
  createDriver(): Driver {
    return new ClickHouseDriver(this.#pool);
  }

  /** For Kysely itself. */
  createQueryCompiler(): QueryCompiler {
    return QUERY_COMPILER;
  }

  /** For Kysely itself. */
  createAdapter(): DialectAdapter {
    return new ClickHouseAdapter();
  }

  /** For Kysely itself. A schema is a database, and the tables are those of the pool's own. */
  createIntrospector(): DatabaseIntrospector {
    const pool = this.#pool;
    const getTables = async ({ withInternalKyselyTables = false } = {}): Promise<TableMetadata[]> =>
      (await listTables(pool))
        .filter(({ name }) => withInternalKyselyTables || !MIGRATOR_TABLE.test(name))
        .map(({ database, name, engine, columns }) => ({
          name,
          schema: database,
          isView: engine.endsWith('View'),
          // Kysely 0.29 has this.
          isForeign: false,
          columns: columns.map(({ name: column, type, kind, comment }) => ({
            name: column,
            dataType: type,
            comment: comment || undefined,
            isNullable: acceptsNull(parseType(type)),
            hasDefaultValue: kind !== '',
            isAutoIncrementing: false,
          })),
        }));
    return {
      getTables,
      getMetadata: async (options) => ({ tables: await getTables(options) }),
      getSchemas: async () =>
        (await pool.execute<{ name: string }>('SELECT name FROM system.databases ORDER BY name', LOSSLESS_VALUES)).data,
    };
  }
}

/** Migrations take no lock. ClickHouse has none that ends with its connection, so a crash would block all later ones. */
class ClickHouseAdapter extends DialectAdapterBase {
  override async acquireMigrationLock(): Promise<void> {}

  override async releaseMigrationLock(): Promise<void> {}
}
