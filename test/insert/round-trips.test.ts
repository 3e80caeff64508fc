// Round trips are counted at a proxy: one for each time that the client speaks after it has listened.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { NetworkError } from '../../src/index.js';
import { startProxy, startProxyAsRelease } from '../support/proxy.js';
import { useServer, queryValue } from '../support/server.js';

const server = useServer();
/** The pause is what is tested: a connection counts as idle after a second. */
const PAUSE_MS = 1050;

async function setUp(columns, { release, ...options } = {}) {
  const proxy = await (release ? startProxyAsRelease(server.port, release) : startProxy(server.port));
  const [table, db] = [await server.table(columns), server.pool({ port: proxy.port, ...options })];
  await db.ping();
  const countTrips = async (call) => {
    const before = proxy.roundTrips;
    await call();
    return proxy.roundTrips - before;
  };
  return { proxy, table, db, countTrips };
}

describe('on a busy connection', () => {
  const columns = `id UInt64, at DateTime, note Nullable(String), tags Array(String), m Map(String, UInt8),
    price Decimal(9, 2), level UInt8, seen DateTime DEFAULT now()`;
  const row = { id: 1, at: '2024-03-15T12:00:00.900Z', note: null, tags: ['a'], m: { a: 1 }, price: 19.99, level: 7 };

  test.each([false, 'lz4'])('the first insert takes two, and each later one (compression: %s)', async (compression) => {
    const { table, db, countTrips } = await setUp(columns, { compression });
    const insert = () => db.insert(table, Array(50).fill(row));
    expect([await countTrips(insert), await countTrips(insert), await countTrips(insert)]).toEqual([2, 1, 1]);
    expect(await server.text(`SELECT count(), min(seen) > 0 FROM ${table}`)).toBe('150\t1');
  });

  test.each([
    ['arrays with "columns"', (db, table) => db.insert(table, [[1]], { columns: ['id'] })],
    ['insertColumns', (db, table) => db.insertColumns(table, { id: Uint32Array.of(1) })],
    ['a statement with its columns', (db, table) => db.execute(`INSERT INTO ${table} (id) VALUES`, { rows: [[1]] })],
  ])('%s take one', async (_, insert) => {
    const { table, db, countTrips } = await setUp('id UInt32, n UInt8 DEFAULT id + 1');
    await insert(db, table);
    expect(await countTrips(() => insert(db, table))).toBe(1);
    expect(await server.lines(`SELECT * FROM ${table}`)).toEqual(['1\t2', '1\t2']);
  });

  // The last two numbers are the round trips to the newest release, and to the LTS releases.
  describe.each([
    ['an Enum', "v Enum('a', 'b')", [{ v: 'a' }], 1, 1],
    ['clock text', 'v DateTime', [{ v: '2024-03-15 12:00:00' }], 1, 1],
    ['a Tuple by its names', 'v Tuple(a UInt8, b UInt8)', [{ v: { a: 1, b: 2 } }], 1, 1],
    ['a key that is ignored', 'v UInt8', [{ v: 1, 'no (such) column': 2 }], 1, 1],
    ['a key that no row has', 'id UInt8, v UInt8 DEFAULT id + 1', [{ id: 1 }, { id: 2 }], 1, 1],
    ['a constant default in some rows', 'id UInt8, v UInt8 DEFAULT 7', [{ id: 1 }, { id: 2, v: 1 }], 1, 2],
    ['a computed default in some rows', 'id UInt8, v UInt8 DEFAULT id + 1', [{ id: 1 }, { id: 2, v: 1 }], 1, 3],
    ['an Enum in only some rows', "id UInt8, v Enum('a', 'b')", [{ id: 1 }, { id: 2, v: 'b' }], 2, 2],
    ["values in the table's order", 'v UInt8', [[1]], 2, 2],
  ])('%s', (_, columns, rows, newest, lts) => {
    test.each([
      [undefined, newest],
      ['26.3', lts],
      ['25.8', lts],
    ])('with the release %s takes %i', async (release, trips) => {
      const { table, db, countTrips } = await setUp(columns, { release });
      const insert = () => db.insert(table, rows, { ignoreUnknownKeys: true });
      await insert();
      expect(await countTrips(insert)).toBe(trips);
      expect(await server.count(table)).toBe(2 * rows.length);
    });
  });

  test("a pool's connections share what they know", async () => {
    const { table, db, countTrips } = await setUp('id UInt8');
    await Promise.all([db.ping(), db.ping()]);
    await db.insert(table, [{ id: 1 }]);
    expect(await countTrips(() => Promise.all([1, 2].map((id) => db.insert(table, [{ id }]))))).toBe(2);
    expect(db.stats.total).toBe(2);
  });

  test('a user who may not change the setting that guards ignored keys gets no error', async () => {
    const { table, db } = await setUp('id UInt8', { user: 'constrained' });
    for (const id of [1, 2, 3]) await db.insert(table, [{ id, other: 1 }], { ignoreUnknownKeys: true });
    expect(await server.lines(`SELECT id FROM ${table} ORDER BY id`)).toEqual(['1', '2', '3']);
  });
});

