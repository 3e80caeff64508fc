// One value goes through every path that knows its column's type. All must store the same, or refuse it alike.
import { ExpressionWrapper, Kysely, sql, ValueNode } from 'kysely';
import { afterAll, expect, test } from 'vitest';
import { exportRows, importFile, load } from '../../src/etl/index.js';
import { Client, Pool, typed } from '../../src/index.js';
import { ClickHouseDialect } from '../../src/kysely/index.js';
import { useFolder } from '../support/files.js';
import { randomSamples, shown } from '../support/random-values.js';
import { ALL_TYPES, useServer } from '../support/server.js';
import {
  breaksServerParameter,
  described,
  hasDottedMapKey,
  isSame,
  isSameAfterFile,
  storedIn,
} from '../support/stored-values.js';

const server = useServer();
const { client } = server;
const file = useFolder();
const settings = ALL_TYPES;
const kysely = new Kysely({ dialect: new ClickHouseDialect({ pool: new Pool(server.url, { settings }) }) });
afterAll(() => kysely.destroy());
/** Kysely would call a function, and leave out `undefined`. */
const value = (v) => new ExpressionWrapper(ValueNode.create(v));
const SAMPLES = randomSamples({ seeds: 60, count: 3, invalidPercent: 12 });
const timeout = 60_000 + SAMPLES.length * 2000;
/** The id of the rows that only serve to cache a schema. */
const UNUSED_ID = 1e6;

/** Each path stores the row `{ id, v }` in `table`. One that has a `format` begins with the row that the first path stored. */
const PATHS = [
  { name: 'first insert', store: firstInsert },
  { name: 'repeated insert', store: repeatedInsert },
  { name: 'insert in runs', store: insertInRuns },
  { name: 'insertColumns', store: ({ table, id, v }) => client.insertColumns(table, { id: [id], v: [v] }) },
  { name: 'inserter', store: throughInserter },
  { name: 'load', store: ({ loaded, id, v }) => load(client, loaded, [{ id, v }], { jobId: `job ${id}` }) },
  { name: '{v:Type}', store: (row) => select(row, `{v:${row.type}}`, { v: row.v }) },
  { name: 'typed()', store: (row) => select(row, '%s', [typed(row.type, row.v)]) },
  {
    name: 'Kysely insert',
    store: ({ table, id, v }) =>
      kysely
        .insertInto(table)
        .values({ id, v: value(v) })
        .execute(),
  },
  {
    name: 'Kysely insert with an expression',
    store: ({ table, id, v }) =>
      kysely
        .insertInto(table)
        .values({ id: sql`0 + ${id}`, v: value(v) })
        .execute(),
  },
  { name: 'Kysely update', store: throughUpdate },
  ...['csv', 'tsv', 'jsonl', 'json', 'parquet'].map((format) => ({ name: format, format, store: throughFile })),
];

async function firstInsert({ table, id, v }) {
  // Only a new client has not seen the table yet.
  const newClient = new Client(server.url);
  await newClient.insert(table, [{ id, v }]).finally(() => newClient.close());
}

async function repeatedInsert({ table, id, v }) {
  // This caches the schema, and keeps the connection busy, which the short way needs too.
  await client.insert(table, [{ id: UNUSED_ID }]);
  await client.insert(table, [{ id, v }]);
}

/** A long array goes through the builders' loops for runs of values. The other rows have the same value, so each loop sees it. */
function insertInRuns({ table, id, v }) {
  return client.insert(
    table,
    Array.from({ length: 40 }, (_, row) => ({ id: row === 30 ? id : UNUSED_ID, v })),
    { batchSize: 39 },
  );
}

async function throughInserter({ table, id, v }) {
  const inserter = client.inserter(table);
  await inserter.write({ id, v }).finally(() => inserter.close());
}

async function throughUpdate({ table, updated, id, v }) {
  await server.text(`TRUNCATE ${updated}`);
  await server.text(`INSERT INTO ${updated} (id) SELECT ${id}`);
  await kysely
    .updateTable(updated)
    .set({ v: value(v) })
    .execute();
  await server.text(`INSERT INTO ${table} SELECT * FROM ${updated}`);
}

function select({ table, id }, placeholder, params) {
  return client.execute(`INSERT INTO ${table} SELECT ${id}, ${placeholder}`, { params, settings });
}

