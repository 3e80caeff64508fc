import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { Client, Pool, UsageError } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { closedAfterTest, expectFailure, READER, useServer, queryValue } from '../support/server.js';

const server = useServer();
const resolve = (first, second) => resolveConfig('client', first, second);
const catchError = (make) => expectFailure(Promise.resolve().then(make));

describe('a DSN', () => {
  test.each([
    ['clickhouse://', ['localhost:9000']],
    ['  ClickHouses://DB.example \n', ['db.example:9440']],
    ['clickhouse://a?secure=True', ['a:9440']],
    ['clickhouse://a?verify=False', ['a:9000']],
    ['clickhouse://[::1]:9001/db', ['::1:9001']],
    ['clickhouse://a:1,b:2?alt_hosts=c,[2001:db8::1]:4', ['a:1', 'b:2', 'c:9000', '2001:db8::1:4']],
  ])('%j names its hosts', (dsn, expected) => {
    expect(resolve(dsn).addresses.map(({ host, port }) => `${host}:${port}`)).toEqual(expected);
  });

  test.each([
    ['verify=true', 9440],
    ['ciphers=HIGH', 9440],
    ['verify=true&secure=false', 9000],
  ])('with %s leaves it to the option tls to turn TLS on, unless it says not to', (query, port) => {
    const { addresses, connection } = resolve(`clickhouse://a?${query}`, { tls: { servername: 'b' } });
    expect([addresses[0].port, connection.tls?.servername]).toEqual([port, port === 9440 ? 'b' : undefined]);
  });

  test("takes clickhouse-driver's parameters, in its units", () => {
    const dsn =
      'clickhouse://me:p%40ss+@w@a/my%20db?secure=yes&verify=0&server_hostname=b&compression=lz4hc&compress_block_size=4096' +
      '&connect_timeout=1.5&send_receive_timeout=60&sync_request_timeout=2&round_robin=1&tcp_keepalive=30,5,3' +
      '&client_name=etl&client_revision=54460';
    expect(resolve(dsn)).toMatchObject({
      ...{
        password: 'p@ss+@w',
        compression: 'lz4',
        connectTimeoutMs: 1500,
        sendReceiveTimeoutMs: 60_000,
        pingTimeoutMs: 2000,
        roundRobin: true,
      },
      connection: {
        ...{ user: 'me', database: 'my db', tls: { rejectUnauthorized: false, servername: 'b' } },
        ...{ compressBlockSize: 4096, tcpKeepAliveMs: 30_000, clientName: 'etl', clientRevision: 54460 },
      },
      settings: new Map(),
    });
  });

  test("keeps Python's other parameters to itself", async () => {
    const tls = 'keypass=hunter2&ciphers=HIGH&ssl_version=PROTOCOL_TLSv1_2&check_hostname=false';
    expect(resolve(`clickhouses://a?${tls}`)).toMatchObject({
      connection: {
        tls: {
          passphrase: 'hunter2',
          ciphers: 'HIGH',
          maxVersion: 'TLSv1.2',
          checkServerIdentity: expect.any(Function),
        },
      },
      settings: new Map(),
    });
    const others =
      'insert_block_size=2&strings_encoding=cp1251&settings_is_important=0&server_side_params=1&use_numpy=1';
    const dsn = `${server.url}?${tls}&${others}&secure=&no_such_setting=1`;
    const [client, table, sent] = [
      closedAfterTest(new Client(dsn, { compression: true })),
      await server.table('s String'),
      new Set(),
    ];
    await client.insert(table, Array(3).fill(['я']), { onProgress: ({ writtenRows }) => sent.add(writtenRows) });
    expect([[...sent], await server.text(`SELECT DISTINCT hex(s) FROM ${table}`)]).toEqual([[2, 3], 'FF']);
    const bytes = closedAfterTest(new Client(`${server.url}?strings_as_bytes=True`, { decode: { int64: 'number' } }));
    expect(await queryValue(bytes, "SELECT ('a', count())")).toEqual([Buffer.from('a'), 1]);
  });

  test('logs in with an encoded password, and passes other parameters as settings, which options override', async () => {
    const reader = closedAfterTest(
      new Client(`clickhouse://reader:${encodeURIComponent(READER.password)}@127.0.0.1:${server.port}`),
    );
    expect(await queryValue(reader, 'SELECT currentUser()')).toBe('reader');
    const dsn = `${server.url}?max_threads=3&max_block_size=5&join_use_nulls=True&compression=zstd&compress_block_size=7`;
    const client = closedAfterTest(new Client(dsn, { settings: { max_block_size: 6 } }));
    const query =
      "SELECT [getSetting('max_threads'), getSetting('max_block_size'), toUInt8(getSetting('join_use_nulls'))]";
    expect(await queryValue(client, query)).toEqual([3, 6, 1]);
    expect(await queryValue(client, query, { settings: { max_threads: 4 } })).toEqual([4, 6, 1]);
  });

  test.each([
    ['http://me:hunter2@a:8123', 'HTTP interface'],
    ['me:hunter2@a', 'must start with clickhouse://'],
    ['clickhouse://me:hunter2/x@a', 'ambiguous'],
    ['clickhouse://me:12#hunter2@a', 'ambiguous'],
    ['clickhouse://me:hunter2', 'expected host'],
    ['clickhouse://me:hunter2%zz@a', 'write % as %25'],
    ['clickhouse://a?password=x&hunter2', 'write & as %26'],
    ['clickhouse://me:hunter2@::1:9000', 'needs brackets'],
    ['clickhouse://me:hunter2@a:99999', '1 to 65535'],
    ['clickhouses://me:hunter2@a?secure=false', 'contradicts'],
    ['clickhouse://me:hunter2@a?secure=1&secure=0', 'twice'],
    ['clickhouse://me:hunter2@a?secure=maybe', 'true or false'],
    ['clickhouse://me:hunter2@a?connect_timeout=5s', 'number of seconds'],
    ['clickhouse://me:hunter2@a?ca_certs=missing.pem', 'Cannot read the file'],
  ])('%s is refused, without the password', async (dsn, message) => {
    const error = await catchError(() => new Client(dsn));
    expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(message)]);
    expect(inspect(error)).not.toContain('hunter2');
  });
});

