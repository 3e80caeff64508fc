// A client that remembers a table's schema must store what the server itself makes of the same rows as JSON, and must
// refuse what a new client refuses, whatever has happened to the table.
import { expect, onTestFinished, test, vi } from 'vitest';
import { startProxyAsRelease } from '../support/proxy.js';
import { seededRandom } from '../support/random.js';
import { useServer } from '../support/server.js';

const server = useServer();

/** Kinds of column that take some of the same values, and mean other things by them. */
const KINDS = [
  { types: ['UInt8', 'UInt16', 'Int32', 'Nullable(UInt16)', 'String', 'Float32', 'Date'], values: [1, 300, null] },
  {
    types: ["Enum8('a' = 1, 'b' = 2)", "Enum8('a' = 2, 'b' = 1)", 'String', 'LowCardinality(String)'],
    values: ['a', 'b'],
  },
  {
    types: ["DateTime('UTC')", "DateTime('Asia/Tokyo')", "DateTime64(3, 'UTC')", 'DateTime', 'String'],
    values: ['2024-03-15 12:00:00', new Date(1710504000250)],
  },
  { types: ['Tuple(x UInt8, y UInt8)', 'Tuple(y UInt8, x UInt8)', 'Map(String, UInt8)'], values: [{ x: 1, y: 2 }] },
  { types: ['Array(UInt8)', 'Array(Nullable(UInt8))', 'Array(UInt16)'], values: [[1], [300], [null]] },
];
const DEFAULTS = [
  ['', '', 'DEFAULT 7', 'DEFAULT 9', 'DEFAULT id + 1', 'MATERIALIZED 3'],
  ['', "DEFAULT 'a'", "DEFAULT 'b'", "DEFAULT if(id = 2, 'a', 'b')"],
  ['', "DEFAULT '2001-02-03 04:05:06'"],
];
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 6) }, (_, index) => [
  index + 1,
  ['26.7', '25.8'][(index % 3) >> 1],
]);

test.each(SEEDS)('seed %i, on %s: an insert is right after each change of its table', async (seed, release) => {
  const random = seededRandom(seed);
  const pick = (items) => items[random(items.length)];
  const [table, twin] = [`changing${seed}`, `twin${seed}`];
  const defineColumns = (kind) => `${pick(KINDS[kind].types)} ${pick(DEFAULTS[kind] ?? [''])}`;
  const columns = new Map([[0, defineColumns(0)]]);
  const pool = server.pool({ port: (await startProxyAsRelease(server.port, release)).port });
  const outcomes = new Set();

  for (let step = 0; step < 70; step++) {
    const kind = random(3) ? random(KINDS.length) : 0;
    if (random(5) === 0) columns.delete(kind);
    else columns.set(kind, defineColumns(kind));
    const definitions = [...columns].map(([index, definition]) => `c${index} ${definition}`);
    definitions.splice(random(2) * definitions.length, 0, 'id UInt8');
    for (const name of [table, twin])
      await server.text(`CREATE OR REPLACE TABLE ${name} (${definitions}) ENGINE = Memory`);

    const keys = [...KINDS.keys()].filter((index) => (columns.has(index) ? random(3) : !random(12)));
    const makeRow = (id, some) => ({
      id,
      ...Object.fromEntries(some.map((index) => [`c${index}`, pick(KINDS[index].values)])),
    });
    const rows = [makeRow(1, keys), makeRow(2, random(2) ? keys : keys.filter(() => random(2)))];
    const options = {
      ignoreUnknownKeys: random(4) === 0,
      columns: random(6) === 0 ? Object.keys(rows[0]) : undefined,
      settings: { input_format_null_as_default: random(3) === 0 },
    };
    const fresh = server.connect();
    const [found, expected] = await Promise.all(
      [
        [pool, table],
        [fresh, twin],
      ].map(async ([db, name]) => [
        await db.insert(name, rows, options).then(
          (info) => info.rowsWritten,
          (error) => error.codeName ?? error.message,
        ),
        await server.text(`SELECT * FROM ${name} ORDER BY id FORMAT TSV`),
      ]),
    );
    await fresh.close();
    expect(found, `step ${step}: ${definitions} ${JSON.stringify([rows, options])}`).toEqual(expected);
    outcomes.add(typeof found[0]);
    if (typeof found[0] !== 'number' || rows.some(({ c2 }) => c2 instanceof Date)) continue;
    await server.text(`TRUNCATE TABLE ${twin}`);
    for (const row of rows) {
      const isDefault = (name) => row[name] === null && !/^(Nullable)/.test(columns.get(Number(name[1])));
      const stored = Object.keys(row).filter(
        (name) => name === 'id' || !/MATERIALIZED|^$/.test(columns.get(Number(name[1])) ?? ''),
      );
      await server.text(
        `INSERT INTO ${twin} (${stored.filter((name) => !isDefault(name))}) FORMAT JSONEachRow ${JSON.stringify(row)}`,
      );
    }
    expect(found[1], `step ${step}: ${definitions} ${JSON.stringify([rows, options])}`).toBe(
      await server.text(`SELECT * FROM ${twin} ORDER BY id FORMAT TSV`),
    );
  }
  expect([...outcomes].sort()).toEqual(['number', 'string']);
});

