import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { NetworkError, ProtocolError, ServerError } from '../../src/index.js';
import { checksum } from '../../src/protocol/compression/checksum.js';
import { closedPort, listen, startProxy } from '../support/proxy.js';
import { parseReply, RICH_QUERIES } from '../support/replies.js';
import { ALL_TYPES, expectFailure, READER, SERVER_ZONE, useServer, queryValue } from '../support/server.js';

const server = useServer();

test('a query and an insert run at every revision from 54429 to 54488', async () => {
  const table = await server.table("revision UInt32, tags Array(LowCardinality(String)), note String DEFAULT 'none'");
  for (let revision = 54429; revision <= 54488; revision++) {
    const settings = { send_logs_level: 'debug' };
    const client = server.connect({ clientRevision: revision, compression: revision % 2 ? 'lz4' : false, settings });
    await client.insert(table, [{ revision, tags: ['a'] }]);
    const result = await client.execute(`SELECT * FROM ${table} WHERE revision = {revision:UInt32}`, {
      params: { revision },
    });
    expect(result.data).toEqual([{ revision, tags: ['a'], note: 'none' }]);
    expect(result.info.rowsRead).toBe(revision - 54428);
    await client.close();
  }
  expect(await server.text(`SELECT uniqExact(revision) FROM ${table}`)).toBe('60');
});

