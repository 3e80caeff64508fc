// The same inserts through the official client and through ours.
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { createClient } from '../../src/compat/index.js';
import { useServer } from '../support/server.js';
import { comparing } from './support.js';

const server = useServer();
const same = comparing(server);
const bytes = (text) => Readable.from([Buffer.from(text)], { objectMode: false });

/** Checks that both store the same rows, and gives them. */
async function stored(columns, paramsOf, note) {
  const outcome = await same(
    async (client) => {
      const table = await server.table(columns);
      const { executed, summary } = await client.insert({ table, ...(await paramsOf(client)) });
      return {
        executed,
        written: summary?.written_rows,
        rows: await server.lines(`SELECT * FROM ${table} FORMAT TSV`),
      };
    },
    { clickhouse_settings: { async_insert: 0, precise_float_parsing: 1 } },
    note,
  );
  expect(outcome).not.toHaveProperty('isServerError');
  return outcome.rows;
}

const COLUMNS =
  'id UInt8, s Nullable(String), a Array(String), t Tuple(x UInt8, y String), d UInt8 DEFAULT id + 1, m UInt8 MATERIALIZED 5';
const NAMES = ['id', 's', 'a', 't', 'd'];
const TYPES = ['UInt8', 'Nullable(String)', 'Array(String)', 'Tuple(x UInt8, y String)', 'UInt8'];
const ARRAYS = [
  [1, 'a"\t', ["'"], { x: 1, y: 'y' }, 9],
  [2, null, [], { x: 0, y: '' }, null],
];
const OBJECTS = ARRAYS.map((row) => Object.fromEntries(NAMES.map((name, index) => [name, row[index]])));
const STRINGS = [
  ['1', 'a"\t', "['\\'']", "(1,'y')", '9'],
  ['2', 'ᴺᵁᴸᴸ', '[]', "(0,'')", '3'],
];
const META = NAMES.map((name, index) => ({ name, type: TYPES[index] }));
const CSV = `1,"a""\t","['\\'']",1,y,9\n2,\\N,[],0,"",\n`;
const TSV = `1\ta"\\t\t['\\'']\t(1,'y')\t9\n2\t\\N\t[]\t(0,'')\t\\N\n`;

test.each([
  [undefined, () => ARRAYS],
  ['JSONEachRow', () => OBJECTS.map((row) => ({ ...row, unknown: 1, m: 7 }))],
  ['JSONEachRow', () => Readable.from(OBJECTS)],
  ['JSONCompactEachRowWithNames', () => [NAMES, ...ARRAYS].map((row) => row.toReversed())],
  ['JSONCompactEachRowWithNamesAndTypes', () => Readable.from([NAMES, TYPES, ...ARRAYS])],
  [
    'JSONStringsEachRow',
    () => STRINGS.map((row) => Object.fromEntries(NAMES.map((name, index) => [name, row[index]]))),
  ],
  ['JSONCompactStringsEachRowWithNames', () => [NAMES, ...STRINGS]],
  ['JSON', () => ({ meta: META, data: OBJECTS })],
  ['JSONCompact', () => ({ meta: META, data: ARRAYS })],
  ['JSONObjectEachRow', () => ({ first: OBJECTS[0], second: OBJECTS[1] })],
  [
    'JSONColumnsWithMetadata',
    () => ({
      meta: META,
      data: Object.fromEntries(
        NAMES.map((name) => [name, OBJECTS.map((row) => (name === 'd' ? (row.d ?? 3) : row[name]))]),
      ),
    }),
  ],
  ['CSV', () => bytes(CSV)],
  ['CSV', () => bytes(`id,s,a,t,d\n${CSV}`.replace(',t,', ',t.x,t.y,').replace(/^.*\n/, '').replace(',y,', ', y ,'))],
  ['TabSeparated', () => bytes(TSV)],
  ['TabSeparated', () => bytes(`${NAMES.join('\t')}\n${TSV}`)],
  ['TabSeparatedWithNamesAndTypes', () => bytes(`${NAMES.join('\t')}\n${TYPES.join('\t')}\n${TSV}`)],
])('%s (%#)', async (format, toValues) => {
  expect(await stored(COLUMNS, () => ({ format, values: toValues() }))).toEqual([
    `1\ta"\\t\t['\\'']\t(1,'y')\t9`,
    "2\t\\N\t[]\t(0,'')\t3",
  ]);
});

test('columns, except, a header in another order, and nothing at all', async () => {
  await stored(COLUMNS, () => ({ values: [[7, 1]], columns: ['d', '`id`'] }));
  await stored(COLUMNS, () => ({ values: [[7, 'a']], columns: { except: ['a', 't', 'd'] } }));
  await stored(COLUMNS, () => ({ values: [{ id: 1, d: 5 }], columns: ['id'], format: 'JSONEachRow' }));
  await stored(COLUMNS, () => ({ values: bytes('s,other,id\r\n"",x,4\r\n,,5\r\n'), format: 'CSVWithNames' }));
  await stored(COLUMNS, () => ({ values: [] }));
});

