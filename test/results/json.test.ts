import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { connect } from '../../src/dbapi/index.js';
import { exportRows } from '../../src/etl/index.js';
import { Client, ConversionError } from '../../src/index.js';
import { EVERY_TYPE } from '../support/families.js';
import { closedPort } from '../support/proxy.js';
import { ALL_TYPES, expectFailure, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
const JSON_OPTIONS = { decode: 'json', settings: ALL_TYPES };
const throughJson = (value) => JSON.parse(JSON.stringify(value));

describe("decode: 'json'", () => {
  test.each([
    ['count()', 1],
    ['[toInt64(-9007199254740991), -9007199254740992]', [-9007199254740991, '-9007199254740992']],
    ['(toUInt64(-1), toUInt256(7), toIntervalDay(2))', ['18446744073709551615', 7, 2]],
    ["toDecimal64('19.9', 2)", '19.90'],
    ['[toFloat32(0.1), toFloat32(1e-45), toFloat32(16777216)]', [0.1, 1e-45, 16777216]],
    ['[nan, inf, -inf, -0.]', ['nan', 'inf', '-inf', 0]],
    ["toDate('2024-03-15')", '2024-03-15'],
    ['toDateTime(1710504000)', '2024-03-15T12:00:00Z'],
    ["toDateTime64('1969-12-31 23:59:59.000000001', 9, 'Asia/Tokyo')", '1969-12-31T23:59:59.000000001+09:00'],
    ["map('a', 1, '__proto__', 2)", JSON.parse('{"a": 1, "__proto__": 2}')],
    ["map(toDate('2024-03-15'), map(toUInt64(1), toUInt64(2)))", { '2024-03-15': { 1: 2 } }],
    ['map((1, 2), 3)', [[[1, 2], 3]]],
    ["toLowCardinality(unhex('FF00'))", { type: 'Buffer', data: [255, 0] }],
    [`'{"a": {"n": 1, "big": 18446744073709551615}}'::JSON`, { a: { big: '18446744073709551615', n: 1 } }],
    ['[toFloat32(0.1)]::Dynamic(max_types = 0)', [0.1]],
    ['toUInt64(7)::Variant(String, UInt64)', 7],
  ])('gives %s as %j', async (expression, expected) => {
    expect(await queryValue(client, `SELECT ${expression}`, JSON_OPTIONS)).toStrictEqual(expected);
  });

  test('gives what exportRows writes, for every type and in every shape', async () => {
    const query = `SELECT ${EVERY_TYPE.values} FROM numbers(2)`;
    const stream = new PassThrough();
    const [file] = await Promise.all([
      text(stream),
      exportRows(client, query, stream, { format: 'json', settings: ALL_TYPES }),
    ]);
    expect((await client.execute(query, JSON_OPTIONS)).data).toStrictEqual(JSON.parse(file));
    const { data } = await client.execute(query, { ...JSON_OPTIONS, shape: 'columns' });
    expect(throughJson(data)).toStrictEqual(data);
  });

  test('gives way to single options, and to no default of the client', async () => {
    const query = "SELECT (toUInt64(1), toDate('2024-03-15'))";
    expect(await queryValue(server.connect({ decode: 'json' }), query, { decode: { int64: 'string' } })).toEqual([
      '1',
      '2024-03-15',
    ]);
    expect(await queryValue(client, query, { decode: { json: true, date: 'date' } })).toEqual([
      1,
      new Date('2024-03-15'),
    ]);
    expect(await queryValue(server.connect({ decode: { int64: 'bigint' } }), query, { decode: 'json' })).toEqual([
      1,
      '2024-03-15',
    ]);
  });

  test('survives JSON and inserts as it was, for random schemas', async () => {
    const settings = { ...ALL_TYPES, flatten_nested: 1 };
    const seeds = Array.from({ length: 150 }, (_, index) => index + 1);
    const sources = await Promise.all(
      seeds.map(async (seed) => {
        const structure = await server.text(`SELECT generateRandomStructure(5, ${seed})`);
        // With one item a Map has no repeated keys, and no order that an object could change.
        const items = structure.includes('Map(') ? 1 : 3;
        return `SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 12, ${items}) LIMIT 20`;
      }),
    );
    for (const [index, source] of [
      ...sources,
      `SELECT * EXCEPT (geometry, dynamic) FROM (SELECT ${EVERY_TYPE.values.replace(/('Geometry'|\$t\$Geometry\$t\$)\) AS c\d+/, '$1) AS geometry')}, 1 AS dynamic)`,
    ].entries()) {
      const [original, twin] = [`original${index}`, `twin${index}`];
      await server.text(`CREATE TABLE ${original} ENGINE = Memory AS ${source}`, settings);
      await server.text(`CREATE TABLE ${twin} AS ${original}`);
      const { data } = await client.execute(`SELECT * FROM ${original}`, { decode: 'json' });
      expect(throughJson(data), source).toStrictEqual(data);
      await client.insert(twin, throughJson(data));
      const [before, after] = await Promise.all(
        [original, twin].map((table) => server.bytes(`SELECT * FROM ${table} FORMAT TSV`)),
      );
      expect(after.toString('latin1'), source).toBe(before.toString('latin1'));
    }
  });
});

test('dots in the keys of JSON follow json_type_escape_dots_in_keys', async () => {
  const settings = { json_type_escape_dots_in_keys: 1 };
  expect(await queryValue(client, `SELECT '{"a.b": 1, "a": {"c": 2}}'::JSON`, { settings })).toEqual({
    'a.b': 1n,
    a: { c: 2n },
  });
  const table = await server.table('j JSON');
  await client.insert(table, [{ j: { 'a.b': 1 } }], { settings });
  expect(await server.text(`SELECT j, JSONAllPaths(j) FROM ${table}`, settings)).toBe(`{"a.b":1}\t['a%2Eb']`);
});

describe('an error as JSON', () => {
  test('has its name, its message and its fields', async () => {
    const error = await expectFailure(server.stored('UInt8', [300n]));
    expect(throughJson(error)).toEqual({
      name: 'ConversionError',
      message: error.message,
      column: 'v',
      row: 0,
      value: '300',
      rowsSent: 0,
    });
    const cursor = connect(server.url).cursor();
    expect(throughJson(await expectFailure(cursor.execute('SELECT nothing')))).toMatchObject({
      name: 'OperationalError',
      cause: { name: 'ServerError', code: 47, codeName: 'UNKNOWN_IDENTIFIER' },
    });
    await cursor.connection.close();
  });

  test('is written whatever its value is, and has no password', async () => {
    const value = { big: 1n, toJSON: () => expect.unreachable() };
    value.self = value;
    expect(throughJson(new ConversionError('No.', { value })).value).toContain('big: 1n');
    for (const port of [server.port, await closedPort()]) {
      const error = await expectFailure(new Client(`clickhouse://reader:hunter2@127.0.0.1:${port}`).ping());
      expect(JSON.stringify(error)).toMatch(/^(?!.*hunter2).*"message":/);
    }
  });
});
