// What the snippets of the manual assume. A snippet's place is its page and heading: `docs/etl.md: Run a script`.
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { Kysely } from 'kysely';
import { expect, vi } from 'vitest';
import { ResultCache } from '../../src/cache/index.js';
import { ConversionError } from '../../src/index.js';
import { ClickHouseDialect } from '../../src/kysely/index.js';

const OWN_SERVER = "It starts a server of its own, and a snippet may connect only to the tests' server.";

/** The snippets that are not run, each with the reason. */
export const NOT_RUN = {
  'docs/testing.md: Run a server for development': 'It listens on port 9000, and never ends.',
  'docs/testing.md: Test with Vitest or Jest': `It is a test file. ${OWN_SERVER}`,
  'docs/testing.md: Test zones, profiles and grants': OWN_SERVER,
  'docs/recipes.md: Provide a pool in NestJS': 'It needs NestJS, which only the tests of the package install.',
  'docs/recipes.md: Test with Testcontainers': 'It needs Docker.',
};

const MERGE_TREE = 'ENGINE = MergeTree ORDER BY tuple()';
const EVENTS = '(id UInt32, url String) ENGINE = Memory';
const METRICS = '(id UInt32, value Float64) ENGINE = Memory';
const USERS = '(id UInt32, name String, email String, age UInt8, team String) ENGINE = Memory';
const ROLLUP = '(state AggregateFunction(uniq, UInt64)) ENGINE = Memory';

/** Each table's definition. A snippet gets a new copy of each table that it names. */
export const TABLES = {
  users: `${USERS} AS SELECT 1, 'Ada', '', 36, 'red'`,
  staging: USERS,
  'page-views': USERS,
  events: `${EVENTS} AS SELECT number, '/' FROM numbers(3)`,
  archive: EVENTS,
  visits: `(id UInt32, page String, at DateTime DEFAULT now(), day Date DEFAULT today(), mobile Bool,
    attributes Map(String, String)) ENGINE = Memory AS SELECT 1, '/', now(), today(), true, map()`,
  orders: `(id UInt64, customer_id UInt32, customer String, day Date, city String, price Decimal(9, 2),
    total Decimal(9, 2), status Enum('open', 'paid'), placed_at DateTime) ${MERGE_TREE}
    SETTINGS non_replicated_deduplication_window = 100`,
  customers: '(id UInt32, name String) ENGINE = Memory',
  items: `(id UInt32, label String DEFAULT concat('#', toString(id)), price Decimal(9, 2), stock UInt8) ${MERGE_TREE}`,
  posts: `(id UInt32, lang String, tags Array(String), likes UInt32)
    ENGINE = ReplacingMergeTree ORDER BY id SAMPLE BY id`,
  metrics: `${METRICS} AS SELECT 1, 0.5`,
  metrics_archive: METRICS,
  readings: '(value Dynamic) ENGINE = Memory',
  rollup: `${ROLLUP} AS SELECT uniqState(number) FROM numbers(3)`,
  rollup_archive: ROLLUP,
  summary: `(day Date) ${MERGE_TREE} PARTITION BY day`,
  daily: "(day Date) ENGINE = Memory AS SELECT '2026-03-15'",
  t: '(x UInt8) ENGINE = Memory',
};

/** The files of the folder in which each snippet runs. */
export const FILES = {
  'orders.csv': 'id,price\n1,19.90\n',
  'orders-2026-03-15.csv.gz': gzipSync('id,price\n1,19.90\n'),
  'plain.csv': '1,19.90\n',
  'from-r.csv': 'Orders\n\nid,price\n1,NA\n',
  'schema.sql': 'CREATE TABLE a (n UInt8) ENGINE = Memory;\nCREATE TABLE b AS a;\n',
  'migrations/001_clicks.sql': readFileSync('examples/migrations/001_clicks.sql'),
  'ca.pem': '',
  'me.pem': '',
  'me.key': '',
};

const kysely = ({ pool }) => ({ db: new Kysely({ dialect: new ClickHouseDialect({ pool }) }) });

async function storedResult({ pool }) {
  const { cacheKey } = await new ResultCache(pool).store([{ city: 'Oslo', price: 109.2 }]);
  return { cacheKey };
}

function printed(...lines) {
  return ({ output }) => expect(output).toEqual(lines);
}

async function stopsOnSignal({ process, pool }) {
  const close = vi.spyOn(pool, 'close');
  process.emit('SIGTERM');
  await expect.poll(() => close).toHaveBeenCalled();
}

/**
 * What the snippets of a place need beyond that: other `tables` and `files`, the `globals` that they declare,
 * the error that they must throw, and a `check` of what they have done.
 */
