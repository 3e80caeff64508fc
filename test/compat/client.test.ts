// Sessions, aborts, errors and options, through the official client and through ours.
import { getEventListeners } from 'node:events';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import * as official from '@clickhouse/client';
import { createQueryBuilder, logger } from '@hypequery/clickhouse';
import { expect, onTestFinished, test, vi } from 'vitest';
import { resolveOptions } from '../../src/compat/config.js';
import * as compat from '../../src/compat/index.js';
import { createClient } from '../../src/compat/index.js';
import { resolveConfig } from '../../src/config/index.js';
import { READER, useServer } from '../support/server.js';
import { comparing } from './support.js';

const server = useServer();
const same = comparing(server);
const readText = async (client, query, params) =>
  (await client.query({ query, format: 'TabSeparated', ...params })).text();
const ENDLESS = { query: 'SELECT number FROM system.numbers', format: 'JSONEachRow' };

test('a session keeps what is set in it, and a call with no session keeps nothing', async () => {
  const answers = await same(async (client) => {
    const [a, b] = ['a', 'b'].map((name) => ({ session_id: `${server.database}_${name}` }));
    await client.command({ query: 'CREATE TEMPORARY TABLE scratch (n UInt8)', ...a });
    await client.insert({ table: 'scratch', values: [[7]], ...a });
    await client.command({ query: "SET log_comment = 'lost'" });
    return [
      await readText(client, 'SELECT * FROM scratch', a),
      await readText(client, 'SELECT * FROM scratch', b).catch((error) => error.type),
      await readText(client, "SELECT getSetting('log_comment')"),
    ];
  });
  expect(answers).toEqual(['7\n', 'UNKNOWN_TABLE', '\n']);
});

test('a session ends when it has been idle for session_timeout', async () => {
  await using client = createClient({
    url: server.url,
    session_id: 'short',
    clickhouse_settings: { session_timeout: 0.05 },
  });
  await client.command({ query: 'CREATE TEMPORARY TABLE scratch (n UInt8)' });
  await sleep(100);
  expect(await readText(client, 'EXISTS TEMPORARY TABLE scratch')).toBe('0\n');
});

test('a call can have its own login, id and settings', async () => {
  const auth = { username: READER.user, password: READER.password };
  const answers = await same(async (client, { SettingsMap }) => {
    const result = await client.query({ query: 'SELECT queryID()', format: 'TabSeparated', query_id: server.database });
    const clickhouse_settings = {
      wait_end_of_query: 1,
      additional_table_filters: SettingsMap.from({ 'system.numbers': 'number > 4' }),
    };
    return [
      [result.query_id, await result.text()],
      await readText(client, 'SELECT currentUser()', { auth }),
      await readText(client, 'SELECT * FROM system.numbers LIMIT 1', { clickhouse_settings }),
    ];
  });
  expect(answers).toEqual([[server.database, `${server.database}\n`], 'reader\n', '5\n']);
});

test('command gives a summary, and ping says whether the server answers', async () => {
  const table = await server.table('n UInt64');
  const answers = await same(async (client) => {
    const { summary } = await client.command({ query: `INSERT INTO ${table} SELECT * FROM numbers(10)` });
    return [
      summary.read_rows,
      summary.written_rows,
      summary.written_bytes,
      await client.ping(),
      await client.ping({ select: true }),
    ];
  });
  expect(answers).toEqual(['10', '10', '80', { success: true }, { success: true }]);
  expect(await createClient({ url: 'clickhouse://127.0.0.1:1' }).ping()).toMatchObject({
    success: false,
    error: { code: 'ECONNREFUSED' },
  });
});

