import { Readable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'csv-parse';
import { describe, expect, test } from 'vitest';
import {
  ConversionError,
  NetworkError,
  PartiallyConsumedQueryError,
  ServerError,
  sql,
  TimeoutError,
  UsageError,
} from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { expectFailure, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY ALL`);
const numbered = (count) => Array.from({ length: count }, (_, id) => ({ id }));
const never = new Promise(() => {});

describe('rows', () => {
  const rows = [
    { id: 1, s: 'a' },
    { s: 'b', id: 2 },
  ];
  class Row {
    constructor(fields) {
      Object.assign(this, fields);
    }
  }

  test.each([
    ['objects', () => rows],
    ['arrays', () => rows.map(({ id, s }) => [id, s])],
    ['instances of a class', () => rows.map((row) => new Row(row))],
    ['a Set', () => new Set(rows)],
    [
      'a generator',
      function* () {
        yield* rows;
      },
    ],
    [
      'an async generator',
      async function* () {
        yield* rows;
      },
    ],
    ['a Node stream', () => Readable.from(rows)],
    ['a web stream', () => Readable.toWeb(Readable.from(rows))],
    [
      'one object that is reused',
      function* () {
        const row = {};
        for (const next of rows) yield Object.assign(row, next);
      },
    ],
  ])('come from %s', async (_, source) => {
    const table = await server.table('id UInt8, s String');
    expect((await client.insert(table, source())).rowsWritten).toBe(2);
    expect(await contents(table)).toEqual(['1\ta', '2\tb']);
  });

  test('may be none', async () => {
    expect((await client.insert(await server.table('id UInt8'), [])).rowsWritten).toBe(0);
    await expect(client.insert('nowhere', [])).rejects.toThrow(ServerError);
  });

  test('as arrays follow "columns"', async () => {
    const table = await server.table('a UInt8, b UInt8 DEFAULT a + 1, c UInt8');
    await client.insert(table, [[3, 1]], { columns: ['c', 'a'] });
    expect(await contents(table)).toEqual(['1\t2\t3']);
  });

  test.each([
    [[[1, 2, 3]], 'Row 0 has 3 values for 2 columns'],
    [[[1, 'a'], null], 'Row 1 is null'],
    [[new Map([['id', 1]])], 'not an object or an array'],
    [
      [{ id: 1 }, { id: 2, usr_name: 'a' }],
      'Row 1 has the key "usr_name", which is no column of the insert. Did you mean "user_name"?',
    ],
    [[{ id: 1, twice: 2 }], 'which the server computes'],
    [{ id: 1 }, 'must come from an array'],
    ['rows', 'must come from an array'],
  ])('such as %j are refused', async (given, message) => {
    const table = await server.table('id UInt8, user_name String, twice UInt8 MATERIALIZED id * 2');
    const error = await expectFailure(client.insert(table, given));
    expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(message)]);
    expect(await server.count(table)).toBe(0);
  });

  test('may have unknown keys with ignoreUnknownKeys', async () => {
    const table = await server.table('id UInt8');
    await client.insert(table, [{ id: 1, extra: 2 }], { ignoreUnknownKeys: true });
    expect(await contents(table)).toEqual(['1']);
  });

  test('go in blocks that are bounded by rows and by bytes', async () => {
    const table = await server.table('s String');
    const countBlocks = async (insert, data, options) => {
      const sent = new Set();
      await client[insert](table, data, { ...options, onProgress: (progress) => sent.add(progress.writtenRows) });
      return [...sent];
    };
    const large = Array(4).fill('x'.repeat(600_000));
    expect(await countBlocks('insert', Array(5).fill(['x']), { batchSize: 2 })).toEqual([2, 4, 5]);
    expect(
      await countBlocks(
        'insert',
        large.map((s) => [s]),
      ),
    ).toEqual([2, 4]);
    expect(await countBlocks('insertColumns', { s: large })).toEqual([2, 4]);
  });
});

describe('a column that a row leaves out', () => {
  test('gets its DEFAULT', async () => {
    const table = await server.table("id UInt8, s String DEFAULT 'none', e UInt8 EPHEMERAL 3, n UInt8 DEFAULT id + e");
    await client.insert(table, [{ id: 1 }]);
    await client.insert(table, [{ id: 2, e: 5 }]);
    expect(await contents(table)).toEqual(['1\tnone\t4', '2\tnone\t7']);
  });

  test.each([
    ['String', String.raw`'it\'s\t\\'`, 'x'],
    ['Int64', '-9223372036854775807', 1],
    ['Float32', '0.1', 1],
    ['Decimal(9, 2)', '5', 1],
    ['Bool', 'true', false],
    ["Enum8('a' = 1, 'b' = 2)", "'b'", 'a'],
    ['LowCardinality(Nullable(String))', "'k'", null],
    ['Nullable(UInt8)', 'NULL', 1],
    ['Array(UInt8)', '[]', [1]],
    ['Date', "'2024-03-15'", new Date(0)],
    ['IPv4', "'192.0.2.1'", '0.0.0.0'],
  ])('gets %s DEFAULT %s also where other rows have it', async (type, expression, v) => {
    const table = await server.table(`id UInt8, v ${type} DEFAULT ${expression}`);
    const rows = [{ id: 1 }, { id: 9, v }, { id: 2, v: undefined }];
    await client.insert(table, rows, { typesCheck: true });
    await client.execute(`INSERT INTO ${table} VALUES`, { rows });
    await server.text(`INSERT INTO ${table} (id) VALUES (0)`);
    const [expected, ...found] = await server.lines(`SELECT v FROM ${table} WHERE id < 9 ORDER BY id`);
    expect(found).toEqual(Array(4).fill(expected));
  });

  test('is not zero where the server keeps its defaults to itself', async () => {
    const table = await server.table('id UInt8, n UInt8 DEFAULT 5');
    const settings = { input_format_defaults_for_omitted_fields: 0 };
    await client.insert(table, [{ id: 1 }], { settings });
    await client.execute(`INSERT INTO ${table} VALUES`, { rows: [{ id: 2 }], settings });
    await client.insert(table, [[3], [4]], { columns: ['id'], settings });
    await client.insert(table, [{ id: 5 }, { id: 6, n: 0 }], { columns: ['id', 'n'], settings });
    expect(await contents(table)).toEqual(['1\t5', '2\t5', '3\t5', '4\t5', '5\t5', '6\t0']);
  });

  test('of a Nested one is as long as the others', async () => {
    const table = await server.table('id UInt8, `n.a` Array(UInt8), `n.b` Array(String)');
    await client.insert(table, [{ id: 1, 'n.a': [1, 2] }]);
    expect(await contents(table)).toEqual(["1\t[1,2]\t['','']"]);
  });

  test('is not read from what every object inherits', async () => {
    const table = await server.table("id UInt8, constructor String DEFAULT 'none', `__proto__` String");
    await client.insert(table, [{ id: 1 }, JSON.parse('{"id": 2, "constructor": "c", "__proto__": "p"}')]);
    expect(await contents(table)).toEqual(['1\tnone\t', '2\tc\tp']);
  });
});

test('null needs a Nullable column, or input_format_null_as_default', async () => {
  const table = await server.table("id UInt8, s String DEFAULT 'none', n Nullable(UInt8) DEFAULT 7");
  const rows = [{ id: null, s: null, n: null }];
  await expect(client.insert(table, rows)).rejects.toMatchObject({
    name: 'ConversionError',
    column: 'id',
    row: 0,
    value: null,
  });
  await client.insert(table, rows, { settings: { input_format_null_as_default: true } });
  expect(await contents(table)).toEqual(['0\tnone\t\\N']);
});

test('names of any spelling stay names', async () => {
  const names = [
    'a b',
    'x`); DROP TABLE t; --',
    '%s',
    '{p:String}',
    'größe',
    'a\\',
    'values',
    'a\nb',
    '?',
    '"]; throw 1; //',
  ];
  for (const table of ['my table', 'a.b.c', 't` VALUES (1) --', 'format', '%(n)s']) {
    const columns = sql.join(names.map((name) => sql`${sql.id(name)} UInt8 DEFAULT 5`));
    await client.execute(sql`CREATE TABLE ${sql.id(table)} (${columns}) ENGINE = Memory`);
    await client.insert(table, [Object.fromEntries(names.map((name) => [name, 1])), {}]);
    const quoted = `unhex('${Buffer.from(table).toString('hex')}')`;
    expect(
      await server.text(`SELECT total_rows FROM system.tables WHERE database = currentDatabase() AND name = ${quoted}`),
    ).toBe('2');
  }
  await client.insert(`${server.database}.format`, [{ values: 2 }]);
  expect(await server.text('SELECT sum(`values`), sum(`a b`) FROM `format`')).toBe('8\t11');
});