test.each([
  ['MODIFY COLUMN v UInt32', { v: 70_000 }, '70000'],
  ['MODIFY COLUMN v String', { v: 1 }, '1'],
  ['MODIFY COLUMN v DEFAULT 8', {}, '8'],
  ['ADD COLUMN w UInt8', { v: 1, w: 2 }, '1\t2'],
  ['RENAME COLUMN v TO w', { w: 3 }, '3'],
  ['DROP COLUMN v', {}, ''],
])('an insert under its own query id follows ALTER TABLE %s', async (change, row, expected) => {
  const [table, pool] = [await server.table('id UInt8, v UInt16 DEFAULT 7', 'MergeTree ORDER BY id'), server.pool()];
  await pool.insert(table, [{ id: 1, v: 1 }]);
  await server.text(`ALTER TABLE ${table} ${change}`);
  await pool.insert(table, [{ id: 2, ...row }], { queryId: `${server.database}-${table}` });
  expect(await server.text(`SELECT * FROM ${table} WHERE id = 2`)).toBe(`2\t${expected}`.trim());
});

test('the same name means another table after USE, and behind a temporary table', async () => {
  const [table, session] = [await server.table('v UInt16'), server.connect()];
  const other = `${server.database}_other`;
  await server.text(`CREATE DATABASE ${other}`);
  await server.text(`CREATE TABLE ${other}.${table} (w String) ENGINE = Memory`);
  await session.insert(table, [{ v: 300 }]);
  await session.execute(`USE ${other}`);
  await session.insert(table, [{ w: 'a' }]);
  await session.execute(`CREATE TEMPORARY TABLE ${table} (v UInt8)`);
  await expect(session.insert(table, [{ v: 300 }])).rejects.toThrow('the range is 0 to 255');
  await session.insert(table, [{ v: 3 }]);
  expect((await session.execute(`SELECT * FROM ${table}`)).data).toEqual([{ v: 3 }]);
  expect(await server.text(`SELECT * FROM ${table}, ${other}.${table} AS o`)).toBe('300\ta');
  await server.text(`DROP DATABASE ${other}`);
});

test('a default that has come to name a column which no row has is noticed after ten seconds', async () => {
  const db = server.connect();
  const table = await server.table('id UInt8, n UInt8', 'MergeTree ORDER BY id');
  await db.insert(table, [{ id: 1, n: 1 }, { id: 2 }]);
  await server.text(
    `ALTER TABLE ${table} ADD COLUMN at DateTime64(9, 'Asia/Tokyo'), MODIFY COLUMN n UInt8 DEFAULT length(toString(at))`,
  );
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 10_001);
  onTestFinished(() => clock.mockRestore());
  await db.insert(table, [{ id: 3, n: 1 }, { id: 4 }]);
  expect(await server.text(`SELECT n = length(toString(at)) FROM ${table} WHERE id = 4`)).toBe('1');
});
