// Order, state, retries and closing.
import { execFile } from 'node:child_process';
import { createSecureContext } from 'node:tls';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { Client, NetworkError, Pool, ServerError, TimeoutError, UsageError } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { closedAfterTest, expectFailure, toArray, useServer, queryValue } from '../support/server.js';

const server = useServer();
const BLOCK_SIZE = "SELECT getSetting('max_block_size')";

/** Drops the connection once, when the client sends `marker`; or when the server answers that. */
function dropOn(proxy, marker, when = 'up') {
  const sent = [];
  proxy.tap = (chunk, direction, link) => {
    if (direction === 'up' && chunk.includes(marker)) sent.push(chunk);
    if (sent.length !== 1 || direction !== when || link.client.destroyed || proxy.hasStruck) return;
    proxy.hasStruck = true;
    link.stall();
    link.client.destroy();
  };
  return sent;
}

describe('a Client', () => {
  test('runs calls in the order in which they were made, on one connection', async () => {
    const proxy = await startProxy(server.port);
    const client = server.connect({ port: proxy.port });
    const calls = [
      client.execute('CREATE TEMPORARY TABLE steps (n UInt8)'),
      client.insert('steps', [{ n: 1 }]),
      queryValue(client, 'SELECT groupArray(n) FROM steps'),
      client.ping(),
      client.insertColumns('steps', { n: [2] }),
      queryValue(client, 'SELECT sum(n) FROM steps'),
    ];
    const results = await Promise.all(calls);
    expect([results[2], results[3], results[5], proxy.connections]).toEqual([[1], true, 3n, 1]);
  });

  test('keeps its session after an error', async () => {
    const client = server.connect();
    await client.execute('SET max_block_size = 77');
    await client.execute('CREATE TEMPORARY TABLE kept (n UInt8)');
    await expect(client.execute('SELECT throwIf(1)')).rejects.toThrow(ServerError);
    expect(await queryValue(client, `${BLOCK_SIZE} + count() FROM kept`)).toBe(77n);
  });

  test.each(['SET max_block_size = 77', 'USE system', 'CREATE TEMPORARY TABLE kept (n UInt8)'])(
    'says so once when it has lost a session after %s',
    async (statement) => {
      const client = server.connect();
      await client.execute(statement);
      await expect(client.execute('SELECT 1', { settings: { no_such_setting: 1 } })).rejects.toThrow(ServerError);
      const error = await expectFailure(client.execute('SELECT 1'));
      expect(error).toBeInstanceOf(NetworkError);
      expect(error.message).toMatch(/session .* was lost/);
      expect(await queryValue(client, BLOCK_SIZE)).not.toBe(77);
    },
  );

  test('is not stuck after a refused handshake', async () => {
    const client = server.connect({ database: `${server.database}_late` });
    await expect(client.execute('SELECT 1')).rejects.toMatchObject({ codeName: 'UNKNOWN_DATABASE' });
    await server.text(`CREATE DATABASE ${server.database}_late`);
    expect(await queryValue(client, 'SELECT currentDatabase()')).toBe(`${server.database}_late`);
  });

  test('on close lets queued calls finish, cancels a stream and refuses the rest', async () => {
    const client = server.connect();
    const queued = [queryValue(client, 'SELECT sleep(0.1)'), queryValue(client, 'SELECT 2')];
    await client.close();
    expect(await Promise.all(queued)).toEqual([0, 2]);
    await expect(client.execute('SELECT 1')).rejects.toThrow('closed');

    const streaming = server.connect();
    const batches = streaming.executeIter('SELECT * FROM system.numbers')[Symbol.asyncIterator]();
    await batches.next();
    await streaming.close();
    await expect(batches.next()).rejects.toThrow('The client is closed');
    await server.untilIdle();
  });
});