test.each([
  [
    'an unknown table',
    (client) =>
      client.query({ query: 'SELECT * FROM nowhere' }).catch(({ code, type }) => Promise.reject({ code, type })),
    { code: '60' },
  ],
  [
    'a missing parameter',
    (client) => client.query({ query: 'SELECT {a: UInt8}' }),
    { isServerError: true, type: 'UNKNOWN_QUERY_PARAMETER' },
  ],
  [
    'an unknown setting',
    (client) =>
      client
        .command({ query: 'SELECT 1', clickhouse_settings: { nope: 1 } })
        .catch(({ code }) => Promise.reject({ code })),
    { code: '115' },
  ],
  [
    'an abort',
    (client) => client.query({ query: 'SELECT sleep(0.5)', abort_signal: AbortSignal.timeout(50) }),
    { message: 'The user aborted a request.' },
  ],
  [
    'reading twice',
    (client) => client.query({ query: 'SELECT 1' }).then((result) => result.json().then(() => result.text())),
    { message: 'Stream has been already consumed' },
  ],
  [
    'CSV as JSON',
    (client) => client.query({ query: 'SELECT 1', format: 'CSV' }).then((result) => result.json()),
    { message: 'Cannot decode CSV as JSON' },
  ],
])('%s is the same error', async (_, program, expected) => {
  expect(await same(program)).toMatchObject(expected);
});

test('request_timeout gives the same error', async () => {
  expect(await same((client) => client.query({ query: 'SELECT sleep(0.5)' }), { request_timeout: 100 })).toMatchObject({
    message: 'Timeout error.',
  });
});

test('an error in the middle of a long stream comes out of the stream', async () => {
  await using client = createClient({ url: server.url });
  const result = await client.query({
    query: 'SELECT number, throwIf(number = 900000) FROM numbers(1e6)',
    format: 'CSV',
  });
  expect((await once(result.stream().resume(), 'error'))[0]).toMatchObject({ code: '395' });
});

test.each([
  ['close', (result) => result.close()],
  [
    'leaving the stream',
    async (result) => {
      for await (const rows of result.stream()) if (rows.length > 0) break;
    },
  ],
  ['an abort', (_, controller) => controller.abort()],
])('%s stops the query on the server, and frees its connection', async (_, stop) => {
  await using client = createClient({ url: server.url, max_open_connections: 1 });
  const controller = new AbortController();
  await stop(await client.query({ ...ENDLESS, abort_signal: controller.signal }), controller);
  expect(await readText(client, 'SELECT 1')).toBe('1\n');
  await server.untilIdle();
});

test('a failed call is logged, and client.native is the pool', async () => {
  const lines = [];
  await using client = createClient({
    url: server.url,
    log: {
      LoggerClass: class {
        error = (line) => lines.push(line);
      },
    },
  });
  const error = await client.command({ query: 'SELECT (' }).catch((failure) => failure);
  expect(lines).toMatchObject([{ err: error }]);
  expect((await client.native.execute('SELECT toUInt64(1) AS n')).data).toEqual([{ n: 1n }]);
});

test('the URL of the HTTP interface names the native port', () => {
  expect(resolveOptions({}).pool).toMatchObject({ host: 'localhost', port: 9000, secure: false });
  const url = 'https://me:p%40ss@[::1]:8443/shop?ch_max_threads=2&application=app&request_timeout=5';
  expect(resolveOptions({ url, username: 'other', keep_alive: { enabled: true } })).toMatchObject({
    config: { request_timeout: 5 },
    pool: {
      host: '::1',
      port: 9440,
      secure: true,
      user: 'me',
      password: 'p@ss',
      database: 'shop',
      clientName: 'app',
      settings: { max_threads: '2' },
    },
  });
  expect(() => createClient({ url: 'https://example.com' })).toThrow('native_port');
});

