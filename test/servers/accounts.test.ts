// Users as operators set them up: with profiles, roles and few grants.
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { copy, load } from '../../src/etl/index.js';
import { Client, Pool, UsageError } from '../../src/index.js';
import { listen, startProxy } from '../support/proxy.js';
import { closedAfterTest, expectFailure, httpText, queryValue } from '../support/server.js';

const BINARY_TYPES = 'output_format_native_encode_types_in_binary_format';
const server = await startServer({
  config: { zookeeper: { implementation: 'testkeeper' } },
  roles: { reads_a: ['SELECT ON shop.a'], reads_b: ['SELECT ON shop.b'] },
  users: {
    tokyo: { settings: { session_timezone: 'Asia/Tokyo', compatibility: '23.8' } },
    binary: { settings: { [BINARY_TYPES]: 1, input_format_native_decode_types_in_binary_format: 1 } },
    worker: { grants: ['SELECT, INSERT ON shop.*'] },
    writer: { grants: ['INSERT ON shop.*'] },
    narrow: { grants: ['INSERT(id) ON shop.columns'] },
    analyst: { grants: ['reads_a', 'reads_b'] },
  },
});
afterAll(() => server.stop());
const text = (query) => httpText(server.httpUrl, query);
const connect = (user, options) => closedAfterTest(new Pool(server.url, { user, database: 'shop', ...options }));
const DEDUPLICATING = 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 10';
await text('CREATE DATABASE shop');
for (const name of ['a', 'b']) await text(`CREATE TABLE shop.${name} (id UInt8) ENGINE = Memory`);

test.each([undefined, 54473])(
  "clock text is read in the profile's zone, though Hello is silent (revision %s)",
  async (clientRevision) => {
    await text('CREATE OR REPLACE TABLE shop.times (at DateTime) ENGINE = Memory');
    const db = connect('tokyo', { clientRevision });
    await Promise.all([1, 2].map(() => db.insert('times', [{ at: '2024-03-15 21:00:00' }])));
    expect(await text('SELECT toUnixTimestamp(at) FROM shop.times')).toBe('1710504000\n1710504000');
    expect(await queryValue(db, 'SELECT at FROM times', { decode: { dateTime: 'string' } })).toBe(
      '2024-03-15 21:00:00',
    );
  },
);

test('a setting that changes the wire is turned off, or named', async () => {
  await text('CREATE TABLE shop.wire (s String) ENGINE = Memory');
  const db = connect('binary');
  await db.insert('wire', [{ s: 'a' }]);
  expect(await queryValue(db, 'SELECT s FROM wire')).toBe('a');
  expect(await queryValue(connect('default'), 'SELECT 1', { settings: { [BINARY_TYPES]: 1 } })).toBe(1);
  await expect(db.execute(`SELECT 1 SETTINGS ${BINARY_TYPES} = 1`)).rejects.toThrow(BINARY_TYPES);
});

test('a role holds on every connection of a pool, new ones too', async () => {
  const proxy = await startProxy(server.port);
  const pool = connect('analyst', { port: proxy.port, role: ['reads_a'] });
  for (let round = 0; round < 2; round++) {
    const roles = await Promise.all([1, 2, 3].map(() => queryValue(pool, 'SELECT currentRoles(), sleep(0.02)')));
    expect(roles).toEqual(Array(3).fill(['reads_a']));
    await expect(pool.execute('SELECT * FROM b')).rejects.toMatchObject({ codeName: 'ACCESS_DENIED' });
    proxy.dropAll();
  }
  expect(proxy.connections).toBeGreaterThanOrEqual(6);
  await expect(connect('analyst', { role: 'no such role' }).ping()).rejects.toMatchObject({ codeName: 'UNKNOWN_ROLE' });
});

describe('with few grants', () => {
  test.each(['writer', 'worker'])('%s can insert in every way', async (user) => {
    await text(`CREATE TABLE shop.${user} (id UInt8, label String DEFAULT toString(id)) ENGINE = ${DEDUPLICATING}`);
    const db = connect(user);
    await db.insert(user, [{ id: 1 }, { id: 2, label: '2' }]);
    await db.insertColumns(user, { id: [3] });
    await load(db, user, [{ id: 4 }], { jobId: 'few' });
    await using inserter = db.inserter(user);
    await inserter.write({ id: 5 }).then(() => inserter.flush());
    await copy(db, 'SELECT toUInt8(6) AS id', db, user);
    expect(await text(`SELECT arraySort(groupArray(label)) FROM shop.${user}`)).toBe("['1','2','3','4','5','6']");
  });

  test('a user who may write one column names it', async () => {
    await text('CREATE TABLE shop.columns (id UInt8, secret UInt8) ENGINE = Memory');
    const db = connect('narrow');
    for (const id of [1, 2]) await db.insert('columns', [{ id }], { columns: ['id'] });
    expect(await text('SELECT count() FROM shop.columns')).toBe('2');
  });

  test('load gets as far as the insert into a Replicated table', async () => {
    await text(
      "CREATE TABLE shop.replicated (id UInt8) ENGINE = ReplicatedMergeTree('/replicated', 'one') ORDER BY id",
    );
    // The embedded server's Replicated tables stay read-only.
    const error = await expectFailure(
      load(connect('worker'), 'replicated', [{ id: 1 }], {
        jobId: 'r',
        retries: 0,
        settings: { insert_keeper_max_retries: 0 },
      }),
    );
    expect(error.codeName).toBe('TABLE_IS_READ_ONLY');
  });

  test('kill names the grant that it needs', async () => {
    await expect(connect('worker').kill('any')).rejects.toThrow('GRANT SELECT ON system.processes');
  });
});

describe('an access token', () => {
  test('is asked for each connection, is sent as the password of a marker, and is in no error', async () => {
    const proxy = await startProxy(server.port);
    const hellos = [];
    proxy.tap = (chunk, direction) => void (direction === 'up' && hellos.push(chunk.toString('latin1')));
    let count = 0;
    const db = connect(undefined, { port: proxy.port, accessToken: async () => `secret.jwt.${++count}` });
    for (const error of [await expectFailure(db.ping()), await expectFailure(db.ping())]) {
      expect(error.name).toBe('ServerError');
      expect(JSON.stringify(error) + error.stack + error.serverStack).not.toContain('secret.jwt');
    }
    expect(hellos).toEqual([1, 2].map((n) => expect.stringContaining(`\x14 JWT AUTHENTICATION \x0csecret.jwt.${n}`)));
  });

  test('is not sent unencrypted to another machine', () => {
    expect(() => new Client({ host: 'db.example', accessToken: 'a' })).toThrow(UsageError);
    expect(() => new Client({ accessToken: 12345 })).toThrow('not a number');
  });
});

test('a service that answers Hello after 30 seconds is waited for, unless connectTimeoutMs says otherwise', async () => {
  const proxy = await startProxy(server.port);
  const held = [];
  proxy.tap = (chunk, direction, link) => void (held.length === 0 && held.push(link.server.pause()));
  const silent = await listen(() => {});
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const patient = connect('default', { port: proxy.port }).ping();
  const hasty = expectFailure(connect('default', { port: silent.port, connectTimeoutMs: 10_000 }).ping());
  while (held.length === 0 || silent.sockets.size === 0) await new Promise(setImmediate);
  vi.advanceTimersByTime(30_000);
  held[0].resume();
  expect([await patient, (await hasty).name]).toEqual([true, 'TimeoutError']);
});