test.each([false, 'lz4'])('a reply that is cut anywhere gives the same rows (compression: %s)', async (compression) => {
  const proxy = await startProxy(server.port);
  const client = server.connect({ port: proxy.port, compression, queryTz: undefined });
  await client.ping();
  for (const query of RICH_QUERIES) {
    const chunks = [];
    proxy.tap = (chunk, direction) => void (direction === 'down' && chunks.push(chunk));
    const { data } = await client.execute(query, {
      settings: { ...ALL_TYPES, session_timezone: 'UTC' },
      shape: 'arrays',
    });
    const reply = Buffer.concat(chunks);
    const whole = await parseReply([reply], compression !== false);
    const blocks = whole.filter(({ kind, columns }) => kind === 'data' && columns.length > 0);
    expect(blocks.flatMap(({ columns }) => columns[0].map((_, row) => columns.map((values) => values[row])))).toEqual(
      data,
    );

    expect(
      await parseReply(
        [...reply].map((byte) => Uint8Array.of(byte)),
        compression !== false,
      ),
    ).toEqual(whole);
    const property = fc.asyncProperty(fc.array(fc.nat(reply.length), { maxLength: 40, size: 'max' }), async (cuts) => {
      const pieces = [0, ...cuts.sort((a, b) => a - b)].map((from, index) => reply.subarray(from, cuts[index]));
      expect(await parseReply(pieces, compression !== false)).toEqual(whole);
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  }
});

test('the checksum is the one that the server puts on frames of any length', async () => {
  for (const length of [...Array(300).keys(), 1023, 4096, 100_001]) {
    const query = `SELECT substring(repeat(hex(sipHash128(${length})), 4000), 1, ${length + 1}) FORMAT RawBLOB`;
    const frame = await server.bytes(query, { compress: 1, network_compression_method: 'NONE' });
    expect(checksum(frame.subarray(16)).toString('hex')).toBe(frame.subarray(0, 16).toString('hex'));
  }
});

test.each(['LZ4', 'LZ4HC', 'ZSTD', 'NONE'])('frames in %s are read, whatever the client sends', async (method) => {
  const client = server.connect({ compression: 'lz4', settings: { network_compression_method: method } });
  expect(await queryValue(client, "SELECT repeat('abc', 1000000)")).toBe('abc'.repeat(1_000_000));
});

test('compression is off for loopback, and makes the traffic smaller when it is on', async () => {
  const proxy = await startProxy(server.port);
  const traffic = async (compression) => {
    proxy.arm(undefined);
    const externalTables = [{ name: 'sent', structure: [['s', 'String']], data: [['x'.repeat(1e6)]] }];
    await server.connect({ port: proxy.port, compression }).execute('SELECT s FROM sent', { externalTables });
    return Object.values(proxy.bytes).map((bytes) => bytes > 1e6);
  };
  expect([await traffic(undefined), await traffic('lz4'), await traffic('zstd')].flat()).toEqual([
    true,
    true,
    false,
    false,
    false,
    false,
  ]);
});

describe('the handshake', () => {
  test('tells who the server is, and who the client is', async () => {
    const client = server.connect({ clientName: 'nightly-report', quotaKey: 'tenant-7' });
    expect(client.serverInfo).toBeUndefined();
    const { info } = await client.execute('SELECT 1');
    expect(client.serverInfo).toMatchObject({ name: 'ClickHouse', timezone: SERVER_ZONE });
    expect(await server.text('SELECT version()')).toContain(client.serverInfo.version);
    expect(await server.logged('client_name, quota_key', info.queryId)).toBe('nightly-report\ttenant-7');
  });

  test('sends no settings, so a readonly user can work, with compression too', async () => {
    const client = server.connect({ ...READER, compression: 'zstd' });
    expect(await queryValue(client, "SELECT getSetting('readonly') + {n:UInt8}", { params: { n: 1 } })).toBe(2);
  });

  test.each([
    ['a wrong password', () => ({ ...READER, password: 'hunter2' }), ServerError, /password is incorrect/],
    ['an unknown database', () => ({ database: 'nowhere' }), ServerError, /Database nowhere does not exist/],
    ['a closed port', async () => ({ port: await closedPort() }), NetworkError, /connection was refused/],
    ['the HTTP port', () => ({ port: Number(new URL(server.httpUrl).port) }), ProtocolError, /HTTP.*native TCP port/],
  ])('names the cause for %s, without waiting', async (_, optionsOf, kind, message) => {
    const error = await expectFailure(
      server.connect({ ...(await optionsOf()), connectTimeoutMs: 2000 }).execute('SELECT 1'),
    );
    expect(error).toBeInstanceOf(kind);
    expect(error.message).toMatch(message);
    expect(error.stack).not.toContain('hunter2');
  });

  test('refuses an older server by name', async () => {
    const revision54420 = [0x94, 0xa9, 0x03];
    const hello = Buffer.from([0, 10, ...Buffer.from('ClickHouse'), 19, 5, ...revision54420]);
    const { port } = await listen((socket) => socket.write(hello));
    await expect(server.connect({ port }).ping()).rejects.toThrow(/ClickHouse 19.5, at protocol revision 54420.*54429/);
  });
});

test("an exception's causes are kept", async () => {
  const text = (value) => [value.length, ...Buffer.from(value)];
  const exception = (code, message, hasCause) => [
    code,
    0,
    0,
    0,
    ...text('DB::Exception'),
    ...text(message),
    0,
    hasCause,
  ];
  // Today's servers never nest them.
  const { port } = await listen((socket) =>
    socket.write(Buffer.from([2, ...exception(60, 'outer', 1), ...exception(81, 'inner', 0)])),
  );
  const error = await expectFailure(server.connect({ port }).ping());
  expect([error.codeName, error.cause.codeName]).toEqual(['UNKNOWN_TABLE', 'UNKNOWN_DATABASE']);
});

test('a consumer that pauses slows the server down, and is not timed out', async () => {
  const proxy = await startProxy(server.port);
  const client = server.connect({ port: proxy.port, sendReceiveTimeoutMs: 300 });
  let rows = 0;
  for await (const { number } of client.executeIter('SELECT number FROM numbers(20000000)', { shape: 'columns' })) {
    if (rows === 0) {
      await new Promise((resolve) => setTimeout(resolve, 900));
      expect(proxy.bytes.down).toBeLessThan(40e6);
    }
    rows += number.length;
  }
  expect(rows).toBe(20_000_000);
});
