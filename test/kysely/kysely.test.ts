import { CamelCasePlugin, CompiledQuery, sql } from 'kysely';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ConversionError, typed, UsageError } from '../../src/index.js';
import { arrayJoin, final, limitBy, prewhere, sample, settings } from '../../src/kysely/index.js';
import { READER, toArray, useServer } from '../support/server.js';
import { openKysely } from './support.js';

const server = useServer();
const open = (options) => openKysely(server, options);
const AWKWARD = ["'", '\\', "\\'; DROP TABLE people; --", '%s %(p1)s {p1:String} ? $1', '\0\t\r\n', '`"', '日本😀'];

beforeAll(async () => {
  await server.text(
    "CREATE TABLE people (id UInt32, name String COMMENT 'In full.', city Nullable(String)) ENGINE = MergeTree ORDER BY id",
  );
  await server.text(
    'CREATE TABLE pets (owner_id UInt32, born Date, weight Decimal(5, 1)) ENGINE = MergeTree ORDER BY owner_id',
  );
  await server.text("INSERT INTO people VALUES (1, 'first', 'Oslo'), (2, 'second', NULL)");
  await server.text("INSERT INTO pets VALUES (1, '2020-01-01', 4.5), (1, '2024-01-01', 1), (2, '2010-01-01', 30)");
});

test('joins, CTEs, subqueries and parameters', async () => {
  const rows = await open()
    .with('young', (db) => db.selectFrom('pets').selectAll().where('born', '>=', new Date('2020-01-01')))
    .selectFrom('people as p')
    .innerJoin('young', 'young.owner_id', 'p.id')
    .select((eb) => ['p.name as name', eb.fn.countAll().as('pets'), eb.fn.sum('weight').as('weight')])
    .where('p.id', 'in', [1, 2])
    .where((eb) => eb.or([eb('p.city', 'is', null), eb('p.name', 'like', '%st')]))
    .where('p.id', 'in', (eb) => eb.selectFrom('pets').select('owner_id'))
    .groupBy('p.name')
    .limit(5)
    .execute();
  expect(rows).toEqual([{ name: 'first', pets: 2n, weight: '5.5' }]);
});

test('awkward text stays text, as a value, a literal and a name', async () => {
  const [db, table] = [open(), await server.table('id UInt8, s String, n UInt8 DEFAULT id * 2, tags Array(String)')];
  const { numInsertedOrUpdatedRows } = await db
    .insertInto(table)
    .values(AWKWARD.map((s, id) => ({ id, s, tags: [s], ...(id === 1 && { n: 9 }) })))
    .executeTakeFirst();
  expect(numInsertedOrUpdatedRows).toBe(7n);
  expect(await server.lines(`SELECT hex(s), n, tags = [s] FROM ${table} ORDER BY id`)).toEqual(
    AWKWARD.map((s, id) => `${Buffer.from(s).toString('hex').toUpperCase()}\t${id === 1 ? 9 : id * 2}\t1`),
  );
  for (const [id, s] of AWKWARD.entries()) {
    const query = db
      .selectFrom(table)
      .select(['id', sql.lit(s).as(s)])
      .where('s', '=', s);
    expect(await query.execute()).toEqual([{ id, [s]: s }]);
    await db
      .insertInto(table)
      .values({ id: sql`100 + ${id}`, s })
      .execute();
  }
  expect(await server.text(`SELECT count(), uniqExact(s) FROM ${table}`)).toBe('14\t7');
});

test('an insert of plain values is checked, and takes settings', async () => {
  const db = open({ plugins: [new CamelCasePlugin()] });
  const table = await server.table(
    'small_number UInt8',
    'MergeTree ORDER BY tuple() SETTINGS non_replicated_deduplication_window = 9',
  );
  await expect(db.insertInto(table).values({ smallNumber: 300 }).execute()).rejects.toThrow(ConversionError);
  for (const smallNumber of [1, 2])
    await db
      .insertInto(table)
      .values({ smallNumber })
      .modifyEnd(settings({ insert_deduplication_token: "it's" }))
      .execute();
  await db
    .insertInto(table)
    .expression(db.selectFrom(table).select(sql`small_number + 6`.as('n')))
    .execute();
  expect(await db.selectFrom(table).selectAll().orderBy('smallNumber').execute()).toEqual([
    { smallNumber: 1 },
    { smallNumber: 7 },
  ]);
});