export const PLACES = {
  'README.md: clickhouse-native': { check: printed([[{ number: 0n }, { number: 1n }]]) },
  'README.md: Values are exact, in both directions': {
    throws: [ConversionError, 'Column "age", row 0: 300 does not fit UInt8'],
  },
  'docs/cache.md: Query a stored result': { globals: storedResult },
  'docs/cache.md: Export a stored result': {
    globals: storedResult,
    check: () => expect(readFileSync('orders.csv', 'utf8')).toContain('Oslo'),
  },
  'docs/checked-types.md: Turn a SQL file into a typed function': {
    tables: { orders: TABLES.orders, customers: TABLES.customers },
  },
  'docs/connecting.md: Connect to ClickHouse Cloud': { globals: () => ({ fetchToken: async () => 'token' }) },
  'docs/connecting.md: Connect through a proxy or a tunnel': {
    globals: () => ({ openTunnel: async (host, port) => connect(port, host) }),
  },
  'docs/dbapi.md: Port code from Python': { check: printed([2], ['x'], [[1]], [[2]]) },
  'docs/dbapi.md: Insert many rows': { tables: { t: '(a UInt8, b String) ENGINE = Memory' } },
  'docs/deploying.md: Use it in Next.js': {
    async check({ exports, server }) {
      const response = await exports.GET(new Request(server.httpUrl));
      expect(await response.json()).toEqual([{ n: 1 }]);
    },
  },
  'docs/deploying.md: Run as a serverless function': {
    async check({ exports, server }) {
      await exports.handler({ page: '/new' });
      expect(await server.count("visits WHERE page = '/new'")).toBe(1);
    },
  },
  'docs/files.md: Import a file from a spreadsheet': {
    files: {
      'orders.csv': Buffer.from(
        'Orders, March\n\nID;Day;Customer;Price\n1;15.03.2026;Café Müller;1.250,00\n',
        'latin1',
      ),
    },
    async check({ server }) {
      expect(await server.text('SELECT day, customer, price FROM orders')).toBe('2026-03-15\tCafé Müller\t1250');
    },
  },
  'docs/files.md: Import a file with no header, or with markers for missing values': {
    tables: { orders: '(id UInt32, price Decimal(9, 2)) ENGINE = Memory' },
  },
  'docs/files.md: Say how an ambiguous file is meant': {
    files: { 'orders.csv': 'day;price\n03/04/2026;1,250\n' },
    check: async ({ server }) => expect(await server.text('SELECT day, price FROM orders')).toBe('2026-04-03\t1.25'),
  },
  'docs/files.md: Go on after a bad row': {
    files: { 'orders.csv': `id,price\n${'1,2\n'.repeat(5)}6,n/a\n` },
    check({ output }) {
      expect(output[0][0]).toContain(`In orders.csv, line 7, column "price": 'n/a' does not fit Decimal(9, 2)`);
    },
  },
  'docs/inserting.md: Insert from a stream or a generator': {
    tables: { visits: '(id UInt32, at DateTime) ENGINE = Memory', archive: '(id UInt32, at DateTime) ENGINE = Memory' },
    check: async ({ server }) => expect(await server.count('archive')).toBe(100_000),
  },
  'docs/inserting.md: Insert bytes in any format': {
    tables: { orders: '(id UInt32) ENGINE = Memory' },
    files: async (server) => ({ 'orders.avro': await server.bytes('SELECT 1 AS id FORMAT Avro') }),
  },
  'docs/inserting.md: Leave out columns that have defaults': {
    check: async ({ server }) => expect(await server.lines('SELECT label FROM items ORDER BY id')).toEqual(['#1', 'b']),
  },
  'docs/inserting.md: When an insert fails': { check: printed() },
  'docs/inserter.md: Shut down without losing rows': { check: stopsOnSignal },
  "docs/kysely.md: Use ClickHouse's own clauses": { globals: kysely },
  'docs/kysely.md: Know how values are stored and compared': {
    globals: kysely,
    throws: [ConversionError, '300 does not fit UInt8'],
  },
  'docs/kysely.md: Run migrations': {
    tables: { visits: undefined },
    check: (context) => context.exports.up(kysely(context).db),
  },
  'docs/production.md: Share a pool': { check: printed([{ total: 1, idle: 1, inUse: 0, waiting: 0 }]) },
  'docs/production.md: Shut down': { check: stopsOnSignal },
  'docs/querying.md: Handle errors': { check: ({ output }) => expect(output[0][0]).toContain('UNKNOWN_TABLE') },
  'docs/types.md: Time zones': { check: printed(['"2024-03-15T21:00:00.123456789+09:00"']) },
};
