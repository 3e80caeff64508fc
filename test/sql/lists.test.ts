// Lists after IN, and fractions that meet a Decimal.
import { beforeAll, expect, test } from 'vitest';
import { sql } from '../../src/index.js';
import { queryValue, READER, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const uuid = (n) => `00000000-0000-4000-A000-${String(n).padStart(12, '0')}`;

beforeAll(async () => {
  await server.text(`CREATE TABLE t ENGINE = MergeTree ORDER BY id AS SELECT toUInt32(number) AS id,
    toUUID('00000000-0000-4000-A000-' || leftPad(toString(number), 12, '0')) AS token, 'it''s\\\\\t\n😀' || toString(number) AS s,
    toDecimal64(number, 2) / 100 AS price, number / 7 AS ratio, toDate(number) AS day, toDateTime(number) AS at,
    toDateTime64(number / 8, 3) AS fine, nullIf(toInt8(number % 100), 5) AS small FROM numbers(50)`);
});

/** For each left side, its n-th member. Those below 50 are in the table. */
const MEMBERS = {
  id: (n) => n,
  'id + 1': (n) => BigInt(n),
  small: (n) => (n === 7 ? null : n === 9 ? -1 : n),
  token: uuid,
  s: (n) => `it's\\\t\n😀${n}`,
  price: (n) => n / 100,
  ratio: (n) => n / 7,
  day: (n) => new Date((n % 60_000) * 86_400_000),
  'toDate(day)': (n) => new Date((n % 60_000) * 86_400_000).toISOString().slice(0, 10),
  at: (n) => new Date(n * 1000),
  fine: (n) => new Date(n * 125),
  '(id, token)': (n) => [n, uuid(n)],
  '(price, s)': (n) => [n / 100, `it's\\\t\n😀${n}`],
};

test.each(Object.entries(MEMBERS))(
  'a long list means what a short one does, for a read-only user: %s',
  async (left, member) => {
    const reader = server.connect(READER);
    const short = [3, 7, 9, 29, 41].map(member);
    const filler = Array.from({ length: left.includes('day') ? 50_000 : 100_000 }, (_, n) => member(n + 1000));
    const long = [...short.slice(0, 2), ...filler, ...short.slice(2)];
    const select = (list) =>
      queryValue(
        reader,
        `SELECT (groupArrayIf(id, ${left} IN %(list)s), countIf(NOT ${left} GLOBAL NOT IN %(list)s)) FROM t`,
        { params: { list } },
      );
    const expected = await select(short);
    expect(expected[0]).toHaveLength(left === 'small' ? 3 : 5);
    expect(await select(long)).toEqual(expected);
  },
);

test('a long list may be joined values, and still uses the index', async () => {
  const ids = Array.from({ length: 100_000 }, (_, n) => n + 48);
  for (const list of [ids, new Set(ids), sql`(${sql.join(ids)})`])
    expect(await queryValue(client, sql`SELECT count() FROM t WHERE id > 48 OR id IN ${list} AND id < 49`)).toBe(2n);
  const pairs = sql.join(ids.map((id) => sql`(${id}, ${uuid(id)})`));
  expect(await queryValue(client, sql`SELECT count() FROM t WHERE (id, token) IN (${pairs})`)).toBe(2n);
  const { info } = await client.execute(sql`SELECT s FROM t WHERE id IN ${ids.slice(10)}`);
  expect(info.progress.rows).toBe(0);
});

test('a fraction reaches a Decimal exactly, and a float as it is', async () => {
  const table = await server.table(
    'price Decimal(9, 2), prices Array(Decimal(9, 2)), f Float64',
    'MergeTree ORDER BY tuple()',
  );
  await server.text(`INSERT INTO ${table} VALUES (0, [], 0)`);
  const options = { params: [19.9, [19.9, 1], 0.1 + 0.2], settings: { mutations_sync: 1 } };
  await client.execute(`ALTER TABLE ${table} UPDATE price = %s, prices = %s, f = %s WHERE 1`, options);
  expect(await server.text(`SELECT * FROM ${table}`)).toBe('19.9\t[19.9,1]\t0.30000000000000004');
  for (const condition of [
    sql`price IN ${[19.9]}`,
    sql`price IN (${1}, ${19.9})`,
    sql`(price, f) IN (${[19.9, 0.1 + 0.2]})`,
  ])
    expect(await queryValue(client, sql`SELECT count() FROM ${sql.id(table)} WHERE ${condition}`)).toBe(1n);
});

test.each(['%(x)s IN %(fractions)s', '(%(x)s, 1) IN ((%(x)s, %(one)s))'])(
  'a placeholder on the left of a list of fractions is not taken for a column: %j',
  async (condition) => {
    const params = { x: 1.5, one: 1, fractions: [1.5, 2.5] };
    expect(await queryValue(client, `SELECT ${condition}`, { params })).toBe(1);
  },
);

test("a view's parameter keeps its name, also if a value was given", async () => {
  await client.execute('CREATE VIEW {name:Identifier} AS SELECT {k:UInt8} AS x', { params: { name: 'v', k: 1 } });
  expect(await server.text('SELECT x FROM v(k = 3)')).toBe('3');
});
