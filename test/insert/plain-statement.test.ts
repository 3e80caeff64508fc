// Rows that differ are stored as a plain INSERT would store them, on the newest release and on the LTS releases.
import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startProxyAsRelease } from '../support/proxy.js';
import { useServer } from '../support/server.js';

const server = useServer();
const COLUMNS = "id UInt32, label String DEFAULT concat('#', toString(id))";
const ROWS = [{ id: 1 }, { id: 2, label: 'b' }, { id: 3 }, { id: 4 }];
const STORED = ['1\t#1', '2\tb', '3\t#3', '4\t#4'];
const contents = (table) => server.lines(`SELECT id, label FROM ${table} ORDER BY id FORMAT TSV`);

beforeAll(() => server.text('CREATE DATABASE IF NOT EXISTS granted'));
afterAll(() => server.text('DROP DATABASE granted'));

describe.each([
  ['26.7', 'an array', () => ROWS],
  ['26.7', 'a stream', () => Readable.from(ROWS)],
  ['26.3', 'an array', () => ROWS],
  ['25.8', 'a stream', () => Readable.from(ROWS)],
])('on %s, %s', (release, _, rows) => {
  const connect = async (options) =>
    server.pool({ port: (await startProxyAsRelease(server.port, release)).port, ...options });

  test.each([
    ['call', {}, { settings: { limit: 2, offset: 1 } }],
    ['pool', { settings: { limit: 2 } }, {}],
    ['profile', { user: 'capped' }, {}],
  ])('is not cut by a limit on the %s', async (_, poolOptions, options) => {
    const [table, db] = [await server.table(COLUMNS), await connect(poolOptions)];
    const { rowsWritten } = await db.insert(table, rows(), options);
    expect([rowsWritten, await contents(table)]).toEqual([4, STORED]);
  });

  test('is deduplicated when it is inserted again', async () => {
    const table = await server.table(COLUMNS, 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 9');
    const db = await connect();
    for (let round = 0; round < 3; round++) await db.insert(table, rows());
    expect(await contents(table)).toEqual(STORED);
  });

  test('needs a grant for its own columns only', async () => {
    const db = await connect({ user: 'granted', database: 'granted' });
    await server.text(`CREATE OR REPLACE TABLE granted.wide (${COLUMNS}, secret String) ENGINE = Memory`);
    const options = { columns: ['id', 'label'] };
    await db.insert('wide', rows(), options);
    await db.insert('wide', rows(), options);
    const inserter = db.inserter('wide', options);
    await inserter.writeMany(ROWS);
    await inserter.close();
    expect(await contents('granted.wide')).toEqual(STORED.flatMap((line) => [line, line, line]));
  });
});

test('rows that differ go by a plain INSERT, which the server can make asynchronous, and are counted', async () => {
  const [table, progress] = [await server.table(COLUMNS), []];
  const onProgress = ({ writtenRows }) => progress.push(Number(writtenRows));
  const { queryId, rowsWritten } = await server.client.insert(table, ROWS, { onProgress });
  expect([rowsWritten, progress.at(-1), await contents(table)]).toEqual([4, 4, STORED]);
  expect(await server.logged('query', queryId)).toMatch(/^INSERT INTO \S+ \(`id`, `label`\) FORMAT \w+\s*$/);
});

test('the count of columns, which comes first in the data, is never taken for a space or a comment', async () => {
  const names = Array.from({ length: 130 }, (_, index) => `c${index}`);
  const table = await server.table(names.map((name) => `${name} UInt8`).join());
  for (let count = 1; count <= names.length; count++)
    await server.client.insert(table, [Object.fromEntries(names.slice(0, count).map((name) => [name, 1]))]);
  const sums = await server.lines(`SELECT ${names.join(' + ')} AS n FROM ${table} ORDER BY n`);
  expect(sums).toEqual(names.map((_, index) => String(index + 1)));
});

test('a table of 10,000 columns takes rows', async () => {
  const names = Array.from({ length: 10_000 }, (_, index) => `c${index}`);
  const table = await server.table(names.map((name) => `${name} UInt8`).join());
  const row = Object.fromEntries(names.map((name) => [name, 1]));
  await server.client.insert(table, [row, { c0: 2 }]);
  await server.client.insert(table, Readable.from([row]));
  expect(await server.text(`SELECT sum(c0), sum(c9999) FROM ${table}`)).toBe('4\t2');
});
