// Statements do what they say, or are refused before anything is sent.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { connect } from '../../src/dbapi/index.js';
import { run } from '../../src/etl/index.js';
import { sql, TimeoutError, UsageError } from '../../src/index.js';
import { closedAfterTest, expectFailure, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const row = async (query, params, options) =>
  (await client.execute(query, { params, shape: 'arrays', ...options })).data[0];

test.each([
  ['INSERT INTO $ VALUES (1); INSERT INTO $ VALUES (2)', 'run()'],
  ['INSERT INTO $ FORMAT Values (1); INSERT INTO $ VALUES (2)', 'run()'],
  ['INSERT INTO $ SELECT 1; SELECT 2', 'run()'],
  ["SELECT 1 INTO OUTFILE 'a.tsv'", 'exportRows()'],
  ["INSERT INTO $ FROM INFILE 'a.csv' FORMAT CSV", 'importFile()'],
])('%s is refused, and points to %s', async (statement, advice) => {
  const table = await server.table('n UInt8');
  const error = await expectFailure(client.execute(statement.replaceAll('$', table)));
  expect([error.constructor, error.message, await server.count(table)]).toEqual([
    UsageError,
    expect.stringContaining(advice),
    0,
  ]);
});

describe('a script', () => {
  test('runs whole, and its inline data may hold semicolons', async () => {
    const table = await server.table('s String');
    await client.execute(`INSERT INTO ${table} FORMAT TSV\na;b; SELECT 1`);
    const script = `INSERT INTO ${table} SELECT 'c;'; -- one; two
      INSERT INTO ${table} FORMAT TSV\nd;\ne'\n\nINSERT INTO ${table} VALUES (%s);; INSERT INTO ${table} FORMAT JSONEachRow {"s": "g;"};
      SELECT count() + %s AS n FROM ${table};`;
    expect((await run(client, script, ['f', 10])).data).toEqual([{ n: 16n }]);
    expect(await server.lines(`SELECT s FROM ${table} ORDER BY s`)).toEqual([
      'a;b; SELECT 1',
      'c;',
      'd;',
      "e'",
      'f',
      'g;',
    ]);
  });

  test('says which statement failed, and on which line', async () => {
    const error = await expectFailure(run(client, sql`SELECT ${1};\n\n-- next\nSELECT\nnothing; SELECT ${3}`));
    expect(error).toMatchObject({
      codeName: 'UNKNOWN_IDENTIFIER',
      message: expect.stringContaining('statement 2 of 3, on line 4'),
    });
  });

  test('splits into exactly the statements that it was made of', async () => {
    const text = fc.string({ unit: fc.constantFrom(...';\'"`\\\n-#$ a', '/*', '*/', '--', ' FORMAT CSV ') });
    const escaped = (quote) => text.map((inner) => `${quote}x${inner.replace(/[\\'"`]/g, '\\$&')}${quote}`);
    const comment = fc.oneof(
      text.map((inner) => `-- ${inner.replaceAll('\n', '')}\n`),
      text.map((inner) => `/* ${inner.replace(/[*/]/g, '')} /* ; */ */`),
    );
    const value = fc.oneof(
      escaped("'"),
      text.map((inner) => `$tag$${inner}$tag$`),
    );
    const statement = fc
      .tuple(comment, value, fc.oneof(escaped('`'), escaped('"')))
      .map(([c, v, n]) => `SELECT ${c} ${v} AS ${n}`);
    const gap = fc
      .tuple(fc.oneof(comment, fc.constant('')), fc.constantFrom(';', ';\n', '; ;'), comment)
      .map((parts) => parts.join(' '));
    const property = fc.asyncProperty(
      fc.array(fc.tuple(statement, gap), { minLength: 2, maxLength: 5 }),
      async (pairs) => {
        const ran = [];
        await run(client, pairs.flat().join(''), null, { onQuery: (query) => ran.push(query) });
        expect(ran).toEqual(pairs.map(([known]) => known));
      },
    );
    await fc.assert(property, { seed: 14, numRuns: 150 });
  });
});

