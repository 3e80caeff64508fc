import { describe, expect, onTestFinished, test } from 'vitest';
import * as dbapi from '../../src/dbapi/index.js';
import { ClickHouseError, ConversionError, NetworkError, ServerError, UsageError } from '../../src/index.js';
import { closedPort, startProxy } from '../support/proxy.js';
import { expectFailure, toArray, useServer } from '../support/server.js';

const server = useServer();
const contents = (table) => server.lines(`SELECT * FROM ${table} ORDER BY ALL`);
const FIVE = 'SELECT toUInt8(number) AS n FROM numbers(5)';

function connect(options = {}) {
  const connection = dbapi.connect({ dsn: server.url, ...options });
  onTestFinished(() => connection.close());
  return connection;
}

async function first(cursor, operation, parameters) {
  await cursor.execute(operation, parameters);
  return cursor.fetchone();
}

describe('the module', () => {
  test("has PEP 249's globals and its tree of errors", () => {
    expect(dbapi).toMatchObject({ apilevel: '2.0', threadsafety: 2, paramstyle: 'pyformat' });
    const listChildren = (parent) =>
      Object.keys(dbapi)
        .filter((name) => Object.getPrototypeOf(dbapi[name]) === parent)
        .sort()
        .join(' ');
    expect([Error, ClickHouseError, dbapi.Error, dbapi.DatabaseError].map(listChildren)).toEqual([
      ...['Warning', 'Error', 'DatabaseError InterfaceError'],
      'DataError IntegrityError InternalError NotSupportedError OperationalError ProgrammingError',
    ]);
  });

  test('connects by DSN or by options, on first use', async () => {
    const proxy = await startProxy(server.port);
    await using byOptions = dbapi.connect({ host: '127.0.0.1', port: proxy.port, user: 'default', database: 'system' });
    await using byDsn = dbapi.connect(server.url);
    const cursor = byOptions.cursor();
    expect(proxy.connections).toBe(0);
    expect(await first(cursor, 'SELECT currentDatabase()')).toEqual(['system']);
    expect(await first(byDsn.cursor(), 'SELECT currentDatabase()')).toEqual([server.database]);
    for (const target of [undefined, {}, { user: 'me' }, 'http://a'])
      expect(() => dbapi.connect(target)).toThrow(dbapi.InterfaceError);
  });

  test('has constructors whose values the server takes', async () => {
    const table = await server.table("d Date, t Time, s DateTime('Asia/Tokyo'), b String");
    const cursor = connect().cursor();
    const given = [
      dbapi.Date(2024, 3, 15),
      dbapi.Time(12, 0, 0),
      dbapi.Timestamp(2024, 3, 15, 21, 0, 0),
      dbapi.Binary([65]),
    ];
    const ticks = 1710504000;
    await cursor.executemany(`INSERT INTO ${table} VALUES`, [given]);
    const fromTicks = [
      dbapi.DateFromTicks(ticks),
      dbapi.TimeFromTicks(ticks),
      dbapi.TimestampFromTicks(ticks),
      dbapi.Binary('A'),
    ];
    await cursor.execute(`INSERT INTO ${table} VALUES (%s, %s, %s, %s)`, fromTicks);
    expect(await contents(table)).toEqual(Array(2).fill('2024-03-15\t12:00:00\t2024-03-15 21:00:00\tA'));
    expect(() => dbapi.Date(2023, 2, 29)).toThrow(dbapi.DataError);
  });
});