test('after a pause a query takes one, an insert two, and a ping that the user asks for one more', async () => {
  const [reader, writer, pinger] = await Promise.all(
    [{}, {}, { pingAfterIdleMs: 500 }].map((o) => setUp('id UInt8', o)),
  );
  await writer.db.insert(writer.table, [{ id: 1 }]);
  await sleep(PAUSE_MS);
  expect(await reader.countTrips(() => reader.db.execute('SELECT 1'))).toBe(1);
  expect(await writer.countTrips(() => writer.db.insert(writer.table, [{ id: 2 }]))).toBe(2);
  expect(await pinger.countTrips(() => pinger.db.execute('SELECT 1'))).toBe(2);
  expect(await pinger.countTrips(() => pinger.db.execute('SELECT 1'))).toBe(1);
});

test('a query after a failed one takes one', async () => {
  const { db, countTrips } = await setUp('id UInt8');
  await expect(db.execute('SELECT nothing')).rejects.toThrow('nothing');
  expect(await countTrips(() => db.execute('SELECT 1'))).toBe(1);
});

describe('a connection that has died while idle', () => {
  const calls = [
    (db) => db.execute('SELECT 1'),
    (db) => db.execute('SELECT 1', { queryId: `idle-${server.database}` }),
    (db, table) => db.insert(table, [{ id: 2 }]),
    (db, table) => db.execute(`INSERT INTO ${table} SELECT 2`),
  ];

  test.each(['up', 'down'])('without a word costs a short delay, if bytes are lost going %s', async (direction) => {
    const counts = await Promise.all(
      calls.map(async (call) => {
        const { proxy, table, db } = await setUp('id UInt8', { pingTimeoutMs: 300 });
        await db.insert(table, [{ id: 1 }]);
        await sleep(PAUSE_MS);
        proxy.arm({ direction, kind: 'stall', offset: 0 });
        await call(db, table);
        return [proxy.connections, await server.count(table)];
      }),
    );
    expect(counts).toEqual([1, 1, 2, 2].map((rows) => [2, rows]));
  });

  test('a moment before an insert costs nothing', async () => {
    const { proxy, table, db } = await setUp('id UInt8');
    for (let id = 0; id < 20; id++) {
      await db.insert(table, [{ id }]);
      proxy.dropAll();
    }
    expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe('20\t20');
  });

  test('is reported if its session had state', async () => {
    const proxy = await startProxy(server.port);
    const session = server.connect({ port: proxy.port, pingTimeoutMs: 300 });
    await session.execute('SET max_threads = 1');
    await sleep(PAUSE_MS);
    proxy.arm({ direction: 'up', kind: 'stall', offset: 0 });
    await expect(session.execute('SELECT 1')).rejects.toThrow('was lost, and with it what SET');
  });
});

test('a slow query after a pause is not taken for a dead connection', async () => {
  const { proxy, db } = await setUp('id UInt8', { pingTimeoutMs: 200 });
  await sleep(PAUSE_MS);
  expect([await queryValue(db, 'SELECT (SELECT sleep(0.5))'), proxy.connections]).toEqual([0, 1]);
});

test('rows that went out with their statement are not sent again when the reply is lost', async () => {
  const { proxy, table, db } = await setUp('id UInt8');
  await db.insert(table, [{ id: 1 }]);
  proxy.arm({ direction: 'down', kind: 'cut', offset: 0 });
  await expect(db.insert(table, [{ id: 2 }])).rejects.toMatchObject({ name: NetworkError.name, rowsSent: 1 });
  await server.untilIdle();
  expect(await server.count(`${table} WHERE id = 2`)).toBeLessThanOrEqual(1);
  expect(proxy.connections).toBe(1);
});