describe('a Date', () => {
  const [noon, late, day] = [new Date(1710504000000), new Date('2024-03-16T00:30:00Z'), new Date('2024-03-15')];
  const TIMES = ['DateTime', "DateTime('Asia/Tokyo')", 'DateTime64(3)'];

  test.each(TIMES)('is the same instant as the %s argument of a view', async (type) => {
    const view = `view${TIMES.indexOf(type)}`;
    await server.text(
      `CREATE VIEW ${view} AS SELECT toUnixTimestamp({at:${type}}), toString({d:Date}), toUnixTimestamp({all:Array(${type})}[1])`,
    );
    for (const at of [noon, day]) {
      const expected = [at / 1000, '2024-03-15', at / 1000];
      expect(await row(`SELECT * FROM ${view}(at = %s, d = %s, all = %s)`, [at, day, [at]])).toEqual(expected);
      const typed = `SELECT v.* FROM system.one, ${view}(d = {d:Date}, at = {at:DateTime}, all = [%(at)s]) AS v`;
      expect(await row(typed, { at, d: day })).toEqual(expected);
    }
  });

  test("has the calendar of the server's own columns", async () => {
    const table = await server.table('at DateTime, fine DateTime64(3)');
    await client.insert(table, [[late, new Date(+late + 250)]]);
    const [at, fine] = await row(`SELECT * FROM ${table}`);
    const tests =
      'toDate(at) = toDate(%(at)s), toHour(at) = toHour(%(at)s), toDate(fine) = toDate(%(fine)s), fine = %(fine)s';
    expect(await row(`SELECT ${tests}, toString(toDate(at)) FROM ${table}`, { at, fine })).toEqual([
      1,
      1,
      1,
      1,
      '2024-03-15',
    ]);
  });

  test.each(['Date', 'Date32', 'Nullable(Date)', ...TIMES])(
    'at UTC midnight finds the %s that it was read from',
    async (type) => {
      const table = await server.table(`d ${type}, n UInt8`);
      await client.insert(table, [[day, 1]]);
      const tests = [
        'has(%(all)s, d)',
        'has([d], %(d)s)',
        'hasAny([d], %(all)s)',
        'indexOf(%(all)s, d)',
        'd IN %(all)s',
        '(d, n) IN %(keys)s',
        '(d, n) >= %(key)s',
      ];
      if (!/64|Null/.test(type)) tests.push('map(d, 1)[%(d)s]', 'mapContains(map(d, 1), %(d)s)');
      const params = { d: day, all: [day], key: [day, 1], keys: [[day, 1]] };
      expect((await row(`SELECT ${tests} FROM ${table}`, params)).map(Number)).toEqual(tests.map(() => 1));
      const filled = `SELECT d FROM ${table} ORDER BY d ASC WITH FILL FROM %s TO %s STEP INTERVAL 1 DAY`;
      const { data } = await client.execute(filled, { params: [new Date('2024-03-14'), new Date('2024-03-17')] });
      expect(data.map(({ d }) => d.toISOString().slice(8, 13))).toEqual(['14T00', '15T00', '16T00']);
    },
  );

  test.each(['Date', 'Date32', ...TIMES])('drops its own partition of a %s', async (type) => {
    const table = await server.table(`d ${type}`, 'MergeTree PARTITION BY d ORDER BY d');
    const pair = await server.table(`d ${type}, n UInt8`, 'MergeTree PARTITION BY (d, n) ORDER BY d');
    // The second is midnight on the server.
    const other = type.includes('Time') ? new Date('2024-03-15T02:30:00Z') : new Date('2024-03-16');
    await client.insert(table, [[day], [other]]);
    await client.insert(pair, [[day, 1], [other, 1]]); // prettier-ignore
    await client.execute(`ALTER TABLE ${table} DROP PARTITION %s`, { params: [day] });
    await client.execute(sql`ALTER TABLE ${sql.id(pair)} DROP PARTITION ${sql.tuple([other, 1])}`);
    expect(await row(`SELECT (SELECT groupArray(d) FROM ${table}), (SELECT groupArray(d) FROM ${pair})`)).toEqual([
      [other],
      [day],
    ]);
  });

  test('is the same instant in VALUES, a table function and a TTL', async () => {
    const table = await server.table(
      "at DateTime('Asia/Tokyo'), fine DateTime64(3, 'Asia/Tokyo')",
      'MergeTree ORDER BY at',
    );
    const fine = new Date(+noon + 250);
    await client.execute(`INSERT INTO ${table} VALUES (%s, %s), (%s, %s)`, { params: [noon, fine, late, late] });
    await client.execute(`ALTER TABLE ${table} MODIFY TTL at DELETE WHERE at = %s`, {
      params: [late],
      settings: { mutations_sync: 2 },
    });
    expect(await server.text(`SELECT toUnixTimestamp(at), toUnixTimestamp64Milli(fine) FROM ${table}`)).toBe(
      '1710504000\t1710504000250',
    );
    expect(await row("SELECT toUnixTimestamp(at) FROM values('at DateTime(\\'Asia/Tokyo\\')', %s)", [noon])).toEqual([
      1710504000,
    ]);
  });
});

