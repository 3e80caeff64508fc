// Inputs of the kinds that have broken other drivers, and the `decode` options.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ConversionError } from '../../src/index.js';
import { expectFailure, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client, stored } = server;
const read = (expression, options) => queryValue(client, `SELECT ${expression}`, options);

describe('numbers', () => {
  test('a number goes into a decimal by its shortest text', async () => {
    expect(await stored('Decimal(18, 2)', [19.99, 0.29, -0.07, 1e15, 5n])).toEqual([
      '19.99',
      '0.29',
      '-0.07',
      '1000000000000000',
      '5',
    ]);
  });

  test('decimals of any size are exact, as text and as numbers', async () => {
    const cases = fc.sample(fc.tuple(fc.bigInt(1n - 10n ** 18n, 10n ** 18n - 1n), fc.nat(18)), {
      seed: 1,
      numRuns: 400,
    });
    for (const scale of [0, 2, 4, 5, 18]) {
      const table = await server.table(`v Decimal(18, ${scale})`);
      await server.text(
        `INSERT INTO ${table} VALUES ${cases.map(([n, cut]) => `(${n / 10n ** BigInt(cut)}e-${scale})`)}`,
      );
      const texts = await server.lines(`SELECT v FROM ${table}`, { output_format_decimal_trailing_zeros: 1 });
      const column = async (decimal) =>
        (await client.execute(`SELECT v FROM ${table}`, { shape: 'columns', decode: { decimal } })).data.v;
      expect(await column('string')).toEqual(texts);
      expect([...(await column('number'))]).toEqual(texts.map(Number));
      const short = texts.filter((text) => text.replace(/\D/g, '').replace(/^0+/, '').length <= 15);
      const expression = `toDecimalString(v, ${scale})`;
      expect(await stored(`Decimal(18, ${scale})`, [...texts, ...short.map(Number)], { expression })).toEqual([
        ...texts,
        ...short,
      ]);
    }
  });

  test('NaN, infinities and negative zero survive', async () => {
    expect(await stored('Float64', [NaN, Infinity, -Infinity, -0])).toEqual(['nan', 'inf', '-inf', '-0']);
    expect(await read('[nan, inf, -inf, -0.]')).toEqual([NaN, Infinity, -Infinity, -0]);
  });

  test('64-bit integers can be read as numbers or text, and never lose digits', async () => {
    expect(await read('[toInt64(-9007199254740991), 7]', { decode: { int64: 'number' } })).toEqual([-(2 ** 53 - 1), 7]);
    expect(await read('toUInt128(-1)', { decode: { int64: 'string' } })).toBe(String(2n ** 128n - 1n));
    const query = 'SELECT number + 9007199254730000 AS n FROM numbers(20000)';
    const error = await expectFailure(client.execute(query, { decode: { int64: 'number' } }));
    expect(error).toBeInstanceOf(ConversionError);
    expect(error).toMatchObject({ column: 'n', row: 10992, value: 2n ** 53n });
  });

  test('typesCheck refuses text that is otherwise parsed', async () => {
    for (const [type, text] of Object.entries({ Int8: '1', Float64: '1.5', Bool: 'true', Date: '2024-03-15' })) {
      expect(await stored(type, [text])).toEqual([text]);
      await expect(stored(type, [text], { typesCheck: true })).rejects.toThrow('typesCheck refuses text');
    }
  });
});

describe('text', () => {
  test('bytes that are not text come back whole', async () => {
    const bytes = Buffer.from([0xff, 0, 0x41, 0]);
    expect(await stored('FixedString(4)', [bytes], { expression: 'hex(v)' })).toEqual(['FF004100']);
    expect(await read("(toFixedString(unhex('FF004100'), 4), unhex('FF004100'), '\ufffd')")).toEqual([
      bytes,
      bytes,
      '\ufffd',
    ]);
    expect(await read("toFixedString('a', 2)", { decode: { string: 'bytes' } })).toEqual(Buffer.from('a\0'));
  });

  test('strings of any length and script are those of the server, on the fast path and the plain one', async () => {
    const unit = fc.oneof({ arbitrary: fc.constantFrom(...'abc\0 '), weight: 60 }, fc.constantFrom(...'é日😀\ufeff'));
    const sized = fc
      .constantFrom(0, 5, 30, 127, 128, 300)
      .chain((length) => fc.string({ unit, minLength: length, maxLength: length }));
    const texts = [
      ...fc.sample(sized, { seed: 2, numRuns: 1500 }),
      'x'.repeat(8192),
      'x'.repeat(20_000),
      'é'.repeat(9000),
    ];
    const table = await server.table('v String');
    await client.insertColumns(table, { v: texts });
    expect(await server.lines(`SELECT lower(hex(v)) FROM ${table}`)).toEqual(
      texts.map((text) => Buffer.from(text).toString('hex')),
    );
    const column = async (string) =>
      (await client.execute(`SELECT v FROM ${table}`, { shape: 'columns', decode: { string } })).data.v;
    expect(await column('text')).toEqual(texts);
    expect((await column('bytes')).map(String)).toEqual(texts);
  });

  test.each([
    ['cp1251', 'Привет, мир'],
    ['shift_jis', '日本語 abc'],
    ['utf-16le', 'größe'],
  ])('%s is read and written', async (stringEncoding, text) => {
    const converted = `convertCharset('${text}', 'utf-8', '${stringEncoding}')`;
    expect(await read(`(${converted}, toFixedString(${converted}, 20))`, { stringEncoding })).toEqual([text, text]);
    expect(await stored('String', [text], { stringEncoding, expression: `v = ${converted}` })).toEqual(['1']);
    expect(
      await read(`%(t)s = ${converted} AND {t:String} = ${converted}`, { stringEncoding, params: { t: text } }),
    ).toBe(1);
  });

  test('an encoding never replaces a character', async () => {
    await expect(stored('String', ['да 日'], { stringEncoding: 'cp1251' })).rejects.toThrow("it has no '日'");
    expect(await read("unhex('4198')", { stringEncoding: 'cp1251' })).toEqual(Buffer.from([0x41, 0x98]));
    await expect(read('1', { stringEncoding: 'klingon' })).rejects.toThrow("Unknown stringEncoding 'klingon'");
  });

  test('IPv6 addresses have the text that the server gives them', async () => {
    const groups = "arrayMap(i -> ['0000', '0000', 'ffff', '0a0b'][1 + cityHash64(number, i) % 4], range(8))";
    const query = `SELECT CAST(toFixedString(unhex(arrayStringConcat(${groups})), 16), 'IPv6') AS v FROM numbers(3000)`;
    const texts = await server.lines(query);
    expect((await client.execute(query, { shape: 'columns' })).data.v).toEqual(texts);
    expect(await stored('IPv6', texts)).toEqual(texts);
  });
});

