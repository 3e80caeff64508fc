import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { xxh3 } from '@node-rs/xxhash';
import { expect, test, vi } from 'vitest';
import { load } from '../../src/etl/index.js';
import { NetworkError, typed, UsageError, ZonedDate } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { seededRandom } from '../support/random.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const engine = (window = 1000) =>
  `MergeTree PARTITION BY id % 2 ORDER BY id SETTINGS non_replicated_deduplication_window = ${window}`;
const newTable = (window) => server.table('id UInt32, at DateTime64(6) DEFAULT now64(6)', engine(window));
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const eachOnce = async (table, count) =>
  expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe(`${count}\t${count}`);

test('a rerun skips what is stored, while changed and repeated data is written', async () => {
  const table = await newTable();
  const steps = [];
  const options = { jobId: 'daily', batchSize: 2 };
  const ids = (...values) => values.map((id) => ({ id }));
  expect(
    await load(client, table, ids(1, 1, 1, 1, 2), { ...options, onProgress: (step) => steps.push(step.rows) }),
  ).toEqual({ rows: 5, batches: 3 });
  await load(server.pool(), table, ids(1, 1, 1, 1, 2), options);
  expect([steps, await server.count(table)]).toEqual([[2, 4, 5], 5]);
  await load(client, table, ids(1, 1, 1, 1, 4), options);
  await load(client, table, ids(1, 1), { ...options, jobId: 'other' });
  expect(await server.text(`SELECT arraySort(groupArray(id)) FROM ${table}`)).toBe('[1,1,1,1,1,1,2,4]');
});

test('connections that are cut at seeded points leave every row exactly once', async () => {
  const proxy = await startProxy(server.port);
  const pool = server.pool({ port: proxy.port });
  const random = seededRandom(8);
  const table = await newTable();
  let strikes = 0;
  const onProgress = () => {
    strikes += Number(proxy.hasStruck);
    proxy.arm({ kind: random(2) ? 'cut' : 'reset', direction: random(2) ? 'up' : 'down', offset: random(1200) });
  };
  await load(pool, table, numbered(7500), { jobId: 'cut', batchSize: 300, onProgress });
  await eachOnce(table, 7500);
  expect(strikes).toBe(24);
});

test("a cut between the server's commit and its reply does too", async () => {
  const proxy = await startProxy(server.port);
  const table = await newTable();
  const END_OF_STREAM = 5;
  let [inserts, isInserting] = [0, false];
  proxy.tap = (chunk, direction, link) => {
    if (direction === 'up' && chunk.includes('INSERT INTO')) isInserting = ++inserts % 2 === 1;
    if (direction === 'up' || !isInserting || chunk.at(-1) !== END_OF_STREAM) return;
    isInserting = false;
    link.client.destroy();
  };
  const db = server.connect({ port: proxy.port });
  await expect(load(db, table, numbered(30), { jobId: 'late', batchSize: 10, retries: 0 })).rejects.toThrow(
    NetworkError,
  );
  await eachOnce(table, 10);
  inserts = 0;
  await load(db, table, numbered(30), { jobId: 'late', batchSize: 10 });
  await eachOnce(table, 30);
  expect(inserts).toBe(6);
});

test('a process that is killed and run again does too', async () => {
  const table = await newTable();
  const script = `import { Client } from './src/index.ts'; import { load } from './src/etl/index.ts';
    function* rows() { for (let id = 0; id < 20000; id++) yield { id }; }
    await load(new Client('${server.url}'), '${table}', rows(), { jobId: 'killed', batchSize: 500, onProgress: console.log });`;
  const start = () =>
    spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', script], { timeout: 30_000 });
  const doomed = start();
  await once(doomed.stdout, 'data');
  doomed.kill('SIGKILL');
  await once(doomed, 'exit');
  expect(await server.count(table)).toSatisfy((count) => count > 0 && count < 20_000);
  expect(await once(start(), 'exit')).toEqual([0, null]);
  await eachOnce(table, 20_000);
});

test('the token is the one that docs/etl.md specifies', async () => {
  const table = await server.table('id UInt32, v Dynamic', engine());
  const v = [
    null,
    true,
    false,
    -0,
    1.5,
    7n,
    'é😀',
    Buffer.from([255]),
    new ZonedDate(1_000_002n, 'UTC'),
    new Map([['k', 1]]),
  ];
  await load(client, table, [{ v, id: 1, ignored: undefined }, [2, typed('UInt8', 3)]], {
    jobId: 'a:b',
    columns: ['id', 'v'],
    ignoreUnknownKeys: true,
  });
  const text = '[s2:ids1:v]' + '{s2:idd1;s1:v[ntfd-0;d1.5;i7;s3:é😀bff;T1.2;(s1:kd1;)]}' + '[d2;ys5:UInt8d3;]';
  const hash = xxh3.xxh128(text).toString(16).padStart(32, '0');
  const settings = "Settings['insert_deduplication_token'], Settings['async_insert']";
  expect(await server.logged(settings, client.lastQuery.queryId)).toBe(`load1:a:b:0:${hash}\t0`);
});

