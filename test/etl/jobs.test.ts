import { Readable } from 'node:stream';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { connectionFromEnv, getFirst, getRecords, run, waitFor } from '../../src/etl/index.js';
import { Client, TimeoutError, UsageError } from '../../src/index.js';
import { closedAfterTest, expectFailure, READER, useServer, queryValue } from '../support/server.js';

const server = useServer();

describe.each(['connect', 'pool'])('with server.%s()', (open) => {
  test('run uses one session, gives the parameters to all and reports each', async () => {
    const statements = [
      'CREATE TEMPORARY TABLE t (n UInt8)',
      'INSERT INTO t SELECT %(n)s',
      'SELECT n + {n:UInt8} AS sum FROM t',
    ];
    const reported = [];
    const result = await run(
      server[open](),
      statements,
      { n: 2 },
      { onQuery: (query, info) => reported.push([query, info.rowsWritten]) },
    );
    expect([result.data, reported]).toEqual([[{ sum: 4 }], statements.map((query, index) => [query, index % 2])]);
  });

  test('run inserts rows, and stops at the first failure', async () => {
    const [db, table] = [server[open](), await server.table('n UInt8')];
    await run(db, `INSERT INTO ${table} VALUES`, [[1]]);
    await run(db, [`INSERT INTO ${table} VALUES`, 'SELECT 1'], [{ n: 2 }].values());
    await expect(run(db, ['SELECT (', `TRUNCATE TABLE ${table}`])).rejects.toThrow('Syntax error');
    expect(await getRecords(db, ['SELECT 1', `SELECT n FROM ${table} WHERE n < %s ORDER BY n`], [9])).toEqual([
      { n: 1 },
      { n: 2 },
    ]);
  });

  test('getFirst gives a row or null, and cancels the rest', async () => {
    const db = server[open]();
    expect(await getFirst(db, 'SELECT number + %(n)s AS n FROM system.numbers', { n: 7 })).toEqual({ n: 7n });
    await server.untilIdle();
    expect(await getFirst(db, ['SET max_threads = 1', 'SELECT 1 WHERE 0'])).toBeNull();
    await expect(getFirst(db, 'SELECT sleep(1)', null, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      code: 23,
    });
  });
});

describe('waitFor', () => {
  const { client } = server;

  test('polls until the first cell is truthy', async () => {
    const table = await server.table('n Decimal(9, 2)');
    const waiting = waitFor(client, `SELECT sum(n) FROM ${table} HAVING count() > %(least)s`, {
      intervalMs: 5,
      params: { least: 0 },
    });
    for (const n of [0, 1.5]) await server.text(`INSERT INTO ${table} SELECT ${n} + sleep(0.1)`);
    expect(await waiting).toBe('1.50');
  });

  test('takes tests for success and for failure', async () => {
    const seen = [];
    expect(await waitFor(client, 'SELECT 0', { intervalMs: 0, success: (cell) => seen.push(cell) === 3 })).toBe(0);
    await expect(waitFor(client, "SELECT 'failed'", { failure: async (cell) => cell === 'failed' })).rejects.toThrow(
      "The last value was 'failed'",
    );
    expect(seen).toEqual([0, 0, 0]);
  });

  test.each([undefined, 'json', { date: 'string', dateTime: 'string' }])(
    'takes the max of no times for "not yet" with decode: %j',
    async (decode) => {
      const pool = server.pool({ decode });
      for (const type of ['Date', "DateTime('America/New_York')", "DateTime64(3, 'Asia/Kolkata')"]) {
        const table = await server.table(`at ${type}`);
        let polls = 0;
        const fillAtSecondPoll = async () => {
          if (++polls === 2) await server.text(`INSERT INTO ${table} VALUES ('2024-03-15')`);
          return false;
        };
        await waitFor(pool, `SELECT max(at) FROM ${table}`, { intervalMs: 0, failure: fillAtSecondPoll });
        expect(polls, type).toBe(3);
      }
    },
  );

  test('ends at its timeout or signal, also in a pause', async () => {
    const error = await expectFailure(waitFor(client, 'SELECT 0', { timeoutMs: 300 }));
    expect([error.constructor, error.message]).toEqual([TimeoutError, expect.stringContaining('The last value was 0')]);
    await expect(waitFor(client, 'SELECT 0', { signal: AbortSignal.timeout(100) })).rejects.toMatchObject({ code: 23 });
  });
});

