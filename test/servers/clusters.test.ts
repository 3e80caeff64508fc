import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { load } from '../../src/etl/index.js';
import { Pool } from '../../src/index.js';
import { closedAfterTest, httpText, queryValue } from '../support/server.js';

const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));

describe('a Distributed table over two shards', async () => {
  const path = mkdtempSync(join(tmpdir(), 'shard-'));
  const shards = [await startServer(), await startServer({ path })];
  const shard = shards.map(({ port }) => ({ replica: { host: '127.0.0.1', port } }));
  const front = await startServer({
    config: { remote_servers: { pair: { shard } } },
    users: { worker: { grants: ['SELECT, INSERT ON default.*'] } },
  });
  afterAll(async () => {
    await Promise.all([front, ...shards].map((server) => server.stop()));
    rmSync(path, { recursive: true });
  });
  const connect = (options) => closedAfterTest(new Pool(front.url, options));
  const restart = async () => {
    await shards[1].stop();
    shards[1] = await startServer({ path, port: shards[1].port });
  };

  async function create(name, key, { columns = 'id UInt32', windows = [1000, 1000] } = {}) {
    for (const [index, { httpUrl }] of shards.entries()) {
      const engine = `MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = ${windows[index]}`;
      await httpText(httpUrl, `CREATE TABLE ${name}_local (${columns}) ENGINE = ${engine}`);
    }
    await httpText(
      front.httpUrl,
      `CREATE TABLE ${name} (${columns}) ENGINE = Distributed(pair, default, ${name}_local, ${key})`,
    );
    return name;
  }
  const eachOnce = async (table, count) =>
    expect(await httpText(front.httpUrl, `SELECT count(), uniqExact(id), uniqExact(_shard_num) FROM ${table}`)).toBe(
      `${count}\t${count}\t2`,
    );

  test('takes each row of a load once, though a shard restarts midway and the job is run again', async () => {
    const [table, db] = [await create('loaded', 'cityHash64(id)'), connect()];
    let restarting;
    const onProgress = ({ batches }) => void (batches === 5 && (restarting ??= restart()));
    await load(db, table, numbered(2000), { jobId: 'shards', batchSize: 100, onProgress });
    await restarting;
    await eachOnce(table, 2000);
    await load(db, table, numbered(2000), { jobId: 'shards', batchSize: 100 });
    await eachOnce(table, 2000);
  });

  test('takes each row of an inserter once', async () => {
    const table = await create('written', 'id');
    let restarting;
    const inserter = connect().inserter(table, { maxRows: 100, onFlush: () => (restarting ??= restart()) });
    await inserter.writeMany(numbered(1000));
    await inserter.close();
    await restarting;
    await eachOnce(table, 1000);
    expect(inserter.stats.retries).toBeGreaterThan(0);
  });

  test.each([
    ['at_random', 'rand()', {}, 'as with cityHash64(id)'],
    ['by_hidden', 'h', { columns: 'id UInt32, h UInt32 MATERIALIZED rand()' }, 'may send a row to another shard'],
    ['by_default', 'cityHash64(u)', { columns: 'id UInt32, u UUID DEFAULT generateUUIDv4()' }, 'Row 0 lacks "u"'],
    ['forgetful', 'id', { windows: [10, 0] }, 'MODIFY SETTING non_replicated_deduplication_window'],
  ])('is refused by load, with what to change: %s', async (name, key, options, advice) => {
    await expect(load(connect(), await create(name, key, options), numbered(2), { jobId: 'x' })).rejects.toThrow(
      advice,
    );
  });

  test('is loaded with a warning by a user who may not look at the shards', async () => {
    const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warnings.mockRestore());
    const table = await create('unseen', 'id');
    await load(connect({ user: 'worker' }), table, numbered(10), { jobId: 'x' });
    await eachOnce(table, 10);
    expect(warnings.mock.calls).toEqual([[expect.stringContaining('GRANT REMOTE'), 'ClickHouseWarning']]);
  });
});

test('a server that closes each connection after three queries takes every call once', async () => {
  await using server = await startServer({ config: { tcp_close_connection_after_queries_num: 3 } });
  const pool = closedAfterTest(new Pool(server.url));
  await pool.execute('CREATE TABLE t (id UInt8) ENGINE = Memory');
  for (const { id } of numbered(10)) expect((await pool.insert('t', [{ id }])).rowsWritten).toBe(1);
  for (const { id } of numbered(10)) await pool.execute('INSERT INTO t SELECT %s', { params: [id + 10] });
  expect(await queryValue(pool, 'SELECT (count(), uniqExact(id)) FROM t')).toEqual([20n, 20n]);
});
