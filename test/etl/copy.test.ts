import { afterAll, expect, test } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { copy } from '../../src/etl/index.js';
import { Client, PartiallyConsumedQueryError, ServerError } from '../../src/index.js';
import { EVERY_TYPE } from '../support/families.js';
import { ALL_TYPES, closedAfterTest, httpText, useServer, queryValue } from '../support/server.js';

const server = useServer();
const other = await startServer({ timezone: 'Asia/Tokyo' });
afterAll(() => other.stop());
const there = (query) => httpText(other.httpUrl, query, { ...ALL_TYPES, default_format: 'TSVRaw' });
const target = (options) => closedAfterTest(new Client(other.url, options));
// As text, in which a JSON value's paths have an order.
const checksum = (table) =>
  `SELECT count(), sum(cityHash64(formatRow('Values', *))) FROM ${table} SETTINGS date_time_output_format = 'iso'`;

test.each([
  ['as bytes', {}],
  ['as bytes, compressed', { compression: 'lz4' }],
  ['through values, to an older protocol', { clientRevision: 54460 }],
])('every family of types is copied %s, sparse and replicated too', async (_, options) => {
  const table = await server.table(`id UInt32, ${EVERY_TYPE.columns}`, 'MergeTree ORDER BY id');
  await server.text(`INSERT INTO ${table} SELECT number, ${EVERY_TYPE.values} FROM numbers(3)`);
  await server.text(`INSERT INTO ${table} (id) SELECT number FROM numbers(3, 100)`);
  await there(`CREATE TABLE ${table} (id UInt32, ${EVERY_TYPE.columns}) ENGINE = MergeTree ORDER BY id`);
  const query = `SELECT * FROM ${table} UNION ALL SELECT t.* FROM ${table} AS t ARRAY JOIN range(20) AS n`;
  const source = server.connect({ decode: { int64: 'number', decimal: 'number', map: 'object' } });
  const info = await copy(source, query, target(options), table, {
    sourceSettings: ALL_TYPES,
    targetSettings: ALL_TYPES,
  });
  expect(info.rowsWritten).toBe(103 * 21);
  expect(await there(checksum(table))).toBe(await server.text(checksum(`(${query})`)));
});

test('bytes that are forwarded need no JavaScript value', async () => {
  await there('CREATE TABLE far (at DateTime64(0)) ENGINE = Memory');
  const query = "SELECT reinterpret(toInt64(1e18), 'DateTime64(0)') AS at";
  await expect(server.client.execute(query)).rejects.toThrow('JavaScript Date');
  await copy(server.client, query, target(), 'far');
  expect(await there('SELECT reinterpretAsInt64(at) FROM far')).toBe('1000000000000000000');
});

test('columns match by name, and those of another type are converted and checked', async () => {
  await there("CREATE TABLE narrow (s LowCardinality(String), n UInt16, note String DEFAULT 'none') ENGINE = Memory");
  const query = 'SELECT number AS n, toString(n) AS s FROM numbers(%(count)s) SETTINGS max_block_size = 30000';
  await expect(copy(server.client, query, target(), 'narrow', { params: { count: 1e9 } })).rejects.toMatchObject({
    column: 'n',
    row: 65_536,
  });
  await server.untilIdle();
  await copy(server.client, query, target(), 'narrow', { params: { count: 65_536 } });
  expect(await there("SELECT count(), countIf(s = toString(n) AND note = 'none'), max(n) FROM narrow")).toBe(
    '65536\t65536\t65535',
  );
});

test('a source that fails or is aborted stores nothing', async () => {
  await there('CREATE TABLE whole (n UInt64) ENGINE = Memory');
  const slow =
    'SELECT number + sleepEachRow(0.01) + throwIf(number = 30) AS n FROM numbers(99) SETTINGS max_block_size = 1';
  const query = `SELECT toUInt64(n) AS n FROM (${slow})`;
  await expect(copy(server.client, query, target(), 'whole')).rejects.toThrow(ServerError);
  await expect(
    copy(server.client, query, target(), 'whole', { signal: AbortSignal.timeout(150) }),
  ).rejects.toMatchObject({ code: 23 });
  expect(await there('SELECT count() FROM whole')).toBe('0');
  expect(await queryValue(server.client, 'SELECT 1')).toBe(1);
});

test('on one server it needs a Pool', async () => {
  const [table, pool] = [await server.table('n UInt8'), server.pool()];
  await expect(copy(server.client, 'SELECT 1 AS n', server.client, table)).rejects.toThrow(PartiallyConsumedQueryError);
  await copy(pool, 'SELECT 1 AS n', pool, table);
  expect(await server.count(table)).toBe(1);
});

test('many copies within one pool do not wait for each other for ever', async () => {
  const [table, pool] = [await server.table('n UInt8'), server.pool({ maxConnections: 2, acquireTimeoutMs: 5000 })];
  await Promise.all(Array.from({ length: 6 }, () => copy(pool, 'SELECT 1 AS n', pool, table)));
  expect(await server.count(table)).toBe(6);
});

test.each([
  ['DateTime', 'Date', false],
  ['Array(Date)', 'Array(DateTime)', false],
  ['DateTime64(6)', 'Nullable(DateTime64(3))', false],
  ['DateTime', "DateTime64(3, 'UTC')", true],
  ['Date', 'Date32', true],
])('%s goes into %s only if no value can change', async (from, to, fits) => {
  const [table, pool] = [await server.table(`t ${to}`), server.pool()];
  const copying = copy(pool, `SELECT defaultValueOfTypeName('${from}') AS t`, pool, table);
  await (fits ? copying : expect(copying).rejects.toThrow('Cast it in the query'));
  expect(await server.count(table)).toBe(Number(fits));
});