test('a stream gives every row, and leaving it stops the query', async () => {
  const db = open();
  expect(
    await toArray(
      db
        .selectFrom(sql`numbers(2500)`.as('n'))
        .select('number')
        .stream(1000),
    ),
  ).toHaveLength(2500);
  for await (const { number } of db.selectFrom('system.numbers').select('number').stream()) if (number > 10n) break;
  await server.untilIdle();
});

test('updates and deletes are seen by the next query', async () => {
  const [db, table] = [open(), await server.table('id UInt8, s String', 'MergeTree ORDER BY id')];
  await server.text(`INSERT INTO ${table} SELECT number, 'old' FROM numbers(3)`);
  await db.updateTable(table).set({ s: "it's" }).where('id', '>', 0).execute();
  await db
    .deleteFrom(table)
    .where('id', '=', 1)
    .modifyEnd(settings({ max_threads: 1 }))
    .execute();
  await db
    .updateTable(table)
    .set({ s: sql`concat(s, '!')` })
    .modifyEnd(settings({ max_threads: 1 }))
    .execute();
  expect(await server.lines(`SELECT * FROM ${table}`)).toEqual(['0\told!', "2\tit's!"]);
  await expect(db.updateTable(table).set({ s: '' }).limit(1).execute()).rejects.toThrow('no "limit"');
  await db.deleteFrom(table).execute();
  expect(await server.count(table)).toBe(0);
});

test('final and settings', async () => {
  const [db, table] = [open(), await server.table('id UInt8, s String', 'ReplacingMergeTree ORDER BY id')];
  await server.text(`SYSTEM STOP MERGES ${table}`);
  for (const s of ['old', 'new']) await server.text(`INSERT INTO ${table} VALUES (1, '${s}')`);
  const query = db.selectFrom(`${table} as t`).select(['t.s', sql`getSetting('log_comment')`.as('comment')]);
  expect(await query.execute()).toHaveLength(2);
  expect(
    await query
      .$call(final)
      .modifyEnd(settings({ log_comment: "a'b" }))
      .execute(),
  ).toEqual([{ s: 'new', comment: "a'b" }]);
});

test('a connection keeps its state, and a transaction is refused with the reason', async () => {
  const db = open();
  const rows = await db.connection().execute(async (session) => {
    await sql`SET max_threads = 3`.execute(session);
    return session.selectNoFrom(sql`getSetting('max_threads')`.as('n')).execute();
  });
  expect(rows).toEqual([{ n: 3 }]);
  await expect(db.transaction().execute(async () => {})).rejects.toThrow('no transactions');
});

test('introspection', async () => {
  const { introspection } = open();
  expect(await introspection.getSchemas()).toContainEqual({ name: server.database });
  expect((await introspection.getTables()).find(({ name }) => name === 'people')).toMatchObject({
    schema: server.database,
    isView: false,
    columns: [{ name: 'id', dataType: 'UInt32' }, { comment: 'In full.', isNullable: false }, { isNullable: true }],
  });
});

test('an update stores what insert would, or gives its error', async () => {
  const db = open();
  const table = await server.table(
    'price Decimal(9, 2), n UInt8, s String, m Map(String, UInt8)',
    'MergeTree ORDER BY tuple()',
  );
  await server.text(`INSERT INTO ${table} (n) VALUES (1)`);
  await db
    .updateTable(table)
    .set({ price: 19.99, m: { a: 1 } })
    .execute();
  for (const [column, value] of [
    ['n', 300],
    ['price', 19.999],
    ['n', null],
    ['s', { plan: 'pro' }],
  ]) {
    const expected = await server.client
      .insert(await server.table(`x ${await server.text(`SELECT toTypeName(${column}) FROM ${table}`)}`), [
        { x: value },
      ])
      .catch((error) => error);
    const actual = await db
      .updateTable(table)
      .set(column, value)
      .execute()
      .catch((error) => error);
    expect(actual instanceof ConversionError && actual.column).toBe(expected instanceof ConversionError && column);
  }
  expect(await server.text(`SELECT price, n, m FROM ${table}`)).toBe("19.99\t1\t{'a':1}");
  await db
    .updateTable(table)
    .set({ price: typed('Decimal(9, 1)', '0.3') })
    .execute();
  expect(await server.text(`SELECT price FROM ${table}`)).toBe('0.3');
});

