import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { ResultCache } from '../../src/cache/index.js';
import { sql, UsageError } from '../../src/index.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const cache = new ResultCache(server.client);
const ODD = "it's `a`) --\\ %s";
const RECORDS = [
  { id: 1, city: 'Oslo', price: 9, big: 9007199254740993n, at: new Date('2024-03-15T12:00:00Z'), ok: true, zip: '10' },
  {
    id: 2,
    city: 'Lima',
    price: 10.1,
    big: 9007199254740992n,
    at: new Date('2024-03-15T12:00:00.250Z'),
    ok: false,
    zip: '9',
  },
  { id: 3, city: 'Oslo', price: 100.2, tags: ['x', { deep: null }], [ODD]: "' OR 1 --" },
  { id: 4, city: null, price: 'n/a' },
];
const AS_JSON = RECORDS.map((record) => (record.at ? { ...record, at: record.at.toISOString() } : record));

test('an unknown key is an error, also before anything was stored', async () => {
  await expect(cache.query("no' OR 1")).rejects.toThrow('no result under the key');
});

describe('stored records', () => {
  let stored;
  beforeAll(async () => void (stored = await cache.store(RECORDS)));
  const ask = (question) => cache.query(stored.cacheKey, question);
  const ids = async (question) => (await ask(question)).map(({ id }) => id);

  test('come back as they were', async () => {
    expect(stored).toEqual({ cacheKey: expect.any(String), total: 4, preview: AS_JSON });
    expect(await ask()).toEqual(AS_JSON);
  });

  test.each([
    ['price', '>', 9, [2, 3]],
    ['price', '>=', '10.10', [2, 3]],
    ['price', '<', 10.15, [1, 2]],
    ['price', '<=', 1e21, [1, 2, 3]],
    ['price', '=', 'n/a', [4]],
    ['big', '=', 9007199254740993n, [1]],
    ['zip', '>', 9, [1]],
    ['zip', '>', '9', [1]],
    ['zip', '=', '09', []],
    ['city', '=', 'Oslo', [1, 3]],
    ['city', '!=', 'Oslo', [2, 4]],
    ['city', '=', null, [4]],
    ['big', '!=', null, [1, 2]],
    ['city', '<', 'M', [2]],
    ['city', 'contains', 'sl', [1, 3]],
    ['city', 'contains', '%', []],
    ['city', 'not_contains', 'sl', [2, 4]],
    ['tags', 'contains', 'deep', [3]],
    ['ok', '=', false, [2]],
    ['at', '>', '2024-03-15 13:00:00+01:00', [2]],
    ['at', '=', new Date('2024-03-15T12:00:00Z'), [1]],
    [ODD, '=', "' OR 1 --", [3]],
  ])('are filtered by %s %s %s', async (field, op, value, expected) => {
    expect(await ids({ conditions: [{ field, op, value }] })).toEqual(expected);
  });

  test('are filtered by all conditions, sorted and limited', async () => {
    expect(
      await ids({
        conditions: [
          { field: 'city', op: '=', value: 'Oslo' },
          { field: 'id', op: '>', value: 1 },
        ],
      }),
    ).toEqual([3]);
    expect(await ids({ sortBy: 'price', sortOrder: 'desc' })).toEqual([3, 2, 1, 4]);
    expect(await ids({ sortOrder: 'desc', limit: 1 })).toEqual([4]);
    expect(await ids({ sortBy: 'city', limit: 3 })).toEqual([2, 1, 3]);
  });

  test.each([
    ['count', undefined, 4],
    ['count', 'city', 3],
    ['uniq', 'city', 2],
    ['sum', 'price', 119.3],
    ['sum', 'big', 18014398509481985n],
    ['avg', 'id', 2.5],
    ['min', 'price', 9],
    ['max', 'price', 100.2],
    ['max', 'city', 'Oslo'],
    ['max', 'zip', '10'],
    ['max', 'at', '2024-03-15T12:00:00.250Z'],
  ])('have a %s of %s', async (op, field, expected) => {
    expect(await ask({ aggregate: { op, field } })).toEqual([{ [op]: expected }]);
  });

  test('are grouped', async () => {
    expect(
      await ask({ groupBy: 'city', aggregate: { op: 'sum', field: 'price' }, sortBy: 'sum', sortOrder: 'desc' }),
    ).toEqual([
      { city: 'Oslo', sum: 109.2 },
      { city: 'Lima', sum: 10.1 },
      { city: null, sum: null },
    ]);
    expect(await ask({ groupBy: ['city', 'ok'], sortBy: 'city', limit: 2 })).toEqual([
      { city: 'Lima', ok: false, count: 1 },
      { city: 'Oslo', ok: true, count: 1 },
    ]);
    const conditions = [{ field: 'id', op: '>', value: 9 }];
    for (const [op, none] of Object.entries({ count: 0, uniq: 0, avg: null, min: null })) {
      expect(await ask({ conditions, aggregate: { op, field: 'id' } })).toEqual([{ [op]: none }]);
    }
  });

  test.each([
    [{ conditions: [{ field: 'citty', op: '=', value: 1 }] }, 'no field "citty". Did you mean "city"?'],
    [{ sortBy: 'nope' }, 'no field "nope"'],
    [{ groupBy: 'nope' }, 'no field "nope"'],
    [{ aggregate: { op: 'sum', field: 'city' } }, 'has no numbers'],
    [{ aggregate: { op: 'sum' } }, 'needs a field'],
    [{ aggregate: { op: 'median', field: 'id' } }, '"op" must be'],
    [{ conditions: [{ field: 'id', op: '= 1 OR', value: 1 }] }, '"op" must be'],
    [{ conditions: [{ field: 'id', op: '=' }] }, '"value" must be'],
    [{ conditions: [{ field: 'at', op: '>', value: 'yesterday' }] }, 'ISO 8601'],
    [{ groupBy: 'city', sortBy: 'id' }, 'sortBy must be one of'],
    [{ conditions: [{ field: 'price', op: '<', value: 'abc' }] }, 'holds numbers'],
    [{ sortOrder: 'DROP' }, '"sortOrder" must be'],
  ])('refuse %j', async (question, message) => {
    const error = await expectFailure(ask(question));
    expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(message)]);
  });

  test('are exported', async () => {
    const { cacheKey } = await cache.store([
      { a: 1, b: '=x' },
      { c: [1n << 60n], a: null },
    ]);
    const exported = async (format) => {
      const stream = new PassThrough();
      return (await Promise.all([text(stream), cache.export(cacheKey, format, stream)]))[0];
    };
    expect(await exported('csv')).toBe(`"a","b","c"\n1,"'=x",\n,,"[1152921504606846976]"\n`);
    expect(await exported('jsonl')).toBe('{"a":1,"b":"=x"}\n{"a":null,"c":[1152921504606846976]}\n');
  });
});