describe('a Pool', () => {
  test('runs calls side by side up to its limit, serves waiters in order and reuses connections', async () => {
    const proxy = await startProxy(server.port);
    const pool = server.pool({ port: proxy.port, maxConnections: 2 });
    const order = [];
    const held = pool.executeIter('SELECT 1')[Symbol.asyncIterator]();
    await held.next();
    const calls = [0, 1, 2, 3].map(async (n) => order.push(await queryValue(pool, `SELECT ${n}`)));
    expect(pool.stats).toEqual({ total: 2, idle: 0, inUse: 2, waiting: 3 });
    await Promise.all(calls);
    await held.return();
    expect([order, proxy.connections]).toEqual([[0, 1, 2, 3], 2]);
    expect(pool.stats).toEqual({ total: 2, idle: 2, inUse: 0, waiting: 0 });
  });

  test('lets a waiter abort or time out', async () => {
    const pool = server.pool({ maxConnections: 1, acquireTimeoutMs: 100 });
    await pool.withSession(async () => {
      await expect(pool.execute('SELECT 1', { signal: AbortSignal.timeout(10) })).rejects.toMatchObject({
        name: 'TimeoutError',
        code: 23,
      });
      const error = await expectFailure(pool.execute('SELECT 1'));
      expect([error.constructor, error.message]).toEqual([TimeoutError, expect.stringContaining('maxConnections')]);
      expect(pool.stats.waiting).toBe(0);
    });
  });

  test.each(['execute', 'insert', 'ping', 'withSession'])(
    'loses no slot when %s is aborted just as it is served',
    async (method) => {
      const table = await server.table('n UInt8');
      const pool = server.pool({ maxConnections: 1, acquireTimeoutMs: 2000 });
      const first = { execute: ['SELECT 1'], insert: [table, [[1]]], ping: [], withSession: [() => {}] }[method];
      for (let ticks = 0; ticks < 25; ticks++) {
        const controller = new AbortController();
        let waiter;
        await pool.withSession(() => {
          waiter = pool[method](...first, { signal: controller.signal }).catch(() => {});
          void (async () => {
            for (let tick = 0; tick < ticks; tick++) await null;
            controller.abort();
          })();
        });
        await waiter;
        expect(await queryValue(pool, 'SELECT 2')).toBe(2);
      }
    },
  );

  test('keeps session state from every other request', async () => {
    const pool = server.pool({ maxConnections: 1 });
    const lent = await pool.withSession(async (session) => {
      await session.execute('SET max_block_size = 77');
      await session.execute('CREATE TEMPORARY TABLE mine (n UInt8)');
      await session.insert('mine', [{ n: 1 }]);
      expect(await queryValue(session, `${BLOCK_SIZE} + n FROM mine`)).toBe(78);
      return session;
    });
    expect(await queryValue(pool, BLOCK_SIZE)).not.toBe(77);
    await expect(lent.execute('SELECT 1')).rejects.toThrow('given back');
    await expect(pool.execute('/* x */ set max_block_size = 77')).rejects.toThrow('withSession');
  });

  test('keeps from them what a failed statement has left, too', async () => {
    const pool = server.pool({ maxConnections: 1 });
    const statement = 'CREATE TEMPORARY TABLE half AS SELECT throwIf(number = 5) FROM numbers(9)';
    await expect(pool.withSession((session) => session.execute(statement))).rejects.toThrow(ServerError);
    expect((await pool.execute('SHOW TEMPORARY TABLES')).data).toEqual([]);
  });

  test('pings an idle connection, and evicts only the one that does not answer', async () => {
    const proxy = await startProxy(server.port);
    const pool = server.pool({ port: proxy.port, pingAfterIdleMs: 0, pingTimeoutMs: 100 });
    const table = await server.table('n UInt8');
    await Promise.all([pool.ping(), pool.ping(), pool.ping()]);
    proxy.arm({ direction: 'up', kind: 'stall', offset: 0 });
    await pool.insert(table, [[1]]);
    expect([await server.count(table), proxy.connections, pool.stats.idle]).toEqual([1, 4, 3]);
  });

  test.each(['idleTimeoutMs', 'maxLifetimeMs'])('closes a connection after %s', async (option) => {
    const proxy = await startProxy(server.port);
    const pool = server.pool({ port: proxy.port, [option]: 300 });
    await pool.ping();
    expect(pool.stats.total).toBe(1);
    await expect.poll(() => [pool.stats.total, proxy.sockets.size]).toEqual([0, 0]);
  });

  test('is shared by configuration, until it is closed', async () => {
    const pool = closedAfterTest(Pool.shared(`${server.url}?max_threads=2`));
    const same = {
      host: '127.0.0.1',
      port: server.port,
      database: server.database,
      settings: { max_threads: 2 },
      maxConnections: 10,
    };
    expect(Pool.shared(same)).toBe(pool);
    expect(closedAfterTest(Pool.shared({ ...same, password: 'other' }))).not.toBe(pool);
    const withContext = () => closedAfterTest(Pool.shared({ tls: { secureContext: createSecureContext() } }));
    expect(withContext()).not.toBe(withContext());
    await pool.close();
    expect(await closedAfterTest(Pool.shared(same)).ping()).toBe(true);
  });

  test('on close lets work finish up to a deadline, then stops it', async () => {
    const proxy = await startProxy(server.port);
    const pool = server.pool({ port: proxy.port });
    const [quick, endless] = [
      queryValue(pool, 'SELECT sleep(0.1)'),
      expectFailure(pool.execute('SELECT count() FROM system.numbers')),
    ];
    const closing = pool.close({ timeoutMs: 600 });
    await expect(pool.execute('SELECT 1')).rejects.toThrow('closed');
    await closing;
    expect([await quick, await endless]).toEqual([0, expect.any(UsageError)]);
    await server.untilIdle();
    await expect.poll(() => proxy.sockets.size).toBe(0);
  });
});