async function throughFile({ table, id, firstId, format }) {
  const path = file(`row.${format}`);
  await exportRows(client, `SELECT ${id} AS id, v FROM (SELECT v FROM ${table} WHERE id = ${firstId})`, path);
  await importFile(client, table, path);
}

/** What the manual, a format or the server rules out. A path is not tried where one of these applies. */
const LIMITS = [
  // The manual says that bytes which are not text are an error in CSV.
  ({ format, stored }) => format === 'csv' && !stored.isText,
  // The manual says that aggregate states are an error without a decode option, and an export takes none.
  ({ format, type }) => format && type.startsWith('AggregateFunction'),
  ({ format, type, stored }) => format && hasDottedMapKey(type, stored),
  ({ name, type, stored }) => name === '{v:Type}' && stored && breaksServerParameter(type, stored),
  // A mutation runs under the server's own settings, which do not allow this experimental type.
  ({ name, type }) => name === 'Kysely update' && type.includes('Nullable(Tuple('),
];

/** The class of an error and its reason, without what only says where the value was given. */
function describeError({ name, message }) {
  const reason = message
    .replace(/^(Column "v"(, row \d+)?|Parameter [^:]*): /, '')
    // An insert spells the type as the server does, and a parameter as the caller did.
    .replace(/ does not fit .*?(?=: |, which )/s, ' does not fit')
    // A parameter has no default, so this advice is for inserts only.
    .replace(/ For the default, .*/, '');
  return `${name}: ${reason}`;
}

const storedBy = (table) => storedIn(server, `${table} WHERE id != ${UNUSED_ID}`, 'id');

/** For each value of the sample, what each path did with it. */
async function runTrials({ name, type, values }) {
  const columns = `id UInt32, v ${type}`;
  const table = await server.table(columns);
  const updated = await server.table(columns, 'MergeTree ORDER BY id');
  const loaded = await server.table(
    columns,
    'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100',
  );
  const trials = values.map((v, index) => ({ sample: name, type, v, firstId: index * PATHS.length, outcomes: [] }));
  const attempt = async (trial, path) => {
    const id = trial.firstId + PATHS.indexOf(path);
    if (LIMITS.some((applies) => applies({ ...trial, ...path }))) return;
    const error = await path
      .store({ ...trial, ...path, table, loaded, updated, id })
      .then(() => undefined, describeError);
    trial.outcomes.push({ path, id, error });
  };

  const [first, ...others] = PATHS;
  for (const trial of trials) await attempt(trial, first);
  const inserted = await storedBy(table);
  for (const trial of trials) {
    trial.stored = inserted.find(({ id }) => id === trial.firstId);
    for (const path of others) if (trial.stored || !path.format) await attempt(trial, path);
  }
  const stored = [...(await storedBy(table)), ...(await storedBy(loaded))];
  for (const outcome of trials.flatMap(({ outcomes }) => outcomes))
    outcome.rows = stored.filter(({ id }) => id === outcome.id);
  await server.text(`DROP TABLE ${table}, ${loaded}, ${updated}`);
  return trials;
}

function agrees({ type, stored, outcomes: [first] }, { path, error, rows }) {
  if (error || first.error) return error === first.error && rows.length === 0;
  return stored && rows.length === 1 && (path.format ? isSameAfterFile : isSame)(type, stored, rows[0]);
}

function report({ sample, type, v, outcomes }) {
  const said = ({ error, rows }) =>
    [error?.slice(0, 300), ...rows.map((row) => `stored ${described(row)}`)].join(' ').trim();
  const paths = new Map();
  for (const outcome of outcomes) paths.set(said(outcome), [...(paths.get(said(outcome)) ?? []), outcome.path.name]);
  const lines = [...paths].map(([outcome, names]) => `  ${names.join(', ')}: ${outcome || 'stored nothing'}`);
  return [`${sample}, type ${shown(type)}, value ${shown(v)}`, ...lines];
}

test('every path stores the same value, or gives the same error', { timeout }, async () => {
  const trials = [];
  for (const sample of SAMPLES) trials.push(...(await runTrials(sample)));
  const disagreements = trials.filter((trial) => !trial.outcomes.every((outcome) => agrees(trial, outcome)));
  expect(disagreements.flatMap(report)).toEqual([]);
  // Paths that all refused every value would agree too.
  if (!process.env.SEED) expect(trials.filter(({ stored }) => stored).length).toBeGreaterThan(trials.length / 2);
});
