// Variant, Dynamic and JSON: the types whose values each have a type of their own.
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { typed } from '../../src/index.js';
import { READER, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client, stored } = server;
const column = async (db, query, options) => (await db.execute(query, { ...options, shape: 'columns' })).data.v;

describe('Variant', () => {
  test('a value picks the member of its own kind, also inside a Map', async () => {
    const type = 'Variant(Int64, String)';
    expect(await stored(type, [7n, '7', null], { expression: 'variantType(v)' })).toEqual(['Int64', 'String', 'None']);
    const expression = "variantType(v['a']), variantType(v['b'])";
    expect(await stored(`Map(String, ${type})`, [{ a: 7n, b: '7' }], { expression })).toEqual(['Int64\tString']);
  });

  test('typed() picks the member, and reading can keep it', async () => {
    const values = [typed('UInt8', 7), typed('Int32', 7), typed('Ring', [[1, 2]]), typed('LineString', [[1, 2]]), null];
    const table = await server.table('v Variant(UInt8, Int32, Ring, LineString)');
    await client.insertColumns(table, { v: values });
    expect(await server.lines(`SELECT variantType(v) FROM ${table}`)).toEqual([
      'UInt8',
      'Int32',
      'Ring',
      'LineString',
      'None',
    ]);
    expect(await column(client, `SELECT v FROM ${table}`, { decode: { variant: 'typed' } })).toStrictEqual(values);
    await expect(client.insert(table, [[typed('String', 'x')]])).rejects.toThrow('it has no member String');
  });
});

describe('Dynamic', () => {
  test('each kind of value gets a type that holds it', async () => {
    const values = [1, 1.5, 2n ** 64n, '7', true, new Date(250), [1, null], [1, 'a'], new Map([['k', 1]]), { a: 1 }];
    expect(await stored('Dynamic', values, { expression: "concat(dynamicType(v), ' ', toString(v))" })).toEqual([
      ...['Int64 1', 'Float64 1.5', 'Int128 18446744073709551616', 'String 7', 'Bool true'],
      "DateTime64(3, 'UTC') 1970-01-01 00:00:00.250",
      ...['Array(Nullable(Int64)) [1,NULL]', "Array(Dynamic) [1,'a']", "Map(String, Int64) {'k':1}", 'JSON {"a":1}'],
    ]);
  });

  test.each([254, 255, 256, 300])('%i types in one block go in and come back, in each layout', async (count) => {
    const values = [null, ...Array.from({ length: count }, (_, index) => typed(`FixedString(${index + 1})`, 'x'))];
    const table = await server.table('v Dynamic');
    await client.insertColumns(table, { v: values });
    const types = values.map((value) => value?.type ?? 'None');
    expect(await server.lines(`SELECT dynamicType(v) FROM ${table}`)).toEqual(types);
    const [query, decode] = [`SELECT v FROM ${table}`, { variant: 'typed' }];
    const flattened = { output_format_native_use_flattened_dynamic_and_json_serialization: 1 };
    expect(await column(server.connect(READER), query, { decode })).toEqual(values);
    expect(await column(server.connect({ clientRevision: 54472 }), query, { decode })).toEqual(values);
    expect(await column(client, query, { decode, settings: flattened })).toEqual(values);
  });
});

describe('JSON', () => {
  const text = '{"n":9007199254740993,"tags":[{"x":1}]}';
  const object = { n: 9007199254740993n, tags: [{ x: 1n }] };

  test.each(['JSON', 'JSON(max_dynamic_paths=0)', 'JSON(max_dynamic_paths=1, max_dynamic_types=0)'])(
    '%s is exact, for a readonly user too',
    async (type) => {
      const query = `SELECT CAST('${text}', '${type}')`;
      expect(await queryValue(server.connect(READER), query)).toEqual(object);
      expect(await queryValue(server.connect({ clientRevision: 54472 }), query)).toEqual(object);
      const settings = { output_format_json_quote_64bit_integers: 0 };
      const table = await server.table(`v ${type}`);
      await client.insertColumns(table, { v: [object, text] });
      expect(await server.lines(`SELECT v FROM ${table} WHERE v.tags[].x.:Int64 = [1]`, settings)).toEqual([
        text,
        text,
      ]);
    },
  );

  test('the other layouts that a setting can ask for are read too', async () => {
    const query = `SELECT CAST('${text}', 'JSON(max_dynamic_paths=1)')`;
    const flattened = { output_format_native_use_flattened_dynamic_and_json_serialization: 1 };
    expect(await queryValue(client, query, { settings: flattened })).toEqual(object);
    const asText = { output_format_native_write_json_as_string: 1, output_format_json_quote_64bit_integers: 0 };
    expect(await queryValue(client, query, { settings: asText })).toEqual({ ...object, tags: [{ x: 1 }] });
  });

  test('what is read goes back with the same paths, types and values', async () => {
    const type =
      "JSON(max_dynamic_paths=3, id UInt32, `a b`.c Nullable(String), day Date32, SKIP s, SKIP REGEXP '^t,\\\\)')";
    const documents = [
      '{}',
      '{"id": 1, "a b": {"c": "x"}, "f": 1.5, "list": [1, "a", null], "deep": [{"k": [{"z": true}]}]}',
      '{"when": "2024-03-15", "at": "2024-03-15 12:00:00", "big": 18446744073709551615, "e": [], "__proto__": {"x": 1}}',
      '{"a": 1, "a.b": 2, "s": {"x": 1}, "sx": 2, "t,)x": 3, "m": [[1], [2, 3]]}',
    ];
    const [original, twin, parsed] = [
      await server.table(`v ${type}`),
      await server.table(`v ${type}`),
      await server.table(`v ${type}`),
    ];
    await server.text(`INSERT INTO ${original} VALUES ${documents.map((document) => `('${document}')`)}`);
    // A plain Date cannot say that its path holds a day.
    const { data } = await client.execute(`SELECT v FROM ${original}`);
    data[2].v.when = typed('Date', data[2].v.when);
    await client.insert(twin, data);
    const contents = (table) => server.lines(`SELECT v, JSONAllPathsWithTypes(v) FROM ${table}`);
    expect(await contents(twin)).toEqual(await contents(original));
    await client.insert(parsed, [[documents[0]], [documents[3]]]);
    expect(await contents(parsed)).toEqual((await contents(original)).filter((_, row) => row % 3 === 0));
    expect({}.x).toBeUndefined();
  });

  test('rows that all have the same paths are what they would be among others', async () => {
    const documents = ['{"a":{"b":1,"c":{"d":[true]}},"a-b":"x","__proto__":{"p":1}}', '{"a":1,"a.b":2}', '{}'];
    for (const document of documents) {
      const read = (...texts) =>
        column(client, 'SELECT CAST(arrayJoin(%s) AS JSON(t UInt8)) AS v', { params: [texts] });
      const [[alone], [amongOthers]] = [await read(document), await read(document, '{"other":1}')];
      expect(inspect(alone, { depth: 9, sorted: true })).toBe(inspect(amongOthers, { depth: 9, sorted: true }));
    }
  });

  test('a string stays a string, even if it looks like a date', async () => {
    expect(await stored('JSON', [{ a: '2024-03-15' }], { expression: 'dynamicType(v.a)' })).toEqual(['String']);
  });

  test('an object that contains itself is refused', async () => {
    const loop = {};
    loop.self = loop;
    await expect(stored('JSON', [loop])).rejects.toThrow('contains itself');
  });
});