describe.each([false, true])('a cursor (streaming: %s)', (streams) => {
  const open = (factory) => {
    const cursor = connect().cursor(factory);
    cursor.set_stream_results(streams, 2);
    return cursor;
  };

  test('fetches one, many and all', async () => {
    const cursor = open();
    await cursor.execute('SELECT toUInt8(number) FROM numbers(9)');
    expect([await cursor.fetchone(), await cursor.fetchmany(), await cursor.fetchmany(0)]).toEqual([[0], [[1]], []]);
    cursor.arraysize = 3;
    expect([await cursor.fetchmany(), await cursor.fetchmany(1), await cursor.fetchall()]).toEqual([
      [[2], [3], [4]],
      [[5]],
      [[6], [7], [8]],
    ]);
    expect([await cursor.fetchone(), await cursor.fetchmany(), await cursor.fetchall(), cursor.rowcount]).toEqual([
      null,
      [],
      [],
      -1,
    ]);
  });

  test('iterates, and can go on after a break', async () => {
    const cursor = open(dbapi.DictCursor);
    await cursor.execute(FIVE);
    for await (const { n } of cursor) if (n === 2) break;
    expect(await toArray(cursor)).toEqual([{ n: 3 }, { n: 4 }]);
  });

  test('runs calls in order, even if they are not awaited', async () => {
    const cursor = open();
    const calls = [
      cursor.execute(FIVE),
      cursor.fetchmany(3),
      cursor.fetchone(),
      cursor.execute('SELECT 9'),
      cursor.fetchone(),
    ];
    expect(await Promise.all(calls)).toEqual([undefined, [[0], [1], [2]], [3], undefined, [9]]);
  });

  test('describes its columns after execute, also of an empty result', async () => {
    const cursor = open();
    expect(cursor.description).toBeNull();
    await cursor.execute(
      `SELECT CAST(1, 'Nullable(Decimal(9, 2))') AS d, toLowCardinality(toFixedString('a', 3)) AS f, now64(6) AS t WHERE 0`,
    );
    expect(cursor.description).toEqual([
      ['d', 'Nullable(Decimal(9, 2))', null, null, 9, 2, true],
      ['f', 'LowCardinality(FixedString(3))', null, 3, null, null, false],
      ['t', 'DateTime64(6)', null, null, null, 6, false],
    ]);
    expect(cursor.columns_with_types).toEqual(cursor.description.map(({ name, type_code }) => [name, type_code]));
    const kinds = cursor.description.map(({ type_code }) =>
      ['STRING', 'BINARY', 'NUMBER', 'DATETIME', 'ROWID'].filter((kind) => dbapi[kind].equals(type_code)),
    );
    expect(kinds).toEqual([['NUMBER'], ['STRING', 'BINARY'], ['DATETIME']]);
    await cursor.execute('DROP TABLE IF EXISTS nothing');
    expect([cursor.description, cursor.rowcount, await cursor.fetchall()]).toEqual([null, -1, []]);
  });

  test("throws a query's error from execute, and forgets the result before", async () => {
    const cursor = open();
    await cursor.execute(FIVE);
    const error = await expectFailure(cursor.execute('SELECT throwIf(number = 0) FROM numbers(1)'));
    expect([error.constructor, error.cause.constructor]).toEqual([dbapi.OperationalError, ServerError]);
    await expect(cursor.fetchall()).rejects.toThrow(dbapi.ProgrammingError);
  });
});

test('each error has its class, and the original as its cause', async () => {
  const table = await server.table('n UInt8');
  const cursor = connect().cursor();
  const listKinds = async (call) => expectFailure(call).then((error) => [error.constructor, error.cause?.constructor]);
  expect(await listKinds(cursor.fetchone())).toEqual([dbapi.ProgrammingError, undefined]);
  expect(await listKinds(cursor.execute('SELECT %(a)s', {}))).toEqual([dbapi.ProgrammingError, UsageError]);
  expect(await listKinds(cursor.executemany(`INSERT INTO ${table} VALUES`, [[256]]))).toEqual([
    dbapi.DataError,
    ConversionError,
  ]);
  expect(
    await listKinds(
      connect({ port: await closedPort() })
        .cursor()
        .execute('SELECT 1'),
    ),
  ).toEqual([dbapi.OperationalError, NetworkError]);
});