test('idle connections do not keep the process alive, and busy ones do', async () => {
  const script = `import { Client, Pool } from './src/index.ts';
    for (const db of [new Client('${server.url}'), new Pool('${server.url}')]) {
      await db.ping();
      db.execute('SELECT sleep(0.1) + 7 AS n').then(({ data }) => console.log(data[0].n));
    }`;
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import=tsx', '--input-type=module', '-e', script],
    { timeout: 20_000 },
  );
  expect(stdout).toBe('7\n7\n');
});

test('after a restart of the server, the next query and the next insert succeed', async () => {
  const first = await startServer();
  const [client, pool] = [closedAfterTest(new Client(first.url)), closedAfterTest(new Pool(first.url))];
  await Promise.all([client.ping(), pool.ping(), pool.ping()]).finally(first.stop);
  await using second = await startServer({ port: first.port });
  await client.execute('CREATE TABLE t (n UInt8) ENGINE = Memory');
  await pool.insert('t', [[second.port % 100]]);
  expect(await queryValue(client, 'SELECT n FROM t')).toBe(first.port % 100);
});

describe('a lost connection', () => {
  test('is retried for a read that has given no rows, under a new id', async () => {
    const proxy = await startProxy(server.port);
    const sent = dropOn(proxy, 'marker');
    const externalTables = [{ name: 'once', structure: [['n', 'UInt8']], data: [[7]].values() }];
    const { data, info } = await server
      .connect({ port: proxy.port })
      .execute('SELECT n AS marker FROM once', { externalTables });
    expect([data, sent.map((packet) => packet.includes(info.queryId))]).toEqual([[{ marker: 7 }], [false, true]]);
  });

  test('is retried only once', async () => {
    const proxy = await startProxy(server.port);
    proxy.tap = (chunk, _, link) => void (chunk.includes('marker') && link.client.destroy());
    await expect(server.connect({ port: proxy.port }).execute('SELECT 1 AS marker')).rejects.toThrow(NetworkError);
    expect(proxy.connections).toBe(2);
  });

  test('is retried for a write only if nothing was sent', async () => {
    const table = await server.table('marker UInt8');
    const proxy = await startProxy(server.port);
    const client = server.connect({ port: proxy.port });
    proxy.arm({ direction: 'down', kind: 'reset', offset: 5 });
    await client.execute(`INSERT INTO ${table} SELECT 1`);
    proxy.arm(undefined);
    const sent = dropOn(proxy, 'marker', 'down');
    await expect(client.execute(`WITH 2 AS marker INSERT INTO ${table} SELECT marker`)).rejects.toThrow(NetworkError);
    await server.untilIdle();
    expect([sent.length, await server.count(`${table} WHERE marker = 1`)]).toEqual([1, 1]);
  });

  test.each([
    ["the user's own id", 'SELECT 1', { queryId: 'my-own-id' }],
    ['a session with state', 'SET max_threads = 1', {}],
  ])('is not retried with %s', async (_, before, options) => {
    const proxy = await startProxy(server.port);
    const client = server.connect({ port: proxy.port });
    await client.execute(before);
    const sent = dropOn(proxy, 'marker');
    await expect(client.execute('SELECT 1 AS marker', options)).rejects.toThrow(NetworkError);
    expect(sent).toHaveLength(1);
  });

  test('is not retried after rows were given', async () => {
    const proxy = await startProxy(server.port);
    proxy.arm({ direction: 'down', kind: 'cut', offset: 1e6 });
    await expect(
      toArray(server.connect({ port: proxy.port }).executeIter('SELECT * FROM numbers(1e6)')),
    ).rejects.toThrow(NetworkError);
    expect(proxy.connections).toBe(1);
  });
});

test('an id that is in use gets an explanation', async () => {
  const pool = server.pool();
  const first = expectFailure(pool.execute('SELECT count() FROM system.numbers', { queryId: 'in-use' }));
  await expect.poll(server.running).toBe(1);
  await expect(pool.execute('SELECT 1', { queryId: 'in-use' })).rejects.toMatchObject({
    code: 216,
    message: expect.stringContaining('Leave "queryId" out'),
  });
  await pool.kill('in-use');
  await first;
});