describe('connectionFromEnv', () => {
  afterEach(() => vi.unstubAllEnvs());
  const from = (text, overrides) => (vi.stubEnv('AIRFLOW_CONN_MY_DB', text), connectionFromEnv('my_db', overrides));

  test.each(['generic://a?verify=true', '{"host":"a","extra":{"verify":true}}'])(
    '%s does not turn off the override tls',
    (text) => {
      expect(from(text).secure).toBe(false);
      expect(from(text, { tls: { servername: 'b' } })).toEqual({
        host: 'a',
        tls: { rejectUnauthorized: true, servername: 'b' },
      });
    },
  );

  test.each([
    [{ server_hostname: 'b' }, undefined],
    [{ secure: true }, true],
  ])("a URI's verify does not turn off the TLS of its extra %j", (extra, secure) => {
    const options = from(`generic://a?verify=true&__extra__=${encodeURIComponent(JSON.stringify(extra))}`);
    expect([options.secure, options.tls?.rejectUnauthorized]).toEqual([secure, true]);
  });

  test('gives options that connect, from a URI and from JSON', async () => {
    const json = {
      conn_type: 'generic',
      host: '127.0.0.1',
      port: server.port,
      schema: 'system',
      login: 'reader',
      password: READER.password,
    };
    for (const text of [
      `sqlite://reader:${encodeURIComponent(READER.password)}@127.0.0.1:${server.port}/system`,
      JSON.stringify(json),
    ]) {
      vi.stubEnv('AIRFLOW_CONN_CLICKHOUSE_DEFAULT', text);
      expect(
        await queryValue(closedAfterTest(new Client(connectionFromEnv())), 'SELECT (currentUser(), currentDatabase())'),
      ).toEqual(['reader', 'system']);
    }
  });

  test('takes extras in every form, leaves the rest unset, and lets overrides win', () => {
    const extra = { secure: true, connect_timeout: 2, compression: null, settings: { max_threads: 3 } };
    const expected = { host: 'a', secure: true, connectTimeoutMs: 2000, settings: { max_threads: '3' } };
    expect(from(JSON.stringify({ host: 'a', port: null, login: '', extra }))).toEqual(expected);
    expect(from(JSON.stringify({ host: 'a', extra: JSON.stringify(extra) }))).toEqual(expected);
    expect(from(`clickhouse://a?__extra__=${encodeURIComponent(JSON.stringify(extra))}`)).toEqual(expected);
    const overridden = from('clickhouse://a/b?max_threads=3', {
      database: 'c',
      user: undefined,
      settings: { final: 1 },
    });
    expect(overridden).toEqual({ host: 'a', database: 'c', settings: { max_threads: '3', final: 1 } });
  });

  test.each([
    ['', 'AIRFLOW_CONN_MY_DB is not set'],
    ['{"password": "hunter2", }', 'not a valid JSON object'],
    ['{"password": "hunter2", "user": "me"}', 'Unknown connection option "user"'],
    ['http://me:hunter2@a', 'HTTP interface'],
  ])('refuses %j without the password', async (text, message) => {
    const error = await expectFailure(Promise.resolve().then(() => from(text)));
    expect([error.constructor, error.message, error.cause]).toEqual([
      UsageError,
      expect.stringContaining(message),
      undefined,
    ]);
    expect(error.stack).not.toContain('hunter2');
  });
});

test('a stream of rows that fails before its statement runs rejects the call', async () => {
  const rows = new Readable({ objectMode: true, read() {} }).destroy(new Error('Broken.'));
  const statements = ['CREATE TEMPORARY TABLE t (n UInt8)', 'INSERT INTO t VALUES'];
  await expect(run(server.pool(), statements, rows)).rejects.toThrow('Broken.');
});

test.each([
  'a\nb;',
  'a\nb;\n',
  'a\nb; -- done',
  'a\nb;\n-- done',
  'a\nb\n\n/* done */\n',
  'a\nb;\n/* then */ CHECK TABLE $t;',
  'a\r\nb\r\n\r\nSHOW TABLES',
])('inline data ends at its semicolon or at an empty line: %j', async (data) => {
  const table = await server.table('s String', 'MergeTree ORDER BY s');
  await run(server.client, `INSERT INTO ${table} FORMAT CSV\n${data.replace('$t', table)}`);
  expect(await server.lines(`SELECT s FROM ${table}`)).toEqual(['a', 'b']);
});

test('inline data with no clear end is refused', async () => {
  await expect(run(server.client, 'INSERT INTO t FORMAT CSV\na;\nb;')).rejects.toThrow('where the data ends');
});

test('a script of nothing but comments does nothing', async () => {
  expect((await run(server.client, '-- nothing yet')).data).toEqual([]);
  expect(await getFirst(server.client, ['', '/* none */'])).toBeNull();
});