test('the query builder hypequery works with either client', async () => {
  logger.configure({ enabled: false });
  const table = await server.table('id UInt32, country String, total Decimal(9, 2)');
  const answers = await same(async (client) => {
    await server.text(`TRUNCATE ${table}`);
    const db = createQueryBuilder({ client });
    await db
      .insert(table)
      .values([1, 2, 3].map((id) => ({ id, country: id < 3 ? "C'I" : 'DE', total: id * 1.25 })))
      .execute();
    const query = () =>
      db
        .table(table)
        .select(['country'])
        .sum('total', 'revenue')
        .where('id', 'gt', 0)
        .groupBy('country')
        .orderBy('country', 'ASC');
    const streamed = [];
    await query().streamForEach((row) => void streamed.push(row));
    return [await query().execute(), streamed];
  });
  expect(answers.map((rows) => rows.map(({ country, revenue }) => [country, Number(revenue)]))).toEqual(
    Array(2).fill([
      ["C'I", 3.75],
      ['DE', 3.75],
    ]),
  );
});

test('a session also ends after a result that was aborted and never read', async () => {
  await using client = createClient({
    url: server.url,
    session_id: 'a',
    clickhouse_settings: { session_timeout: 0.05 },
  });
  const stop = new AbortController();
  await client.command({ query: 'CREATE TEMPORARY TABLE scratch (n UInt8)' });
  await client.query({ query: 'SELECT * FROM system.numbers', abort_signal: stop.signal });
  stop.abort();
  await expect.poll(() => getEventListeners(stop.signal, 'abort')).toEqual([]);
  // The session idles for longer than its session_timeout.
  await sleep(100);
  expect(await readText(client, 'EXISTS TEMPORARY TABLE scratch')).toBe('0\n');
});

test.each([{ use_query_cache: 1 }, { offset: 1 }, { max_result_bytes: 200 }, { limit: 1 }])(
  "the client's own queries run apart from %j",
  async (clickhouse_settings) => {
    const outcome = await same(
      async (client) => {
        const table = await server.table('a UInt8, b UInt64');
        await client.insert({
          table,
          values: [
            { a: 1, b: 2 },
            { a: 3, b: 4 },
          ],
          format: 'JSONEachRow',
        });
        const result = await client.query({ query: `SELECT b FROM ${table}`, format: 'JSONEachRow' });
        return [await result.json(), await server.count(table)];
      },
      { clickhouse_settings },
    );
    expect(outcome[1]).toBe(2);
  },
);

test('a client works behind a Proxy and after close, and a result set can be built of a stream', async () => {
  const outcome = await same(async (client, { ResultSet }) => {
    await client.close();
    const result = new Proxy(await new Proxy(client, {}).query({ query: 'SELECT 1 AS n', format: 'JSONEachRow' }), {});
    const [[{ json }]] = await result.stream().toArray();
    const bytes = Readable.from(['{"s":"', Buffer.from('ö').subarray(0, 1), Buffer.from('ö"}\n[2]\n').subarray(1)], {
      objectMode: false,
    });
    return [json(), await new ResultSet(bytes, 'JSONEachRow', 'id').json()];
  });
  expect(outcome).toEqual([{ n: 1 }, [{ s: 'ö' }, [2]]]);
});

test('methods can be destructured, and a later patch of the prototype is seen', async () => {
  const { query, close } = createClient({ url: server.url });
  onTestFinished(() => close());
  const patched = vi.spyOn(compat.ClickHouseClient.prototype, 'query');
  const { json } = await query({ query: 'SELECT 1 AS n', format: 'JSONEachRow' });
  expect([await json(), patched.mock.calls.length]).toEqual([[{ n: 1 }], 1]);
  patched.mockRestore();
});