test('one expression in an insert does not turn the checks off', async () => {
  const [db, table] = [open(), await server.table("n UInt8, at DateTime64(3, 'UTC')")];
  await db
    .insertInto(table)
    .values({ n: sql`1`, at: 1710504000 })
    .modifyEnd(settings({ max_threads: 1 }))
    .execute();
  await expect(
    db
      .insertInto(table)
      .values({ n: 300, at: sql`now()` })
      .execute(),
  ).rejects.toThrow('Column "n": 300 does not fit');
  expect(await server.text(`SELECT * FROM ${table}`)).toBe('1\t2024-03-15 12:00:00.000');
});

test('rows with expressions keep the members of a Dynamic column, and get their defaults', async () => {
  const [db, table] = [
    open(),
    await server.table('n UInt8, factor UInt8 DEFAULT 2, twice UInt8 DEFAULT n * factor, d Dynamic'),
  ];
  await db
    .insertInto(table)
    .values([
      { n: sql`1`, d: typed('Date', '2024-03-15') },
      { n: 2, twice: 9 },
    ])
    .execute();
  expect(await server.lines(`SELECT n, twice, dynamicType(d) FROM ${table} ORDER BY n`)).toEqual([
    '1\t2\tDate',
    '2\t9\tNone',
  ]);
});

test('many rows with expressions fit in one insert, also beside a JSON column', async () => {
  const table = await server.table('n UInt8, j JSON');
  const rows = Array.from({ length: 500 }, () => ({ n: sql`1`, j: { text: 'x'.repeat(600) } }));
  await open().insertInto(table).values(rows).execute();
  expect(await server.text(`SELECT sum(length(j.text.:String)) FROM ${table}`)).toBe('300000');
});

test('arithmetic on a wide Decimal does not overflow, and NULL does not become 0', async () => {
  const [db, table] = [
    open(),
    await server.table('d Decimal(38, 30), n Nullable(UInt8)', 'MergeTree ORDER BY tuple()'),
  ];
  await server.text(`INSERT INTO ${table} VALUES (2000000, NULL)`);
  await db
    .updateTable(table)
    .set((eb) => ({ d: eb('d', '*', 1.05) }))
    .execute();
  const nothing = db.selectFrom(table).select((eb) => eb.fn.max('n').as('m'));
  await expect(db.updateTable(table).set({ d: nothing }).execute()).rejects.toThrow('NULL');
  expect(await server.text(`SELECT d FROM ${table}`)).toBe('2100000');
});

test("a field of an array's element, and a column of a Nested, keep their meaning in a join", async () => {
  const [db, table] = [open(), await server.table('id UInt8, `n.k` Array(UInt8), items Array(Tuple(id UInt8))')];
  await server.text(`INSERT INTO ${table} VALUES (1, [2], [(7)])`);
  expect(
    await db.selectFrom(table).$call(arrayJoin('items', 'item')).select(['item.id as i', 'n.k']).execute(),
  ).toEqual([{ i: 7, 'n.k': [2] }]);
});

test('no rows, and rows of nothing but defaults', async () => {
  const [db, table] = [open(), await server.table('n UInt8 DEFAULT 7, s String DEFAULT toString(n)')];
  expect((await db.insertInto(table).values([]).executeTakeFirst()).numInsertedOrUpdatedRows).toBe(0n);
  await db.insertInto(table).defaultValues().execute();
  await db.insertInto(table).values([{}, {}]).execute();
  expect(await server.lines(`SELECT * FROM ${table}`)).toEqual(['7\t7', '7\t7', '7\t7']);
});

