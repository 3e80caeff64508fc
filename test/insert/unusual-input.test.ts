// Rows, batches and statements that leave the usual path of an insert.
import { expect, test } from 'vitest';
import { copy } from '../../src/etl/index.js';
import { UsageError } from '../../src/index.js';
import { startProxyAsRelease } from '../support/proxy.js';
import { expectFailure, queryValue, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT TSV`);
const external = { name: 'e', structure: [['id', 'UInt8']], data: [[1]] };

test.each([
  ['an array among rows with keys', (table) => client.insert(table, [{ id: 1 }, [2]]), 'Row 1 is an array'],
  ['a number among rows', (table) => client.insert(table, [{ id: 1 }, 2]), 'Row 1 is 2, not an object'],
  ['a number among batches', (table) => client.insertColumns(table, [7]), 'A batch must be an object'],
  ['no columns', (table) => client.insert(table, [[]], { columns: [] }), '"columns" is empty'],
  [
    'a result in columns as rows',
    (table) => server.pool().insert(table, client.executeIter('SELECT 1 AS id', { shape: 'columns' })),
    'goes to insertColumns',
  ],
  [
    'a copy of no result',
    (table) => copy(server.pool(), 'DROP TABLE IF EXISTS nothing', client, table),
    'no result to copy',
  ],
  [
    'two external tables of one name',
    () => client.execute('SELECT 1', { externalTables: [external, external] }),
    'Two external tables are named "e"',
  ],
])('a call with %s is refused, and stores nothing', async (_, call, message) => {
  const table = await server.table('id UInt8');
  const error = await expectFailure(call(table));
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
  expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
});

test('a bad value deep in a long array is named by its row, and nothing is stored', async () => {
  const table = await server.table('s String, id UInt16');
  const rows = numbered(3000).map(({ id }) => ({ s: 'a', id: id === 2500 ? -1 : id }));
  await expect(client.insert(table, rows, { batchSize: 2000 })).rejects.toMatchObject({ column: 'id', row: 2500 });
  await server.untilIdle();
  expect(await server.count(table)).toBe(0);
});

test('rows whose keys change deep in a long array go to the right columns', async () => {
  const table = await server.table('id UInt16, n UInt16');
  await client.insert(
    table,
    numbered(3000).map(({ id }) => (id % 700 === 699 ? { n: 2 * id, id } : { id, n: 2 * id })),
    { batchSize: 2000 },
  );
  expect(await server.checksum(table)).toBe(
    await server.checksum('(SELECT toUInt16(number), toUInt16(2 * number) FROM numbers(3000))'),
  );
});

test.each([
  ['a long iterator', () => numbered(3000).values()],
  ['a streaming result', () => server.pool().executeIter('SELECT toUInt32(number) AS id FROM numbers(3000)')],
])('each row of %s is stored once', async (_, rows) => {
  const table = await server.table('id UInt64');
  await client.insert(table, rows());
  expect(await server.checksum(table)).toBe(await server.checksum('numbers(3000)'));
});

test('a model with keys of its own is stored as its toJSON shows it', async () => {
  const table = await server.table('id UInt8');
  await client.insert(table, [{ id: 1, cache: {}, toJSON: () => ({ id: 2 }) }]);
  expect(await contents(table)).toEqual(['2']);
});

test('no batches and an empty batch store nothing', async () => {
  const table = await server.table('id UInt8');
  await client.insert(table, [{ id: 1 }]);
  await client.insertColumns(table, []);
  await client.insertColumns(table, { id: [] });
  expect(await contents(table)).toEqual(['1']);
});

test('rows of an empty Tuple, which take no bytes, are all stored', async () => {
  const table = await server.table('t Tuple()');
  await client.insert(table, [{ t: [] }, { t: [] }]);
  expect(await server.count(table)).toBe(2);
});

test('rows that differ and are too large for one statement get their defaults', async () => {
  const table = await server.table('id UInt8, s String, n UInt8 DEFAULT id + 1');
  const rows = numbered(12).map(({ id }) => ({ id, s: 'x'.repeat(2 ** 20), n: id % 2 ? 0 : undefined }));
  await client.insert(table, rows);
  expect(await server.text(`SELECT count(), countIf(n = if(id % 2, 0, id + 1)) FROM ${table}`)).toBe('12\t12');
});

test('a copy gives NULL the default of a column that is not Nullable', async () => {
  const table = await server.table('id UInt64, n UInt8 DEFAULT id + 7');
  await copy(server.pool(), 'SELECT number AS id, if(number = 1, NULL, 1) AS n FROM numbers(3)', client, table, {
    targetSettings: { input_format_null_as_default: 1 },
  });
  expect(await contents(table)).toEqual(['0\t1', '1\t8', '2\t1']);
});

test('a bad value in a table too wide for generated code is named by its column and row', async () => {
  const table = await server.table(
    numbered(1100)
      .map(({ id }) => `c${id} UInt8`)
      .join(),
  );
  await expect(client.insert(table, [{ c1: 1 }, { c1050: 256 }])).rejects.toMatchObject({ column: 'c1050', row: 1 });
});

test('on an LTS release, a default that needs the default of a Nested part is computed as by the server', async () => {
  const columns = 'id UInt8, `n.a` Array(UInt8) DEFAULT [id, 5], total UInt64 DEFAULT arraySum(n.a)';
  const [table, twin] = [await server.table(columns), await server.table(columns)];
  const rows = [{ id: 1 }, { id: 2, total: 9 }];
  await server.connect({ port: (await startProxyAsRelease(server.port, '25.8')).port }).insert(table, rows);
  await server.text(`INSERT INTO ${twin} FORMAT JSONEachRow ${JSON.stringify(rows)}`);
  expect(await contents(table)).toEqual(await contents(twin));
});