describe('a statement', () => {
  test('that would wait for rows is refused at once', async () => {
    const table = await server.table('x UInt8');
    for (const end of ['VALUES', 'values ; -- none', 'FORMAT CSV', '(x) FORMAT Native\n']) {
      await expect(client.execute(`INSERT INTO ${table} ${end}`)).rejects.toThrow(UsageError);
    }
    await expect(client.execute(`INSERT INTO ${table} VALUES (1)`, { rows: [[2]] })).rejects.toThrow(UsageError);
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
  });

  test('with rows of its own needs none', async () => {
    const table = await server.table('x UInt8');
    const statements = [
      `INSERT INTO ${table} VALUES (1)`,
      `INSERT INTO ${table} SELECT 4`,
      `WITH 5 AS v INSERT INTO ${table} SELECT v`,
    ];
    for (const statement of [...statements, `INSERT INTO ${table} FORMAT CSV\n6`]) {
      expect((await client.execute(statement)).info.rowsWritten).toBe(1);
    }
    expect(await contents(table)).toEqual(['1', '4', '5', '6']);
  });

  test('leaves inline data as it is', async () => {
    const table = await server.table('s String');
    await client.execute(`INSERT INTO ${table} FORMAT TSV\nit's %s {a:UInt8}`);
    expect(await contents(table)).toEqual(["it's %s {a:UInt8}"]);
  });

  test('is sent as written', async () => {
    const table = await server.table(
      'x UInt8',
      'MergeTree ORDER BY x SETTINGS non_replicated_deduplication_window = 10',
    );
    const statement = `/* hi */ INSERT INTO ${table} (x) SETTINGS insert_deduplication_token='a' VALUES`;
    await client.execute(statement, { rows: [[1]] });
    await client.execute(statement, { rows: [[2]] });
    expect(await contents(table)).toEqual(['1']);
  });

  test('can read the rows through input()', async () => {
    const table = await server.table('x UInt8');
    await client.execute(`INSERT INTO ${table} SELECT v + 1 FROM input('v UInt8') FORMAT Native`, { rows: [[1]] });
    expect(await contents(table)).toEqual(['2']);
  });
});