test('a comparison is exact, or an error', async () => {
  const pets = (...condition) =>
    open()
      .selectFrom('pets')
      .select('weight')
      .where(...condition)
      .execute();
  expect(await pets('owner_id', '>', -1)).toHaveLength(3);
  expect(await pets('weight', '=', 4.51)).toEqual([]);
  expect(await pets('weight', 'in', new Set([4.51, 30]))).toEqual([{ weight: '30.0' }]);
  expect(await pets('weight', '<', 1e12)).toHaveLength(3);
  expect(await pets('born', '<', '9999-12-31')).toHaveLength(3);
  await expect(pets('weight', 'in', ['4.51'])).rejects.toThrow('does not fit');
  await expect(pets('born', '=', '2020-02-30')).rejects.toThrow('Column "born"');
});

test('a select sees a change of its table at once', async () => {
  const [db, table] = [open(), await server.table("kind Enum('a'), old UInt8")];
  const select = (kind) =>
    db
      .selectFrom([`${table} as t`, 'system.one'])
      .selectAll('t')
      .where('kind', '=', kind)
      .execute();
  await select('a');
  await server.text(
    `CREATE OR REPLACE TABLE ${table} (kind Enum('a', 'b'), old UInt8) ENGINE = Memory AS SELECT 'b', 1`,
  );
  expect(await select('b')).toEqual([{ kind: 'b', old: 1 }]);
  await server.text(`ALTER TABLE ${table} DROP COLUMN old`);
  expect(await select('b')).toEqual([{ kind: 'b' }]);
  await db.schema.alterTable(table).addColumn('added', 'integer').execute();
  expect(await select('b')).toEqual([{ kind: 'b', added: 0 }]);
});

test('selectAll has computed columns and aggregate states, unless its rows are inserted', async () => {
  const [db, table] = [
    open(),
    await server.table('n UInt8, twice UInt8 MATERIALIZED n * 2, state AggregateFunction(sum, UInt8)'),
  ];
  await server.text(`INSERT INTO ${table} SELECT 2, sumState(toUInt8(5))`);
  await db.insertInto(table).expression(db.selectFrom(table).selectAll()).execute();
  const row = { n: 2, twice: 4, state: await server.bytes(`SELECT sumState(toUInt8(5)) FORMAT RowBinary`) };
  expect(await db.selectFrom(table).selectAll().execute()).toEqual([row, row]);
});

test('a user who may not ask for nulls in a join is told so, and may do without', async () => {
  const query = open(READER).selectFrom('people as a').leftJoin('people as b', 'b.city', 'a.name').select('b.id');
  await expect(query.execute()).rejects.toThrow(/outer join needs join_use_nulls = 1.*profile/);
  expect(await query.modifyEnd(settings({ join_use_nulls: 0 })).execute()).toEqual([{ id: 0 }, { id: 0 }]);
});

test('prewhere, arrayJoin, sample and limitBy', async () => {
  const db = open({ plugins: [new CamelCasePlugin()] });
  const table = await server.table(
    'post_id UInt32, tag_list Array(String), price Decimal(9, 2)',
    'ReplacingMergeTree ORDER BY intHash32(post_id) SAMPLE BY intHash32(post_id)',
  );
  await server.text(
    `INSERT INTO ${table} SELECT number, arrayMap(x -> toString(x), range(number % 4)), ['19.9', '1'][number % 3 = 0 ? 2 : 1] FROM numbers(200)`,
  );
  const rows = await db
    .selectFrom(`${table} as t`)
    .$call(limitBy(2, 'tagName'))
    .$call(prewhere('price', 'in', [19.9]))
    .$call(prewhere((eb) => eb.or([eb('postId', '<', 90), eb('postId', '>', 99)])))
    .$call(arrayJoin('tagList', 'tagName', { left: true }))
    .$call(sample(0.5, 0.25))
    .$call(final)
    .select(['t.postId', 'tagName.tagName'])
    .where('tagName', '!=', '1')
    .orderBy('postId')
    .orderBy('tagName')
    .limit(5)
    .execute();
  expect(rows.map(({ postId, tagName }) => `${postId}\t${tagName}`)).toEqual(
    await server.lines(`SELECT post_id, tag FROM ${table} FINAL SAMPLE 0.5 OFFSET 0.25 LEFT ARRAY JOIN tag_list AS tag
      WHERE price > 1 AND post_id NOT BETWEEN 90 AND 99 AND tag != '1' ORDER BY post_id, tag LIMIT 2 BY tag LIMIT 5`),
  );
  expect(
    await db.selectFrom(table).$call(arrayJoin('tagList', 'tag')).selectAll().where('postId', '=', 1).execute(),
  ).toEqual([{ postId: 1, tagList: ['0'], price: '19.90', tag: '0' }]);
  expect(() => sample('1; DROP')).toThrow(UsageError);
  expect(() => sample(0)).toThrow('above 0');
});

