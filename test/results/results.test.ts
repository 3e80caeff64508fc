import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  BlockStreamProfileInfo,
  PartiallyConsumedQueryError,
  Progress,
  ServerError,
  UsageError,
} from '../../src/index.js';
import { expectFailure, toArray, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const TWO_ROWS = "SELECT toUInt8(number) AS n, concat('s', toString(n)) AS s FROM numbers(2)";

describe.each([
  [
    'objects',
    [
      { n: 0, s: 's0' },
      { n: 1, s: 's1' },
    ],
    [],
  ],
  [
    'arrays',
    [
      [0, 's0'],
      [1, 's1'],
    ],
    [],
  ],
  ['columns', { n: Uint8Array.of(0, 1), s: ['s0', 's1'] }, { n: Uint8Array.of(), s: [] }],
])('the shape %s', (shape, data, empty) => {
  const columnsWithTypes = Object.entries({ n: 'UInt8', s: 'String' });
  const rows =
    shape === 'arrays'
      ? data
      : [
          { n: 0, s: 's0' },
          { n: 1, s: 's1' },
        ];

  test('is given by all three results', async () => {
    const whole = await client.execute(TWO_ROWS, { shape });
    expect([whole.data, [...whole], whole.columnsWithTypes]).toEqual([data, rows, columnsWithTypes]);
    expect(await toArray(client.executeIter(TWO_ROWS, { shape }))).toEqual([data]);
    expect(await toArray(client.executeIter(TWO_ROWS, { shape }).rows())).toEqual(rows);
    expect((await client.executeWithProgress(TWO_ROWS, { shape }).getResult()).data).toEqual(data);
  });

  test('has names and types when it is empty', async () => {
    expect(await client.execute(`${TWO_ROWS} WHERE 0`, { shape })).toMatchObject({ data: empty, columnsWithTypes });
    const stream = client.executeIter(`${TWO_ROWS} WHERE 0`, { shape });
    expect([await toArray(stream), stream.columnsWithTypes]).toEqual([[], columnsWithTypes]);
  });
});

describe("the benchmark's tables", () => {
  const statements = readFileSync('bench/tables.sql', 'utf8')
    .split(/;\s*\n/)
    .filter((text) => /CREATE TABLE/.test(text));
  beforeAll(async () => {
    for (const statement of statements) await server.text(statement.replace(/numbers\(\d+\)/, 'numbers(70000)'));
  });

  const codings = [
    [false, 'LZ4'],
    ['lz4', 'LZ4'],
    ['zstd', 'ZSTD'],
  ];
  test.each(['events', 'metrics', 'logs'])('%s is read and inserted in every shape and compression', async (table) => {
    await server.text(`CREATE TABLE ${table}_twin AS ${table}`);
    for (const [compression, network_compression_method] of codings) {
      const pool = server.pool({ compression, settings: { network_compression_method } });
      for (const shape of ['objects', 'arrays', 'columns']) {
        const result = pool.executeIter(`SELECT * FROM ${table}`, { shape });
        await pool[shape === 'columns' ? 'insertColumns' : 'insert'](`${table}_twin`, result);
        expect(await server.checksum(`${table}_twin`), `${shape}, ${compression}`).toBe(await server.checksum(table));
        await server.text(`TRUNCATE TABLE ${table}_twin`);
      }
    }
  });
});

test('column names stay data', async () => {
  const names = ['__proto__', 'constructor', '"]; throw 1; //', '0', 'a\u2028b', '${x}'];
  const query = `SELECT ${names.map((name, index) => `${index} AS \`${name}\``)}`;
  for (const shape of ['objects', 'columns']) {
    const [row] = await client.execute(query, { shape });
    expect(names.map((name) => Object.getOwnPropertyDescriptor(row, name).value)).toEqual([0, 1, 2, 3, 4, 5]);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
  }
});

test('totals and extremes are kept out of the rows', async () => {
  const query =
    'SELECT toUInt8(number % 2) AS k, toUInt8(count()) AS n FROM numbers(5) GROUP BY k WITH TOTALS ORDER BY k';
  const result = await client.execute(query, { settings: { extremes: true }, shape: 'arrays' });
  const expected = { totals: [0, 5], extremes: { min: [0, 2], max: [1, 3] } };
  expect(result).toMatchObject({
    data: [
      [0, 3],
      [1, 2],
    ],
    ...expected,
  });
  const stream = client.executeIter(query, { settings: { extremes: true }, shape: 'arrays' });
  await toArray(stream);
  expect({ totals: stream.totals, extremes: stream.extremes }).toEqual(expected);
});

test("a query's info agrees with the server's log", async () => {
  const { info } = await client.execute('SELECT number FROM numbers(100000) ORDER BY number DESC LIMIT 3');
  expect(client.lastQuery).toBe(info);
  const logged = await server.logged("read_rows, read_bytes, ProfileEvents['SelectedRows']", info.queryId);
  expect(`${info.rowsRead}\t${info.bytesRead}\t${info.profileEvents.SelectedRows}`).toBe(logged);
  expect(info.profileInfo).toBeInstanceOf(BlockStreamProfileInfo);
  expect(info.profileInfo).toMatchObject({ rows: 3, appliedLimit: true, rowsBeforeLimit: 100000 });
  expect(info.elapsedMs).toBeGreaterThan(0);
});

test('progress comes as running totals while the query runs', async () => {
  const query = 'SELECT count() AS n FROM numbers(8) WHERE NOT sleepEachRow(0.05)';
  const reported = [];
  const options = {
    settings: { max_block_size: 1, interactive_delay: 10_000 },
    onProgress: (progress) => reported.push(progress),
  };
  const steps = await toArray(client.executeWithProgress(query, options));
  const counts = steps.map(([progress]) => progress.rows);
  expect(counts).toEqual(counts.toSorted());
  expect(new Set(counts).size).toBeGreaterThan(2);
  expect(steps.flatMap(([, rows]) => rows)).toEqual([{ n: 8n }]);
  expect(reported.at(-1)).toBeInstanceOf(Progress);
  expect(String(reported.at(-1))).toBe('read 8 of 8 rows (100%), 64 B');
});

test('getResult collects what iteration has not given', async () => {
  const result = client.executeWithProgress('SELECT toUInt8(number) FROM numbers(5)', {
    batchSize: 2,
    shape: 'arrays',
  });
  const steps = result[Symbol.asyncIterator]();
  while ((await steps.next()).value[1].length === 0);
  expect((await result.getResult()).data).toEqual([[2], [3], [4]]);
});

test('logs and counters reach their callbacks', async () => {
  const [logs, counters] = [[], []];
  const callbacks = { onLog: (entry) => logs.push(entry), onProfileEvents: (totals) => counters.push(totals) };
  const { info } = await client.execute('SELECT sum(number) FROM numbers(7)', {
    settings: { send_logs_level: 'debug' },
    ...callbacks,
  });
  expect(logs[0]).toMatchObject({ queryId: info.queryId, level: 'debug', text: expect.stringContaining('numbers(7)') });
  expect(Math.abs(logs[0].time - Date.now())).toBeLessThan(60_000);
  expect(counters.at(-1).SelectedRows).toBe(7);
});

test('a callback that throws stops the query with its error', async () => {
  const error = new Error('mine');
  const onProgress = () => {
    throw error;
  };
  await expect(client.execute('SELECT count() FROM system.numbers', { onProgress })).rejects.toBe(error);
  await server.untilIdle();
});

test('an error after good rows is thrown, with its code, id and the stack of both sides', async () => {
  const stream = client.executeIter('SELECT throwIf(number = 2000000) FROM numbers(3000000)', {
    queryId: 'late-error',
  });
  let rows = 0;
  const error = await expectFailure(
    (async () => {
      for await (const batch of stream) rows += batch.length;
    })(),
  );
  expect(rows).toBeGreaterThan(0);
  expect(error).toBeInstanceOf(ServerError);
  expect(error).toMatchObject({
    code: 395,
    codeName: await server.text('SELECT errorCodeToName(395)'),
    queryId: 'late-error',
  });
  expect(error.serverStack).toMatch(/^0\. /);
  expect((await expectFailure(client.execute('SELEC'))).stack).toContain('results.test.ts');
});

describe('a stream', () => {
  test('has batches of at most batchSize rows', async () => {
    const batches = await toArray(client.executeIter('SELECT number FROM numbers(25)', { batchSize: 10 }));
    expect(batches.map((batch) => batch.length)).toEqual([10, 10, 5]);
  });

  test('blocks other calls until it is finished', async () => {
    for await (const batch of client.executeIter('SELECT 1')) {
      expect(batch).toHaveLength(1);
      await expect(client.execute('SELECT 2')).rejects.toThrow(PartiallyConsumedQueryError);
      await expect(client.insert('t', [])).rejects.toThrow(PartiallyConsumedQueryError);
    }
    expect(await queryValue(client, 'SELECT 2')).toBe(2);
  });

  test('is cancelled by break, keeps its session, and never looks complete', async () => {
    const session = server.connect();
    await session.execute('CREATE TEMPORARY TABLE kept (n UInt8)');
    const stream = session.executeIter('SELECT number FROM system.numbers');
    for await (const batch of stream) if (batch.length > 0) break;
    expect(await queryValue(session, 'SELECT count() FROM kept')).toBe(0n);
    await server.untilIdle();
    await expect(toArray(stream)).rejects.toThrow(UsageError);
  });

  test('that was never started blocks nothing and runs nothing', async () => {
    client.executeIter('SELECT 1', { queryId: 'never-started' });
    expect(await queryValue(client, 'SELECT 2')).toBe(2);
    expect(await server.logged('query', 'never-started')).toBe('');
  });

  test('gives values that stay valid while it goes on', async () => {
    const query = "SELECT number AS n, concat(unhex('FF'), toString(n)) AS b FROM numbers(300000)";
    const [first] = await toArray(client.executeIter(query, { shape: 'columns' }));
    expect([first.n[5], first.b[5]]).toEqual([5n, Buffer.from([0xff, 0x35])]);
  });
});