test.each([
  [
    'DateTime',
    [
      1_700_000_000,
      '1700000000',
      5,
      new Date(1_700_000_000_999),
      '2024-01-02 10:00:00.999',
      '2024/01/02 10:00:00',
      '2024-01-02',
      '1700000000123',
    ],
  ],
  [
    'DateTime64(3)',
    [
      1_700_000_000_123,
      1_700_000_000,
      '1700000000',
      '1700000000123',
      '1700000000.123456',
      '2024-01-02T10:00:00.123456Z',
      new Date(5),
    ],
  ],
  ['Nullable(DateTime64(6))', [1_700_000_000_123_456, '1700000000123', null]],
  ['Date', [19_000, '2024-01-02']],
  ['Decimal(9, 2)', [1.239, 0.1 + 0.2, '-1.999', 1e-7, 100, '12345']],
  ['Decimal(9, 0)', [1.9, '2.5']],
  ['UInt8', ['', true, '7', NaN, null]],
  ['Array(Nullable(Float64))', [[NaN, Infinity, '1.5', null]]],
  ['LowCardinality(String)', [{ a: 1 }, 1.5, [1], true, new Date(0), null]],
  ["Enum('a' = 1, 'b' = 2, '1' = 3)", [2, '2', '1']],
  ['Map(UInt8, DateTime64(3))', [{ 1: 1_700_000_000_123 }]],
  ['Tuple(x UInt8, y String)', [{ x: 1, other: 2 }, { x: null }]],
  ['JSON', [{ a: { b: [1, 2] }, c: 'x' }]],
])('values for %s mean what they mean over HTTP', async (type, values) => {
  await stored(`v ${type}`, () => ({ values: values.map((v) => ({ v })), format: 'JSONEachRow' }));
});

test('what the official client read from random schemas is stored alike', async () => {
  for (let seed = 1; seed <= 24; seed++) {
    const structure = (await server.text(`SELECT generateRandomStructure(5, ${seed})`)).replace(
      /FixedString\(\d+\)/g,
      'String',
    );
    const format = ['JSONEachRow', 'JSONCompactEachRow', 'CSV', 'TabSeparatedWithNames'][seed % 4];
    const exact = {
      output_format_json_quote_64bit_integers: 1,
      output_format_json_quote_decimals: 1,
      output_format_json_quote_denormals: 1,
      flatten_nested: 1,
    };
    const text = await server.text(
      `SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 12, 3) LIMIT 12 FORMAT ${format}`,
      exact,
    );
    const toValues = () =>
      format.startsWith('JSON') ? text.split('\n').map((line) => JSON.parse(line)) : bytes(`${text}\n`);
    const columns = (
      await server.lines(`DESCRIBE generateRandom($s$${structure}$s$) FORMAT JSONCompactEachRow`, { flatten_nested: 1 })
    ).map((line) => JSON.parse(line));
    await stored(
      columns.map(([name, type]) => `\`${name}\` ${type}`).join(),
      () => ({ format, values: toValues() }),
      `${format}: ${structure}`,
    );
  }
});

test('exec takes the bytes of an INSERT', async () => {
  const rows = await same(async (client) => {
    const table = await server.table(COLUMNS);
    (
      await client.exec({
        query: `INSERT INTO ${table} (id, s) FORMAT JSONEachRow`,
        values: bytes('{"id": 1}\n{"id": 2, "s": "x"}'),
      })
    ).stream.resume();
    await client.command({ query: `INSERT INTO ${table} (id) VALUES ({id: UInt8})`, query_params: { id: 3 } });
    return server.lines(`SELECT id, s FROM ${table} ORDER BY id`);
  });
  expect(rows).toEqual(['1\t\\N', '2\tx', '3\t\\N']);
});

test('a value that the server would wrap is an error, and nothing is stored', async () => {
  await using client = createClient({ url: server.url });
  const table = await server.table('n UInt8');
  await expect(client.insert({ table, values: [[1], [300]] })).rejects.toMatchObject({
    type: 'CANNOT_PARSE_INPUT_ASSERTION_FAILED',
    message: expect.stringContaining('Column "n", row 1: 300'),
  });
  expect(await server.count(table)).toBe(0);
});

test('a stream that fails before it is read rejects the insert', async () => {
  await using client = createClient({ url: server.url });
  const table = await server.table('n UInt8, s String');
  const values = new Readable({ objectMode: true, read() {} }).destroy(new Error('Broken.'));
  await expect(client.insert({ table, values, format: 'JSONEachRow', columns: { except: ['s'] } })).rejects.toThrow(
    'Broken.',
  );
});

test.each([
  ['CSVWithNames', () => bytes('n,other\n1,2\n')],
  ['JSONStringsEachRow', () => [{ n: '1', other: '2' }]],
])('%s refuses an unknown field if input_format_skip_unknown_fields is off', async (format, values) => {
  expect(await stored('n UInt8', () => ({ format, values: values() }))).toEqual(['1']);
  const isRefused = await same(async (client) => {
    const clickhouse_settings = { input_format_skip_unknown_fields: 0 };
    const insert = client.insert({
      table: await server.table('n UInt8'),
      format,
      values: values(),
      clickhouse_settings,
    });
    return insert.then(
      () => false,
      () => true,
    );
  });
  expect(isRefused).toBe(true);
});

test.each([
  ['f Float64 DEFAULT 7', 'JSONEachRow', () => [{ f: NaN }, { f: 1 }]],
  [
    'n UInt8, f Float64 DEFAULT n + 1',
    'JSONEachRow',
    () => [
      { n: 1, f: 5 },
      { n: 2, f: Infinity },
    ],
  ],
  ['a Array(LowCardinality(Nullable(Float64)))', 'JSONEachRow', () => [{ a: [NaN, 1] }]],
  ['s String', 'TabSeparated', () => bytes('a\rb\nc\n')],
  ['s String, t String', 'TabSeparatedRaw', () => bytes('a\\\tb\\\nc\t\\n\n')],
])('%s stores the same from %s', (columns, format, values) => stored(columns, () => ({ format, values: values() })));
