import { getEventListeners } from 'node:events';
import { describe, expect, test } from 'vitest';
import { NetworkError, TimeoutError } from '../../src/index.js';
import { closedPort, listen, startProxy } from '../support/proxy.js';
import { expectFailure, READER, useServer, queryValue } from '../support/server.js';

const server = useServer();
const ENDLESS = 'SELECT count() FROM system.numbers WHERE NOT sleepEachRow(0.01) SETTINGS max_block_size = 1';
const reason = new Error('mine');
/** Aborts after the same time as `timeoutMs` below, so that both ways of stopping share their tests. */
const abortSoon = () => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(reason), 150);
  return controller.signal;
};

describe.each([
  ['signal', () => ({ signal: abortSoon() }), (error) => expect(error).toBe(reason)],
  ['timeoutMs', () => ({ timeoutMs: 150 }), (error) => expect(error).toBeInstanceOf(TimeoutError)],
])('%s', (_, stop, check) => {
  test('ends a wait in the queue, and the call is never sent', async () => {
    const client = server.connect();
    const table = await server.table('n UInt8');
    const ahead = new AbortController();
    const first = expectFailure(client.execute(ENDLESS, { signal: ahead.signal }));
    const stopped = [
      client.execute(`INSERT INTO ${table} SELECT 1`, stop()),
      client.insert(table, [[1]], stop()),
      client.ping(stop()),
    ];
    (await Promise.all(stopped.map(expectFailure))).forEach(check);
    ahead.abort();
    await first;
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
  });

  test.each([false, true])('ends a handshake that gets no answer (TLS: %s)', async (secure) => {
    const silent = await listen((socket) => socket.resume());
    check(await expectFailure(server.connect({ port: silent.port, secure }).execute('SELECT 1', stop())));
    await expect.poll(() => silent.sockets.size).toBe(0);
  });

  test('stops a read on the server, and keeps the session', async () => {
    const client = server.connect();
    await client.execute('SET max_threads = 7');
    check(await expectFailure(client.execute(ENDLESS, stop())));
    expect(await queryValue(client, "SELECT getSetting('max_threads')")).toBe(7);
    await server.untilIdle();
  });

  test('stops a stream that nobody is reading', async () => {
    const batches = server.connect().executeIter('SELECT * FROM system.numbers', stop())[Symbol.asyncIterator]();
    await batches.next();
    await server.untilIdle();
    check(await expectFailure(batches.next()));
  });

  test('stops a slow INSERT ... SELECT, which is not run again', async () => {
    const table = await server.table('n UInt64');
    const client = server.connect();
    check(await expectFailure(client.execute(`INSERT INTO ${table} ${ENDLESS}`, stop())));
    await server.untilIdle();
    await server.text('SYSTEM FLUSH LOGS query_log');
    const started = `system.query_log WHERE type = 'QueryStart' AND current_database = currentDatabase() AND query LIKE 'INSERT INTO ${table} %'`;
    expect([await server.count(started), await server.count(table)]).toEqual([1, 0]);
  });
});

test('a call leaves no listener on its signal', async () => {
  const { signal } = new AbortController();
  const table = await server.table('n UInt8');
  await Promise.all([
    server.client.insert(table, [{ n: 1 }], { signal }),
    server.client.execute('SELECT 1', { signal }),
    server.client.ping({ signal }),
  ]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a signal that is already aborted sends nothing', async () => {
  const proxy = await startProxy(server.port);
  await expect(
    server.connect({ port: proxy.port }).execute('SELECT 1', { signal: AbortSignal.abort(reason) }),
  ).rejects.toBe(reason);
  expect(proxy.connections).toBe(0);
});

test.each([{}, READER])(
  'a query that does not get its Cancel is killed from another connection (%j)',
  async (login) => {
    const proxy = await startProxy(server.port);
    const client = server.connect({ ...login, port: proxy.port });
    await client.ping();
    // The server's side stays open, so that only KILL QUERY can end the query.
    proxy.tap = (chunk, direction, link) => {
      if (!chunk.equals(Uint8Array.of(3))) return;
      link.stall();
      link.server.end = link.server.destroySoon = () => {};
    };
    const query = 'SELECT count() FROM system.numbers';
    await expect(client.execute(query, { timeoutMs: 100 })).rejects.toThrow(TimeoutError);
    expect(await server.running()).toBe(1);
    await server.untilIdle();
    expect(await server.logged('errorCodeToName(exception_code)', client.lastQuery.queryId)).toBe(
      'QUERY_WAS_CANCELLED',
    );
    expect(await queryValue(client, 'SELECT 1')).toBe(1);
  },
);

test('after 200 timed-out queries nothing runs on the server, and the pool is whole', async () => {
  const pool = server.pool({ maxConnections: 20 });
  const ids = new Set();
  const caller = async () => {
    for (let round = 0; round < 10; round++) {
      const error = await expectFailure(pool.execute(ENDLESS, { timeoutMs: 250, onProgress: () => {} }));
      expect(error).toBeInstanceOf(TimeoutError);
      ids.add(error);
    }
  };
  await Promise.all(Array.from({ length: 20 }, caller));
  await server.untilIdle(2000);
  await expect.poll(() => pool.stats).toMatchObject({ inUse: 0, waiting: 0 });
  expect(await Promise.all(Array.from({ length: 20 }, (_, n) => queryValue(pool, `SELECT ${n}`)))).toEqual([
    ...Array(20).keys(),
  ]);
  expect([ids.size, pool.stats.total]).toEqual([200, 20]);
});

test('sendReceiveTimeoutMs measures silence, not the time of the query', async () => {
  const proxy = await startProxy(server.port);
  const client = server.connect({ port: proxy.port, sendReceiveTimeoutMs: 500 });
  expect(
    await queryValue(
      client,
      'SELECT count() FROM numbers(24) WHERE NOT sleepEachRow(0.05) SETTINGS max_block_size = 1',
    ),
  ).toBe(24n);
  proxy.arm({ direction: 'down', kind: 'stall', offset: 0 });
  await expect(client.execute('SELECT 1')).rejects.toThrow('was silent for 500 ms');
});

test('connectTimeoutMs limits the handshake', async () => {
  const { port } = await listen(() => {});
  await expect(server.connect({ port, connectTimeoutMs: 100 }).ping()).rejects.toThrow('no answer in 100 ms');
});

test('kill() fails if it reaches no host', async () => {
  await expect(server.connect({ port: await closedPort() }).kill('id')).rejects.toThrow(NetworkError);
});

test('kill() takes the id as data, and does not wait behind the query', async () => {
  const [client, bystander] = [server.connect(), server.connect()];
  const queryId = "x' OR 1 OR '\\";
  const [victim, other] = [
    expectFailure(client.execute(ENDLESS, { queryId })),
    expectFailure(bystander.execute(ENDLESS)),
  ];
  await expect.poll(server.running).toBe(2);
  await client.kill(queryId);
  expect((await victim).codeName).toBe('QUERY_WAS_CANCELLED');
  expect(await server.running()).toBe(1);
  await expect(client.kill('id', { cluster: 'no such` cluster' })).rejects.toMatchObject({
    name: 'ServerError',
    codeName: expect.not.stringMatching('SYNTAX'),
  });
  await bystander.close({ timeoutMs: 0 });
  await other;
});
