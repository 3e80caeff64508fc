// The same inserts through the official client and through ours.
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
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
    { clickhouse_settings: { async_insert: 0 } },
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

const objects = (values, clickhouse_settings) => () => ({ values, format: 'JSONEachRow', clickhouse_settings });
const csv = (format, content, clickhouse_settings) => () => ({ values: bytes(content), format, clickhouse_settings });

test.each([
  ['toJSON of a row', 'token String', objects([{ token: 's3cret', toJSON: () => ({ token: '***' }) }]), ['***']],
  ['another letter case', 'userId UInt8', objects([{ userid: 7 }]), ['7']],
  ['skipped lines', 's String', csv('CSV', 'note\na\n', { input_format_csv_skip_first_lines: 1 }), ['a']],
  [
    'an unused header',
    'a UInt8, b UInt8',
    csv('CSVWithNames', 'b,a\n1,2\n', { input_format_with_names_use_header: 0 }),
    ['1\t2'],
  ],
  ['nested JSON', '`n.a` UInt8', objects([{ n: { a: 1 } }], { input_format_import_nested_json: 1 }), ['1']],
  ['a number for a time', "t DateTime64(9, 'UTC')", objects([{ t: 1_700_000_000 }]), [expect.any(String)]],
  [
    'the member of a Variant',
    'v Variant(UInt8, Float64, Date, String), t String DEFAULT variantType(v)',
    objects([{ v: 1 }, { v: '2024-01-02' }]),
    expect.any(Array),
  ],
  ['2 ** 60 and true', 'n UInt64, f Float64', objects([{ n: 2 ** 60, f: true }]), ['1152921504606847000\t1']],
  ['an invalid Date', 't Nullable(DateTime)', objects([{ t: new Date(NaN) }]), ['\\N']],
  [
    'half an emoji',
    's String',
    objects([{ s: '😀'.slice(0, 1) }], { input_format_json_throw_on_bad_escape_sequence: 0 }),
    [expect.any(String)],
  ],
  [
    'a time in another spelling',
    "t DateTime('UTC')",
    objects([{ t: 'Fri, 15 Mar 2024 12:00:00 GMT' }]),
    ['2024-03-15 12:00:00'],
  ],
  ['allowed errors', 'n UInt8', objects([{ n: 'x' }, { n: 1 }], { input_format_allow_errors_num: 1 }), ['1']],
  ['the format JSON with an array', 'n UInt8', () => ({ values: [{ n: 1 }, { n: 2 }], format: 'JSON' }), ['1', '2']],
  ['one object', 'n UInt8', objects({ n: 1 }), ['1']],
  ['no columns', 'n UInt8', () => ({ values: [[1]], columns: [] }), ['1']],
  [
    'CustomSeparated',
    'a UInt8, b UInt8',
    csv('CustomSeparated', '1|2\n', { format_custom_field_delimiter: '|' }),
    ['1\t2'],
  ],
])('%s is read as the server reads it', async (_, columns, params, expected) => {
  expect(await stored(columns, params)).toEqual(expected);
});

test('arguments are read during the call', async () => {
  const rows = await same(async (client) => {
    const table = await server.table("n UInt8, tags Array(UInt8), at DateTime('UTC')");
    const row = { n: 0, tags: [0], at: new Date(1e12) };
    const [values, query_params, calls] = [[], { table, n: 0 }, []];
    for (const n of [1, 2, 3]) {
      [row.n, row.tags[0], query_params.n] = [n, n, n + 3];
      row.at.setUTCSeconds(n);
      values.push(row);
      calls.push(
        client.insert({ table: n === 2 ? '{table:Identifier}' : table, values, format: 'JSONEachRow', query_params }),
      );
      calls.push(client.command({ query: 'INSERT INTO {table:Identifier} (n) SELECT {n:UInt8}', query_params }));
      values.length = 0;
    }
    await Promise.all(calls);
    return server.lines(`SELECT n, tags, toSecond(at) FROM ${table} ORDER BY n`);
  });
  expect(rows).toEqual(['1\t[1]\t1', '2\t[2]\t2', '3\t[3]\t3', '4\t[]\t0', '5\t[]\t0', '6\t[]\t0']);
});

