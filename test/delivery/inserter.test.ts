import { execFile } from 'node:child_process';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BufferFullError, ConversionError, NetworkError, TimeoutError, typed, UsageError } from '../../src/index.js';
import { EVERY_TYPE, STORABLE } from '../support/families.js';
import { closedPort, startProxy } from '../support/proxy.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const DEDUPLICATING = 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100';
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT TSV`);

function quietWarnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** A pool whose server can be made to hold back its answers. */
async function behindGate() {
  const proxy = await startProxy(server.port);
  const held = new Set();
  let isShut = false;
  proxy.tap = (chunk, direction, link) => void (isShut && direction === 'up' && held.add(link.server.pause()));
  const open = () => ((isShut = false), held.forEach((socket) => socket.resume()));
  return { pool: server.pool({ port: proxy.port }), proxy, shut: () => (isShut = true), open };
}

describe('a batch leaves', () => {
  test('at maxRows, in order, from writes that nobody awaited and one object', async () => {
    const [table, sizes, row] = [await server.table('id UInt32'), [], {}];
    const inserter = client.inserter(table, { maxRows: 4, onFlush: ({ rows }) => sizes.push(rows) });
    const writes = numbered(7).map(({ id }) => inserter.write(Object.assign(row, { id })));
    await Promise.all([...writes, inserter.writeMany(numbered(14).slice(7))]);
    await inserter.close();
    expect(sizes).toEqual([4, 4, 4, 2]);
    expect(await server.lines(`SELECT id FROM ${table} SETTINGS max_threads = 1`)).toEqual(
      numbered(14).map(({ id }) => `${id}`),
    );
    expect(inserter.stats).toEqual({
      rowsBuffered: 0,
      bytesBuffered: 0,
      rowsStored: 14,
      rowsGivenUp: 0,
      batches: 4,
      retries: 0,
    });
    await expect(inserter.write({ id: 1 })).rejects.toThrow('closed');
  });

  test('at maxBytes, in one part however many blocks it has', async () => {
    const table = await server.table('id UInt32, s String', 'MergeTree ORDER BY id');
    await server.text(`SYSTEM STOP MERGES ${table}`);
    await using inserter = client.inserter(table, { maxBytes: 3e6 });
    await inserter.writeMany(Readable.from(numbered(35).map((row) => ({ ...row, s: 'x'.repeat(1e5) }))));
    await inserter.flush();
    expect(await server.lines(`SELECT count() FROM ${table} GROUP BY _part ORDER BY 1`)).toEqual(['5', '30']);
  });

  test('after maxDelayMs, and goes on filling while another is on its way', async () => {
    const [table, { pool, shut, open }, sizes] = [await server.table('id UInt32'), await behindGate(), []];
    const inserter = pool.inserter(table, { maxDelayMs: 20, onFlush: ({ rows }) => sizes.push(rows) });
    await inserter.writeMany([]);
    shut();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    for (const row of numbered(4)) await inserter.write(row).then(() => vi.advanceTimersByTimeAsync(20));
    vi.useRealTimers();
    open();
    await expect.poll(() => sizes).toEqual([1, 3]);
  });
});

describe('a bad row', () => {
  test('leaves no trace in a column of any type, wherever it fails', async () => {
    const extra =
      'deep Array(Tuple(LowCardinality(String), Map(String, Array(UInt8)))), j JSON, d Array(Dynamic), last UInt8';
    const [table, twin] = [
      await server.table(`${EVERY_TYPE.columns}, ${extra}`),
      await server.table(`${EVERY_TYPE.columns}, ${extra}`),
    ];
    const good = {
      ...Object.fromEntries(STORABLE.map(({ value }, index) => [`c${index}`, value])),
      j: { a: 1 },
      d: [1],
    };
    const bad = [
      { ...good, last: 256, j: { only: 'here' }, d: ['new member'] },
      { ...good, deep: [['a', { k: [1] }], ['b', { k: [1, 256] }]] }, // prettier-ignore
      { ...good, j: { a: 2, b: typed('UInt8', 256) } },
      { ...good, d: [true, typed('Array(UInt8)', [1, 256])] },
    ];
    await using inserter = client.inserter(table, { maxDelayMs: Infinity });
    for (const row of bad) {
      await expect(inserter.write(row)).rejects.toThrow(ConversionError);
      await inserter.write(good);
      await inserter.write({});
    }
    await inserter.flush();
    await client.insert(
      twin,
      bad.flatMap(() => [good, {}]),
    );
    const shown = (name) => server.lines(`SELECT *, JSONAllPaths(j) FROM ${name} FORMAT TSV`);
    expect(await shown(table)).toEqual(await shown(twin));
    expect(inserter.stats.batches).toBe(1);
  });

  test('takes the rest of its writeMany with it, and nothing else', async () => {
    const table = await server.table('id UInt8');
    await using inserter = client.inserter(table, { maxRows: 3 });
    const writes = [
      inserter.write({ id: 7 }),
      inserter.writeMany([...numbered(5), { id: 256 }]),
      inserter.write({ id: 8 }),
    ];
    const [, failed] = await Promise.allSettled(writes);
    expect(failed.reason).toMatchObject({ name: 'ConversionError', column: 'id', row: 5 });
    await inserter.flush();
    expect(await contents(table)).toEqual(['7', '8']);
  });
});

test('a bad row is found before any row of its call is taken, however many blocks lie between', async () => {
  const table = await server.table('id UInt8, s String');
  await using inserter = client.inserter(table, { maxRows: 1 });
  const rows = numbered(5).map((row) => ({ ...row, s: 'x'.repeat(2 ** 20) }));
  await expect(inserter.writeMany([...rows, { id: 256 }])).rejects.toMatchObject({ column: 'id', row: 5 });
  await inserter.writeMany([], { waitUntilStored: true });
  await inserter.flush();
  expect(await server.count(table)).toBe(0);
});

test('each row gets its own defaults, and the options of insert hold', async () => {
  const table = await server.table(
    "id UInt8, label String DEFAULT toString(id), n UInt8 DEFAULT 7, at DateTime('UTC')",
  );
  await using inserter = client.inserter(table, { batchSize: 1, epoch: 'milliseconds', ignoreUnknownKeys: true });
  await inserter.writeMany([{ id: 1, at: 1000, extra: 1 }, { id: 2, label: 'b', n: 0 }, [3, undefined, 1, 0]]);
  await using named = client.inserter(table, { columns: ['n', 'id'] });
  await named.write([9, 4]);
  await Promise.all([inserter.flush(), named.flush()]);
  const zero = '1970-01-01 00:00:0';
  expect(await contents(table)).toEqual([
    `1\t1\t7\t${zero}1`,
    `2\tb\t0\t${zero}0`,
    `3\t3\t1\t${zero}0`,
    `4\t4\t9\t${zero}0`,
  ]);
});

describe('a full buffer', () => {
  const row = { id: 1, s: 'x'.repeat(1000) };
  const limits = { maxBufferedBytes: 10_000, maxBytes: 3000 };

  test('holds back a producer, and a stream, until the server answers', async () => {
    const [table, { pool, shut, open }] = [await server.table('id UInt32, s String'), await behindGate()];
    const [inserter, piped] = [pool.inserter(table, limits), pool.inserter(table, { ...limits, whenFull: 'reject' })];
    await Promise.all([inserter.write(row), piped.write(row)]);
    shut();
    const producing = (async () => {
      for (let count = 0; count < 100; count++) await inserter.write(row);
    })();
    const piping = pipeline(Readable.from(Array(100).fill(row)), piped.writable());
    const buffered = () => [inserter.stats.rowsBuffered, piped.stats.rowsBuffered];
    await expect.poll(buffered).toEqual([10, 10]);
    await expect.poll(server.running).toBe(2);
    expect(buffered()).toEqual([10, 10]);
    open();
    await Promise.all([producing.then(() => inserter.flush()), piping]);
    expect(await server.count(table)).toBe(202);
  });

  test('rejects at once if asked to, also before the server was ever reached', async () => {
    const inserter = server
      .pool({ port: await closedPort() })
      .inserter('t', { ...limits, whenFull: 'reject', retryForMs: 200 });
    const errors = await Promise.all(Array.from({ length: 100 }, () => expectFailure(inserter.write(row))));
    const waited = errors.filter((error) => error instanceof NetworkError).length;
    expect([
      waited > 0 && waited <= 10,
      errors.slice(waited).every((error) => error instanceof BufferFullError),
    ]).toEqual([true, true]);
  });
});

describe('a batch that fails', () => {
  test('on too many parts is sent again, and two equal batches are both stored', async () => {
    const table = await server.table(
      'id UInt8',
      `${DEDUPLICATING}, parts_to_throw_insert = 2, parts_to_delay_insert = 2`,
    );
    await server.text(`SYSTEM STOP MERGES ${table}`);
    await using inserter = client.inserter(table, { maxRows: 1 });
    await inserter.writeMany([{ id: 1 }, { id: 1 }, { id: 1 }]);
    await expect.poll(() => inserter.stats.retries).toBeGreaterThan(0);
    await server.text(`ALTER TABLE ${table} MODIFY SETTING parts_to_throw_insert = 100, parts_to_delay_insert = 100`);
    await inserter.flush();
    expect(await contents(table)).toEqual(['1', '1', '1']);
  });

  test('for good goes to onError as the rows that were written, and the others are stored', async () => {
    const table = await server.table("id UInt8, s String DEFAULT 'none', CONSTRAINT small CHECK id < 5");
    const onError = vi.fn();
    await using inserter = client.inserter(table, { maxRows: 2, onError });
    await inserter.writeMany([{ id: 1 }, { id: 9, s: 'a' }, { id: 2 }]);
    await inserter.flush();
    expect(onError.mock.calls).toEqual([
      [
        expect.objectContaining({ codeName: 'VIOLATED_CONSTRAINT' }),
        [{ id: 9, s: 'a' }],
        { native: expect.any(Buffer), mayBeStored: false },
      ],
    ]);
    expect(inserter.stats).toMatchObject({ rowsStored: 2, rowsGivenUp: 1, retries: 0 });
  });

  test.each(['write', 'flush', 'close', 'the close of its pool'])(
    'without a handler rejects %s, once',
    async (call) => {
      const [table, pool, warnings] = [
        await server.table('id UInt8, CONSTRAINT small CHECK id < 5'),
        server.pool(),
        quietWarnings(),
      ];
      const inserter = pool.inserter(table, { maxRows: 1 });
      await inserter.write({ id: 9 });
      await expect.poll(() => warnings.mock.calls.length).toBe(1);
      const next = call === 'write' ? inserter.write({ id: 1 }) : (inserter[call]?.() ?? pool.close());
      await expect(next).rejects.toThrow('VIOLATED_CONSTRAINT');
      await inserter.close();
    },
  );

  test('is handed back when retryForMs has passed, a close times out, or the signal aborts', async () => {
    const [table, { pool, proxy }, controller] = [
      await server.table('id UInt8'),
      await behindGate(),
      new AbortController(),
    ];
    const given = {};
    const inserters = [{ retryForMs: 150 }, {}, { signal: controller.signal }].map((options, id) =>
      pool.inserter(table, { ...options, onError: (error, rows) => (given[id] = [error.name, rows]) }),
    );
    await Promise.all(inserters.map((inserter, id) => inserter.write({ id })));
    proxy.close();
    controller.abort();
    await Promise.all([inserters[0].flush(), inserters[1].close({ timeoutMs: 50 }), inserters[2].flush()]);
    expect(given).toEqual({
      ...[NetworkError.name, TimeoutError.name, 'AbortError'].map((name, id) => [name, [{ id }]]),
    });
  });
});

describe('a table that is altered while rows are buffered', () => {
  const rows = [{ id: 1, n: 300, e: 'a' }, { id: 2, e: 'b', at: '2024-03-15T12:00:00.000Z' }]; // prettier-ignore
  test.each([
    ['MODIFY COLUMN n UInt32 DEFAULT 8', ['1\t300\ta', '2\t8\tb'], []],
    ['MODIFY COLUMN n UInt8', ['2\t7\tb'], [1]],
    ["MODIFY COLUMN e Enum8('a' = 2, 'b' = 1)", ['1\t300\ta', '2\t7\tb'], []],
    ['ADD COLUMN more UInt8 FIRST', ['1\t300\ta', '2\t7\tb'], []],
    ['DROP COLUMN at', ['1\t300\ta'], [2]],
    ["MODIFY COLUMN at DateTime('Asia/Tokyo')", ['1\t300\ta', '2\t7\tb'], []],
  ])('by %s stores them rightly or hands them back', async (change, stored, ids) => {
    const table = await server.table("id UInt8, n UInt16 DEFAULT 7, e Enum8('a' = 1, 'b' = 2), at DateTime");
    const handedBack = [];
    await using inserter = client.inserter(table, {
      onError: (_, lost) => handedBack.push(...lost.map(({ id }) => id)),
    });
    await inserter.writeMany(rows);
    await server.text(`ALTER TABLE ${table} ${change}`);
    await inserter.flush();
    expect([await server.lines(`SELECT id, n, e FROM ${table} ORDER BY id`), handedBack]).toEqual([stored, ids]);
    expect(inserter.stats).toMatchObject({ rowsBuffered: 0, bytesBuffered: 0, rowsGivenUp: ids.length });
  });

  test('takes a row for its new column at once', async () => {
    const table = await server.table('id UInt8');
    await using inserter = client.inserter(table);
    await inserter.write({ id: 1 });
    await server.text(`ALTER TABLE ${table} ADD COLUMN s String`);
    await Promise.all([inserter.write({ id: 2, s: 'new' }), inserter.write({ id: 3 })]);
    await inserter.flush();
    expect(await server.lines(`SELECT * FROM ${table} SETTINGS max_threads = 1`)).toEqual(['1\t', '2\tnew', '3\t']);
  });
});

test.each(['pool', 'connect'])('closing what made it (%s) flushes first', async (make) => {
  const [table, db] = [await server.table('id UInt8'), server[make]()];
  const inserter = db.inserter(table, { maxDelayMs: 60_000 });
  void inserter.write({ id: 1 });
  await db.close();
  expect(await contents(table)).toEqual(['1']);
  await expect(inserter.write({ id: 2 })).rejects.toThrow(UsageError);
});

test('buffered rows keep the process alive, and an empty inserter does not', async () => {
  const table = await server.table('id UInt8');
  const script = `const { Pool } = await import('./src/index.ts');
    const pool = new Pool(process.argv[1]);
    const idle = pool.inserter(process.argv[2], { maxDelayMs: 600_000 });
    await idle.write({ id: 1 }).then(() => idle.flush());
    await pool.inserter(process.argv[2], { maxDelayMs: 200 }).write({ id: 2 });`;
  const args = ['--import=tsx', '--input-type=module', '-e', script, server.url, table];
  await promisify(execFile)(process.execPath, args, { timeout: 20_000 });
  expect(await contents(table)).toEqual(['1', '2']);
});

test('a missing table, a wrong option and a token of your own are refused', async () => {
  await expect(client.inserter('nowhere').write({ id: 1 })).rejects.toMatchObject({ codeName: 'UNKNOWN_TABLE' });
  expect(() => client.inserter('t', { maxRow: 1 })).toThrow('Did you mean "maxRows"?');
  expect(() => client.inserter('t', { maxSpoolBytes: 1 })).toThrow('needs "spool"');
  expect(() => client.inserter('t', { settings: { insert_deduplication_token: 'a' } })).toThrow(UsageError);
});
