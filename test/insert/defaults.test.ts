// Each row gets its own defaults. What is expected is what the server stores for an insert of each row alone.
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { importFile } from '../../src/etl/index.js';
import { sql } from '../../src/index.js';
import { STORABLE } from '../support/families.js';
import { startProxyAsRelease } from '../support/proxy.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT TSV`);

/** Every column that a row can fill is named, whether or not any row has a value for it. */
async function byPosition(table, rows) {
  const query = `SELECT name FROM system.columns WHERE database = currentDatabase() AND table = '${table}'
    AND default_kind NOT IN ('MATERIALIZED', 'ALIAS') ORDER BY position`;
  const columns = await server.lines(query);
  return { columns, arrays: rows.map((row) => columns.map((name) => row[name])) };
}

const WAYS = {
  'an array': (table, rows) => client.insert(table, rows),
  'a stream': (table, rows) => client.insert(table, Readable.from(rows)),
  'a stream in blocks of one row': (table, rows) => client.insert(table, Readable.from(rows), { batchSize: 1 }),
  'an array, on an LTS release': async (table, rows) =>
    server.connect({ port: (await startProxyAsRelease(server.port, '25.8')).port }).insert(table, rows),
  async arrays(table, rows) {
    const { columns, arrays } = await byPosition(table, rows);
    await client.insert(table, arrays, { columns });
  },
  async 'a stream of arrays'(table, rows) {
    const { columns, arrays } = await byPosition(table, rows);
    await client.insert(table, Readable.from(arrays), { columns, batchSize: 1 });
  },
  async columns(table, rows) {
    const { columns, arrays } = await byPosition(table, rows);
    await client.insertColumns(
      table,
      Object.fromEntries(columns.map((name, at) => [name, arrays.map((row) => row[at])])),
    );
  },
  'a file': (table, rows) =>
    importFile(client, table, Readable.from([Buffer.from(rows.map((row) => JSON.stringify(row)).join('\n'))]), {
      format: 'jsonl',
    }),
  async 'a second insert with named columns'(table, rows) {
    const { columns, arrays } = await byPosition(table, rows);
    // The first insert caches the schema, so the second takes one round trip.
    await client.insert(table, arrays, { columns });
    await server.text(`TRUNCATE ${table}`);
    await client.insert(table, arrays, { columns });
  },
  'a statement': (table, rows) => client.execute(`INSERT INTO ${table} SETTINGS max_threads = 1 VALUES`, { rows }),
};

