// The same builder calls on PostgreSQL and on ClickHouse, over tables that the same calls have made.
import { PGlite } from '@electric-sql/pglite';
import { Kysely, PostgresDialect, sql } from 'kysely';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Pool } from '../../src/index.js';
import { ClickHouseDialect } from '../../src/kysely/index.js';
import { useServer } from '../support/server.js';
import { ORDERED, UNORDERED, WRITES } from './programs.js';

const server = useServer();
const engine = new PGlite();
const connection = { query: (text, values) => engine.query(text, values), release() {} };
const postgres = new Kysely({
  dialect: new PostgresDialect({ pool: { connect: async () => connection, end: () => engine.close() } }),
});
const clickhouse = new Kysely({ dialect: new ClickHouseDialect({ pool: new Pool(server.url) }) });
afterAll(() => Promise.all([postgres.destroy(), clickhouse.destroy()]));

const token = (last) => `61f0c404-5cb3-11e7-907b-a6006ad3dba${last}`;
const ROWS = {
  person: [
    [
      1,
      'Ada',
      'Oslo',
      36,
      '19.99',
      true,
      '1990-01-15',
      1.7,
      ['x', 'y'],
      { plan: 'pro', address: { zip: 'N-1' }, scores: [3, 4] },
    ],
    [2, 'Bea', 'oslo', 36, '19.90', false, '1985-06-01', 1.6, ['x'], { plan: 'free', scores: [5] }],
    [3, 'alan', null, 64, '19.98', true, '1960-02-29', 1.8, [], {}],
    [4, 'Dana', 'Oslo', 20, '7.00', true, '2005-12-31', 1.7, ['z'], { address: { zip: 'N-2' } }],
    [5, 'Emil', null, 41, '0.10', false, '1984-03-03', 2, ['y'], { plan: 'pro' }],
  ].map(([id, name, city, age, salary, active, born, height, tags, profile], index) => ({
    ...{ id, name, city, age, salary, active, born, height, tags, profile },
    ...{ seen: new Date(Date.UTC(2024, 2, 15, 12, 0, 0, 250 * id)), token: token(index) },
  })),
  pet: [
    [1, 1, 'Rex', 'dog', '30.0'],
    [2, 1, 'Tom', 'cat', '4.1'],
    [3, 2, 'Kit', 'cat', '0.9'],
    [4, 2, 'Bo', 'dog', '12.5'],
    [5, 4, 'Pip', 'bird', '0.1'],
    [6, 9, 'Stray', 'cat', '4.1'],
  ].map(([id, owner_id, name, species, weight]) => ({ id, owner_id, name, species, weight })),
  toy: [
    { id: 1, pet_id: 1, name: 'ball' },
    { id: 2, pet_id: 2, name: 'wool' },
  ],
};

async function createTables(db) {
  const either = (ofPostgres, ofClickHouse) => sql.raw(db === postgres ? ofPostgres : ofClickHouse);
  const tables = {
    person: {
      ...{
        name: 'text',
        city: either('text', 'Nullable(String)'),
        age: 'integer',
        salary: 'decimal(9, 2)',
        active: 'boolean',
      },
      ...{ born: either('date', 'Date32'), seen: 'timestamptz(3)', token: 'uuid', height: 'real' },
      ...{ tags: either('text[]', 'Array(String)'), profile: 'jsonb' },
    },
    pet: { owner_id: 'int4', name: 'text', species: 'varchar(9)', weight: ['decimal(4, 1)', 2.3] },
    toy: { pet_id: ['int8', 7], name: ['text', 'none'] },
  };
  for (const [name, columns] of Object.entries(tables)) {
    let table = db.schema.createTable(name).addColumn('id', 'integer', (column) => column.defaultTo(0));
    for (const [column, [type, fill]] of Object.entries(columns).map(([key, given]) => [key, [given].flat()]))
      table = table.addColumn(column, type, (built) => (fill ? built.defaultTo(fill) : built));
    await db.schema.dropTable(name).ifExists().cascade().execute();
    await table.execute();
    await db.insertInto(name).values(ROWS[name]).execute();
  }
}

const reset = () => Promise.all([postgres, clickhouse].map(createTables));
beforeAll(reset);

/** The drivers differ in whether a number is a number, a bigint or text, and in how many digits a float of 32 bits has. */
function comparable(rows, isOrdered) {
  const simplify = (key, value) => {
    if (
      typeof value === 'bigint' ||
      typeof value === 'number' ||
      (typeof value === 'string' && /^-?[\d.]+$/.test(value))
    )
      return Number(Number(value).toPrecision(7));
    return value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  };
  const lines = rows.map((row) => JSON.stringify(row, simplify));
  return isOrdered ? lines : lines.sort();
}

async function compare(program, isOrdered) {
  const expected = comparable(await program(postgres).execute(), isOrdered);
  expect(comparable(await program(clickhouse).execute(), isOrdered)).toEqual(expected);
}

test.each(Object.entries(UNORDERED))('%s', (_, program) => compare(program, false));

test.each(Object.entries(ORDERED))('%s', (_, program) => compare(program, true));

test.each(Object.entries(WRITES))('%s', async (_, program) => {
  const contents = (db) =>
    Promise.all(Object.keys(ROWS).map(async (name) => comparable(await db.selectFrom(name).selectAll().execute())));
  await reset();
  const before = await contents(postgres);
  for (const db of [postgres, clickhouse]) await program(db).execute();
  const expected = await contents(postgres);
  expect(expected).not.toEqual(before);
  expect(await contents(clickhouse)).toEqual(expected);
});