test("a query's result is stored in its order, with exact numbers, through a Client or a Pool", async () => {
  const query = sql`SELECT number AS n, toDecimal64(n, 2) / 100 AS price, toDateTime(1710504000 + n) AS at, toDecimal128('0.1234567890123456789', 19) AS long,
      nullIf(n % 2, 0) AS \`a.b\` FROM numbers(%(count)s) WHERE n >= ${0} ORDER BY n DESC; -- the end`;
  for (const db of [server.client, server.pool()]) {
    const { cacheKey, total, preview } = await new ResultCache(db).storeQuery(query, { params: { count: 100_000 } });
    expect([total, preview.map(({ n }) => n)]).toEqual([
      100_000,
      Array.from({ length: 10 }, (_, index) => 99_999 - index),
    ]);
    expect(preview[1]).toEqual({
      n: 99_998,
      price: 999.98,
      at: '2024-03-16T15:46:38Z',
      long: '0.1234567890123456789',
      'a.b': null,
    });
    const question = {
      conditions: [{ field: 'at', op: '<', value: '2024-03-16' }],
      aggregate: { op: 'sum', field: 'price' },
    };
    const expected = await server.text('SELECT sum(toDecimal64(number, 2) / 100) FROM numbers(12 * 3600)');
    expect(await cache.query(cacheKey, question)).toEqual([{ sum: Number(expected) }]);
  }
});