test.each([
  ["INSERT INTO $ SETTINGS format_csv_delimiter = ';' FORMAT CSV;", '1;a'],
  ["INSERT INTO $ SELECT n - 1, 'a' FROM input('n UInt8') FORMAT TSV", '2'],
  ['INSERT INTO $ VALUES', "(1, 'a')"],
  ['INSERT INTO $ FORMAT RowBinary', '\x01\x01a'],
])('exec sends values after %s', async (query, content) => {
  const rows = await same(async (client) => {
    const table = await server.table('n UInt8, s String');
    (await client.exec({ query: query.replace('$', table), values: bytes(content) })).stream.resume();
    return server.lines(`SELECT * FROM ${table}`);
  });
  expect(rows).toEqual(['1\ta']);
});

test('Parquet goes out through exec and in through insert', async () => {
  const rows = await same(async (client) => {
    const table = await server.table("n UInt64, s Nullable(String), a Array(Decimal(9, 2)), t DateTime64(3, 'UTC')");
    const query =
      "SELECT number AS n, nullIf(toString(n), '0') AS s, [toDecimal32(n / 4, 2)] AS a, toDateTime64(n, 3) AS t FROM numbers(2) FORMAT Parquet";
    await client.insert({
      table,
      format: 'Parquet',
      values: bytes(await buffer((await client.exec({ query })).stream)),
    });
    return server.lines(`SELECT * FROM ${table}`);
  });
  expect(rows).toEqual(['0\t\\N\t[0]\t1970-01-01 00:00:00.000', '1\t1\t[0.25]\t1970-01-01 00:00:01.000']);
});

test.each([{}, { input_format_import_nested_json: 1 }])(
  'a bigint, Map, Set and Buffer are stored, under %j',
  async (clickhouse_settings) => {
    await using client = createClient({ url: server.url, clickhouse_settings });
    const table = await server.table('n UInt64, m Map(UInt8, String), s Array(String), b String, a Array(UInt8)');
    const row = {
      n: 2n ** 64n - 1n,
      m: new Map([
        [2, 'ö'],
        [1, '"'],
      ]),
      s: new Set(['x']),
      b: Buffer.of(0xff, 0, 0x22, 0x5c),
      a: Buffer.of(7),
    };
    await client.insert({ table, values: [row, { n: 1n }], format: 'JSONEachRow' });
    expect(await server.lines(`SELECT n, m, s, hex(b), a FROM ${table}`)).toEqual([
      `18446744073709551615\t{2:'ö',1:'"'}\t['x']\tFF00225C\t[7]`,
      '1\t{}\t[]\t\t[]',
    ]);
  },
);

test.each([
  ['userId UInt8', { values: [{ userid: 300 }], format: 'JSONEachRow' }],
  [
    'a UInt16, b UInt8',
    {
      values: [
        ['b', 'a'],
        ['300', '1'],
      ],
      format: 'JSONCompactStringsEachRowWithNames',
    },
  ],
  ['m Map(UInt8, Tuple(x Array(Int8)))', { values: { meta: [], data: [{ m: { 1: { x: [-129] } } }] }, format: 'JSON' }],
  ['n Int64', { values: { first: { n: 2n ** 63n } }, format: 'JSONObjectEachRow' }],
  ['n UInt8', { values: { meta: [], data: { n: [1, 256] } }, format: 'JSONColumnsWithMetadata' }],
  ['t DateTime', { values: [[1_700_000_000_000]] }],
  ['t Time', { values: [[2 ** 32 + 1]] }],
  ['t DateTime64(3)', { values: [[1e19]] }],
  ['d Date32', { values: [[2 ** 32 + 5]] }],
  ["e Enum8('a' = 1, 'b' = 44)", { values: [[300]] }],
])('an integer that would wrap in %s is an error also where the server parses the rows', async (columns, params) => {
  await using client = createClient({ url: server.url });
  const table = await server.table(columns);
  await expect(client.insert({ table, ...params })).rejects.toThrow('the range is');
  expect(await server.count(table)).toBe(0);
});

test("text for a time is read by the server's rules for its zone, which may be older or newer than Node's", async () => {
  const outcome = await stored(
    "a DateTime('America/Tijuana'), b Array(DateTime64(3, 'Asia/Tehran')), n UInt32 DEFAULT a, m Int64 DEFAULT toUnixTimestamp64Milli(b[1])",
    () => ({
      values: [{ a: '1975-07-01 12:00:00', b: ['1978-12-01 12:00:00'] }],
      format: 'JSONEachRow',
    }),
  );
  expect(outcome[0]).toContain('1975-07-01 12:00:00');
});