test.each([
  [
    '(1, 2) IN %s',
    [
      [
        [1, 2],
        [3, 4],
      ],
    ],
    1,
  ],
  [
    '(1, 4) NOT IN (%s)',
    [
      [
        [1, 2],
        [3, 4],
      ],
    ],
    1,
  ],
  ["tuple(1, 'a') IN %s", [new Set([[1, 'a']])], 1],
  [
    '(1, 2) IN (%s, %s)',
    [
      [3, 4],
      [1, 2],
    ],
    1,
  ],
  ['(1, 2) IN %s', [[]], 0],
  ['(1, 2) > %s', [[1, 1]], 1],
  ['%s <= (1, 2)', [[1, 3]], 0],
  ['[1, 2] IN %s', [[[1, 2]]], 1],
  ['range(1, 3) = %s', [[1, 2]], 1],
  ['toTypeName(%s)', [sql.tuple([1, 2])], 'Tuple(UInt8, UInt8)'],
  ["identity((1, 'a')) IN %s", [[sql.tuple([1, 'a']), sql.tuple([300, 'b'])]], 1],
  ['{x:Array(UInt8)}', { x: new Set([1, 2]) }, [1, 2]],
])('%s with %j is %j', async (expression, params, expected) => {
  // prettier-ignore
  expect(await row(`SELECT ${expression}`, params)).toEqual([expected]);
});

test('sql.raw is SQL, and cannot smuggle in a second statement', async () => {
  expect(await row(sql`SELECT toUInt8(number) FROM numbers(3) ORDER BY 1 ${sql.raw('DESC')}`)).toEqual([2]);
  await expect(row('SELECT %s', [sql.raw('1; SELECT 2')])).rejects.toThrow(UsageError);
});

test('a setting may be a parameter, or a Map', async () => {
  const query = 'SELECT toDateTime(0) SETTINGS session_timezone = {z:String}';
  expect(await row(query, { z: 'Asia/Tokyo' }, { decode: { dateTime: 'string' } })).toEqual(['1970-01-01 09:00:00']);
  const table = await server.table('s String');
  await client.insert(table, [["it's\\"], ['other']]);
  const settings = { additional_table_filters: { [table]: String.raw`s = 'it\'s\\'` } };
  expect(await queryValue(client, `SELECT groupArray(s) FROM ${table}`, { settings })).toEqual(["it's\\"]);
});

test.each(['system.numbers', 'system.numbers WHERE number = 0'])(
  'a script that leaves a stream of %s half read exits',
  async (source) => {
    const script = `const { Pool } = await import('./src/index.ts');
    const result = new Pool(process.argv[1]).executeIter('SELECT * FROM ${source}', { settings: { max_execution_time: 30 } });
    console.log((await result[Symbol.asyncIterator]().next()).value[0].number);`;
    const args = [
      '--import=tsx',
      '--input-type=module',
      '-e',
      script.replace('number = 0', "toString(number) = \\'0\\'"),
      server.url,
    ];
    expect((await promisify(execFile)(process.execPath, args, { timeout: 15_000 })).stdout).toContain('0n');
    await server.untilIdle(5000);
  },
);

describe('a cursor', () => {
  const ENDLESS = 'SELECT max(number) FROM system.numbers';
  const open = () => closedAfterTest(connect(server.url)).cursor();

  test('that is closed stops its query', async () => {
    const cursor = open();
    const failure = expectFailure(cursor.execute(ENDLESS));
    await expect.poll(server.running).toBe(1);
    await cursor.close();
    expect((await failure).name).toBe('InterfaceError');
    await server.untilIdle();
  });

  test('takes a signal and a timeout', async () => {
    const cursor = open();
    await expect(cursor.execute(ENDLESS, null, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    expect((await expectFailure(cursor.execute(ENDLESS, null, { timeoutMs: 50 }))).cause).toBeInstanceOf(TimeoutError);
    const many = cursor.executemany('SELECT sleep(%s)', Array(20).fill([0.05]), { timeoutMs: 200 });
    expect((await expectFailure(many)).cause).toBeInstanceOf(TimeoutError);
    await cursor.execute('SELECT 1');
    expect(await cursor.fetchall()).toEqual([[1]]);
  });

  test.each([
    ["(%s, now(), %s || '%%')", (n) => [n, "'"]],
    ["(%(n)s, now(), concat({s:String}, '%%'));", (n) => ({ n, s: "'" })],
  ])('makes one insert of VALUES %s', async (tuple, setOf) => {
    const table = await server.table('n UInt8, at DateTime, s String', 'MergeTree ORDER BY n');
    await server.text(`SYSTEM STOP MERGES ${table}`);
    const cursor = open();
    await cursor.executemany(
      `INSERT INTO ${table} VALUES ${tuple}`,
      Array.from({ length: 50 }, (_, n) => setOf(n)),
    );
    const found = await server.text(`SELECT uniqExact(_part), uniqExact(n), min(at) > 0, any(s) FROM ${table}`);
    expect([cursor.rowcount, found]).toEqual([50, "1\t50\t1\t'%"]);
  });
});
