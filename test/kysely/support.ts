import { Kysely } from 'kysely';
import { ClickHouseDialect } from '../../src/kysely/index.js';

/** Kysely on a pool of the server's, which is closed after the test. */
export function openKysely(server, { plugins, ...poolOptions } = {}) {
  return new Kysely({ dialect: new ClickHouseDialect({ pool: server.pool(poolOptions) }), plugins });
}
