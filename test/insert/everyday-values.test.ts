// Values as programs have them. Each is compared with the server's own text.
import { describe, expect, test } from 'vitest';
import { connect } from '../../src/dbapi/index.js';
import { copy } from '../../src/etl/index.js';
import { ConversionError, sql, ZonedDate } from '../../src/index.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const NULL_AS_DEFAULT = { settings: { input_format_null_as_default: 1 } };

class Point {
  x = 1;
  move = () => {};
}
const withJson = (json) => new (class Hidden { toJSON = () => json; })(); // prettier-ignore

describe('a value with one meaning', () => {
  test.each([
    ['UInt8', true, '1'],
    ['Int128', false, '0'],
    ['String', 42, '42'],
    ['String', 2n ** 64n, '18446744073709551616'],
    ['String', { a: 1, b: [null, 'x'] }, '{"a":1,"b":[null,"x"]}'],
    ['String', new Point(), '{"x":1}'],
    ['String', new Date(0), '1970-01-01T00:00:00.000Z'],
    ['String', new URL('https://shop.example/a'), 'https://shop.example/a'],
    ['LowCardinality(Nullable(String))', true, 'true'],
    ['FixedString(2)', 42, '42'],
    ['Map(String, String)', { n: 42, o: { a: 1 } }, `{'n':'42','o':'{"a":1}'}`],
    ['Map(String, UInt8)', new Point(), "{'x':1}"],
    ['Array(UInt8)', new Set([1, 2]), '[1,2]'],
    ['Tuple(a UInt8, b Nullable(String))', { a: 1 }, '(1,NULL)'],
    ['Tuple(a UInt8, b Array(String))', { a: 1, c: undefined }, '(1,[])'],
    ['JSON', new Point(), '{"x":1}'],
    ['JSON', { p: new Point(), all: [new Point()], id: withJson('7') }, '{"all":[{"x":1}],"id":"7","p":{"x":1}}'],
    ['JSON', withJson({ a: 1 }), '{"a":1}'],
    ['Dynamic', withJson('x'), 'x'],
    ['Decimal(9, 2)', withJson('19.99'), '19.99'],
    ['UInt64', withJson('18446744073709551615'), '18446744073709551615'],
    ["DateTime('UTC')", withJson('2024-03-15T12:00:00Z'), '2024-03-15 12:00:00'],
    ['IPv4', 3232235777, '192.168.1.1'],
    ['IPv6', Buffer.from('20010db8000000000000000000000001', 'hex'), '2001:db8::1'],
  ])('goes into %s, unless typesCheck is on: %o', async (type, value, text) => {
    expect(await server.stored(type, [value])).toEqual([text]);
    await expect(server.stored(type, [value], { typesCheck: true })).rejects.toThrow(ConversionError);
  });

  test.each([
    ["DateTime64(3, 'UTC')", 1710504000250, { epoch: 'milliseconds' }, '2024-03-15 12:00:00.250'],
    ["DateTime64(3, 'UTC')", Date.UTC(1975, 0, 1), { epoch: 'milliseconds' }, '1975-01-01 00:00:00.000'],
    ["DateTime('UTC')", '1710504000900', { epoch: 'milliseconds' }, '2024-03-15 12:00:00'],
    ["DateTime64(9, 'UTC')", 1710504000_123456789n, { epoch: 'nanoseconds' }, '2024-03-15 12:00:00.123456789'],
    ["DateTime64(0, 'UTC')", 32503680000, { epoch: 'seconds' }, '3000-01-01 00:00:00'],
    ['String', 'a😀'.slice(0, 2), { illFormedText: 'replace' }, 'a\uFFFD'],
    ['Array(FixedString(4))', ['a😀'.slice(0, 2)], { illFormedText: 'replace' }, "['a\uFFFD']"],
    ['JSON', { ['\ud83d']: '\ud83d' }, { illFormedText: 'replace' }, '{"\uFFFD":"\uFFFD"}'],
    ['Map(String, String)', { a: 'x', b: undefined }, {}, "{'a':'x'}"],
    ['Array(String)', ['a', null], NULL_AS_DEFAULT, "['a','']"],
    ['Array(Tuple(UInt8, Map(String, UInt8)))', [[null, { a: null }], null], NULL_AS_DEFAULT, "[(0,{'a':0}),(0,{})]"],
    ['Array(Tuple(a UInt8))', [{ a: 1, extra: 2 }], { ignoreUnknownKeys: true }, '[(1)]'],
  ])('goes into %s: %o with %o', async (type, value, options, text) => {
    expect(await server.stored(type, [value], options)).toEqual([text]);
  });
});

