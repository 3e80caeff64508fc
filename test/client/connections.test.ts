// Passwords that rotate, streams of the user's own, and connections that take their time.
import { connect } from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { listen, startProxy } from '../support/proxy.js';
import { expectFailure, queryValue, READER, useServer } from '../support/server.js';

const server = useServer();

/** A port in front of the server, which holds back what the server sends until `until` has resolved. */
function delayed(until) {
  return listen((client) => {
    const upstream = connect(server.port, '127.0.0.1').on('error', () => {});
    client.pipe(upstream);
    client.on('close', () => upstream.destroy());
    void until().then(() => upstream.pipe(client));
  });
}

describe('a password function', () => {
  test('is asked for each new connection', async () => {
    const [proxy, secrets] = [await startProxy(server.port), ['outdated-secret', READER.password, READER.password]];
    const db = server.connect({ port: proxy.port, user: READER.user, password: async () => secrets.shift() });
    const refusal = await expectFailure(db.ping());
    expect([refusal.codeName, inspect(refusal).includes('outdated-secret')]).toEqual(['AUTHENTICATION_FAILED', false]);
    expect(await queryValue(db, 'SELECT currentUser()')).toBe(READER.user);
    proxy.dropAll();
    expect([await queryValue(db, 'SELECT 1'), secrets]).toEqual([1, []]);
  });

  test.each([
    [() => Promise.reject(new Error('The vault is sealed.')), 'The function "password" failed: The vault is sealed.'],
    [() => ({ secret: 'hunter2' }), 'must give a string'],
    [() => new Promise(() => {}), '"password" did not answer'],
  ])('that fails is named as the cause', async (password, message) => {
    const error = await expectFailure(server.connect({ password, connectTimeoutMs: 200 }).ping());
    expect(error.message).toContain(message);
    expect(error.message).not.toContain('hunter2');
  });
});

describe('a socket function', () => {
  /** A stream that is no socket, and keeps the chunks that it is given for a while. */
  function tunnel() {
    const [socket, upward] = [connect(server.port, '127.0.0.1'), new PassThrough({ highWaterMark: 2 ** 26 })];
    upward.pipe(socket);
    return Duplex.from({ readable: socket, writable: upward });
  }

  test.each([
    ['a socket', () => connect(server.port, '127.0.0.1')],
    ['a promise of a Duplex', async () => tunnel()],
  ])('may give %s', async (_, open) => {
    const [table, socket] = [await server.table('n UInt64'), vi.fn(open)];
    const db = server.connect({ host: 'db.invalid', port: 1, socket, compression: false });
    const { data } = await db.execute('SELECT number AS n FROM numbers(2000000)', { shape: 'columns' });
    await db.insertColumns(table, data);
    expect(await server.checksum(table)).toBe(await server.checksum('numbers(2000000)'));
    expect(socket.mock.calls).toEqual([[{ host: 'db.invalid', port: 1 }]]);
    await db.close();
    expect((await socket.mock.results[0].value).destroyed).toBe(true);
  });

  test('stores nothing of an insert that fails, and is asked again', async () => {
    const [table, db] = [await server.table('n UInt8'), server.connect({ socket: tunnel })];
    await expect(db.insert(table, [[1], [2], [256]], { batchSize: 1 })).rejects.toThrow('256');
    await server.untilIdle();
    expect(await queryValue(db, `SELECT toUInt8(count()) FROM ${table}`)).toBe(0);
  });

  test.each([
    [() => Promise.reject(new Error('No route.')), 'the function "socket" failed: No route.'],
    [() => 7, 'must give a Duplex'],
    [() => new Promise(() => {}), 'no answer in 200 ms'],
  ])('that fails is named as the cause', async (socket, message) => {
    await expect(server.connect({ socket, connectTimeoutMs: 200 }).ping()).rejects.toThrow(message);
  });
});

test('an insert that is aborted during a ping leaves a connection that works', async () => {
  const [table, proxy, stop] = [await server.table('id UInt8'), await startProxy(server.port), new AbortController()];
  const db = server.connect({ port: proxy.port, pingAfterIdleMs: 0 });
  await db.insert(table, [{ id: 1 }]);
  proxy.tap = () => void stop.abort(new Error('Enough.'));
  await expect(db.insert(table, [{ id: 2 }], { signal: stop.signal })).rejects.toThrow('Enough.');
  expect([await queryValue(db, `SELECT max(id) FROM ${table}`), proxy.connections]).toEqual([1, 1]);
});

test('a process that is frozen while it connects still connects', async () => {
  const pinged = server.connect({ connectTimeoutMs: 1000 }).ping();
  await nextTurn();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
  expect(await pinged).toBe(true);
});

test('calls wait for the pool while a service wakes up', async () => {
  // Waking up takes longer than acquireTimeoutMs.
  const { port } = await delayed(() => sleep(900));
  const pool = server.pool({ port, maxConnections: 1, acquireTimeoutMs: 400 });
  expect(await Promise.all([1, 2, 3].map((n) => queryValue(pool, `SELECT ${n}`)))).toEqual([1, 2, 3]);
});