test('all exports of the official package are there, and its helpers give the same', () => {
  const names = Object.keys(official).filter((name) => !/^(default|__esModule|module\.exports)$/.test(name));
  expect(Object.keys(compat).sort()).toEqual(names.sort());
  const error =
    'Code: 60. DB::Exception: Received from a:9000. DB::Exception: No table (t) "x". (UNKNOWN_TABLE) (version 26.7.2.1)';
  const types = [
    'LowCardinality(Nullable(String))',
    'Array(Array(Nullable(Decimal(20, 2))))',
    "Map(Date, Tuple(DateTime('UTC'), FixedString(2)))",
    'Nullable(DateTime64(3))',
    "Enum16('a' = 1, 'b' = 300)",
  ];
  const tail = Buffer.from(
    `{"n":1}\n\r\n__exception__\r\ntag\r\n${error}\n${error.length + 1} tag\r\n__exception__\r\n`,
  );
  const use = (library) => [
    names.filter((name) => typeof library[name] !== 'function').map((name) => library[name]),
    types.map(library.parseColumnType),
    [{ progress: 1 }, { row: 1 }, { exception: '' }, { row: 1, progress: 1 }, null].map((row) => [
      library.isProgressRow(row),
      library.isRow(row),
      library.isException(row),
    ]),
    [error, new Error(error), JSON.stringify({ exception: error }), 'Bad gateway']
      .map(library.parseError)
      .concat(library.extractErrorAtTheEndOfChunk(tail, 'tag'))
      .map(({ message, code, type }) => ({ message, code, type })),
    String(library.SettingsMap.from({ a: 'b' })),
  ];
  expect(use(compat)).toEqual(use(official));
});

test('the headers that describe a result are given', async () => {
  const names = ['x-clickhouse-format', 'x-clickhouse-timezone', 'x-clickhouse-server-display-name', 'content-type'];
  const outcome = await same(async (client) => {
    const results = [
      await client.query({ query: 'SELECT 1' }),
      await client.command({ query: 'SELECT 1' }),
      await client.command({ query: 'DROP TABLE IF EXISTS nothing' }),
    ];
    return results.map(({ response_headers }) => names.map((name) => response_headers[name]));
  });
  expect(outcome.map(([format]) => format)).toEqual(['JSON', 'TSV', undefined]);
});

test('ignore_error_response gives the error as the result, and a plain ping needs no login', async () => {
  const outcome = await same(async (client, { parseError }) => {
    const { stream } = await client.exec({ query: 'SELECT nothing', ignore_error_response: true });
    return parseError(await text(stream)).type;
  });
  expect(outcome).toBe('UNKNOWN_IDENTIFIER');
  expect(await same((client) => client.ping(), { username: 'nobody' })).toEqual({ success: true });
});

test('with keep_running_on_abort, a statement outlives its abort and the close of its client', async () => {
  const stored = await same(
    async (client) => {
      const [table, controller, query_id] = [
        await server.table('n UInt64'),
        new AbortController(),
        crypto.randomUUID(),
      ];
      const query = `INSERT INTO ${table} SELECT number FROM numbers(8) WHERE NOT sleepEachRow(0.1) SETTINGS max_block_size = 1`;
      const running = client
        .command({ query, query_id, abort_signal: controller.signal })
        .catch(({ message }) => message);
      await expect.poll(() => server.count(`system.processes WHERE query_id = '${query_id}'`)).toBe(1);
      controller.abort();
      const outcome = [await running, await server.count(table)];
      await client.close();
      await server.untilIdle(5000);
      return [...outcome, await server.count(table)];
    },
    { keep_running_on_abort: true },
  );
  expect(stored).toEqual(['The user aborted a request.', 0, 8]);
});

test('native_port and CLICKHOUSE_NATIVE_PORT name the port for an HTTP URL', async () => {
  const answer = (client) => readText(client, 'SELECT 1');
  expect(await same(answer, { url: server.httpUrl, native_port: server.port })).toBe('1\n');
  vi.stubEnv('CLICKHOUSE_NATIVE_PORT', String(server.port));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await same(answer, { url: server.httpUrl })).toBe('1\n');
  expect(() => createClient({ native_port: 0 })).toThrow('must be a port');
});

test('a DSN with verify keeps the TLS that the option tls asks for', () => {
  const ca_cert = Buffer.from('a certificate');
  const { pool } = resolveOptions({ url: 'clickhouse://a?verify=true', tls: { ca_cert } });
  expect(resolveConfig('pool', pool).connection.tls).toEqual({ ca: ca_cert, rejectUnauthorized: true });
});