test('closing a connection closes its cursors, and stops their queries', async () => {
  const connection = connect();
  const [streaming, closed] = [connection.cursor(), connection.cursor()];
  await Promise.all([connection.commit(), connection.rollback(), closed[Symbol.asyncDispose]()]);
  await expect(closed.execute('SELECT 1')).rejects.toThrow(dbapi.InterfaceError);
  streaming.setinputsizes([]);
  streaming.setoutputsize(1);
  streaming.set_stream_results(true);
  await streaming.execute('SELECT * FROM system.numbers');
  await connection.close();
  for (const call of [streaming.fetchone(), connection.commit()])
    await expect(call).rejects.toThrow(dbapi.InterfaceError);
  expect(() => connection.cursor()).toThrow(dbapi.InterfaceError);
  await server.untilIdle();
});

test('with parameters, %% is a percent sign, in strings too', async () => {
  const cursor = connect().cursor();
  expect(
    await first(cursor, "SELECT 'a%%', 7 %% %(n)s, 7 %%s, %(text)s FROM (SELECT 5 AS s)", { n: 4, text: '%%' }),
  ).toEqual(['a%', 3, 2, '%%']);
  expect(await first(cursor, "SELECT 'a%%'")).toEqual(['a%%']);
});

describe('inserting', () => {
  async function insertsInto(table) {
    await server.text('SYSTEM FLUSH LOGS query_log');
    return server.lines(
      `SELECT trim(query) FROM system.query_log WHERE type = 'QueryFinish' AND has(tables, '${server.database}.${table}') AND query_kind = 'Insert'`,
    );
  }

  test.each([
    [
      'execute',
      'VALUES',
      [
        [1, 'x'],
        [2, '%%'],
      ],
    ],
    [
      'executemany',
      'VALUES',
      [
        { a: 1, b: 'x' },
        { b: '%%', a: 2 },
      ],
    ],
    [
      'executemany',
      '(b, a) VALUES (%s, %s)',
      [
        ['x', 1],
        ['%%', 2],
      ],
    ],
    [
      'executemany',
      '(a, b) values (%(id)s, %(text)s);',
      new Set([
        { id: 1, text: 'x' },
        { text: '%%', id: 2, extra: 0 },
      ]),
    ],
  ])('%s with %s is one native insert', async (method, end, rows) => {
    const table = await server.table('a UInt8, b String');
    const cursor = connect().cursor();
    await cursor[method](`INSERT INTO ${table} ${end}`, rows);
    expect([cursor.rowcount, await contents(table)]).toEqual([2, ['1\tx', '2\t%%']]);
    expect(await insertsInto(table)).toEqual([expect.stringMatching(/VALUES$/i)]);
  });

  test('execute checks the values of such an insert too, and close waits for it', async () => {
    const table = await server.table('a UInt8');
    const cursor = connect().cursor();
    await expect(cursor.execute(`INSERT INTO ${table} VALUES (%s)`, [300])).rejects.toThrow(dbapi.DataError);
    await Promise.all([cursor.execute(`INSERT INTO ${table} VALUES (%(a)s)`, { a: 3 }), cursor.close()]);
    expect(await contents(table)).toEqual(['3']);
  });

  test('an INSERT with expressions is one insert too', async () => {
    const table = await server.table('a UInt8, b String');
    const cursor = connect().cursor();
    await cursor.executemany(`INSERT INTO ${table} VALUES (%s + 1, '%%')`, [[1], [2], [3]]);
    expect([cursor.rowcount, await contents(table), (await insertsInto(table)).length]).toEqual([
      3,
      ['2\t%', '3\t%', '4\t%'],
      1,
    ]);
    await cursor.executemany(`INSERT INTO ${table} SELECT %s, ''`, []);
    expect(cursor.rowcount).toBe(0);
  });

  test('a missing named parameter is an error, not a default', async () => {
    const table = await server.table('a UInt8');
    await expect(
      connect()
        .cursor()
        .executemany(`INSERT INTO ${table} VALUES (%(a)s)`, [{ b: 1 }]),
    ).rejects.toThrow(dbapi.ProgrammingError);
  });
});