test('parts of a Tuple, a Map, JSON text and a typed path, with names that stay names', async () => {
  const table = await server.table(
    't Tuple(a Array(UInt8)), m Map(String, UInt8), s String, j JSON(p.q Tuple(r UInt8))',
  );
  const key = "it's `odd`\\";
  await server.client.insert(table, [
    { t: { a: [4, 5] }, m: { [key]: 1 }, s: JSON.stringify({ [key]: ['x'] }), j: { p: { q: { r: 3 } }, [key]: 'y' } },
  ]);
  const rows = await open()
    .selectFrom(table)
    .select((eb) => [
      eb.ref('t', '->').key('a').at(1).as('a'),
      eb.ref('m', '->').key(key).as('b'),
      eb.ref('s', '->>$').key(key).at('last').as('c'),
      eb.ref('j', '->$').key('p').key('q').key('r').as('d'),
      eb.ref('j', '->').key(key).as('e'),
    ])
    .execute();
  expect(rows).toEqual([{ a: 5, b: 1, c: 'x', d: 3, e: 'y' }]);
});

test('100,000 ids or pairs work for a read-only user, and in a delete', async () => {
  const table = await server.table('id UUID, price Decimal(9, 2)', 'MergeTree ORDER BY id');
  await server.text(
    `INSERT INTO ${table} SELECT generateUUIDv4(number), toDecimal64(number, 2) / 100 FROM numbers(100010)`,
  );
  const rows = (await server.lines(`SELECT * FROM ${table} LIMIT 100000`)).map((line) => line.split('\t'));
  const ids = rows.map(([id]) => id.toUpperCase());
  const count = open(READER)
    .selectFrom(table)
    .select((eb) => eb.fn.countAll().as('n'));
  expect(await count.where('id', 'not in', ids).execute()).toEqual([{ n: 10n }]);
  const hasPair = (eb) =>
    eb(
      eb.refTuple('id', 'price'),
      'in',
      rows.map(([id, price]) => eb.tuple(id, Number(price))),
    );
  expect(await count.where(hasPair).execute()).toEqual([{ n: 100000n }]);
  await open().deleteFrom(table).where('id', 'in', ids).execute();
  expect(await server.count(table)).toBe(10);
});

test('a compiled query runs with the SQL and the values that it has been given', async () => {
  const db = open();
  const compiled = db.selectFrom('pets').select('owner_id').where('weight', 'in', [30]).compile();
  expect((await db.executeQuery({ ...compiled })).rows).toEqual([{ owner_id: 2 }]);
  expect((await db.executeQuery({ ...compiled, parameters: [4.5] })).rows).toEqual([{ owner_id: 1 }]);
  expect((await db.executeQuery(CompiledQuery.raw('SELECT %(p1)s AS n', [5]))).rows).toEqual([{ n: 5 }]);
});

