import { CamelCasePlugin, Kysely, Migrator, sql } from 'kysely';
import { beforeAll, expect, test } from 'vitest';
import { ConversionError } from '../../src/index.js';
import { ClickHouseDialect, final, settings } from '../../src/kysely/index.js';
import { toArray, useServer } from '../support/server.js';

const server = useServer();
const open = (options = {}) => new Kysely({ dialect: new ClickHouseDialect({ pool: server.pool() }), ...options });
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

test('a migration goes up and down', async () => {
  const migrations = {
    '1_visits': {
      up: (db) =>
        db.schema
          .createTable('visits')
          .addColumn('id', 'bigint', (column) => column.primaryKey())
          .addColumn('url', 'text', (column) => column.notNull().defaultTo("/'"))
          .execute(),
      down: (db) => db.schema.dropTable('visits').execute(),
    },
    '2_tags': {
      up: (db) =>
        db.schema
          .alterTable('visits')
          .addColumn('tags', sql`Array(String)`)
          .execute(),
      down: (db) => db.schema.alterTable('visits').dropColumn('tags').execute(),
    },
  };
  const migrator = new Migrator({ db: open(), provider: { getMigrations: async () => migrations } });
  const state = async () => [
    await server.text(
      "SELECT groupArray(name) FROM system.columns WHERE database = currentDatabase() AND table = 'visits'",
    ),
    await server.count('kysely_migration'),
  ];
  expect(await migrator.migrateToLatest()).toMatchObject({ results: [{ status: 'Success' }, { status: 'Success' }] });
  expect(await migrator.migrateToLatest()).toEqual({ results: [] });
  expect(await state()).toEqual(["['id','url','tags']", 2]);
  expect(
    await server.text(
      "SELECT engine, sorting_key FROM system.tables WHERE database = currentDatabase() AND name = 'visits'",
    ),
  ).toBe('MergeTree\tid');
  await migrator.migrateDown();
  expect(await state()).toEqual(["['id','url']", 1]);
  await migrator.migrateDown();
  expect(await state()).toEqual(['[]', 0]);
});