test.each([
  ['MergeTree ORDER BY id', 'MODIFY SETTING non_replicated_deduplication_window'],
  ['Memory', 'is Memory'],
])('a table with ENGINE = %s is refused', async (tableEngine, message) => {
  const table = await server.table("id UInt32 COMMENT 'non_replicated_deduplication_window = 5'", tableEngine);
  const error = await expectFailure(load(client, table, numbered(1), { jobId: 'x' }));
  expect([error.constructor, error.message, await server.count(table)]).toEqual([
    UsageError,
    expect.stringContaining(message),
    0,
  ]);
});

async function collectWarnings(work) {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await work();
  const messages = spy.mock.calls.map(([message]) => message);
  spy.mockRestore();
  return messages;
}

test('a load whose parts outgrow the window warns', async () => {
  const loadInto = (window) => async () =>
    load(client, await newTable(window), numbered(4), { jobId: 'long', batchSize: 2 });
  expect(await collectWarnings(loadInto(4))).toEqual([]);
  expect(await collectWarnings(loadInto(3))).toEqual([
    expect.stringContaining('Raise non_replicated_deduplication_window'),
  ]);
});

test('a view whose target would store rows twice warns', async () => {
  const [table, safe, unsafe] = [await newTable(), await newTable(), await newTable(0)];
  for (const target of [safe, unsafe])
    await server.text(`CREATE MATERIALIZED VIEW to_${target} TO ${target} AS SELECT id FROM ${table}`);
  for (let run = 0; run < 2; run++) {
    expect(await collectWarnings(() => load(client, table, numbered(4), { jobId: 'views' }))).toEqual([
      expect.stringContaining(`to_${unsafe} `),
    ]);
  }
  expect([await server.count(safe), await server.count(unsafe)]).toEqual([4, 8]);
});

test('a source may reuse nested objects', async () => {
  const table = await server.table('id UInt32, s String, tags Array(UInt8)', engine());
  function* reusing() {
    const [s, tags] = [Buffer.alloc(1), []];
    for (const id of [1, 2]) yield { id, s: s.fill(96 + id), tags: Object.assign(tags, [id]) };
  }
  await load(client, table, reusing(), { jobId: 'reuse' });
  expect(await server.lines(`SELECT * FROM ${table} ORDER BY id`)).toEqual(['1\ta\t[1]', '2\tb\t[2]']);
  const hidden = Object.create({
    get id() {
      return 1;
    },
  });
  await expect(load(client, table, [hidden], { jobId: 'getter' })).rejects.toThrow('the getter "id"');
});

test('a bad row is named by its place in the whole load, and is not retried', async () => {
  const table = await newTable();
  function* reusing() {
    const row = {};
    for (const id of [1, 2, 3, -1]) yield Object.assign(row, { id });
  }
  await expect(load(client, table, reusing(), { jobId: 'bad', batchSize: 2 })).rejects.toMatchObject({
    column: 'id',
    row: 3,
  });
  await eachOnce(table, 2);
});

test('it needs a job id, and stops on its signal', async () => {
  const table = await newTable();
  await expect(load(client, table, [], {})).rejects.toThrow('"jobId" must be');
  const silent = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
  await expect(load(client, table, silent, { jobId: 'x', signal: AbortSignal.timeout(200) })).rejects.toMatchObject({
    code: 23,
  });
});

test('values that are stored by their toJSON, and Sets, count in the token by their content', async () => {
  class Money {
    #cents;
    constructor(cents) {
      this.#cents = cents;
    }
    toJSON() {
      return String(this.#cents / 100);
    }
  }
  const table = await server.table('id UInt32, price Decimal(9, 2), tags Array(String), j JSON', engine());
  const makeRows = (cents, tag, deep) => [
    { id: 1, price: new Money(cents), tags: new Set([tag]), j: { a: [new Money(deep)] } },
  ];
  for (const rows of [
    makeRows(1, 'a', 1),
    makeRows(1, 'a', 1),
    makeRows(2, 'a', 1),
    makeRows(1, 'b', 1),
    makeRows(1, 'a', 3),
  ])
    await load(client, table, rows, { jobId: 'money' });
  expect(await server.lines(`SELECT price, tags, toString(j) AS s FROM ${table} ORDER BY ALL`)).toEqual([
    `0.01\t['a']\t{"a":["0.01"]}`,
    `0.01\t['a']\t{"a":["0.03"]}`,
    `0.01\t['b']\t{"a":["0.01"]}`,
    `0.02\t['a']\t{"a":["0.01"]}`,
  ]);
});

test('a Set under a key that is dropped does not count in the token', async () => {
  const table = await newTable();
  for (const tag of ['a', 'b'])
    await load(client, table, [{ id: 1, tags: new Set([tag]) }], { jobId: 'dropped', ignoreUnknownKeys: true });
  await eachOnce(table, 1);
});

test('batches whose rows differ in a computed default are stored once', async () => {
  const table = await newTable();
  const rows = numbered(10).map((row) => (row.id % 3 ? row : { ...row, at: new Date(0) }));
  for (const db of [server.connect(), client, client]) await load(db, table, rows, { jobId: 'mixed', batchSize: 4 });
  await eachOnce(table, 10);
});