test.each([
  [
    (db) =>
      db
        .insertInto('people')
        .values({ id: 1 })
        .onConflict((conflict) => conflict.doNothing()),
    'ReplacingMergeTree',
  ],
  [(db) => db.insertInto('people').values({ id: 1 }).returningAll(), 'no RETURNING'],
  [(db) => db.replaceInto('people').values({ id: 1 }), 'no upsert'],
  [(db) => db.mergeInto('people').using('pets', 'id', 'owner_id').whenMatched().thenDelete(), 'no upsert'],
  [(db) => db.updateTable('people').from('pets').set({ id: 1 }), 'no "from" in an update'],
  [(db) => db.deleteFrom('people as p'), 'no "as" in a delete'],
  [(db) => db.selectFrom('people').selectAll().forUpdate(), 'no row locks'],
  [(db) => db.selectFrom('people').selectAll().crossJoinLateral('pets'), 'arrayJoin'],
])('what ClickHouse lacks is refused with the alternative: %#', async (build, reason) => {
  await expect(build(open()).execute()).rejects.toThrow(reason);
});

test('a name that the server would take for another table is refused, and no row is deleted', async () => {
  const db = open();
  const hasOldPet = (eb) =>
    eb.exists(
      eb
        .selectFrom('pets as other')
        .select('other.born')
        .whereRef('other.owner_id', '=', 'pets.owner_id')
        .where('other.weight', '=', 30),
    );
  await expect(db.deleteFrom('pets').where(hasOldPet).execute()).rejects.toThrow(/no correlated subqueries/);
  await expect(db.updateTable('pets').set({ weight: 0 }).where(hasOldPet).execute()).rejects.toThrow(
    /no correlated subqueries/,
  );
  expect(await server.lines('SELECT count(), sum(weight) FROM pets')).toEqual(['3\t35.5']);
  const aliased = db.selectFrom(db.selectFrom('pets').selectAll().as('pets')).select('owner_id').where(hasOldPet);
  await expect(aliased.execute()).rejects.toThrow('Choose another alias than "pets"');
});

test('a compiled insert whose parameters were replaced stores the new ones', async () => {
  const [db, table] = [open(), await server.table('n UInt8')];
  await db.executeQuery({ ...db.insertInto(table).values({ n: 1 }).compile(), parameters: [2] });
  expect(await server.lines(`SELECT n FROM ${table}`)).toEqual(['2']);
});

test('a table of another database is not taken for the one of the same name in this', async () => {
  const [db, table, archive] = [open(), await server.table('id UInt8'), `${server.database}_archive`];
  await server.text(`CREATE DATABASE ${archive}`);
  onTestFinished(() => server.text(`DROP DATABASE ${archive}`));
  await server.text(
    `CREATE TABLE ${archive}.${table} ENGINE = MergeTree ORDER BY id AS SELECT arrayJoin([2, 3]) AS id`,
  );
  await server.text(`INSERT INTO ${table} VALUES (1), (2)`);
  const joined = db.selectFrom(`${archive}.${table} as old`).innerJoin(table, 'old.id', `${table}.id`);
  expect(await joined.select(`${table}.id`).execute()).toEqual([{ id: 2 }]);
  const both = db.selectFrom([`${server.database}.${table}`, `${archive}.${table}`]).selectAll(`${archive}.${table}`);
  expect((await both.execute()).map(({ id }) => id).sort()).toEqual([2, 2, 3, 3]);
  await db.deleteFrom(`${archive}.${table}`).where('id', 'in', db.selectFrom(table).select('id')).execute();
  expect(await server.lines(`SELECT id FROM ${archive}.${table}`)).toEqual(['3']);
});

test('a CTE in a delete is refused, since the server would read the table of its name', async () => {
  const db = open();
  const heavy = db
    .with('pets', (inner) => inner.selectFrom('pets').selectAll().where('weight', '=', 30))
    .selectFrom('pets')
    .select('owner_id');
  await expect(db.deleteFrom('pets').where('owner_id', 'in', heavy).execute()).rejects.toThrow('no "with"');
  expect(await server.count('pets')).toBe(3);
});

