import Big from 'big.js';
import { Temporal } from 'temporal-polyfill';
import { describe, expect, test } from 'vitest';
import { ResultCache } from '../../src/cache/index.js';
import { copy, exportRows, load } from '../../src/etl/index.js';
import { ConversionError, UsageError } from '../../src/index.js';
import { useFolder } from '../support/files.js';
import { expectFailure, queryValue, toArray, useServer } from '../support/server.js';

const server = useServer();
const file = useFolder();
const tagged = (value) => `<${value}>`;

describe('parsers', () => {
  test.each([
    ['toDecimal64(1.5, 2)', '<1.50>'],
    ['[toNullable(toDecimal32(1, 1)), NULL]', ['<1.0>', null]],
    ["map('k', (toDecimal32(2, 0), 'x'))", new Map([['k', ['<2>', 'x']]])],
    ["CAST(toDecimal32(3, 1), 'Dynamic')", '<3.0>'],
    ["CAST(toDecimal32(3, 1), 'Dynamic(max_types=0)')", '<3.0>'],
    [`CAST('{"a": 4}', 'JSON(a Decimal(9, 1))')`, { a: '<4.0>' }],
    ["CAST(toDecimal128(5, 0), 'SimpleAggregateFunction(sum, Decimal(38, 0))')", '<5>'],
  ])('apply once, at any depth of %s', async (expression, expected) => {
    expect(await queryValue(server.connect({ parsers: { Decimal: tagged } }), `SELECT ${expression}`)).toEqual(
      expected,
    );
  });

  test('never see NULL, nor the fillers of Nullable, LowCardinality and sparse columns', async () => {
    const engine = "MergeTree ORDER BY id SETTINGS nullable_serialization_version = 'allow_sparse'";
    const table = await server.table(
      'id UInt32, a Nullable(String), b LowCardinality(Nullable(String))',
      `${engine}, serialization_info_version = 'with_types'`,
    );
    await server.text(
      `INSERT INTO ${table} SELECT number, if(number = 7, 'a', NULL), if(number = 8, 'b', NULL) FROM numbers(999)`,
    );
    for (const columns of ['a, b', "materialize(a || '') AS a2, b"]) {
      const seen = [];
      await server.client.execute(`SELECT ${columns} FROM ${table}`, {
        parsers: { String: (text) => seen.push(text) },
      });
      expect(seen.sort()).toEqual(['a', 'b']);
    }
  });

  test('get the form that decode gives, in every shape', async () => {
    const query = 'SELECT number FROM numbers(300)';
    const options = { decode: { int64: 'number' }, parsers: { UInt64: (value) => typeof value } };
    const { data: columns } = await server.client.execute(query, { ...options, shape: 'columns' });
    expect(columns.number).toEqual(new Array(300).fill('number'));
    const rows = await toArray(server.client.executeIter(query, { parsers: options.parsers }).rows());
    expect(rows).toEqual(new Array(300).fill({ number: 'bigint' }));
  });

  test("of a call are added to the client's, and false turns them off", async () => {
    const client = server.connect({ parsers: { String: tagged, UInt8: tagged } });
    const read = (parsers) => queryValue(client, "SELECT ('a', 1, 1.5)", { parsers });
    expect(await read({ Float64: String, UInt8: undefined })).toEqual(['<a>', 1, '1.5']);
    expect(await read(false)).toEqual(['a', 1, 1.5]);
  });

  test('that throw fail the call with the column and the row, and leave the connection usable', async () => {
    const client = server.connect();
    await client.execute('SET max_block_size = 500');
    const cause = new RangeError('no such user');
    const parse = (id) => {
      if (id === 1234n) throw cause;
      return id;
    };
    const error = await expectFailure(
      client.execute('SELECT [number] AS ids FROM numbers(1e6)', { parsers: { UInt64: parse } }),
    );
    expect(error).toBeInstanceOf(ConversionError);
    expect(error).toMatchObject({ column: 'ids', row: 1234, value: 1234n, cause });
    expect(error.message).toContain('no such user');
    // The setting shows that this is still the same session.
    expect(await queryValue(client, "SELECT toString(getSetting('max_block_size'))")).toBe('500');
  });

  test.each([
    [{ decimal: String }, 'Did you mean "Decimal"?'],
    [{ Decimal64: String }, 'Did you mean "Decimal"?'],
    [{ UUIDs: String }, 'Did you mean "UUID"?'],
    [{ Nullable: String }, 'Name the family inside it'],
    [{ UUID: 'text' }, '"parsers.UUID" must be a function'],
  ])('%o is refused', (parsers, message) => {
    expect(() => server.connect({ parsers })).toThrow(UsageError);
    expect(() => server.connect({ parsers })).toThrow(message);
  });

  test("do not reach the driver's own reading", async () => {
    const refuse = () => expect.unreachable('A parser was called.');
    const pool = server.pool({
      parsers: { String: refuse, UInt8: refuse, UInt64: refuse, Array: refuse, Map: refuse },
    });
    const table = await server.table(
      'n UInt16, s String',
      'MergeTree ORDER BY n SETTINGS non_replicated_deduplication_window = 9',
    );
    const query = "SELECT 1 AS n, 'a' AS s";
    await load(pool, table, [{ n: 1, s: 'a' }], { jobId: 'job' });
    await copy(pool, query, pool, table);
    expect(await exportRows(pool, query, file('rows.jsonl'))).toEqual({ rows: 1 });
    const { preview } = await new ResultCache(pool, { database: server.database }).storeQuery(query);
    expect(preview).toEqual([{ n: 1, s: 'a' }]);
    expect(await server.count(table)).toBe(2);
  });

  test('give values of big.js and of Temporal, which insert as they were', async () => {
    const parsers = {
      Decimal: (text) => new Big(text),
      Date: (day) => Temporal.PlainDate.from(day),
      DateTime64: (time) => Temporal.Instant.from(time),
    };
    const client = server.connect({ decode: 'json', parsers });
    const [table, twin] = await Promise.all(
      [1, 2].map(() => server.table('d Decimal(38, 10), day Date, at DateTime64(9)')),
    );
    await server.text(`INSERT INTO ${table} VALUES ('0.0000000001', '2024-03-15', '1710504000.123456789')`);
    const { data } = await client.execute(`SELECT * FROM ${table}`);
    expect(data[0].d.times(1e10).toNumber()).toBe(1);
    expect(data[0].at.epochNanoseconds).toBe(1710504000_123456789n);
    await client.insert(twin, data);
    expect(await server.checksum(twin)).toBe(await server.checksum(table));
  });
});

describe('decimalRounding', () => {
  const values = [0.1 + 0.2, 1.005, '-1.005', '2.994', '-0.004', '1e-9', '0.995'];

  test.each([
    ['nearest', 'round'],
    ['down', 'trunc'],
  ])('%s does what the server does with %s', async (decimalRounding, round) => {
    const list = values.map((value) => `toDecimal256('${value}', 30)`);
    const expected = await server.lines(`SELECT ${round}(arrayJoin([${list}]), 2)`);
    expect(await server.stored('Decimal(9, 2)', values, { decimalRounding })).toEqual(expected);
  });

  test('is named by the error, applies to parameters, and does not let a value outgrow its type', async () => {
    await expect(server.stored('Decimal(9, 2)', [0.1 + 0.2])).rejects.toThrow("decimalRounding: 'nearest'");
    const options = { params: { p: 0.1 + 0.2 }, decimalRounding: 'nearest' };
    expect(await queryValue(server.client, 'SELECT {p:Decimal(9, 2)}', options)).toBe('0.30');
    await expect(server.stored('Decimal(3, 2)', ['9.999'], { decimalRounding: 'nearest' })).rejects.toThrow(
      'digits before the point',
    );
  });
});