test.each([
  [() => new Client({ username: 'me' }), 'Unknown client option "username". Did you mean "user"?'],
  [() => new Client({ maxConnections: 2 }), 'Unknown client option'],
  [() => new Client({ port: '9000' }), `"port" must be a whole number from 1 to 65535, not '9000'`],
  [() => new Client({ password: 1234 }), '"password" must be a string or a function, not a number'],
  [() => new Client({ host: 'http://a' }), 'Pass a DSN'],
  [() => new Client({ url: 'clickhouse://a' }), 'as the first argument'],
  [() => server.client.execute('SELECT 1', { query_params: {} }), 'Did you mean "params"?'],
  [() => server.client.insert({ table: 't', values: [] }), 'The first argument names the table'],
  [() => new Pool({ maxConnections: 0 }), 'at least 1'],
  [() => server.client.execute('SELECT 1', { timeout: 5 }), 'Did you mean "timeoutMs"?'],
  [() => server.client.execute('SELECT 1', { timeoutMs: 2 ** 31 }), 'or Infinity'],
  [() => server.client.execute('SELECT %s', [1]), '{ params }'],
  [() => server.client.execute('SELECT 1', { decode: { int64: 'float' } }), "decode.int64 must be 'bigint' or"],
  [() => server.client.execute('SELECT 1', { settings: { max_threads: null } }), 'must be text, a number or a boolean'],
  [() => server.client.execute({ query: 'SELECT 1' }), 'must be a string or a sql'],
])('a wrong option is refused by name: %s', async (make, message) => {
  const error = await catchError(make);
  expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(message)]);
});

test('an unknown setting is an error, and the next query works', async () => {
  await expect(server.client.execute('SELECT 1', { settings: { max_thread: 1 } })).rejects.toMatchObject({
    codeName: 'UNKNOWN_SETTING',
  });
  expect(await queryValue(server.client, 'SELECT 1')).toBe(1);
});

test('no password shows in inspect or JSON', async () => {
  const proxy = await startProxy(server.port);
  for (const db of [server.connect({ ...READER, port: proxy.port }), server.pool(READER)]) {
    const seen = [
      db,
      await db.execute('SELECT 1'),
      db.executeIter('SELECT 1'),
      await expectFailure(db.execute('SELEC')),
    ];
    expect(inspect(seen, { depth: 20, showHidden: true, getters: true }) + JSON.stringify(seen)).not.toContain(
      READER.password,
    );
  }
});