describe('insertColumns', () => {
  test('takes typed arrays, views of them, arrays and many batches', async () => {
    const table = await server.table('a UInt32, b Int64, c Nullable(Float64), d String DEFAULT toString(a)');
    const batch = { a: Uint32Array.of(9, 1, 2).subarray(1), b: Int8Array.of(-1, 1), c: [0.5, null] };
    await client.insertColumns(
      table,
      Readable.from([batch, { c: [], b: [], a: [] }, { c: Float64Array.of(2), b: BigInt64Array.of(5n), a: [3] }]),
    );
    expect(await contents(table)).toEqual(['1\t-1\t0.5\t1', '2\t1\t\\N\t2', '3\t5\t2\t3']);
  });

  test('checks a typed array of another type, lengths and names', async () => {
    const table = await server.table('a UInt32, b UInt8');
    const wrapping = [{ a: [1] }, { a: Int32Array.of(1, -1) }];
    await expect(client.insertColumns(table, wrapping)).rejects.toMatchObject({ column: 'a', row: 2, value: -1 });
    await expect(client.insertColumns(table, { a: [1], b: [1, 2] })).rejects.toThrow('"a" has 1 values, "b" has 2');
    await expect(client.insertColumns(table, [{ a: [1] }, { a: [1], b: [1] }])).rejects.toThrow('the first had');
    await expect(client.insertColumns(table, { c: [1] })).rejects.toThrow('No such column c');
    await expect(client.insertColumns(table, [{ a: 1 }])).rejects.toThrow('an array or a typed array');
    expect(await server.count(table)).toBe(0);
  });
});

describe('external tables', () => {
  test('are there for the query, also when empty', async () => {
    const ids = { name: 'ids', structure: [['id', 'UInt8']], data: [] };
    const names = {
      name: 'my names',
      structure: [
        ['id', 'int'],
        ['s', 'text'],
      ],
      data: Readable.from([{ id: 1, s: 'a' }, [2, 'b']]),
    };
    const query = 'SELECT (SELECT count() FROM ids), groupArray(s) FROM `my names`';
    expect((await client.execute(query, { externalTables: [ids, names], shape: 'arrays' })).data).toEqual([
      [0n, ['a', 'b']],
    ]);
  });

  const countRows = (db, data, options) =>
    queryValue(db, 'SELECT sum(id) FROM t', {
      externalTables: [{ name: 't', structure: [['id', 'UInt8']], data }],
      ...options,
    });

  test('may come from a source that reuses its object', async () => {
    function* reusing(row = {}) {
      for (const id of [1, 2, 3]) yield Object.assign(row, { id });
    }
    expect(await countRows(client, reusing())).toBe(6n);
  });

  test('are never cut short by a source that fails, and never wait for their own client', async () => {
    async function* failing() {
      yield { id: 1 };
      throw new NetworkError('The other server is gone.');
    }
    await expect(countRows(client, failing())).rejects.toThrow('The other server is gone.');
    await expect(countRows(client, client.executeIter('SELECT 1 AS id'))).rejects.toThrow(PartiallyConsumedQueryError);
    const silent = new Readable({ objectMode: true, read() {} });
    await expect(countRows(client, silent, { timeoutMs: 50 })).rejects.toThrow(TimeoutError);
    await expect.poll(() => silent.destroyed).toBe(true);
  });

  test('are checked before anything is sent', async () => {
    const run = (table) =>
      client.execute('SELECT 1', { externalTables: [{ name: 't', structure: [['id', 'UInt8']], data: [], ...table }] });
    await expect(run({ data: [[256]] })).rejects.toThrow(ConversionError);
    await expect(run({ structure: [['id', 'UInt9']] })).rejects.toThrow(UsageError);
    await expect(run({ structure: 'id UInt8' })).rejects.toThrow(UsageError);
  });
});