test.each([
  [['2024-03-15', '2024-03-16'], '=', new Date('2024-03-15'), [0]],
  [['2024-03-15T12:00:00+09:00', '2024-03-15 08:00:00', ''], '>', '2024-03-15T05:00Z', [1]],
  [['1899-12-31T23:59:59.123456Z', '1899-12-31T23:59:59.123Z'], '>', '1899-12-31 23:59:59.1231', [0]],
  [['9', '10', '', '100'], '>', '50', [3]],
  [[1, 0, true, 'x', null], '=', true, [0, 2]],
  [['hello 😀'.slice(0, 7), ''], 'contains', 'hello', [0]],
])('of %j, %s %j matches by meaning', async (values, op, value, expected) => {
  const { cacheKey } = await cache.store(values.map((v, index) => ({ v, index })));
  expect((await cache.query(cacheKey, { conditions: [{ field: 'v', op, value }] })).map(({ index }) => index)).toEqual(
    expected,
  );
});

test('storeQuery keeps columns of any name, text without padding, and nested decimals', async () => {
  const query = `SELECT 7 AS id, CAST('{"id":1}', 'JSON') AS result, toFixedString('US', 3) AS _record, [toDecimal128('1234567890.123456789012', 12)] AS list`;
  expect((await cache.storeQuery(query)).preview).toEqual([
    { id: 7, result: { id: 1 }, _record: 'US', list: ['1234567890.123456789012'] },
  ]);
});

test('an empty result has its fields, and only a SELECT of text can be stored', async () => {
  const { cacheKey, ...rest } = await cache.storeQuery('SELECT 1 AS a WHERE 0');
  expect([rest, await cache.query(cacheKey, { sortBy: 'a' })]).toEqual([{ total: 0, preview: [] }, []]);
  expect((await cache.store([])).total).toBe(0);
  await expect(cache.storeQuery('DROP TABLE x')).rejects.toThrow('takes a SELECT');
  await expect(cache.storeQuery("SELECT unhex('FF') AS b")).rejects.toThrow('is not text');
});

test('an expired key says so', async () => {
  const brief = new ResultCache(server.client, { ttlSeconds: 2 });
  const { cacheKey } = await brief.store([{ a: 1 }]);
  await expect
    .poll(() => brief.query(cacheKey).catch((error) => error.message), { timeout: 5000, interval: 200 })
    .toMatch('expired at');
  await expect(brief.export(cacheKey, 'csv', new PassThrough())).rejects.toThrow('expired at');
});

test('a half-stored result is never visible', async () => {
  const pool = server.pool({ settings: { min_insert_block_size_rows: 1 } });
  const orphans = "SELECT DISTINCT cache_key FROM result_cache_v1_records WHERE mapContains(record, 'half')";
  async function* failing() {
    for (let half = 0; half < 60_000; half++) yield { half };
    await expect.poll(() => server.text(orphans), { timeout: 5000 }).not.toBe('');
    yield 'no record';
  }
  await expect(new ResultCache(pool).store(failing())).rejects.toThrow('Record 60000 is');
  await expect(cache.query(await server.text(orphans))).rejects.toThrow('no result under the key');
});

test('version 1 of the tables, as written down here, can be read', async () => {
  await cache.store([]);
  await server.text(`INSERT INTO result_cache_v1_records (cache_key, position, record, expires_at)
    VALUES ('v1', 0, {'n': '1.5', 's': '"a"'}, '2100-01-01'), ('v1', 1, {'n': '10'}, '2100-01-01')`);
  await server.text(`INSERT INTO result_cache_v1_entries (cache_key, total, expires_at, fields)
    VALUES ('v1', 2, '2100-01-01', [('n', 'number', true, 1), ('s', 'text', false, 0)])`);
  expect(await cache.query('v1', { sortBy: 'n', sortOrder: 'desc' })).toEqual([{ n: 10 }, { n: 1.5, s: 'a' }]);
});