test('a column that was changed since the last insert is seen', async () => {
  await using client = createClient({ url: server.url });
  const table = await server.table('n UInt8', 'MergeTree ORDER BY ()');
  const insert = (n) => client.insert({ table, values: [{ n }], format: 'JSONEachRow' });
  await insert(1);
  await server.text(`ALTER TABLE ${table} MODIFY COLUMN n UInt16`);
  await insert(300);
  await server.text(`ALTER TABLE ${table} MODIFY COLUMN n UInt8`);
  await expect(insert(300)).rejects.toThrow('the range is');
  expect(await server.count(table)).toBe(2);
});

test('a long stream of rows is stored once under one token, whichever parser reads each part', async () => {
  await using client = createClient({ url: server.url });
  const table = await server.table(
    'n UInt8, s String',
    'MergeTree ORDER BY () SETTINGS non_replicated_deduplication_window = 100',
  );
  const [encoded, parsed] = [vi.spyOn(client.native, 'insertBlocks'), vi.spyOn(client.native, 'insertBytes')];
  const s = 'x'.repeat(2 ** 20);
  const insert = () =>
    client.insert({
      table,
      values: Readable.from(Array.from({ length: 70 }, (_, n) => ({ n: n === 40 ? true : n, s }))),
      format: 'JSONEachRow',
      clickhouse_settings: { insert_deduplication_token: 'once', async_insert: 0 },
    });
  expect((await insert()).summary.written_rows).toBe('70');
  expect([encoded.mock.calls.length, parsed.mock.calls.length]).toEqual([2, 1]);
  await insert();
  expect(await server.count(table)).toBe(70);
});

describe('an array that is larger than one statement of text', () => {
  const s = 'x'.repeat(12_000);
  const rowsWith = (odd, at) => Array.from({ length: 4000 }, (_, n) => ({ n, s, ...(n === at && odd) }));
  const insert = async (values) => {
    await using client = createClient({ url: server.url });
    const table = await server.table(
      'n UInt16, s String, u UUID',
      'MergeTree ORDER BY () SETTINGS non_replicated_deduplication_window = 100',
    );
    const [encoded, parsed] = [vi.spyOn(client.native, 'insertBlocks'), vi.spyOn(client.native, 'insertBytes')];
    const clickhouse_settings = { insert_deduplication_token: 'once', async_insert: 0 };
    const outcome = await client.insert({ table, values, format: 'JSONEachRow', clickhouse_settings }).then(
      ({ summary }) => summary.written_rows,
      ({ message }) => message,
    );
    const stored = JSON.parse(await server.text(`SELECT arraySort(groupArray(n)) FROM ${table}`));
    return { outcome, stored, statements: [encoded.mock.calls.length, parsed.mock.calls.length] };
  };
  const all = Array.from({ length: 4000 }, (_, n) => n);

  test.each([
    ['is one statement if all rows are plain', {}, 0, [1, 0]],
    ['goes to the server whole for an odd row near its start', { n: '+50' }, 50, [0, 1]],
    ['leaves the rest to the server from a late odd row on', { n: '+3900' }, 3900, [1, 1]],
  ])('%s', async (_, odd, at, statements) => {
    expect(await insert(rowsWith(odd, at))).toEqual({ outcome: '4000', stored: all, statements });
  });

  test.each([
    ['a bad UUID near its start', { u: 'z'.repeat(36) }, 50, /UUID/],
    ['an integer that would wrap near its end', { n: 70_000 }, 3900, /row 3900.*the range is/],
  ])('stores nothing if it has %s', async (_, odd, at, message) => {
    expect(await insert(rowsWith(odd, at))).toMatchObject({ outcome: expect.stringMatching(message), stored: [] });
  });
});

test('rows whose keys differ in number and order are stored alike', async () => {
  const shapes = [{ a: 1, b: 'x' }, { b: 'y', a: 2 }, { a: 3 }, { a: 4, c: undefined, b: 'z', d: 5 }, {}, { d: null }];
  const values = Array.from({ length: 6000 }, (_, id) => ({ ...shapes[(id * id + (id >> 3)) % 6], id }));
  const columns = "id UInt16, a UInt8, b String DEFAULT 'none', c Date, d UInt16 DEFAULT id + 1";
  expect(await stored(columns, () => ({ values, format: 'JSONEachRow' }))).toHaveLength(6000);
});

test('a part of a Nested column that a row lacks is an error, as it is over HTTP', async () => {
  const outcome = await same(async (client) => {
    const table = await server.table('`n.a` Array(UInt8), `n.b` Array(String)', 'MergeTree ORDER BY ()');
    await client.insert({ table, values: [{ 'n.a': [1, 2] }], format: 'JSONEachRow' });
  });
  expect(outcome.type).toBe('SIZES_OF_ARRAYS_DONT_MATCH');
});
