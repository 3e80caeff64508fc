// stored.json is what release 0.1.0 left on a server: the batches of a load that was cut short, with their tokens, and the
// tables of a cache, with their expiry put off. Every later release must go on from there.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ResultCache } from '../../src/cache/index.js';
import { load } from '../../src/etl/index.js';
import * as library from '../../src/index.js';
import { httpBytes, useServer } from '../support/server.js';
import { ORDER_COLUMNS, makeOrders, RECORDS } from './rows.js';

const server = useServer();
const stored = JSON.parse(readFileSync(new URL('stored.json', import.meta.url), 'utf8'));

test('a load that release 0.1.0 began is finished without duplicates', async () => {
  const table = await server.table(
    ORDER_COLUMNS,
    'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100',
  );
  for (const { token, native } of stored.load) {
    const parameters = { database: server.database, insert_deduplication_token: token, async_insert: 0 };
    await httpBytes(server.httpUrl, Buffer.from(native, 'base64'), {
      ...parameters,
      query: `INSERT INTO ${table} FORMAT Native`,
    });
  }
  expect(await server.count(table)).toBe(20);
  await load(server.client, table, makeOrders(library), { jobId: 'orders', batchSize: 10 });
  expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe('25\t25');
});

test('results that release 0.1.0 cached open whole, beside new ones', async () => {
  for (const { name, definition, rows } of stored.cache.tables) {
    await server.text(definition);
    await server.text(`INSERT INTO ${name} FORMAT TSV\n${rows.join('\n')}`);
  }
  const [cache, { keys }] = [new ResultCache(server.client), stored.cache];
  expect((await cache.store([{ n: 1 }])).total).toBe(1);
  expect(await cache.query(keys.records)).toEqual(RECORDS);
  expect(
    await cache.query(keys.records, { groupBy: 'city', aggregate: { field: 'price', op: 'sum' }, sortBy: 'sum' }),
  ).toEqual([
    { city: "L'Aquila 日本", sum: 4 },
    { city: 'Oslo', sum: 10.75 },
  ]);
  expect(await cache.query(keys.query, { conditions: [{ field: 'n', op: '>', value: 1 }] })).toEqual([
    { n: 2, price: 0.5, at: '1970-01-01T00:00:02Z', m: { k: ['2'] } },
  ]);
});