test.each([
  [2, 0.01],
  [2, '0.01'],
  [8, 1e-8],
])('a fraction is added exactly to the widest Decimal of scale %i: %j', async (scale, step) => {
  const table = await server.table(`id UInt16, d Decimal(76, ${scale})`, 'MergeTree ORDER BY id');
  await server.text(
    `INSERT INTO ${table} SELECT number, toDecimal64(number, ${scale}) / ${10 ** scale} FROM numbers(1000)`,
  );
  await open()
    .updateTable(table)
    .set((eb) => ({ d: eb('d', '+', step) }))
    .execute();
  expect(await server.text(`SELECT countIf(d * ${10 ** scale} = id + 1) FROM ${table}`)).toBe('1000');
});

test('an update that fails on the server says how to free the table, and that way works', async () => {
  const [db, table] = [open(), await server.table('a UInt8, n Nullable(UInt8)', 'MergeTree ORDER BY tuple()')];
  await server.text(`INSERT INTO ${table} VALUES (1, NULL)`);
  const failing = db.updateTable(table).set((eb) => ({ a: eb.ref('n') }));
  await expect(failing.execute()).rejects.toThrow('KILL MUTATION');
  await expect(db.deleteFrom(table).execute()).rejects.toThrow('KILL MUTATION');
  const ofTable = `database = '${server.database}' AND table = '${table}'`;
  for (const id of await server.lines(
    `SELECT mutation_id FROM system.mutations WHERE ${ofTable} ORDER BY block_numbers.number DESC`,
  ))
    await server.text(`KILL MUTATION WHERE ${ofTable} AND mutation_id = '${id}'`);
  await db.updateTable(table).set({ n: 2 }).execute();
  expect(await server.lines(`SELECT a, n FROM ${table}`)).toEqual(['1\t2']);
});

test('"between symmetric" is refused, with what to use instead', async () => {
  const query = open()
    .selectFrom('pets')
    .select('born')
    .where((eb) => eb.betweenSymmetric('owner_id', 2, 1));
  await expect(query.execute()).rejects.toThrow('least and greatest');
});

test('a typed fraction is exact in any expression', async () => {
  const table = await server.table('price Decimal(9, 2)', 'MergeTree ORDER BY tuple()');
  await server.text(`INSERT INTO ${table} VALUES (19.99)`);
  await open()
    .updateTable(table)
    .set((eb) => ({ price: eb(eb.fn('abs', ['price']), '/', typed('Decimal(18, 1)', 0.5)) }))
    .execute();
  expect(await server.text(`SELECT price FROM ${table}`)).toBe('39.98');
});

test.each(['Date', 'DateTime', "Nullable(DateTime('Asia/Tokyo'))"])(
  'a bound outside the range of %s matches neither end',
  async (type) => {
    const [db, table] = [
      open(),
      await server.table(`t ${type}`, 'MergeTree ORDER BY t SETTINGS allow_nullable_key = 1'),
    ];
    await server.text(`INSERT INTO ${table} SELECT arrayJoin([0, ${type === 'Date' ? 65535 : 2 ** 32 - 1}])`);
    const count = async (operator, day) =>
      (await db.selectFrom(table).select('t').where('t', operator, day).execute()).length;
    for (const day of ['0001-01-01', '1960-01-01', '1969-12-30'])
      expect([await count('<=', day), await count('>', day)]).toEqual([0, 2]);
    for (const day of ['2200-01-01', '9999-12-31'])
      expect([await count('>=', day), await count('<', day)]).toEqual([0, 2]);
  },
);

test("values beside a star in the select of an insert go through their columns' types", async () => {
  const [db, table] = [
    open(),
    await server.table('a Decimal(9, 2), id UInt32, name String, city Nullable(String), b Decimal(9, 2)'),
  ];
  const select = db
    .selectFrom('people')
    .select((eb) => eb.val(19.99).as('a'))
    .selectAll()
    .select((eb) => eb.val(4.35).as('b'));
  await db
    .insertInto(table)
    .expression(select.where('id', '=', 1))
    .execute();
  expect(await server.lines(`SELECT a, b FROM ${table}`)).toEqual(['19.99\t4.35']);
});
