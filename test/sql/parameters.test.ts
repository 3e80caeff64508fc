import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ConversionError, sql, typed, UsageError, ZonedDate } from '../../src/index.js';
import { expectFailure, READER, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const row = async (query, params, options) =>
  (await client.execute(query, { params, shape: 'arrays', ...options })).data[0];

describe('the text around a placeholder', () => {
  test('keeps its percent signs', async () => {
    expect(await row("SELECT 'a%b' LIKE 'a%', 7 % 4, '%(n)s', %(n)s", { n: 5 })).toEqual([1, 3, '%(n)s', 5]);
    expect(await row("SELECT 7 %s, '%%' FROM (SELECT 4 AS s)")).toEqual([3, '%%']);
  });

  test('is known as strings, names, heredocs and comments', async () => {
    const query = String.raw`SELECT 'it\'s %s', 'a''%s', $x$ ' %s $x$, 1 AS "%s'", 2 AS ${'`%s"`'}, -- %s '
      /* %s /* %s */ ' */ # %s '
      %s`;
    expect(await row(query, [9])).toEqual(["it's %s", "a'%s", " ' %s ", 1, 2, 9]);
  });

  test('never merges with the value', async () => {
    expect(await row('SELECT 10-%(n)s', { n: -5 })).toEqual([15]);
    expect(await row(sql`SELECT 10-${-5}, ${1}AS a`)).toEqual([15, 1]);
  });
});

describe('{name:Type}', () => {
  test('passes both layers of escaping', async () => {
    expect(await row('SELECT hex({a:String}), hex({b:String})', { a: 'a\tb\nc', b: 'C:\\new' })).toEqual([
      '6109620A63',
      '433A5C6E6577',
    ]);
  });

  test('is a real parameter of the server', async () => {
    const p = 'x'.repeat(2000);
    expect(await row('SELECT length({p:String})', { p }, { settings: { max_query_size: 100 } })).toEqual([2000n]);
  });

  test('has real NULLs', async () => {
    const query =
      'SELECT arrayMap(x -> isNull(x), {a:Array(Nullable(String))}), isNull({b:Nullable(String)}), {c:Nullable(String)}';
    expect(await row(query, { a: ['a', null, 'NULL'], b: null, c: '\\N' })).toEqual([[0, 1, 0], 1, '\\N']);
    expect(await row('SELECT {c:Nullable(String)}', { c: 'NULL' })).toEqual(['NULL']);
  });

  test.each([
    ['UInt8', 300],
    ['String', null],
    ['Array(Int8)', [128]],
    ['Decimal(5, 2)', '1000.00'],
    ['DateTime', new Date('1960-06-01')],
  ])('refuses a %s that the server would change', async (type, p) => {
    const error = await expectFailure(row(`SELECT {p:${type}}`, { p }));
    expect(error).toBeInstanceOf(ConversionError);
    expect(error.column).toBe('p');
  });

  test('may be named like a setting', async () => {
    const query =
      'SELECT toUInt8(number), {max_threads:String} FROM numbers(9) LIMIT {limit:UInt8} OFFSET {offset:UInt8}';
    expect(await row(query, { limit: 1, offset: 4, max_threads: 'x' })).toEqual([4, 'x']);
  });

  test('stays in the definition of a view, and can be set in the session', async () => {
    const session = server.connect();
    await session.execute('CREATE VIEW doubled AS SELECT {n:UInt8} * 2 AS d');
    expect(await queryValue(session, 'SELECT d FROM doubled(n = %s)', { params: [4] })).toBe(8);
    await session.execute('SET param_n = 3');
    expect(await queryValue(session, 'SELECT {n:UInt8}')).toBe(3);
  });

  test('keeps the member of a Variant, for a readonly user and in VALUES', async () => {
    const type = 'Variant(Int64, String)';
    const query = `SELECT variantType({a:${type}}), variantType({b:${type}})`;
    const { data } = await server.connect(READER).execute(query, { params: { a: 7n, b: '7' }, shape: 'arrays' });
    expect(data).toEqual([['Int64', 'String']]);
    const table = await server.table(`v ${type}, j JSON`);
    await client.execute(`INSERT INTO ${table} VALUES ({v:${type}}, {j:JSON})`, { params: { v: '7', j: { a: [1] } } });
    expect(await server.text(`SELECT variantType(v), j FROM ${table}`)).toBe('String\t{"a":[1]}');
  });
});

describe('a value', () => {
  test('that is a Date means its instant, whatever the zones', async () => {
    const table = await server.table("t DateTime('Asia/Tokyo'), u DateTime64(3)", 'MergeTree ORDER BY t');
    await server.text(`INSERT INTO ${table} SELECT 1710504000, toDateTime64(1710504000.25, 3)`);
    const [whole, fraction] = [new Date('2024-03-15T12:00:00Z'), new Date(1710504000250)];
    const matches = async (condition, p) =>
      Number((await row(`SELECT count() FROM ${table} WHERE ${condition}`, { p }))[0]);
    expect(await matches('t = %(p)s', whole)).toBe(1);
    expect(await matches('t = {p:DateTime}', whole)).toBe(1);
    expect(await matches('u > %(p)s', fraction)).toBe(0);
    expect(await matches('u = %(p)s', fraction)).toBe(1);
    expect(await matches('t IN (%(p)s)', whole)).toBe(1);
    expect(await matches('t IN (%(p)s)', fraction)).toBe(0);
    expect(await matches('t IN %(p)s', [whole, fraction])).toBe(1);
  });

  test.each(['Date', 'Date32', 'DateTime', 'DateTime64(3)'])(
    'that is a Date lets the server use the key of a %s column',
    async (type) => {
      const table = await server.table(`t ${type}`, 'MergeTree ORDER BY t SETTINGS index_granularity = 10');
      await server.text(
        `INSERT INTO ${table} SELECT toDateTime('2024-03-15', 'UTC') + number * 86400 FROM numbers(1000)`,
      );
      const ranges = [
        sql`= ${new Date('2024-03-16')}`,
        sql`BETWEEN ${new Date('2024-03-15T00:00:00.001Z')} AND ${new Date('2024-03-16')}`,
      ];
      for (const range of [...ranges, sql`IN ${[new Date('2024-03-16')]}`]) {
        const { data, info } = await client.execute(sql`SELECT t FROM ${sql.id(table)} WHERE t ${range}`);
        expect(data).toEqual([{ t: new Date('2024-03-16') }]);
        expect(info.rowsRead).toBeLessThan(50);
      }
    },
  );

  test('that was read from a Date32 column finds its row', async () => {
    const table = await server.table('day Date32', 'MergeTree ORDER BY day');
    await server.text(`INSERT INTO ${table} VALUES ('1950-01-01'), ('2024-03-15'), ('2200-01-01')`);
    const { day: days } = (await client.execute(`SELECT day FROM ${table}`, { shape: 'columns' })).data;
    const counts = [sql`IN ${days}`, sql`IN (${sql.join(days)})`, ...days.map((day) => sql`= ${day}`)];
    expect(
      await row(sql`SELECT ${sql.join(counts.map((test) => sql`countIf(day ${test})`))} FROM ${sql.id(table)}`),
    ).toEqual([3n, 3n, 1n, 1n, 1n]);
  });

  test('past 64 bits is exact', async () => {
    const [a, b] = [2n ** 64n + 1n, 2n ** 128n - 1n];
    expect(await row('SELECT toString(%(a)s), toString({b:UInt128})', { a, b })).toEqual([String(a), String(b)]);
  });

  test('of bytes, or with odd Map keys, is exact', async () => {
    expect(await row('SELECT hex(%(b)s)', { b: Buffer.from([0xff, 0, 0x27, 0x5c]) })).toEqual(['FF00275C']);
    const query = 'SELECT hex(mapKeys(%(m)s)[1]), hex(mapKeys({m:Map(String, UInt8)})[1])';
    expect(await row(query, { m: new Map([["o'k\\", 1]]) })).toEqual(['6F276B5C', '6F276B5C']);
  });

  test('of every kind that is read can be passed', async () => {
    const values = [
      null,
      true,
      -0,
      NaN,
      1e21,
      [1, 'a'],
      { a: 1, b: { c: 'x' } },
      new ZonedDate(1n, 'Asia/Tokyo'),
      typed('Date', '2024-03-15'),
    ];
    const query = sql`SELECT ${sql.join(values.map((value) => sql`toString(tuple(${value}))`))}`;
    expect(await row(query)).toEqual([
      '(NULL)',
      '(true)',
      '(-0)',
      '(nan)',
      '(1e21)',
      "((1,'a'))",
      "((1,('x')))",
      "('1970-01-01 09:00:00.000000001')",
      "('2024-03-15')",
    ]);
    expect(await row('SELECT 2 IN %s, 2 IN %s', [new Set([1, 2]), []])).toEqual([1, 0]);
  });

  test('is taken when the call is made', async () => {
    const params = { n: 1 };
    const first = row('SELECT %(n)s', params);
    params.n = 2;
    expect(await first).toEqual([1]);
  });

  test.each([
    ['SELECT %(a)s', { a: undefined }, 'is undefined'],
    ['SELECT %(a)s', { a: [undefined] }, 'holds undefined'],
    ['SELECT %(userId)s', { user_id: 1 }, 'Did you mean "user_id"?'],
    ['SELECT {a:UInt8}', undefined, 'is missing'],
    ['SELECT %(constructor)s', {}, 'is missing'],
    ['SELECT %s, %s', [1], 'has 2 %s, but params has 1'],
    ["SELECT '%s'", [1], 'in quotes'],
    ['SELECT %s', [new URL('x:y')], 'no SQL form'],
    ['SELECT %s', [() => 1], 'no SQL form'],
    ['SELECT %s', ['\ud83d'], 'surrogate'],
    ['SELECT {a:UInt9}', { a: 1 }, 'no such family'],
    [sql`SELECT '${1}'`, undefined, 'stands in quotes'],
  ])('is refused in %s with %o', async (query, params, message) => {
    const error = await expectFailure(row(query, params));
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toContain(message);
  });
});

test('fragments nest, and work in any statement', async () => {
  const table = sql.id(server.database, 'odd`.name');
  await client.execute(sql`CREATE TABLE ${table} (n UInt8, s String) ENGINE = Memory`);
  await client.execute(sql`INSERT INTO ${table} VALUES ${sql.join([1, 2, 3].map((n) => sql`(${n}, ${`'${n}`})`))}`);
  await client.insert(table, [[4, 'x']]);
  const conditions = sql.join([sql`n > ${1}`, sql`s != ${"'3"}`], sql` AND `);
  expect(
    await row(sql`SELECT arraySort(groupArray(s)) FROM ${table} WHERE ${conditions} AND n < %(max)s`, { max: 9 }),
  ).toEqual([["'2", 'x']]);
});

test("a fragment's comment ends with it", async () => {
  expect(await row(sql`SELECT ${sql`1 -- one`} + ${sql`length('--')`} + ${2}`)).toEqual([5n]);
});

describe('whatever is sent comes back exactly', () => {
  const tricky = fc.constantFrom(...'\'"`\\\t\n\r\0\b%{}?$;-/*#N, ', '\\N', '\\x41', '%s', '{p:String}', '‘');
  const text = fc.string({ unit: fc.oneof(tricky, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 })) });
  const bytes = fc.uint8Array().map((array) => Buffer.from([0xff, ...array]));
  const date = fc.date({ min: new Date('1900-01-01'), max: new Date('2299-12-31'), noInvalidDate: true });
  const nearEpoch = fc.integer({ min: -3000, max: 3000 }).map((ms) => new Date(ms));
  const entries = fc.uniqueArray(fc.tuple(text, fc.array(fc.option(text))), { selector: ([key]) => key });

  test.each([
    ['String', fc.oneof(text, bytes)],
    ['Nullable(String)', fc.option(text)],
    ['Float64', fc.double()],
    ['Int256', fc.bigInt(-(2n ** 255n), 2n ** 255n - 1n)],
    ['Int64', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    ['DateTime64(3)', fc.oneof(date, nearEpoch)],
    ['Array(DateTime64(3))', fc.array(fc.oneof(date, nearEpoch))],
    ['Array(Array(Nullable(String)))', fc.array(fc.array(fc.option(fc.oneof(text, bytes))), { maxLength: 3 })],
    ['Map(String, Array(Nullable(String)))', entries.map((pairs) => new Map(pairs))],
    ['Tuple(s String, n Array(Int32))', fc.record({ s: text, n: fc.array(fc.integer()) }, { noNullPrototype: true })],
  ])('%s', async (type, arbitrary) => {
    const oldServer = server.connect({ clientRevision: 54458 });
    const property = fc.asyncProperty(arbitrary, async (p) => {
      expect(await row(`SELECT {p:${type}}, CAST(%(p)s AS ${type})`, { p })).toEqual([p, p]);
      expect(await row(sql`SELECT CAST(%s, ${type}), CAST(${p}, ${type})`, [p])).toEqual([p, p]);
      expect(await queryValue(oldServer, `SELECT {p:${type}}`, { params: { p } })).toEqual(p);
    });
    await fc.assert(property, { seed: 4, numRuns: 60 });
  });

  test('a name', async () => {
    const property = fc.asyncProperty(text.filter(Boolean), async (name) => {
      const { columnsWithTypes } = await client.execute(sql`SELECT 1 AS ${sql.id(name)}`);
      expect(columnsWithTypes[0][0]).toBe(name);
      expect(await row(sql`SELECT {name:Identifier} FROM (SELECT 7 AS ${sql.id(name)})`, { name })).toEqual([7]);
    });
    await fc.assert(property, { seed: 5, numRuns: 150 });
  });
});
