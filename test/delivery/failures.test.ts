// One test for each kind of failure that a batch can meet.
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { load } from '../../src/etl/index.js';
import { ConversionError, NetworkError, typed } from '../../src/index.js';
import { Writer } from '../../src/wire/index.js';
import { EVERY_TYPE, STORABLE } from '../support/families.js';
import { listen, startProxy } from '../support/proxy.js';
import { expectFailure, httpText, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const WINDOW = 'ORDER BY id SETTINGS non_replicated_deduplication_window = 1000';
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const contents = (table, columns = '*') => server.lines(`SELECT ${columns} FROM ${table} ORDER BY id FORMAT TSV`);

let second;
const onSecond = (query) => httpText(second.httpUrl, query, { database: server.database });
const bothHosts = (options) => server.pool({ port: second.port, altHosts: [`127.0.0.1:${server.port}`], ...options });
beforeAll(async () => {
  second = await startServer({ config: { zookeeper: { implementation: 'testkeeper' } } });
  await httpText(second.httpUrl, `CREATE DATABASE ${server.database}`);
});
afterAll(() => second.stop());

function warnings() {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

/** Writes the rows and closes. Gives the calls of `onError`. */
async function deliver(db, table, rows, options = {}, meanwhile = undefined) {
  const reports = [];
  const inserter = db.inserter(table, {
    onError: (error, lost, details) => reports.push({ error, lost, ...details }),
    ...options,
  });
  await inserter.writeMany(rows);
  await meanwhile?.();
  await inserter.close();
  expect(inserter.stats).toMatchObject({
    rowsBuffered: 0,
    bytesBuffered: 0,
    rowsGivenUp: reports.flatMap(({ lost }) => lost).length,
  });
  return reports;
}

/** A pool whose statements that begin with `start` are counted. */
async function counting(start, options = {}) {
  const proxy = await startProxy(server.port);
  const seen = { count: 0, proxy, pool: server.pool({ port: proxy.port, ...options }) };
  proxy.tap = (chunk, direction) => void (direction === 'up' && chunk.includes(start) && seen.count++);
  return seen;
}

/** A pool whose first inserts get the server's reply replaced or dropped by `strike`. */
async function struck(times, strike, options = {}, isStruck = () => true) {
  const proxy = await startProxy(server.port);
  proxy.tap = (chunk, direction, link) => {
    if (direction === 'up' && chunk.includes('INSERT INTO') && isStruck(chunk) && times-- > 0)
      return strike(link, chunk);
  };
  return server.pool({ port: proxy.port, ...options });
}

/** Answers in the server's place, which no real one can be made to do with these errors. */
const answerWith = (code, message) => (link, chunk) => {
  const out = new Writer();
  // A Pong first, if a Ping went ahead.
  if (chunk[0] === 4) out.varint(4);
  out.varint(2);
  out.int32(code);
  for (const text of ['DB::Exception', message, '']) out.string(text);
  out.uint8(0);
  link.client.write(out.written);
  return Buffer.alloc(0);
};

/** Lets the insert through, and cuts the connection in place of its last packet. */
function loseReply(link) {
  link.server.prependListener('data', (chunk) => chunk.at(-1) === 5 && (link.stall(), link.client.destroy()));
}

describe('a migration', () => {
  const at = new Date('2024-03-15T12:00:00.250Z');
  describe.each(['idles', 'buffers'])('while the inserter %s', (when) => {
    test.each([
      ['v UInt8', 'ADD COLUMN region String', { region: 'eu' }, 'region', 'eu'],
      ["v DateTime('UTC')", "MODIFY COLUMN v DateTime64(3, 'UTC')", { v: at }, 'v', '2024-03-15 12:00:00.250'],
      [
        "v DateTime('UTC')",
        "MODIFY COLUMN v DateTime('Asia/Tokyo')",
        { v: '2024-03-15 12:00:00' },
        'v',
        '2024-03-15 12:00:00',
      ],
      ['v Date', 'MODIFY COLUMN v Date32', { v: '2024-03-15' }, 'v', '2024-03-15'],
      ['v Array(Float32)', 'MODIFY COLUMN v Array(Float64)', { v: [0.1] }, 'v', '[0.1]'],
      ['v Tuple(a UInt8)', 'MODIFY COLUMN v Tuple(a UInt8, b UInt8)', { v: { a: 1, b: 2 } }, 'v', '(1,2)'],
      ['v String', 'MODIFY COLUMN v LowCardinality(String)', { v: 'é' }, 'v', 'é'],
      [
        'v AggregateFunction(sum, UInt8)',
        'ADD COLUMN w UInt8',
        { v: Buffer.of(7, 0, 0, 0, 0, 0, 0, 0) },
        'finalizeAggregation(v)',
        '7',
      ],
    ])('loses nothing of %s by %s', async (column, change, row, shown, expected) => {
      const table = await server.table(`id UInt8, ${column}`, 'MergeTree ORDER BY id');
      await using inserter = client.inserter(table, { ignoreUnknownKeys: true, maxDelayMs: Infinity });
      await inserter.writeMany([]);
      if (when === 'buffers') await inserter.write({ id: 1, ...row });
      await server.text(`ALTER TABLE ${table} ${change}`);
      if (when === 'idles') await inserter.write({ id: 1, ...row });
      await inserter.flush();
      expect(await contents(table, shown)).toEqual([expected]);
    });
  });

  test.each([{}, { typesCheck: true }, { stringEncoding: 'latin1' }])(
    'keeps the values of every type, with %j',
    async (options) => {
      const [table, twin] = [
        await server.table(`id UInt8, ${EVERY_TYPE.columns}`),
        await server.table(`id UInt8, ${EVERY_TYPE.columns}`),
      ];
      const values = STORABLE.map(({ value }, index) => [`c${index}`, value]);
      const row = {
        id: 1,
        ...Object.fromEntries(values.filter(([, value]) => !options.stringEncoding || !/[^\0-ÿ]/.test(String(value)))),
      };
      await client.insert(twin, [row], options);
      const alter = () => server.text(`ALTER TABLE ${table} ADD COLUMN more UInt8`);
      expect(await deliver(client, table, [row], options, alter)).toEqual([]);
      expect(await contents(table, '* EXCEPT more')).toEqual(await contents(twin));
    },
  );

  test.each([false, true])(
    'that one host is ahead with costs no row and no value (ignoreUnknownKeys: %s)',
    async (ignoreUnknownKeys) => {
      const table = await server.table('id UInt8, region String');
      await onSecond(`CREATE TABLE ${table} (id UInt8) ENGINE = Memory`);
      const pool = bothHosts({ roundRobin: true });
      await using inserter = pool.inserter(table, { maxRows: 1, ignoreUnknownKeys });
      for (const { id } of numbered(8)) await inserter.write(id < 4 ? { id, region: 'eu' } : { id });
      await inserter.flush();
      expect(await server.count(`${table} WHERE region = 'eu'`)).toBe(4);
      expect((await server.count(table)) + Number(await onSecond(`SELECT count() FROM ${table}`))).toBe(8);
    },
  );
});

describe('a row that the server refuses', () => {
  test.each([
    ['a constraint', 'CONSTRAINT c CHECK id != 417', 'MergeTree PARTITION BY id % 3 ORDER BY id', 2],
    ['a computed column', 'm Int64 MATERIALIZED intDiv(1, id - 417)', 'MergeTree PARTITION BY id % 3 ORDER BY id', 21],
    ['a sorting key', 'n UInt8', 'MergeTree ORDER BY intDiv(1, id - 417)', 21],
  ])('through %s costs only itself', async (_, more, engine, statements) => {
    const [table, seen] = [await server.table(`id UInt32, ${more}`, engine), await counting('INSERT INTO')];
    const reports = await deliver(seen.pool, table, numbered(1000), { batchSize: 300 });
    expect(reports).toMatchObject([{ lost: [{ id: 417 }], mayBeStored: false }]);
    expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe('999\t999');
    expect(seen.count).toBeLessThanOrEqual(statements);
  });

  test.each(['CONSTRAINT c CHECK id > 5000', 'm UInt8 MATERIALIZED throwIf(id < 5000)'])(
    'among nothing but such rows has a bounded search: %s',
    async (more) => {
      const [table, seen] = [await server.table(`id UInt32, ${more}`), await counting('INSERT INTO')];
      const reports = await deliver(seen.pool, table, numbered(1000));
      expect(reports.flatMap(({ lost }) => lost)).toEqual(numbered(1000));
      expect(seen.count).toBeLessThanOrEqual(205);
    },
  );

  test('is not searched for when earlier partitions may be stored', async () => {
    const table = await server.table('id UInt32', 'MergeTree PARTITION BY id ORDER BY intDiv(1, id - 4)');
    expect(await deliver(client, table, numbered(5))).toMatchObject([{ lost: numbered(5), mayBeStored: true }]);
    expect(await server.text(`SELECT count() = uniqExact(id), count() > 0 FROM ${table}`)).toBe('1\t1');
  });

  test('is not searched for after a reply was lost', async () => {
    const table = await server.table('id UInt32', `MergeTree ${WINDOW}`);
    let attempts = 0;
    const pool = await struck(Infinity, (link, chunk) =>
      attempts++ ? answerWith(469, 'Constraint `c` is violated at row 1.')(link, chunk) : loseReply(link),
    );
    expect(await deliver(pool, table, numbered(5))).toMatchObject([{ lost: numbered(5), mayBeStored: true }]);
    expect(await server.count(table)).toBe(5);
  });

  test('in a view may be stored, and the report says so', async () => {
    const table = await server.table('id UInt8', 'MergeTree ORDER BY id');
    await server.text(
      `CREATE MATERIALIZED VIEW ${table}_view ENGINE = Null AS SELECT intDiv(1, id) AS n FROM ${table}`,
    );
    expect(await deliver(client, table, numbered(2))).toMatchObject([{ lost: numbered(2), mayBeStored: true }]);
  });

  test('for Nested parts of unequal length rejects its own write, unless the table allows them', async () => {
    const [columns, row] = ['id UInt8, `n.a` Array(UInt8), `n.b` Array(UInt8)', { id: 1, 'n.a': [1], 'n.b': [] }];
    await using inserter = client.inserter(await server.table(columns));
    await expect(inserter.write(row)).rejects.toThrow('equal lengths');
    const loose = await server.table(columns, 'MergeTree ORDER BY id SETTINGS share_nested_offsets = 0');
    expect([await deliver(client, loose, [row]), await server.count(loose)]).toEqual([[], 1]);
  });

  test('can be stored later, exactly, from `native`', async () => {
    const columns = `id UInt8, label String DEFAULT toString(id), j JSON, d Dynamic, v Variant(String, UInt64), s AggregateFunction(sum, UInt8), ${EVERY_TYPE.columns}`;
    const [refusing, later, twin] = [
      await server.table(`${columns}, CONSTRAINT c CHECK id > 9`),
      await server.table(columns),
      await server.table(columns),
    ];
    const full = {
      j: { big: 2n ** 62n, at: new Date(1250) },
      d: new Date(1250),
      v: typed('UInt64', 2n ** 63n),
      s: Buffer.alloc(8, 1),
    };
    const rows = [
      { id: 1, ...full, ...Object.fromEntries(STORABLE.map(({ value }, index) => [`c${index}`, value])) },
      { id: 2, label: 'b' },
      { id: 3 },
    ];
    await client.insert(twin, rows);
    const stop = new AbortController();
    const whole = await deliver(client, refusing, rows, { signal: stop.signal }, () => stop.abort());
    for (const reports of [await deliver(client, refusing, rows), whole]) {
      await server.text(`TRUNCATE TABLE ${later}`);
      for (const { native } of reports) await client.insertRaw(later, native, { format: 'Native' });
      const shown = '* EXCEPT s, finalizeAggregation(s), JSONAllPathsWithTypes(j), dynamicType(d), variantType(v)';
      expect(await contents(later, shown)).toEqual(await contents(twin, shown));
    }
  });
});

describe('a batch over 101 partitions', () => {
  const PARTITIONED = `MergeTree PARTITION BY id ${WINDOW}`;

  test.each([
    ['an inserter', (table) => deliver(client, table, numbered(101))],
    ['load', (table) => load(client, table, numbered(101), { jobId: 'backfill' })],
  ])('is stored by %s, with a warning', async (_, store) => {
    const [table, warned] = [await server.table('id UInt32', PARTITIONED), warnings()];
    await store(table);
    expect([await server.count(table), warned()]).toEqual([
      101,
      [expect.stringContaining('max_partitions_per_insert_block')],
    ]);
  });

  test.each([{ settings: { max_partitions_per_insert_block: 100 } }, { user: 'pinned' }])(
    'is given up at once under %j',
    async (options) => {
      const table = await server.table('id UInt32', PARTITIONED);
      const reports = await deliver(server.pool(options), table, numbered(101));
      expect(reports).toMatchObject([{ error: { codeName: 'TOO_MANY_PARTS' }, mayBeStored: false }]);
    },
  );

  test.each([
    [`MergeTree ${WINDOW}`, 101],
    ['MergeTree ORDER BY id', 202],
  ])('of a view leaves few copies in a table of %s', async (engine, most) => {
    const [table, target] = [await server.table('id UInt32', engine), await server.table('id UInt32', PARTITIONED)];
    await server.text(`CREATE MATERIALIZED VIEW ${table}_view TO ${target} AS SELECT id FROM ${table}`);
    warnings();
    expect([await deliver(client, table, numbered(101)), await server.count(target)]).toEqual([[], 101]);
    expect(await server.count(table)).toBeLessThanOrEqual(most);
  });
});

describe('a token', () => {
  test.each(['forgetful', 'pinned'])('works under the profile %s', async (user) => {
    const table = await server.table('id UInt32', `MergeTree ${WINDOW}`);
    expect(await deliver(await struck(2, loseReply, { user }), table, numbered(3))).toEqual([]);
    await load(await struck(2, loseReply, { user }), table, numbered(4), { jobId: user });
    expect(await server.count(table)).toBe(7);
  });

  test('that the profile does not let count stops a load before it sends rows', async () => {
    const table = await server.table('id UInt32', `MergeTree ${WINDOW}`);
    const refusal = answerWith(452, 'Setting insert_deduplicate should not be changed.');
    const pool = await struck(Infinity, refusal, {}, (chunk) => chunk.includes('\x12insert_deduplicate'));
    await expect(load(pool, table, numbered(3), { jobId: 'refused' })).rejects.toThrow(
      'does not allow insert_deduplicate = 1',
    );
    expect(await server.count(table)).toBe(0);
  });

  test('goes without the setting for views where that clashes with asynchronous inserts', async () => {
    const [table, name] = [await server.table('id UInt32'), 'deduplicate_blocks_in_dependent_materialized_views'];
    const clash = answerWith(344, `Please disable either \`${name}\` or \`async_insert\` setting.`);
    const pool = await struck(Infinity, clash, {}, (chunk) => chunk.includes(name));
    expect([await deliver(pool, table, numbered(3)), await server.count(table)]).toEqual([[], 3]);
  });
});

describe('a batch waits', () => {
  test('for a password that has just rotated', async () => {
    const table = await server.table('id UInt32');
    const secrets = ['outdated', ''];
    const pool = server.pool({ password: () => secrets.shift() ?? '' });
    expect([await deliver(pool, table, numbered(3)), await server.count(table), secrets]).toEqual([[], 3, []]);
  });

  test('for a Client that is busy with a stream', async () => {
    const [table, db] = [await server.table('id UInt32'), server.connect()];
    await using inserter = db.inserter(table, { maxDelayMs: Infinity });
    await inserter.write({ id: 1 });
    const batches = db.executeIter('SELECT * FROM system.numbers')[Symbol.asyncIterator]();
    await batches.next();
    const flushed = inserter.flush();
    await expect.poll(() => inserter.stats.retries, { timeout: 20_000 }).toBeGreaterThan(0);
    await batches.return();
    await flushed;
    expect(await contents(table)).toEqual(['1']);
  });
});

test('a batch is given up when its session is lost, since the name could then mean another table', async () => {
  const [table, proxy] = [await server.table('id UInt32'), await startProxy(server.port)];
  const db = server.connect({ port: proxy.port });
  await db.execute(`CREATE TEMPORARY TABLE ${table} (id UInt32)`);
  const reports = await deliver(db, table, numbered(2), {}, proxy.dropAll);
  expect(reports).toMatchObject([{ error: { message: expect.stringContaining('was lost') }, lost: numbered(2) }]);
  expect(await server.count(table)).toBe(0);
});

test('an abort with a reason that is no error still gives onError an error', async () => {
  const [table, stop] = [await server.table('id UInt32'), new AbortController()];
  const reports = await deliver(client, table, numbered(2), { signal: stop.signal }, () => stop.abort('Enough.'));
  expect(reports).toMatchObject([{ error: { message: 'Enough.', cause: 'Enough.' }, lost: numbered(2) }]);
});

describe('a host', () => {
  test('that refuses a read while it starts is left for the next', async () => {
    const proxy = await startProxy(server.port);
    const starting = answerWith(667, 'It is starting.');
    proxy.tap = (chunk, direction, link) =>
      direction === 'up' && chunk.includes('marker') ? starting(link, chunk) : undefined;
    const pool = server.pool({ port: proxy.port, altHosts: [`127.0.0.1:${server.port}`] });
    await pool.ping();
    expect([(await pool.execute('SELECT 1 AS marker')).data, proxy.connections]).toEqual([[{ marker: 1 }], 1]);
  });

  test('that drops each connection after its handshake is left, and the call fails if all do', async () => {
    const proxies = [await startProxy(server.port), await startProxy(server.port)];
    for (const proxy of proxies)
      proxy.tap = (chunk, _, link) => void (chunk.includes('marker') && link.client.destroy());
    const read = (other) =>
      server.pool({ port: proxies[0].port, altHosts: [`127.0.0.1:${other.port}`] }).execute('SELECT 1 AS marker');
    expect([(await read(server)).data, proxies[0].connections]).toEqual([[{ marker: 1 }], 1]);
    await expect(read(proxies[1])).rejects.toThrow(NetworkError);
  });

  test.each([
    ['is cancelled by a restart', 394, 1, []],
    ['is starting', 667, 3, []],
    ['times out', 159, 3, []],
    ['is killed again and again', 394, Infinity, ['QUERY_WAS_CANCELLED']],
  ])('on which the insert %s', async (_, code, times, expected) => {
    const table = await server.table('id UInt32');
    const reports = await deliver(await struck(times, answerWith(code, 'It has failed.')), table, numbered(3));
    expect([reports.map(({ error }) => error.codeName), await server.count(table)]).toEqual([
      expected,
      expected.length ? 0 : 3,
    ]);
  });

  test('that accepts and never answers is left within the timeout of the first call', async () => {
    const [table, { port }] = [await server.table('id UInt32'), await listen(() => {})];
    const open = () => server.pool({ port, altHosts: [`127.0.0.1:${server.port}`], timeoutMs: 1500 });
    expect((await open().execute('SELECT 1 AS n')).data).toEqual([{ n: 1 }]);
    expect([await deliver(open(), table, numbered(3), { retryForMs: 0 }), await server.count(table)]).toEqual([[], 3]);
  });

  test('that goes silent between two queries is left within the timeout of the second', async () => {
    const proxy = await startProxy(server.port);
    const pool = server.pool({ port: proxy.port, altHosts: [`127.0.0.1:${server.port}`], timeoutMs: 1500 });
    await pool.execute('SELECT 1');
    proxy.tap = (chunk, direction, link) => void link.stall();
    expect([(await pool.execute('SELECT 1 AS n')).data, proxy.connections]).toEqual([[{ n: 1 }], 1]);
  });

  test('that goes silent during a batch is tried again, though retryForMs is shorter than the silence', async () => {
    const table = await server.table('id UInt32');
    const pool = await struck(1, (link) => void link.stall());
    await using inserter = pool.inserter(table, { retryForMs: 1000, maxDelayMs: Infinity });
    await inserter.write({ id: 1 });
    // The limit on silence is too long to wait for, so the timer that has it is made to run early.
    const { setTimeout } = globalThis;
    const spy = vi
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation((run, ms, ...rest) => setTimeout(run, ms > 20_000 && ms <= 30_000 ? 1200 : ms, ...rest));
    await inserter.flush().finally(() => spy.mockRestore());
    expect([inserter.stats.retries, await server.count(table)]).toEqual([1, 1]);
  });

  test('whose table is read-only is left for the next', async () => {
    const table = await server.table('id UInt32, CONSTRAINT c CHECK id != 1', `MergeTree ${WINDOW}`);
    await onSecond(`CREATE TABLE ${table} (id UInt32) ENGINE = ReplicatedMergeTree('/${table}', 'one') ORDER BY id`);
    const reports = await deliver(bothHosts(), table, numbered(3));
    expect([reports.flatMap(({ lost }) => lost), await contents(table)]).toEqual([[{ id: 1 }], ['0', '2']]);
  }, 20_000);
});

describe('waitUntilStored', () => {
  test('tells each caller of its own rows, and costs no more inserts', async () => {
    const table = await server.table('id UInt32, CONSTRAINT c CHECK id != 417');
    await using inserter = client.inserter(table, { maxDelayMs: 200 });
    const outcomes = await Promise.allSettled([
      ...numbered(1000).map((row) => inserter.write(row, { waitUntilStored: true })),
      inserter.writeMany([{ id: 2000 }, { id: 417 }], { waitUntilStored: true }),
    ]);
    expect(await server.count(table)).toBe(1000);
    expect(
      outcomes.flatMap(({ reason }, index) => (reason ? [[index, reason.codeName, reason.mayBeStored]] : [])),
    ).toEqual([
      [417, 'VIOLATED_CONSTRAINT', false],
      [1000, 'VIOLATED_CONSTRAINT', false],
    ]);
    expect(inserter.stats.batches).toBe(1);
  });

  test('does not hide rows that are given up after their call has failed', async () => {
    const inserter = client.inserter(await server.table('id UInt8, CONSTRAINT c CHECK id != 1'));
    const stream = async function* () {
      yield* [{ id: 1 }, { id: 256 }];
    };
    warnings();
    await expect(inserter.writeMany(stream(), { waitUntilStored: true })).rejects.toThrow(ConversionError);
    await expect(inserter.close()).rejects.toThrow('VIOLATED_CONSTRAINT');
  });

  test('covers every batch of a stream', async () => {
    const table = await server.table('id UInt32, CONSTRAINT c CHECK id != 12');
    await using inserter = client.inserter(table, { maxRows: 3, maxDelayMs: 10, onError() {} });
    const stream = async function* (count) {
      yield* numbered(count);
    };
    await inserter.writeMany(stream(10), { waitUntilStored: true });
    expect(await server.count(table)).toBe(10);
    await expect(inserter.writeMany(stream(20), { waitUntilStored: true })).rejects.toThrow('VIOLATED_CONSTRAINT');
    await expect(inserter.write({ id: 1 }, { waitUntilStore: true })).rejects.toThrow(
      'Did you mean "waitUntilStored"?',
    );
  });
});

describe('a callback', () => {
  test.each(['onFlush', 'onProgress'])('%s that throws or rejects gives a warning, and no more', async (name) => {
    const [table, warned] = [await server.table('id UInt32'), warnings()];
    for (const callback of [() => JSON.parse('{'), () => Promise.reject(new Error('It broke.'))])
      expect(await deliver(client, table, numbered(1), { [name]: callback })).toEqual([]);
    expect([await server.count(table), warned().at(-1)]).toEqual([2, expect.stringContaining('It broke.')]);
  });

  test('onError that never settles does not hold close', async () => {
    const [table, warned] = [await server.table('id UInt32, CONSTRAINT c CHECK id > 9'), warnings()];
    const onError = vi.fn(() => new Promise(() => {}));
    const inserter = client.inserter(table, { maxRows: 1, onError });
    await inserter.writeMany(numbered(3));
    await expect(inserter.close({ timeoutMs: 200 })).rejects.toThrow('onError did not finish');
    expect([onError.mock.calls.length, warned().length]).toEqual([3, 3]);
  });

  test('onError can write to another inserter while their pool closes', async () => {
    const [table, letters, pool] = [
      await server.table('id UInt32, CONSTRAINT c CHECK id != 1'),
      await server.table('id UInt32'),
      server.pool(),
    ];
    const dead = pool.inserter(letters, { maxDelayMs: 600_000 });
    // The handler first waits for something else, so that the other inserter is idle when the pool looks at it.
    const onError = (_, rows) => server.count(letters).then(() => dead.writeMany(rows, { waitUntilStored: true }));
    await pool.inserter(table, { onError }).writeMany(numbered(3));
    await pool.close();
    expect([await contents(table), await contents(letters)]).toEqual([['0', '2'], ['1']]);
  });
});

test('a getter is read when its row is written, also before the table is known', async () => {
  const counter = new (class {
    #n = 0;
    get id() {
      return this.#n;
    }
    get unused() {
      throw new Error('No column asks for this.');
    }
    next() {
      return (this.#n++, this);
    }
  })();
  const table = await server.table('id UInt8');
  await using inserter = client.inserter(table);
  await Promise.all([1, 2, 3].map(() => inserter.write(counter.next())));
  await inserter.flush();
  expect(await contents(table)).toEqual(['1', '2', '3']);
});

test('a row that cannot be read or recorded rejects its whole call, and no other', async () => {
  const [table, loop] = [await server.table('id UInt8, t Tuple(a UInt8)'), { a: 1 }];
  await using inserter = client.inserter(table, { maxRows: 1, ignoreUnknownKeys: true });
  const unreadable = Object.defineProperty({}, 'id', { enumerable: true, get: () => JSON.parse('{') });
  await expect(inserter.write(unreadable)).rejects.toThrow(SyntaxError);
  await expect(inserter.writeMany([{ id: 1 }, { id: 2, t: Object.assign(loop, { loop }) }])).rejects.toThrow(
    'contains itself',
  );
  await inserter.write({ id: 3, loop });
  await inserter.flush();
  expect(await contents(table, 'id')).toEqual(['3']);
});

test('a stream of bad rows asks for the table about once a second', async () => {
  const [table, seen, start] = [await server.table('id UInt8'), await counting('DESCRIBE'), performance.now()];
  await using inserter = seen.pool.inserter(table);
  for (let count = 0; count < 200; count++)
    expect(await expectFailure(inserter.write({ id: 256 }))).toBeInstanceOf(ConversionError);
  expect(seen.count).toBeLessThanOrEqual(2 + (performance.now() - start) / 1000);
});
