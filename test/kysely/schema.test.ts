import * as kysely from 'kysely';
import { expect, test } from 'vitest';
import { useServer } from '../support/server.js';
import { openKysely } from './support.js';

const server = useServer();
const open = () => openKysely(server);
const { sql } = kysely;
const { Migrator } = 'Migrator' in kysely ? kysely : await import('kysely-0.29/migration');
const columns = (table) =>
  server.lines(`SELECT trim(concat_ws(' ', name, type, default_kind, default_expression)) FROM system.columns
    WHERE database = currentDatabase() AND table = '${table}'`);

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

test('columns are added, changed, renamed and dropped, and their table is renamed', async () => {
  const db = open();
  await db.schema
    .createTable('before')
    .addColumn('id', 'uuid', (column) => column.primaryKey())
    .addColumn('price', 'numeric(9, 2)', (column) =>
      column
        .notNull()
        .defaultTo(19.99)
        .check(sql`price > 0`),
    )
    .addColumn('note', 'text', (column) => column.defaultTo('x'))
    .addColumn('size', 'int8', (column) => column.generatedAlwaysAs(sql`length(note)`).stored())
    .addColumn('n', 'int2')
    .execute();
  await server.text('INSERT INTO before (n) VALUES (1)');
  await expect(server.text('INSERT INTO before (price) VALUES (0)')).rejects.toThrow('price_check');
  await db.schema.alterTable('before').renameTo('after').execute();
  const alter = (name, change) => db.schema.alterTable('after').alterColumn(name, change).execute();
  await alter('price', (column) => column.setDefault(19.9));
  await expect(alter('n', (column) => column.setDefault(1e6))).rejects.toThrow('does not fit Int16');
  await alter('note', (column) => column.dropDefault());
  await alter('note', (column) => column.dropDefault());
  await alter('n', (column) => column.dropNotNull());
  await alter('n', (column) => column.setDataType('int4'));
  await server.text('INSERT INTO after (n) VALUES (NULL)');
  expect(await server.lines('SELECT price, note, size, n FROM after ORDER BY n')).toEqual([
    '19.99\tx\t1\t1',
    '19.9\t\t0\t\\N',
  ]);
  await expect(alter('n', (column) => column.setNotNull())).rejects.toThrow('holds NULL');
  await db.updateTable('after').set({ n: 2 }).execute();
  await alter('n', (column) => column.setNotNull());
  await db.schema.alterTable('after').dropConstraint('price_check').execute();
  await db.schema.alterTable('after').renameColumn('n', 'count').dropColumn('price').execute();
  expect(await columns('after')).toEqual([
    'id UUID',
    'note String',
    'size Int64 MATERIALIZED (length(note))',
    expect.stringMatching(/^count Int32/),
  ]);
});

test('the steps of one statement build on each other', async () => {
  const table = await server.table('a UInt8', 'MergeTree ORDER BY tuple()');
  await open()
    .schema.alterTable(table)
    .addColumn('v', 'integer')
    .alterColumn('v', (column) => column.setDataType('bigint'))
    .alterColumn('v', (column) => column.dropNotNull())
    .alterColumn('v', (column) => column.setNotNull())
    .alterColumn('v', (column) => column.dropNotNull())
    .execute();
  await server.text(`INSERT INTO ${table} (a) VALUES (1)`);
  expect(await server.text(`SELECT toTypeName(v), v FROM ${table}`)).toBe('Nullable(Int64)\t\\N');
});

test('a schema that has tables is dropped only with cascade', async () => {
  const [{ schema }, name] = [open(), `${server.database}_other`];
  await schema.createSchema(name).execute();
  await schema.withSchema(name).createTable('t').addColumn('id', 'integer').execute();
  await expect(schema.dropSchema(name).execute()).rejects.toThrow('cascade');
  await schema.withSchema(name).dropTable('t').execute();
  await schema.dropSchema(name).execute();
  expect(await server.text(`EXISTS DATABASE ${name}`)).toBe('0');
});

test('indexes are made and dropped', async () => {
  const [db, table] = [open(), await server.table('a UInt8, b String', 'MergeTree ORDER BY tuple()')];
  const indexes = () =>
    server.lines(
      `SELECT name, type_full, trim(BOTH '()' FROM expr) FROM system.data_skipping_indices WHERE database = currentDatabase() ORDER BY name`,
    );
  await db.schema.createIndex('i1').on(table).columns(['a desc', 'b']).execute();
  await db.schema.createIndex('i1').ifNotExists().on(table).column('a').execute();
  await db.schema.createIndex('i2').on(table).column('b').using('hash').execute();
  await db.schema.alterTable(table).addIndex('i3').column('a').using('set(9)').execute();
  expect(await indexes()).toEqual(['i1\tminmax\ta, b', 'i2\tbloom_filter\tb', 'i3\tset(9)\ta']);
  await db.schema.dropIndex('i1').execute();
  await db.schema.dropIndex('i1').ifExists().execute();
  await expect(db.schema.dropIndex('i1').execute()).rejects.toThrow('no index "i1"');
  await db.schema.dropIndex('i2').on(table).execute();
  expect(await indexes()).toEqual(['i3\tset(9)\ta']);
});

