// The rows of a long array go through generated loops, which must store and refuse what single rows do.
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { importFile } from '../../src/etl/index.js';
import { seededRandom } from '../support/random.js';
import { randomSamples } from '../support/random-values.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;

/** A type, and values with the text that the server gives each. The first is of the kind that the loop takes itself. */
const MIXED = [
  ['UInt32', [4294967295, '4294967295'], [0, '0'], ['17', '17'], [5n, '5'], [true, '1'], [undefined, '0']],
  ['Int8 DEFAULT 7', [-128, '-128'], [127, '127'], [-0, '0'], [undefined, '7']],
  ['Int64', [-(2n ** 63n), '-9223372036854775808'], [-(2 ** 53) + 1, '-9007199254740991'], ['-3', '-3']],
  ['UInt64', [2 ** 32, '4294967296'], [2n ** 64n - 1n, '18446744073709551615']],
  ['Float32', [0.1, '0.1'], [-0, '-0'], [1e-40, '1e-40'], [NaN, 'nan'], ['2.5', '2.5']],
  ['Float64', [0.1, '0.1'], [-Infinity, '-inf'], [3n, '3']],
  ['Bool', [true, 'true'], [false, 'false'], [1, 'true'], ['no', 'false']],
  ['Decimal(9, 2)', [19.99, '19.99'], [-9999999.99, '-9999999.99'], ['0.10', '0.1'], [4n, '4']],
  ['Decimal(18, 4)', ['-1.5', '-1.5'], ['12345678901234.5678', '12345678901234.5678'], [0.25, '0.25']],
  [
    "DateTime64(1, 'UTC')",
    [new Date(-1), '1969-12-31 23:59:59.9'],
    ['2024-03-15T12:00:00Z', '2024-03-15 12:00:00.0'],
    [86_400, '1970-01-02 00:00:00.0'],
  ],
  ['Nullable(Int16)', [null, 'NULL'], [-32768, '-32768'], ['', 'NULL'], ['9', '9']],
  ['Array(Nullable(Float64))', [[1.5, null, '2'], '[1.5,NULL,2]'], [[], '[]'], [Float64Array.of(3), '[3]']],
  ['UInt16 DEFAULT rand() * 0 + 3', [65535, '65535'], [undefined, '3']],
  [
    'String',
    ...['plain text of some length', '日本語 and some more text', 'x'.repeat(200), ''].map((text) => [text, text]),
  ],
  ['String', ...['plain text of some length', 'größer als zwölf Zeichen', '😀'.repeat(9)].map((text) => [text, text])],
  ['JSON', [{ a: { b: 1 } }, '{"a":{"b":1}}'], [{ 'a.b': 'x', c: true }, '{"a":{"b":"x"},"c":true}'], [{}, '{}']],
];

test.each(['objects', 'arrays'])(
  '%s with usual and unusual values are stored whole, over several blocks',
  async (shape) => {
    const table = await server.table(MIXED.map(([type], column) => `c${column} ${type}`).join());
    const random = seededRandom(1);
    const picked = Array.from({ length: 3000 }, () =>
      MIXED.map(([, ...cases]) => cases[random(4) === 0 ? random(cases.length) : 0]),
    );
    const arrays = picked.map((row) => row.map(([value]) => value));
    const objects = arrays.map((row) => Object.fromEntries(row.map((value, column) => [`c${column}`, value])));
    await client.insert(table, shape === 'arrays' ? arrays : objects, { batchSize: 700 });
    const settings = {
      format_tsv_null_representation: 'NULL',
      output_format_json_quote_64bit_integers: 0,
      max_threads: 1,
    };
    expect(await server.lines(`SELECT * FROM ${table}`, settings)).toEqual(
      picked.map((row) => row.map(([, text]) => text).join('\t')),
    );
  },
);

test.each([
  ['UInt8', 1, [256, -1, 1.5, NaN]],
  ['Int32', 1, [2 ** 31, -(2 ** 31) - 1]],
  ['UInt64', 1n, [-1n, 2n ** 64n, 2 ** 53 + 2]],
  ['Float32', 1, [1e39, 1e-50]],
  ['Decimal(4, 2)', 1, [100, 0.001, Infinity]],
  ['DateTime', new Date(0), [new Date(-1000), new Date(2 ** 32 * 1000), new Date(NaN)]],
  ['String', 'plain text of some length', ['half of a pair: \ud83d']],
])('a value that does not fit %s is refused in the middle of a run', async (type, usual, refused) => {
  const table = await server.table(`v ${type}`);
  for (const v of refused) {
    const rows = Array.from({ length: 300 }, (_, row) => ({ v: row === 150 ? v : usual }));
    const error = await expectFailure(client.insert(table, rows, { batchSize: 299 }));
    expect(error).toMatchObject({ name: 'ConversionError', column: 'v', row: 150 });
  }
  expect(await server.count(table)).toBe(0);
});

test('random values are stored alike from an array and from an iterator', async () => {
  for (const { name, type, values } of randomSamples({ seeds: 60, count: 6 })) {
    const rows = Array.from({ length: 90 }, (_, row) => ({ v: values[row % (values.length + 1)] }));
    const store = async (source) => {
      const table = await server.table(`v ${type}`);
      const failure = await client.insert(table, source, { batchSize: 40 }).catch(({ message }) => message);
      return typeof failure === 'string' ? failure : server.checksum(table);
    };
    expect(await store(rows), `${name}, ${type}`).toBe(await store(rows.values()));
  }
});

test('the rows before a bad one in a batch of Parquet are stored once', async () => {
  const table = await server.table('v UInt8, id UInt64');
  // The first batch of a file always goes row by row, so the bad row is in a later one.
  const rows = 'SELECT if(number = 49990, 256, 1) AS v, number AS id FROM numbers(50000)';
  const file = Readable.from([await server.bytes(`${rows} FORMAT Parquet`)]);
  const result = await importFile(client, table, file, { format: 'parquet', onBadRow() {} });
  expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe('49999\t49999');
  expect(result).toMatchObject({ rows: 49_999, badRows: 1 });
});

test.each([
  ['Float64', '1.5'],
  ['Date', '2024-03-15'],
  ['DateTime', '2024-03-15 12:00:00'],
  ['UInt8', '1'],
])('with typesCheck, a run of text for %s is refused', async (type, text) => {
  const table = await server.table(`v ${type}`);
  const inserting = client.insertColumns(table, { v: Array(100).fill(text) }, { typesCheck: true });
  await expect(inserting).rejects.toThrow('typesCheck refuses text');
});

test('the columns of batches in a Set may be emptied right after the call', async () => {
  const [table, v] = [await server.table('v UInt8'), [1, 2]];
  const inserting = client.insertColumns(table, new Set([{ v }]));
  v.length = 0;
  await inserting;
  expect(await server.lines(`SELECT v FROM ${table}`)).toEqual(['1', '2']);
});