test.each([
  ['DateTime64(3)', Date.UTC(1975, 0, 1), "epoch: 'milliseconds'"],
  ['DateTime64(3)', Date.UTC(1969, 0, 1), "epoch: 'milliseconds'"],
  ['DateTime64(3)', 1710504000250, "epoch: 'milliseconds'"],
  ['DateTime', '1710504000250', "epoch: 'milliseconds'"],
  ['DateTime', '2024-03-15 12:00:00.900', 'more than 0 digits'],
  ['String', 'a😀'.slice(0, 2), "illFormedText: 'replace'"],
  ['String', NaN, 'expected a string'],
  ['String', () => {}, 'expected a string'],
  ['String', new Set([1]), 'expected a string'],
  ['Array(String)', [null], 'null does not fit'],
  ['Tuple(a UInt8)', { a: 1, extra: 2 }, 'ignoreUnknownKeys'],
  ['IPv4', 2 ** 32, 'or its number'],
])('%s refuses %o, and says what would help', async (type, value, advice) => {
  const error = await expectFailure(server.stored(type, [value]));
  expect(error).toMatchObject({
    name: 'ConversionError',
    column: 'v',
    row: 0,
    message: expect.stringContaining(advice),
  });
});

test('a row that has been through JSON is stored as the original is', async () => {
  const at = new Date('2024-03-15T23:59:59.987Z');
  const fine = new ZonedDate(-1_234_567_891n, 'Asia/Tokyo');
  const columns = {
    ...{ DateTime: at, Date: at, Date32: fine, 'DateTime64(2)': at, 'DateTime64(4)': fine, 'DateTime64(9)': fine },
    ...{ String: at, 'FixedString(2)': Buffer.of(0xff, 0), IPv6: Buffer.alloc(16, 1), 'Array(UInt8)': Buffer.of(1, 2) },
    ...{ 'Array(Nullable(UInt8))': [1, undefined], 'Map(String, DateTime)': { at, none: undefined } },
  };
  const table = await server.table(Object.keys(columns).map((type, index) => `c${index} ${type}`));
  const row = Object.fromEntries(Object.values(columns).map((value, index) => [`c${index}`, value]));
  await client.insert(table, [{ ...row, gone: undefined }, JSON.parse(JSON.stringify(row))]);
  const [original, parsed] = (await server.bytes(`SELECT * FROM ${table} FORMAT TSV`)).toString('latin1').split('\n');
  expect(parsed).toBe(original);
});

test('a Date on a JSON path is a time, also at midnight', async () => {
  const dates = ['2024-03-15T00:00:00Z', '2024-03-15T01:00:00Z'].map((text) => ({ at: new Date(text) }));
  const expression = 'dynamicType(v.at), toUnixTimestamp(v.at::DateTime)';
  expect(await server.stored('JSON', dates, { expression })).toEqual(['DateTime\t1710460800', 'DateTime\t1710464400']);
});