test('a view and a table that are made from an outer join have its nulls', async () => {
  const [db, table] = [open(), await server.table('id UInt8, price Decimal(9, 2)')];
  await server.text(`INSERT INTO ${table} VALUES (1, 19.9), (2, 5)`);
  const select = db
    .selectFrom(`${table} as a`)
    .leftJoin(`${table} as b`, 'b.price', 'a.id')
    .select('b.id')
    .where('a.price', 'in', [19.9]);
  await db.schema.createView('joined_view').as(select).execute();
  await db.schema.createTable('joined_table').as(select).execute();
  for (const name of ['joined_view', 'joined_table']) expect(await server.text(`SELECT id FROM ${name}`)).toBe('\\N');
  await db.schema.dropView('joined_view').cascade().execute();
});

test.each([
  [(table) => table.addColumn('id', 'serial'), 'generateUUIDv7'],
  [(table) => table.addColumn('id', 'integer', (column) => column.autoIncrement()), 'no auto-increment'],
  [(table) => table.addColumn('id', 'integer', (column) => column.unique()), 'ReplacingMergeTree'],
  [(table) => table.addColumn('id', 'integer', (column) => column.references('a.id')), 'no foreign keys'],
  [(table) => table.addColumn('id', 'integer').addUniqueConstraint('u', ['id']), 'no unique constraints'],
  [(_, schema) => schema.createIndex('i').on('t').column('id').unique(), 'no unique constraints'],
  [(_, schema) => schema.createType('mood').asEnum(['a']), 'Enum('],
  [(_, schema) => schema.alterTable('t').addPrimaryKeyConstraint('k', ['id']), 'copy the rows'],
])('what ClickHouse lacks is refused with the alternative: %#', async (build, reason) => {
  const { schema } = open();
  await expect(build(schema.createTable('never'), schema).execute()).rejects.toThrow(reason);
});

test('a new type is refused if a value does not fit it', async () => {
  const table = await server.table('n Int32, s String, m Nullable(String), f Float64', 'MergeTree ORDER BY tuple()');
  await server.text(`INSERT INTO ${table} VALUES (70000, 'abc', 'abc', 0.1), (1, '1', NULL, 1)`);
  const retype = (name, type) =>
    open()
      .schema.alterTable(table)
      .alterColumn(name, (column) => column.setDataType(type))
      .execute();
  for (const [name, type] of [
    ['n', 'smallint'],
    ['s', 'integer'],
    ['m', 'int8'],
    ['s', 'real'],
    ['s', 'uuid'],
    ['f', 'integer'],
  ])
    await expect(retype(name, type)).rejects.toThrow(`does not fit ${type}`);
  await retype('f', 'real');
  await retype('n', 'double precision');
  expect(await server.lines(`SELECT * FROM ${table} ORDER BY n`)).toEqual(['1\t1\t\\N\t1', '70000\tabc\tabc\t0.1']);
});

test('modifyColumn and a default are checked too', async () => {
  const [{ schema }, table] = [open(), await server.table('n Int32, m Nullable(Int32)', 'MergeTree ORDER BY tuple()')];
  await server.text(`INSERT INTO ${table} VALUES (70000, NULL)`);
  const alter = schema.alterTable(table);
  const withDefault = (value) => (column) => column.defaultTo(value);
  await expect(alter.modifyColumn('n', 'smallint').execute()).rejects.toThrow('does not fit smallint');
  await expect(alter.modifyColumn('m', 'bigint', withDefault(5)).execute()).rejects.toThrow('holds NULL');
  await expect(alter.addColumn('a', 'smallint', withDefault('70000')).execute()).rejects.toThrow('The default 70000');
  await expect(schema.createTable('never').addColumn('a', 'int2', withDefault(70000)).execute()).rejects.toThrow(
    'The default 70000',
  );
  await alter
    .addColumn('a', 'smallint', withDefault(7))
    .addColumn('f', 'real', withDefault(0.1))
    .addColumn('b', 'boolean', withDefault(1))
    .addColumn('t', 'timestamp', withDefault(0))
    .modifyColumn('a', 'integer', withDefault(7))
    .modifyColumn('n', 'bigint')
    .execute();
  expect(await server.text(`SELECT n, m, a, f, b, toUInt32(t) FROM ${table}`)).toBe('70000\t\\N\t7\t0.1\ttrue\t0');
});