describe.each(Object.entries(WAYS))('rows from %s', (way, insert) => {
  test.each([
    ["label String DEFAULT concat('#', toString(id))", [{}, { label: 'b' }, {}]],
    ['v UInt8 DEFAULT id + 1, w UInt8', [{ w: 1 }, { w: 2 }]],
    ['v UInt8 DEFAULT id + 1, w UInt8 DEFAULT id + 2', [{}, { w: 9 }, { v: 8 }]],
    ["e Enum('x' = 3, 'y' = 4), d Date32", [{}, {}]],
    ["e Enum('x' = 3, 'y' = 4), v UInt8 DEFAULT id + 1", [{ v: 7 }, {}]],
    ["e Enum('x' = 3), at DateTime('UTC'), v String DEFAULT concat(toString(e), toString(at))", [{ v: 'given' }, {}]],
    [
      "a UInt64 DEFAULT id * 2, s String DEFAULT toString(a), m String ALIAS concat(s, '!'), v String DEFAULT m",
      [{ a: 1, s: 's', v: 'v' }, {}],
    ],
    ['v Nullable(UInt8) DEFAULT id + 1', [{ v: null }, {}, { v: 0 }]],
    ["v Map(String, UInt8) DEFAULT map('id', id), w Map(String, UInt8) DEFAULT map()", [{ v: {} }, { w: { a: 1 } }]],
    ["v DateTime64(3, 'UTC') DEFAULT 0", [{}, { v: '2024-03-15 12:00:00.250' }]],
    ['e UInt8 EPHEMERAL id * 2, v UInt8 DEFAULT e + 1', [{}, { e: 50 }, { v: 9 }]],
    ['e String EPHEMERAL, v UInt8 DEFAULT length(e)', [{ e: 'abc' }, {}, { v: 9 }]],
    ['a UInt8 DEFAULT b + 1, b UInt8 DEFAULT c + 1, c UInt8 DEFAULT id + 1', [{ a: 0 }, { b: 50 }, {}]],
    ['a UInt8 DEFAULT b + 1, b UInt8 DEFAULT id + 1', [{ a: 0 }, {}]],
    ["e Enum('x' = 3, 'y' = 4), v UInt8 DEFAULT toUInt8(e)", [{ e: 'y' }, {}, { v: 0 }]],
    ['m UInt8 MATERIALIZED id * 3, l UInt8 ALIAS m + 1, v UInt8 DEFAULT l + 1', [{ v: 0 }, {}]],
    ['s String, v UInt32 DEFAULT toUInt32(s)', [{ s: 'no number', v: 1 }, { s: '7' }]],
    ["`_0` UInt8, `a b` String DEFAULT concat('%s {x:UInt8} ?', toString(id % `_0`))", [{ _0: 2 }, { 'a b': '' }]],
    ['t Tuple(x UInt8, y UInt8), v UInt8 DEFAULT t.x + 1', [{ t: { x: 4, y: 0 } }, { v: 0 }]],
    // Only in an object is a missing part of a Nested column made as long as the others.
    ...(/arrays|columns|file/.test(way)
      ? []
      : [['`n.a` Array(UInt8), `n.b` Array(String)', [{ 'n.a': [1, 2] }, { 'n.a': [3], 'n.b': ['x'] }, {}]]]),
  ])('get the defaults of %s', async (columns, given) => {
    // A statement without a list of columns has no EPHEMERAL ones.
    const rows = given.map((row, id) => ({
      id: id + 1,
      ...row,
      ...(way === 'a statement' && columns.includes('EPHEMERAL') && { e: undefined }),
    }));
    const [table, twin] = [await server.table(`id UInt8, ${columns}`), await server.table(`id UInt8, ${columns}`)];
    await insert(table, rows);
    for (const row of rows) {
      const names = Object.keys(row).filter((name) => row[name] !== undefined);
      await server.text(`INSERT INTO ${twin} (\`${names.join('`, `')}\`) FORMAT JSONEachRow ${JSON.stringify(row)}`);
    }
    expect(await contents(table)).toEqual(await contents(twin));
  });
});

test('a default that names a random default sees the value that is stored', async () => {
  const table = await server.table('id UInt8, o UUID DEFAULT generateUUIDv4(), v String DEFAULT toString(o)');
  await client.insert(table, [{ id: 1, v: 'given' }, { id: 2 }]);
  expect(await server.lines(`SELECT v = toString(o) FROM ${table} ORDER BY id`)).toEqual(['0', '1']);
});

test('a statement that lists an Enum which no row has stores its first label, also from the cached schema', async () => {
  const table = await server.table("id UInt8, e Enum('x' = 3, 'y' = 4)");
  for (const id of [1, 2]) await client.execute(`INSERT INTO ${table} (id, e) VALUES`, { rows: [{ id }] });
  expect(await contents(table)).toEqual(['1\tx', '2\tx']);
});

test('a computed default works for every type', async () => {
  for (const { type, expression, value } of STORABLE) {
    const table = await server.table(`id UInt8, v ${type} DEFAULT identity(${expression})`);
    await client.insert(table, [{ id: 1 }, { id: 2, v: value }]);
    await server.text(`INSERT INTO ${table} (id) VALUES (3)`);
    const [first, second, expected] = await server.lines(`SELECT v FROM ${table} ORDER BY id FORMAT TSV`);
    expect([first, second], type).toEqual([expected, expected]);
  }
});