describe('the extensions', () => {
  test("set_query_id and set_settings show in the server's log, for all later executes", async () => {
    const cursor = connect().cursor();
    cursor.set_query_id(`${server.database}-id`);
    cursor.set_settings({ max_threads: 3 });
    await cursor.execute('SELECT 1');
    await cursor.execute('SELECT 2');
    expect((await server.logged("query, Settings['max_threads']", `${server.database}-id`)).split('\n').sort()).toEqual(
      ['SELECT 1\t3', 'SELECT 2\t3'],
    );
  });

  test('set_external_table and set_types_check hold too', async () => {
    const cursor = connect().cursor();
    cursor.set_external_table('ids', [['id', 'UInt8']], [['1'], { id: 2 }].values());
    expect([await first(cursor, 'SELECT sum(id) FROM ids'), await first(cursor, 'SELECT count() FROM ids')]).toEqual([
      [3n],
      [2n],
    ]);
    cursor.set_types_check(true);
    await expect(cursor.execute('SELECT 1')).rejects.toThrow(dbapi.DataError);
  });
});

describe('streaming', () => {
  test('decodes at most max_row_buffer rows ahead', async () => {
    // A value that cannot be decoded shows when that is tried.
    const cursor = connect({ decode: { int64: 'number' } }).cursor();
    cursor.set_stream_results(true, 10);
    await cursor.execute('SELECT if(number = 20, 0xFFFFFFFFFFFFFFFF, number) FROM numbers(100)');
    expect(await cursor.fetchmany(20)).toHaveLength(20);
    await expect(cursor.fetchone()).rejects.toThrow(dbapi.DataError);
  });

  test.each(['execute', 'close'])('slows the server, until %s cancels what is unread', async (method) => {
    const cursor = connect().cursor();
    cursor.set_stream_results(true, 1000);
    await cursor.execute('SELECT * FROM system.numbers');
    const sent = () =>
      server.text(
        'SELECT read_rows FROM system.processes WHERE current_database = currentDatabase() AND query_id != queryID()',
      );
    let before;
    await expect.poll(async () => before === (before = await sent()), { interval: 150, timeout: 5000 }).toBe(true);
    expect(Number(before)).toBeGreaterThan(0);
    await cursor[method]('SELECT 1');
    await server.untilIdle();
  });

  test('frees the connection after the last row, with no further call', async () => {
    const connection = connect({ maxConnections: 1, acquireTimeoutMs: 2000 });
    for (const n of [1, 2]) {
      const cursor = connection.cursor();
      cursor.set_stream_results(true);
      expect(await first(cursor, `SELECT ${n}`)).toEqual([n]);
    }
  });

  test('lets one cursor feed another of the same connection', async () => {
    const table = await server.table('number UInt64');
    const connection = connect();
    const [reader, writer] = [connection.cursor(), connection.cursor()];
    reader.set_stream_results(true, 1000);
    await reader.execute('SELECT number FROM numbers(150000)');
    await writer.executemany(`INSERT INTO ${table} VALUES`, await reader.fetchmany(1000));
    await writer.executemany(`INSERT INTO ${table} VALUES (%s)`, reader);
    expect([writer.rowcount, await server.checksum(table)]).toEqual([
      149_000,
      await server.checksum('numbers(150000)'),
    ]);
  });
});

test('cursors share pooled connections, and never session state', async () => {
  const proxy = await startProxy(server.port);
  const connection = connect({ port: proxy.port });
  for (let count = 0; count < 5; count++) await connection.cursor().execute('SELECT 1');
  expect(proxy.connections).toBe(1);
  const [mine, other] = [connection.cursor(), connection.cursor()];
  await mine.execute('SET max_block_size = 77');
  const isSet = (cursor) => first(cursor, "SELECT getSetting('max_block_size') = 77");
  expect([await isSet(other), await isSet(mine), await mine.close(), await isSet(other)]).toEqual([
    [0],
    [1],
    undefined,
    [0],
  ]);
});