describe('names and labels', () => {
  const odd = String.raw`Tuple(e Enum8('it\'s, (a) = 1' = -3, '' = 0, 'x\\' = 1))`;

  test('an Enum label may hold anything', async () => {
    const values = ["it's, (a) = 1", '', 'x\\'].map((e) => ({ e }));
    expect(await stored(odd, values, { expression: 'toInt8(v.e)' })).toEqual(['-3', '0', '1']);
    expect(await read(`CAST([tuple(-3), tuple(0), tuple(1)] AS Array(${odd}))`)).toEqual(values);
    await expect(stored(odd, [{ e: 2 }])).rejects.toThrow(ConversionError);
  });

  test("so may a Tuple's names", async () => {
    const type = 'Tuple(`unit price` UInt8, `a,b)` String, `__proto__` UInt8, `"}; \\`` UInt8)';
    const value = JSON.parse('{"unit price": 1, "a,b)": "x", "__proto__": 2, "\\"}; `": 3}');
    expect(Object.entries(await read(`CAST((1, 'x', 2, 3) AS ${type})`))).toEqual(Object.entries(value));
    expect(await stored(type, [value])).toEqual(["(1,'x',2,3)"]);
  });
});

describe('dictionaries', () => {
  test('NULL and the empty string have slots of their own', async () => {
    const values = ['k', '', null, 'k'];
    expect(await stored('LowCardinality(Nullable(String))', values)).toEqual(['k', '', '\\N', 'k']);
    expect(await read("CAST(['k', '', NULL, 'k'], 'Array(LowCardinality(Nullable(String)))')")).toEqual(values);
  });

  test.each([255, 256, 300, 70_000])(
    '%i distinct values, twice, leave nothing behind between blocks',
    async (count) => {
      const table = await server.table('v LowCardinality(String)');
      const rows = Array.from({ length: count }, (_, index) => ({ v: `v${index}` }));
      await client.insert(table, [...rows, ...rows], { batchSize: count });
      expect(await server.text(`SELECT count(), uniqExact(v) FROM ${table}`)).toBe(`${count * 2}\t${count}`);
      expect((await client.execute(`SELECT v FROM ${table} LIMIT ${count}`)).data).toEqual(rows);
    },
  );

  test('a nested column with no values at all', async () => {
    const type = 'Map(String, Map(LowCardinality(String), Array(Nullable(UInt8))))';
    expect(await read(`CAST(map(), '${type}')`)).toEqual(new Map());
    expect(await stored(type, [new Map()])).toEqual(['{}']);
  });

  test('rows never share an object', async () => {
    const { data } = await client.execute(
      "SELECT toLowCardinality(toDate('2024-03-15') + 0 * number) AS day FROM numbers(2)",
    );
    expect(data[0].day).toEqual(data[1].day);
    expect(data[0].day).not.toBe(data[1].day);
  });
});

test('of repeated Map keys the first wins, unless entries are asked for', async () => {
  const map = "map('a', 1, '__proto__', 2, 'a', 3)";
  expect((await read(map)).get('a')).toBe(Number(await server.text(`SELECT ${map}['a']`)));
  expect(JSON.stringify(await read(map, { decode: { map: 'object' } }))).toBe('{"a":1,"__proto__":2}');
  const entries = await read(map, { decode: { map: 'entries' } });
  expect(await stored('Map(String, UInt8)', [entries, { k: 1 }])).toEqual([
    await server.text(`SELECT ${map}`),
    "{'k':1}",
  ]);
});

test('a sparse column has its defaults', async () => {
  const table = await server.table('id UInt8, ip IPv6', 'MergeTree ORDER BY id');
  await server.text(`INSERT INTO ${table} SELECT number, if(number = 50, '::1', '::') FROM numbers(100)`);
  const kind = `SELECT serialization_kind FROM system.parts_columns WHERE database = currentDatabase() AND table = '${table}' AND column = 'ip'`;
  expect(await server.text(kind)).toBe('Sparse');
  const { data } = await client.execute(`SELECT ip FROM ${table}`, { shape: 'columns', batchSize: 7 });
  expect(data.ip).toEqual(await server.lines(`SELECT ip FROM ${table}`));
});