test("a row without a value gets the type's own default, for every type", async () => {
  for (const { type, value } of STORABLE) {
    const table = await server.table(`id UInt8, v ${type}`);
    for (const id of [1, 2]) await client.insert(table, [{ id }, { id: 9, v: value }]);
    await server.text(`INSERT INTO ${table} (id) VALUES (3)`);
    const [first, second, expected] = await server.lines(`SELECT v FROM ${table} ORDER BY id FORMAT TSV`);
    expect([first, second], type).toEqual([expected, expected]);
  }
});

test('insertColumns, arrays and null_as_default get them too', async () => {
  const table = await server.table('id UInt8, v UInt8 DEFAULT id * 10');
  await client.insertColumns(table, { id: [1, 2], v: [undefined, 0] });
  await client.insert(table, Array.of([3, undefined], [4, 0]));
  const settings = { input_format_null_as_default: 1 };
  await client.insert(table, Array.of({ id: 5, v: null }, { id: 6, v: 0 }), { settings });
  await client.insert(table, [[7, undefined]], { columns: ['id', 'v'] });
  expect(await contents(table)).toEqual(['1\t10', '2\t0', '3\t30', '4\t0', '5\t50', '6\t0', '7\t70']);
});

test('rows that do not differ go by a plain INSERT', async () => {
  const table = await server.table('id UInt8, v UInt8 DEFAULT id * 10, w UInt8 DEFAULT id');
  const { queryId } = await client.insert(table, Readable.from([1, 2].map((id) => ({ id, w: 0 }))));
  expect((await server.logged('query', queryId)).trim()).toBe(`INSERT INTO \`${table}\` (\`id\`, \`w\`) VALUES`);
});

test('an array is one insert, however late a row differs', async () => {
  const table = await server.table('id UInt32, v UInt8 DEFAULT id + 1');
  const rows = [...Array.from({ length: 5000 }, (_, id) => ({ id })), { id: 0, v: 1 }, { id: -1 }];
  await expect(client.insert(table, rows, { batchSize: 100 })).rejects.toMatchObject({ row: 5001 });
  await server.untilIdle();
  expect(await server.count(table)).toBe(0);
});

test('a stream that needs a second statement is not taken for a repeat of its first', async () => {
  const engine = 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 10';
  const table = await server.table('id UInt8, v UInt8 DEFAULT id + 1', engine);
  const options = { batchSize: 1, settings: { insert_deduplication_token: 'once' } };
  for (let round = 0; round < 2; round++) {
    const { rowsWritten } = await client.insert(table, Readable.from([{ id: 1 }, { id: 2, v: 0 }, { id: 3 }]), options);
    expect([rowsWritten, await contents(table)]).toEqual([3, ['1\t2', '2\t0', '3\t4']]);
  }
});

test('a statement that cannot be rewritten says so, and stores no zero', async () => {
  const table = await server.table('id UInt8, x UInt8, v UInt8 DEFAULT id + 1');
  const insert = client.execute(`INSERT INTO ${table} (* EXCEPT x) VALUES`, { rows: [{ id: 1 }, { id: 2, v: 0 }] });
  await expect(insert).rejects.toThrow('cannot be rewritten');
  expect(await server.count(table)).toBe(0);
});

test('a table function takes rows, and gives them their defaults', async () => {
  const table = await server.table("id UInt8, v UInt8 DEFAULT id + 1, s String DEFAULT 'none'");
  const target = sql`FUNCTION remote(${`127.0.0.1:${server.port}`}, ${server.database}, ${table})`;
  await client.insert(target, [{ id: 1 }]);
  await client.insert(target, [{ id: 2 }, { id: 3, v: 0, s: 'a' }]);
  await client.insertColumns(target, { id: [4] });
  expect(await contents(table)).toEqual(['1\t2\tnone', '2\t3\tnone', '3\t0\ta', '4\t5\tnone']);
});