describe('text from csv-parse', () => {
  const columns =
    "id UInt64, day Date, at DateTime64(3, 'UTC'), price Decimal(9, 2), ratio Float64, ok Bool, n Nullable(Int8), s String";
  const csv = (...lines) => parse(['id,day,at,price,ratio,ok,n,s', ...lines].join('\r\n'), { columns: true });
  const GOOD = '18446744073709551615,2024-03-15,2024-03-15T13:00:00.25+01:00,19.99,1e-3,TRUE,,"a,""b"""';

  test('goes into a typed table as it is', async () => {
    const table = await server.table(columns);
    await client.insert(table, csv(GOOD));
    expect(await contents(table)).toEqual([
      '18446744073709551615\t2024-03-15\t2024-03-15 12:00:00.250\t19.99\t0.001\ttrue\t\\N\ta,"b"',
    ]);
  });

  test.each([
    ['2024-03-15,', '01/02/2024,', /Column "day", row 1: '01\/02\/2024'.*such as '2024-03-15'/],
    ['19.99', '"1,5"', /Column "price", row 1: '1,5'.*such as '19\.9/],
    ['1e-3', '"1,5"', /Column "ratio", row 1: '1,5'.*such as '1\.5'/],
    ['1e-3', '', /Column "ratio", row 1: ''/],
  ])('is refused where %s becomes %s', async (good, ambiguous, message) => {
    await expect(client.insert(await server.table(columns), csv(GOOD, GOOD.replace(good, ambiguous)))).rejects.toThrow(
      message,
    );
  });
});

describe('the flow of rows', () => {
  test('does not stall on 20,000 blocks, each of which is answered', async () => {
    const table = await server.table('id UInt32');
    await client.insert(table, numbered(20_000), { batchSize: 1 });
    expect(await server.count(table)).toBe(20_000);
  });

  test('may pause for longer than either side would wait', async () => {
    const table = await server.table('id UInt32');
    async function* slow() {
      yield { id: 1 };
      await sleep(2500);
      yield { id: 2 };
    }
    await server
      .connect({ sendReceiveTimeoutMs: 1000 })
      .insert(table, slow(), { settings: { receive_timeout: 1, poll_interval: 1 } });
    expect(await contents(table)).toEqual(['1', '2']);
  });

  test('stops reading its source when the server stops reading', async () => {
    const table = await server.table('s String');
    const proxy = await startProxy(server.port);
    proxy.tap = (chunk, direction, link) => void (proxy.bytes.up > 1e6 && link.client.pause());
    let pulled = 0;
    function* endless() {
      for (; ; pulled++) yield ['x'.repeat(100_000)];
    }
    const insert = server
      .connect({ port: proxy.port, sendReceiveTimeoutMs: 500 })
      .insert(table, endless(), { timeoutMs: 3000 });
    await expect(insert).rejects.toThrow('was silent');
    expect(pulled).toBeLessThan(500);
  });
});

describe('an insert that fails', () => {
  test('on a CHECK rejects, and the next call works', async () => {
    const table = await server.table('id UInt32, CONSTRAINT small CHECK id < 5', 'MergeTree ORDER BY id');
    await expect(client.insert(table, numbered(9))).rejects.toMatchObject({
      codeName: 'VIOLATED_CONSTRAINT',
      rowsSent: 9,
    });
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
  });

  test('on the server in mid-stream stops its source', async () => {
    const table = await server.table('id UInt32, CONSTRAINT small CHECK id < 5');
    const source = Readable.from(
      (function* () {
        for (;;) yield { id: 7 };
      })(),
    );
    const settings = { min_insert_block_size_rows: 1 };
    await expect(client.insert(table, source, { batchSize: 10, settings })).rejects.toThrow(ServerError);
    expect(source.destroyed).toBe(true);
  });

  test("just before the server's last packet rejects, and is not sent again", async () => {
    const table = await server.table('id UInt32');
    const proxy = await startProxy(server.port);
    const END_OF_STREAM = 5;
    let isRowsSent = false;
    proxy.tap = (chunk, direction, link) => {
      isRowsSent ||= proxy.bytes.up > 4000;
      if (!isRowsSent || direction === 'up' || chunk.at(-1) !== END_OF_STREAM) return;
      link.client.end(chunk.subarray(0, -1));
    };
    const error = await expectFailure(server.connect({ port: proxy.port }).insert(table, numbered(1000)));
    expect(error).toBeInstanceOf(NetworkError);
    expect(error).toMatchObject({ rowsSent: 1000, message: expect.stringContaining('1000 rows had been sent') });
    expect(await server.count(table)).toBe(1000);
  });

  const mine = new Error('mine');
  test.each([
    ['a source that throws', () => Promise.reject(mine), {}, (error) => expect(error).toBe(mine)],
    [
      'a bad value',
      () => ({ id: -1 }),
      {},
      (error) => expect(error).toMatchObject({ name: 'ConversionError', row: 6 }),
    ],
    ['a timeout', () => never, { timeoutMs: 300 }, (error) => expect(error).toBeInstanceOf(TimeoutError)],
    ['an abort', (abort) => (abort(), { id: 1 }), {}, (error) => expect(error).toMatchObject({ name: 'AbortError' })],
  ])('through %s after three blocks stores nothing', async (_, last, options, check) => {
    const table = await server.table('id UInt32', 'MergeTree ORDER BY id');
    const controller = new AbortController();
    async function* source() {
      yield* numbered(6);
      await expect.poll(server.running).toBe(1);
      yield await last(() => controller.abort());
    }
    const error = await expectFailure(
      client.insert(table, source(), { batchSize: 2, signal: controller.signal, ...options }),
    );
    check(error);
    expect(error.rowsSent).toBe(6);
    await server.untilIdle();
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(0n);
  });

  test('can be run again under its id at once', async () => {
    const [table, pool] = [await server.table('id UInt8'), server.pool()];
    await Promise.all([pool.ping(), pool.ping()]);
    for (let round = 0; round < 5; round++) {
      const options = { queryId: `${table}-job`, batchSize: 1 };
      await expect(pool.insert(table, [[1], [256]], options)).rejects.toThrow(ConversionError);
      // It is slow, so that a late KILL for the failed insert would hit it.
      await pool.execute(`INSERT INTO ${table} SELECT sleep(0.05)`, options);
    }
    expect(await contents(table)).toEqual(Array(5).fill('0'));
  });

  test('before its first block keeps the session', async () => {
    const session = server.connect();
    await session.execute('CREATE TEMPORARY TABLE kept (id UInt8)');
    await expect(session.insert('kept', [{ id: 1 }, { id: 256 }])).rejects.toThrow(ConversionError);
    expect(await queryValue(session, 'SELECT count() FROM kept')).toBe(0n);
  });

  test('on a source that never answers frees the client', async () => {
    const table = await server.table('id UInt32');
    const silent = { [Symbol.asyncIterator]: () => ({ next: () => never }) };
    await expect(client.insert(table, silent, { timeoutMs: 50 })).rejects.toThrow(TimeoutError);
    expect(await queryValue(client, 'SELECT 1')).toBe(1);
  });

  test.each([
    ['at once', (db) => db.executeIter('SELECT toUInt32(1) AS id').rows()],
    [
      'later',
      async function* (db) {
        await nextTurn();
        yield* await db.execute('SELECT toUInt32(1) AS id');
      },
    ],
    [
      'ahead of being read',
      (db) =>
        Readable.from(
          (async function* () {
            yield { id: 1 };
            await nextTurn();
            await db.ping();
          })(),
        ),
    ],
  ])('on rows that need the same client %s points to Pool', async (_, rowsFrom) => {
    const table = await server.table('id UInt32');
    const error = await expectFailure(client.insert(table, rowsFrom(client)));
    expect([error.constructor, error.message]).toEqual([PartiallyConsumedQueryError, expect.stringContaining('Pool')]);
    const pool = server.pool();
    await pool.insert(table, rowsFrom(pool));
    expect(await queryValue(client, `SELECT count() FROM ${table}`)).toBe(1n);
  });
});
