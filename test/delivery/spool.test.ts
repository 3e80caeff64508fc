import fs, { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { BufferFullError, sql, typed, ZonedDate } from '../../src/index.js';
import { runCommand } from '../support/command.js';
import { EVERY_TYPE, STORABLE } from '../support/families.js';
import { closedPort, startProxy } from '../support/proxy.js';
import { READER, useServer } from '../support/server.js';
import { killWriters } from '../support/spool-kills.js';

const server = useServer();
const { client } = server;
const root = mkdtempSync(join(tmpdir(), 'spool-'));
afterAll(() => rmSync(root, { recursive: true }));

const WINDOW = 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 1000';
const newFolder = () => join(mkdtempSync(join(root, 'test-')), 'spool');
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const contents = (table, columns = '*') => server.lines(`SELECT ${columns} FROM ${table} ORDER BY id FORMAT TSV`);
const storedIds = async (table) => (await contents(table, 'id')).filter(Boolean).map(Number);
const filesIn = (folder, pattern) => readdirSync(folder).filter((name) => pattern.test(name));
const copyOf = (folder, copy = newFolder()) => (
  cpSync(folder, copy, { recursive: true, filter: (path) => !path.endsWith('.lock') }),
  copy
);

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

/** Replaces functions of `node:fs` for this test, also for the modules that have imported them by name. */
function wrapFs(names, wrap) {
  const originals = Object.fromEntries(names.map((name) => [name, fs[name]]));
  const install = (functions) => (Object.assign(fs, functions), syncBuiltinESMExports());
  install(Object.fromEntries(names.map((name) => [name, (...args) => wrap(originals[name], args)])));
  onTestFinished(() => install(originals));
  return () => install(originals);
}

/** Leaves a spool with these rows, each written on its own while the server was away. */
async function leave(table, rows, options = {}, spool = newFolder()) {
  const first = client.inserter(table, { ...options, spool });
  await first.writeMany([]).then(() => first.close());
  const offline = server.pool({ port: await closedPort() }).inserter(table, { ...options, spool });
  for (const row of rows) await offline.write(row);
  await offline.close({ timeoutMs: 0 });
  expect(offline.stats).toMatchObject({ rowsBuffered: rows.length, rowsGivenUp: 0 });
  return spool;
}

test('each confirmed row is stored once, though its process is killed 20 times', async () => {
  const { confirmed, ...outcome } = await killWriters({ kills: 20, seed: 1 });
  expect([outcome, confirmed > 500]).toEqual([{ lost: [], twice: [] }, true]);
});

describe('rows that were left while the server was away', () => {
  test('are stored by the next inserter, in order, with every value as it was given', async () => {
    const columns = `id UInt8, label String DEFAULT toString(id), j JSON, d Dynamic, p Tuple(x UInt8), t DateTime64(9), ${EVERY_TYPE.columns}`;
    const [table, twin] = [await server.table(columns), await server.table(columns)];
    const rows = [
      { id: 3, ...Object.fromEntries(STORABLE.map(({ value }, index) => [`c${index}`, value])) },
      {
        id: 2,
        label: '\ud83d',
        j: { big: 2n ** 62n, at: new Date(1250), url: new URL('http://a/') },
        d: Float32Array.of(0.5),
        t: 1e12,
      },
      {
        id: 1,
        d: typed('Map(UInt8, Array(String))', new Map([[1, new Set(['a'])]])),
        p: new (class {
          x = 7;
        })(),
        t: new ZonedDate(123456789n, 'UTC'),
      },
    ];
    const options = { epoch: 'milliseconds', illFormedText: 'replace' };
    const spool = await leave(table, rows, { ...options, maxRows: 2 });
    await client.inserter(table, { spool }).close();
    await client.insert(twin, rows, options);
    const shown = (name) =>
      server.lines(
        `SELECT *, JSONAllPathsWithTypes(j), dynamicType(d) FROM ${name} SETTINGS max_threads = 1 FORMAT TSV`,
      );
    expect([await shown(table), readdirSync(spool)]).toEqual([await shown(twin), ['table']]);
  });

  test('are stored rightly after a migration, or reported', async () => {
    const table = await server.table("id UInt8, at DateTime('UTC'), n UInt16", 'MergeTree ORDER BY id');
    const rows = [
      { id: 1, at: new Date(1250), region: 'eu' },
      { id: 2, n: 300 },
    ];
    const [spool, onError] = [await leave(table, rows, { ignoreUnknownKeys: true }), vi.fn()];
    await server.text(
      `ALTER TABLE ${table} MODIFY COLUMN at DateTime64(3, 'UTC'), MODIFY COLUMN n UInt8, ADD COLUMN region String`,
    );
    await client.inserter(table, { spool, onError }).close();
    expect([await contents(table), onError.mock.calls[0][1]]).toEqual([
      ['1\t1970-01-01 00:00:01.250\t0\teu'],
      [{ id: 2, n: 300 }],
    ]);
  });

  test('are kept if they are refused, and the documented command loads them', async () => {
    const table = await server.table('id UInt8, d Dynamic, CONSTRAINT c CHECK id % 2 = 0');
    const spool = await leave(
      table,
      numbered(4).map((row) => ({ ...row, d: 2n ** 62n })),
    );
    await client.inserter(table, { spool, onError() {} }).close();
    const later = await server.table('id UInt8, d Dynamic');
    const input = Buffer.concat(filesIn(spool, /^refused-.*\.native$/).map((name) => readFileSync(join(spool, name))));
    expect(await runCommand(server.url, ['import', '-', later, '--raw', 'Native'], { input })).toMatchObject({
      code: 0,
    });
    expect([await storedIds(table), await contents(later)]).toEqual([
      [0, 2],
      [`1\t${2n ** 62n}`, `3\t${2n ** 62n}`],
    ]);
  });

  test('wait while their file cannot be read, and are not touched through a pool that is closed', async () => {
    const [table, closed, warned] = [await server.table('id UInt8'), server.pool(), warnings()];
    const spool = await leave(table, numbered(2));
    await closed.close();
    await closed.inserter(table, { spool }).close();
    let reads = 0;
    const failure = Object.assign(new Error('EMFILE: too many open files'), { code: 'EMFILE', syscall: 'open' });
    wrapFs(['readFile'], (original, [path, done]) =>
      path.endsWith('.batch') && ++reads === 2 ? done(failure) : original(path, done),
    );
    await client.inserter(table, { spool }).close();
    expect([await storedIds(table), readdirSync(spool), warned()]).toEqual([
      [0, 1],
      ['table'],
      [expect.stringContaining('EMFILE')],
    ]);
  });

  test('in the first format still open', async () => {
    const spool = copyOf('test/released/spool-v1');
    await server.text(
      "CREATE OR REPLACE TABLE default.spool_v1 (id UInt8, at DateTime64(9, 'UTC'), d Dynamic, label String DEFAULT toString(id)) ENGINE = Memory",
    );
    await client.inserter('default.spool_v1', { spool }).close();
    expect(await contents('default.spool_v1', '*, dynamicType(d)')).toEqual(
      readFileSync('test/released/spool-v1.tsv', 'utf8').trimEnd().split('\n'),
    );
    await server.text('DROP TABLE default.spool_v1');
  });
});

test('a backlog grows on disk up to its limit, and is delivered within the bound on memory', async () => {
  const [table, proxy, spool] = [await server.table('id UInt32, s String'), await startProxy(server.port), newFolder()];
  const limits = { maxBufferedBytes: 100_000, maxSpoolBytes: 1_000_000, whenFull: 'reject' };
  let [written, peak] = [0, 0];
  const note = () => (peak = Math.max(peak, inserter.stats.bytesBuffered));
  const inserter = server.pool({ port: proxy.port }).inserter(table, { spool, ...limits, onFlush: note });
  await inserter.writeMany([]);
  proxy.tap = (chunk, direction, link) => void link.client.destroy();
  const fill = async () => {
    for (; ; written++) await inserter.write({ id: written, s: 'x'.repeat(1000) }).then(note);
  };
  await expect(fill()).rejects.toThrow(BufferFullError);
  const onDisk = filesIn(spool, /batch$/).reduce((sum, name) => sum + statSync(join(spool, name)).size, 0);
  expect(inserter.stats).toMatchObject({ rowsBuffered: written, spoolBytes: expect.closeTo(onDisk, -3) });
  expect([onDisk > 1e6, onDisk < 1.01e6, inserter.stats.spoolAgeMs > 0]).toEqual([true, true, true]);
  proxy.tap = undefined;
  await inserter.close();
  expect([await server.count(table), peak <= 100_000]).toEqual([written, true]);
  expect(inserter.stats).toMatchObject({ rowsBuffered: 0, bytesBuffered: 0, spoolBytes: 0, spoolAgeMs: 0 });
});

test('writes that arrive together share a system call, and waitUntilStored still tells each caller', async () => {
  const table = await server.table('id UInt32, CONSTRAINT c CHECK id != 7');
  await using inserter = client.inserter(table, { spool: newFolder(), maxDelayMs: 50 });
  await inserter.writeMany([]);
  let calls = 0;
  wrapFs(['writeSync'], (original, args) => (calls++, original(...args)));
  const writes = numbered(100).map((row) => inserter.write(row, { waitUntilStored: true }));
  await Promise.resolve();
  expect(calls).toBe(1);
  const outcomes = await Promise.allSettled(writes);
  expect([
    outcomes.findIndex(({ reason }) => reason),
    outcomes.filter(({ reason }) => reason).length,
    await server.count(table),
  ]).toEqual([7, 1, 99]);
});

test('an abort leaves a row in the spool, and tells its caller so', async () => {
  const [table, spool, stop] = [await server.table('id UInt8'), newFolder(), new AbortController()];
  const inserter = client.inserter(table, { spool, signal: stop.signal });
  await inserter.writeMany([]);
  const stored = inserter.write({ id: 1 }, { waitUntilStored: true });
  stop.abort();
  await expect(stored).rejects.toThrow('stay in its spool');
  await inserter.close();
  await client.inserter(table, { spool }).close();
  expect(await storedIds(table)).toEqual([1]);
});

test('a call with a bad row leaves none of its rows in the spool, and all those of the calls around it', async () => {
  const [table, spool] = [await server.table('id UInt8'), newFolder()];
  const inserter = client.inserter(table, { spool, maxDelayMs: Infinity });
  const bad = [{ id: 9 }, { id: 256 }];
  await inserter.writeMany([]);
  for (const rows of [bad, bad.slice(1)]) await expect(inserter.writeMany(rows)).rejects.toThrow('256');
  const outcomes = await Promise.allSettled([[{ id: 1 }], bad, [{ id: 2 }]].map((rows) => inserter.writeMany(rows)));
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  const copy = copyOf(spool);
  await inserter.close();
  await server.text(`TRUNCATE TABLE ${table}`);
  await client.inserter(table, { spool: copy }).close();
  expect(await storedIds(table)).toEqual([1, 2]);
});

test('a spool keeps a column that is named like a method of every object', async () => {
  const table = await server.table("id UInt8, toString String DEFAULT 'none', at DateTime('UTC')");
  const spool = await leave(table, [{ id: 1, at: new Date(1000), unknown: new WeakMap() }], {
    ignoreUnknownKeys: true,
  });
  await client.inserter(table, { spool }).close();
  expect(await contents(table)).toEqual(['1\tnone\t1970-01-01 00:00:01']);
});

test('a full disk rejects its writes whole, and harms no other', async () => {
  const [table, spool] = [await server.table('id UInt32'), newFolder()];
  await using inserter = client.inserter(table, { spool, maxRows: 4, maxDelayMs: Infinity });
  await inserter.writeMany(numbered(2));
  let calls = 0;
  const restore = wrapFs(['writeSync'], (original, [handle, bytes, at]) => {
    if (++calls < 3) return original(handle, bytes, at, calls === 2 ? 20 : undefined);
    throw new Error('ENOSPC: no space left on device, write');
  });
  await expect(inserter.writeMany(numbered(17).slice(10))).rejects.toThrow(/was not taken.*no space left/);
  restore();
  await inserter.write({ id: 2 });
  await Promise.all([
    inserter.write({ id: 3 }, { waitUntilStored: true }),
    Promise.resolve().then(() => inserter.flush()),
  ]);
  expect([await storedIds(table), inserter.stats.rowsBuffered, readdirSync(spool).length]).toEqual([
    [0, 1, 2, 3],
    0,
    2,
  ]);
});

describe('a disk that fails', () => {
  const failure = () => Object.assign(new Error('EIO: i/o error'), { code: 'EIO', syscall: 'write' });
  const breakFs = (...names) =>
    wrapFs(names, () => {
      throw failure();
    });

  test.each([
    ['the notes on a delivery', 'appendFileSync', []],
    ['a sync', 'fdatasync', [expect.stringMatching(/could not be synced: EIO/)]],
    ["the table's columns", 'writeFileSync', [expect.stringMatching(/could not note the columns.*EIO/)]],
  ])('at %s does not stop the delivery', async (_, name, expected) => {
    const [table, spool, warned] = [await server.table('id UInt8'), newFolder(), warnings()];
    breakFs(name);
    const inserter = client.inserter(table, { spool });
    await inserter.writeMany(numbered(3));
    await inserter.close();
    expect([await storedIds(table), filesIn(spool, /batch$/), warned()]).toEqual([[0, 1, 2], [], expected]);
  });

  /** Writes five rows, of which the table refuses some, while no file can be made for those. */
  async function refuseUnkept(check, engine) {
    const table = await server.table(`id UInt8, CONSTRAINT c CHECK ${check}`, engine);
    const [spool, warned, givenUp] = [newFolder(), warnings(), []];
    const inserter = client.inserter(table, { spool, onError: (_, rows) => givenUp.push(...rows.map(({ id }) => id)) });
    await inserter.writeMany(numbered(5));
    const open = vi.spyOn(fs.promises, 'open').mockRejectedValue(failure());
    await inserter.close().finally(() => open.mockRestore());
    return { table, spool, warned, givenUp };
  }

  test.each([
    [[1], WINDOW],
    [[0, 3, 4], WINDOW],
    [[1], 'MergeTree ORDER BY id'],
  ])('to keep the refused rows %j leaves them for the next start, in %s', async (refused, engine) => {
    const { table, spool, warned, givenUp } = await refuseUnkept(`id NOT IN (${refused})`, engine);
    expect([givenUp, warned()]).toEqual([refused, refused.map(() => expect.stringMatching(/tries them again: EIO/))]);
    await server.text(`ALTER TABLE ${table} DROP CONSTRAINT c`);
    const next = client.inserter(table, { spool });
    await next.close();
    expect([await storedIds(table), readdirSync(spool)]).toEqual([[0, 1, 2, 3, 4], ['table']]);
    expect(next.stats).toMatchObject({ rowsStored: refused.length, rowsBuffered: 0 });
  });

  test('to keep refused rows and to note that sets their file aside', async () => {
    breakFs('appendFileSync');
    const { table, spool, warned } = await refuseUnkept('id != 1', WINDOW);
    expect([await storedIds(table), filesIn(spool, /batch$/), warned().at(-1)]).toEqual([
      [0, 2, 3, 4],
      [expect.stringMatching(/^damaged-/)],
      expect.stringContaining('1 rows that were given up and could not be kept'),
    ]);
  });

  test('to remove a delivered file rejects the close, and the next start stores nothing twice', async () => {
    const [table, spool] = [await server.table('id UInt8', WINDOW), newFolder()];
    const inserter = client.inserter(table, { spool });
    await inserter.writeMany(numbered(2));
    warnings();
    const rm = vi.spyOn(fs.promises, 'rm').mockRejectedValue(failure());
    syncBuiltinESMExports();
    await expect(inserter.close().finally(() => (rm.mockRestore(), syncBuiltinESMExports()))).rejects.toThrow('EIO');
    await client.inserter(table, { spool }).close();
    expect([await storedIds(table), readdirSync(spool)]).toEqual([[0, 1], ['table']]);
  });

  test('to take back a rejected write says so, and the rows before it are stored', async () => {
    const [table, warned] = [await server.table('id UInt8'), warnings()];
    await using inserter = client.inserter(table, { spool: newFolder(), maxDelayMs: Infinity });
    await inserter.write({ id: 1 });
    const restore = breakFs('writeSync', 'truncateSync');
    await expect(inserter.write({ id: 2 }, { waitUntilStored: true })).rejects.toThrow('was not taken');
    restore();
    await inserter.flush();
    expect([await storedIds(table), warned()]).toEqual([
      [1],
      [expect.stringContaining('may hold rows whose write was rejected')],
    ]);
  });
});

test('the file of a batch that is still filling is synced within a second', async () => {
  const table = await server.table('id UInt8');
  await using inserter = client.inserter(table, { spool: newFolder(), maxDelayMs: Infinity });
  await inserter.writeMany([]);
  let syncs = 0;
  wrapFs(['fdatasync'], (original, args) => (syncs++, original(...args)));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  await inserter.write({ id: 1 });
  await vi.advanceTimersByTimeAsync(1000);
  vi.useRealTimers();
  expect([syncs, await server.count(table)]).toEqual([1, 0]);
});

test('an abort frees a write that waits for room in the spool, and its row stays there', async () => {
  const [table, spool, stop] = [await server.table('id UInt8'), newFolder(), new AbortController()];
  const proxy = await startProxy(server.port);
  const inserter = server.pool({ port: proxy.port }).inserter(table, { spool, maxSpoolBytes: 1, signal: stop.signal });
  await inserter.writeMany([]);
  proxy.tap = () => void stop.abort();
  await inserter.write({ id: 1 });
  await expect(inserter.write({ id: 2 })).rejects.toMatchObject({ name: 'AbortError' });
  await inserter.close();
  await client.inserter(table, { spool }).close();
  expect(await storedIds(table)).toEqual([1]);
});

test('rows that a view has failed on are kept as uncertain', async () => {
  const [table, spool] = [await server.table('id UInt8', WINDOW), newFolder()];
  await server.text(`CREATE MATERIALIZED VIEW ${table}_view ENGINE = Null AS SELECT intDiv(1, id) AS n FROM ${table}`);
  const inserter = client.inserter(table, { spool, onError() {} });
  await inserter.writeMany(numbered(2));
  await inserter.close();
  const [kept, names] = [await server.table('id UInt8'), filesIn(spool, /native$/)];
  expect(names).toEqual([expect.stringMatching(/^uncertain-/)]);
  await client.insertRaw(kept, readFileSync(join(spool, names[0])), { format: 'Native' });
  expect(await storedIds(kept)).toEqual([0, 1]);
});

describe('a file', () => {
  /** A spool of two batches, and a function that opens it with other bytes in the first. */
  async function twoBatches() {
    const table = await server.table('id UInt8');
    const spool = await leave(table, numbered(5), { maxRows: 3 });
    const [first] = filesIn(spool, /batch$/).sort();
    const openWith = async (bytes) => {
      const [copy, errors] = [copyOf(spool), []];
      writeFileSync(join(copy, first), bytes);
      await client.execute(`TRUNCATE TABLE ${table}`);
      await client.inserter(table, { spool: copy, onError: (error) => errors.push(error.message) }).close();
      return { ids: await storedIds(table), errors, setAside: filesIn(copy, /^damaged-/).length };
    };
    return { bytes: readFileSync(join(spool, first)), openWith };
  }
  /** A record with one number: its head, the count of rows, a tag and a float. */
  const RECORD_BYTES = 13 + 4 + 1 + 8;

  test('that is cut at any length loses only the record that is torn', async () => {
    const { bytes, openWith } = await twoBatches();
    const rowsAt = bytes.length - 3 * RECORD_BYTES;
    // The middle of the header is all JSON, so a sample of it serves.
    for (let length = 0; length <= bytes.length; length += length > 30 && length < rowsAt - 20 ? 17 : 1) {
      const whole = Math.max(0, 3 - Math.ceil((bytes.length - length) / RECORD_BYTES));
      expect(await openWith(bytes.subarray(0, length)), `${length}`).toEqual({
        ids: [...[0, 1, 2].slice(0, whole), 3, 4],
        errors: [],
        setAside: 0,
      });
    }
  });

  test('with any byte changed is reported and set aside, and gives no wrong row', async () => {
    const { bytes, openWith } = await twoBatches();
    const rowsAt = bytes.length - 3 * RECORD_BYTES;
    warnings();
    // The middle of the header is all JSON, so a sample of it serves.
    for (let at = 0; at < bytes.length; at += at > 30 && at < rowsAt - 20 ? 17 : 1) {
      const hit = Math.floor((at - rowsAt) / RECORD_BYTES);
      const intact = at < 8 ? [0, 1, 2] : hit < 0 ? [] : [0, 1, 2].filter((id) => id !== hit);
      const flipped = Buffer.from(bytes).fill(bytes[at] ^ (1 << (at % 8)), at, at + 1);
      expect(await openWith(flipped), `${at}`).toEqual({
        ids: [...intact, 3, 4],
        errors: [expect.stringContaining('is damaged')],
        setAside: 1,
      });
    }
  });

  test.each([
    ['cut short', (path) => fs.truncateSync(path, statSync(path).size - RECORD_BYTES), 'It has 2 of its 3 rows', 1],
    ['removed', (path) => rmSync(path), 'ENOENT', 0],
  ])('that is %s while it waits for its turn is reported, and the next is stored', async (_, harm, message, aside) => {
    const table = await server.table('id UInt8');
    const [spool, onError] = [await leave(table, numbered(5), { maxRows: 3 }), vi.fn()];
    let reads = 0;
    wrapFs(['readFile'], (original, [path, done]) => {
      if (path.endsWith('1.batch') && ++reads === 2) harm(path);
      original(path, done);
    });
    const inserter = client.inserter(table, { spool, onError });
    await inserter.close();
    expect(onError.mock.calls).toMatchObject([
      [{ message: expect.stringContaining(message) }, [], { mayBeStored: true }],
    ]);
    expect([await storedIds(table), filesIn(spool, /^damaged-/).length]).toEqual([[3, 4], aside]);
    expect(inserter.stats).toMatchObject({ rowsGivenUp: 3, rowsBuffered: 0, spoolBytes: 0 });
  });

  test("of the table's columns that is damaged costs no row", async () => {
    const table = await server.table('id UInt8');
    const [spool, warned] = [await leave(table, numbered(2)), warnings()];
    writeFileSync(join(spool, 'table'), 'something else');
    await client.inserter(table, { spool }).close();
    expect([await storedIds(table), readdirSync(spool), warned()]).toEqual([
      [0, 1],
      [expect.stringMatching(/^damaged-.*table$/)],
      [expect.stringContaining('It held no rows.')],
    ]);
  });
});

test('the spool opens after a stop between any two operations on its files, and loses and repeats nothing', async () => {
  const columns = 'id UInt8, m UInt8 MATERIALIZED throwIf(id = 2), CONSTRAINT c CHECK id != 5';
  const [table, spool, stops] = [await server.table(columns, WINDOW), newFolder(), []];
  let [accepted, isCopying] = [0, false];
  const changing = [
    'mkdirSync',
    'openSync',
    'writeSync',
    'writeFileSync',
    'appendFileSync',
    'renameSync',
    'rmSync',
    'truncateSync',
  ];
  const restore = wrapFs(changing, (original, args) => {
    const result = original(...args);
    if (isCopying) return result;
    isCopying = true;
    if (fs.existsSync(spool)) stops.push({ folder: copyOf(spool), accepted, flushed: flushes.length });
    isCopying = false;
    return result;
  });
  const flushes = [];
  const inserter = client.inserter(table, { spool, maxRows: 4, onError() {}, onFlush: (flush) => flushes.push(flush) });
  for (const row of numbered(9)) await inserter.write(row).then(() => accepted++);
  await inserter.close();
  restore();
  expect(stops.length).toBeGreaterThan(30);
  const [good, parts] = [[0, 1, 3, 4, 6, 7, 8], []];
  for (const { rows, info } of flushes)
    parts.push({
      ids: good.splice(0, rows),
      token: await server.logged("Settings['insert_deduplication_token']", info.queryId),
    });

  for (const { folder, accepted, flushed } of stops) {
    // The table is put back as it was then. It may also have had a part whose answer was still on its way.
    await server.text(`CREATE OR REPLACE TABLE ${table} (${columns}) ENGINE = ${WINDOW}`);
    const text = filesIn(folder, /batch$/)
      .map((name) => readFileSync(join(folder, name)))
      .join();
    for (const { ids, token } of parts.filter(({ token }, index) => index < flushed || text.includes(token)))
      await client.insert(
        table,
        ids.map((id) => ({ id })),
        { settings: { insert_deduplication_token: token } },
      );

    await client.inserter(table, { spool: folder, onError() {} }).close();
    const [stored, kept] = [await storedIds(table), await server.table('id UInt8')];
    for (const name of filesIn(folder, /\.native$/))
      await client.insertRaw(kept, readFileSync(join(folder, name)), { format: 'Native' });
    expect(stored).toEqual([...new Set(stored)]);
    expect([...stored, ...(await storedIds(kept))]).toEqual(expect.arrayContaining([...Array(accepted).keys()]));
  }
});

describe('a folder', () => {
  test.each([10, 200])('with a name of %i characters has one owner at a time', async (length) => {
    const [table, spool, pool] = [await server.table('id UInt8'), join(newFolder(), 'x'.repeat(length)), server.pool()];
    await pool.inserter(table, { spool }).write({ id: 1 });
    const second = client.inserter(table, { spool });
    await expect(second.write({ id: 2 })).rejects.toThrow('is in use');
    await pool.close();
    await second.write({ id: 3 });
    await second.close();
    expect(await storedIds(table)).toEqual([1, 3]);
  });

  test('of another table, or of a newer format, is refused and left alone', async () => {
    const [table, other] = [await server.table('id UInt8'), await server.table('id UInt8')];
    const spool = await leave(table, numbered(1));
    const before = readdirSync(spool);
    await expect(client.inserter(other, { spool }).write({ id: 1 })).rejects.toThrow(
      `belongs to the table \`${server.database}\`.\`${table}\``,
    );
    writeFileSync(join(spool, 'table'), 'CHSPOOL\x02 of the future');
    warnings();
    await expect(client.inserter(table, { spool }).close()).rejects.toThrow('needs a newer release');
    expect(readdirSync(spool)).toEqual(before);
  });

  test('of a table function does not hold its arguments, and is refused for other ones', async () => {
    const [table, other, spool] = [await server.table('id UInt8'), await server.table('id UInt8'), newFolder()];
    const remote = (name) => sql`FUNCTION remote(${`127.0.0.1:${server.port}`}, ${server.database}, ${name})`;
    const inserter = client.inserter(remote(table), { spool });
    await inserter.write({ id: 1 });
    await inserter.close();
    expect([await storedIds(table), readFileSync(join(spool, 'table')).includes('127.0.0.1')]).toEqual([[1], false]);
    await expect(client.inserter(remote(other), { spool }).write({ id: 1 })).rejects.toThrow('belongs to the table');
  });

  test('that cannot be made rejects the write', async () => {
    const [table, spool] = [await server.table('id UInt8'), newFolder()];
    writeFileSync(spool, '');
    await expect(client.inserter(table, { spool }).write({ id: 1 })).rejects.toThrow(/cannot be opened: EEXIST/);
  });

  test('is taken over from a process that has left its lock', async () => {
    const table = await server.table('id UInt8');
    const spool = await leave(table, numbered(1));
    writeFileSync(join(spool, '0123456789ab.lock'), '');
    await client.inserter(table, { spool }).close();
    expect([await storedIds(table), readdirSync(spool)]).toEqual([[0], ['table']]);
  });

  test('that cannot be locked rejects the write, and is free for the next', async () => {
    const [table, spool] = [await server.table('id UInt8'), newFolder()];
    const restore = wrapFs(['chmodSync'], () => {
      throw new Error('EPERM: operation not permitted');
    });
    await using inserter = client.inserter(table, { spool });
    await expect(inserter.write({ id: 1 })).rejects.toThrow('cannot be opened: EPERM');
    restore();
    await inserter.write({ id: 2 });
    await inserter.flush();
    expect(await storedIds(table)).toEqual([2]);
  });

  test('is for its owner only, and holds no password', async () => {
    const [table, spool] = [await server.table('id UInt8'), newFolder()];
    const inserter = server.pool(READER).inserter(table, { spool, maxDelayMs: Infinity, onError() {} });
    await inserter.write({ id: 1 });
    const paths = readdirSync(spool).map((name) => join(spool, name));
    expect([spool, ...paths].map((path) => statSync(path).mode & 0o77)).toEqual([0, 0, 0, 0]);
    expect(paths.filter((path) => statSync(path).isFile() && readFileSync(path).includes(READER.password))).toEqual([]);
  });
});