test('a Nested column takes an array of objects', async () => {
  await server.text('CREATE TABLE orders (id UInt8, items Nested(sku String, n UInt8)) ENGINE = Memory', {
    flatten_nested: 1,
  });
  const rows = [{ id: 1, items: [{ sku: 'a', n: 2 }, { sku: 'b' }] }, { id: 2 }, { id: 3, 'items.n': [1] }];
  for (const some of [rows, rows.slice(0, 1)]) await client.insert('orders', some);
  expect(await server.lines('SELECT DISTINCT * FROM orders ORDER BY id')).toEqual([
    "1\t['a','b']\t[2,0]",
    '2\t[]\t[]',
    "3\t['']\t[1]",
  ]);
  const error = await expectFailure(client.insert('orders', [{ items: [{ skus: 'a' }] }]));
  expect(error).toMatchObject({ column: 'items', row: 0, message: expect.stringContaining('Did you mean "sku"?') });
});

test("a row that shows its fields only by toJSON, as an ORM's does, is read by that", async () => {
  const table = await server.table('id UInt8');
  const model = (id) => ({ dataValues: { id }, toJSON: () => ({ id }) });
  await client.insert(table, [model(1), model(2)]);
  await client.insert(table, [model(3), model(4)], { ignoreUnknownKeys: true });
  expect(await server.lines(`SELECT id FROM ${table} ORDER BY id`)).toEqual(['1', '2', '3', '4']);
});

test('copy does not turn a column into text', async () => {
  const [table, pool] = [await server.table('v String'), server.pool()];
  await expect(copy(pool, 'SELECT toFloat32(0.1) AS v', pool, table)).rejects.toThrow(ConversionError);
});

describe('an array is read as it was at the call', () => {
  test.each([
    ['insert', (table, rows) => client.insert(table, rows)],
    ['execute', (table, rows) => client.execute(`INSERT INTO ${table} VALUES`, { rows })],
    [
      'executemany',
      async (table, rows) => {
        await using connection = connect(server.url);
        await connection.cursor().executemany(`INSERT INTO ${table} VALUES`, rows);
      },
    ],
  ])('by %s', async (_, insert) => {
    const [table, buffer] = [await server.table('id UInt8'), [{ id: 1 }, { id: 2 }]];
    const done = insert(table, buffer);
    buffer.length = 0;
    buffer.push({ id: 9 });
    await done;
    expect(await server.lines(`SELECT id FROM ${table}`)).toEqual(['1', '2']);
  });

  test('by insertColumns', async () => {
    const [table, batch] = [await server.table('a UInt8, b UInt32'), { a: [1], b: Uint32Array.of(2) }];
    const done = client.insertColumns(table, batch);
    batch.a.length = batch.b[0] = 0;
    await done;
    expect(await server.text(`SELECT * FROM ${table}`)).toBe('1\t2');
  });
});

test('insertColumns takes "columns"', async () => {
  const table = await server.table('a UInt8, b UInt8 DEFAULT 7');
  const batch = { a: [1], b: [2] };
  await expect(client.insertColumns(table, batch, { columns: ['a'] })).rejects.toThrow('"columns" names');
  await client.insertColumns(table, batch, { columns: ['a'], ignoreUnknownKeys: true });
  await client.insertColumns(table, batch, { columns: ['b', 'a'] });
  expect(await server.lines(`SELECT * FROM ${table} ORDER BY b`)).toEqual(['1\t2', '1\t7']);
});

test('a table may be named in quotes, and a name is never run as SQL', async () => {
  await client.execute(sql`CREATE TABLE ${sql.id('page-views')} (id UInt8) ENGINE = Memory`);
  const names = ['page-views', '`page-views`', '"page-views"', `${server.database}.\`page-views\``];
  for (const name of names) await client.insert(name, [{ id: 1 }]);
  expect(await server.count('`page-views`')).toBe(4);
  for (const name of ['`page-views` SELECT 1 --', "FUNCTION null('id UInt8')"])
    await expect(client.insert(name, [{ id: 1 }])).rejects.toMatchObject({ codeName: 'UNKNOWN_TABLE' });
});
