// The same queries through the official client and through ours.
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { createClient } from '../../src/compat/index.js';
import { SAMPLES } from '../support/families.js';
import { ALL_TYPES, useServer } from '../support/server.js';
import { OUTPUT_SETTINGS } from './random-calls.js';
import { comparing } from './support.js';

const server = useServer();
const same = comparing(server);

const headed = (name) => [name, `${name}WithNames`, `${name}WithNamesAndTypes`];
const DOCUMENTS = [
  'JSON',
  'JSONCompact',
  'JSONStrings',
  'JSONCompactStrings',
  'JSONColumnsWithMetadata',
  'JSONObjectEachRow',
];
const JSON_LINES = [
  'JSONEachRow',
  'JSONStringsEachRow',
  ...headed('JSONCompactEachRow'),
  ...headed('JSONCompactStringsEachRow'),
];
const RAW = [...headed('CSV'), ...headed('TabSeparated'), 'TabSeparatedRaw'];
const FORMATS = [...DOCUMENTS, ...JSON_LINES, ...RAW];

/** Reads a query in every way that its format has. */
function reading(query, format, clickhouse_settings = {}) {
  const withoutTime = (document) =>
    document.statistics ? { ...document, statistics: Object.keys(document.statistics) } : document;
  return async (client) => {
    const ask = () => client.query({ query, format, clickhouse_settings: { ...ALL_TYPES, ...clickhouse_settings } });
    if (DOCUMENTS.includes(format))
      return [await (await ask()).json(), JSON.parse(await (await ask()).text())].map(withoutTime);
    // The sign of a NaN cannot be seen in JavaScript.
    const text = (await (await ask()).text()).replaceAll('-nan', 'nan');
    if (RAW.includes(format)) return text;
    const streamed = [];
    for await (const rows of (await ask()).stream()) streamed.push(...rows.map((row) => row.json()));
    return [text, await (await ask()).json(), streamed];
  };
}

async function randomQuery(seed) {
  // A random FixedString is no text, and the server's JSON for such bytes differs from format to format.
  const structure = (await server.text(`SELECT generateRandomStructure(6, ${seed})`)).replace(
    /FixedString\(\d+\)/g,
    'String',
  );
  await server.text(
    `CREATE TABLE IF NOT EXISTS random${seed} ENGINE = Memory AS SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 12, 3) LIMIT 12`,
    { flatten_nested: 1 },
  );
  return [`SELECT * FROM random${seed}`, structure];
}

/** A comparison of two errors would prove nothing. */
async function expectSameResult(program, options, note) {
  expect(await same(program, options, note)).not.toHaveProperty('isServerError');
}

// The server writes a QBit to CSV without quotes, and garbles the last second of 1969 as a Unix timestamp.
const SOUND = SAMPLES.filter(({ expression }) => !/QBit|23:59:59.750/.test(expression));
const EVERY_TYPE = `SELECT ${SOUND.map(({ expression }, index) => `${expression} AS c${index}`)}, [nan, inf, -inf, -0., 1e21, 1e-7] AS floats,
  CAST((NULL, '/\\x01\\x1f\\x7f\u2028\\b"'), 'Tuple(a Nullable(Int8), b String)') AS odd, map(1, 'a', 1, 'b') AS twice, map((1, 'a'), [NULL]) AS keyed,
  CAST('{"a": [{"b": 1.5}], "d": "2020-01-01 10:00:00", "t": {"x": null}}', 'JSON(t.x Nullable(Int64))') AS nested, CAST((1, 'a'), 'Dynamic') AS dynamic, NULL AS nothing`;

describe.each(FORMATS)('%s', (format) => {
  test('of every type, and of random schemas', async () => {
    await expectSameResult(reading(EVERY_TYPE, format));
    for (let round = 0; round < 5; round++) {
      const [query, structure] = await randomQuery(FORMATS.indexOf(format) * 5 + round + 1);
      await expectSameResult(reading(query, format), {}, structure);
    }
  });

  test('with totals, extremes and a limit, and with no rows', async () => {
    const query =
      "SELECT number % 3 AS k, count() AS n, 'a' AS s FROM numbers(9) GROUP BY k WITH TOTALS ORDER BY k LIMIT 2";
    await expectSameResult(reading(query, format, { extremes: 1 }));
    await expectSameResult(reading('SELECT 1 AS n WHERE 0', format));
  });
});

test.each(OUTPUT_SETTINGS)('under %j', async (settings) => {
  for (const [index, format] of ['JSONEachRow', 'JSONCompact', 'CSVWithNames', 'TabSeparated'].entries()) {
    if (!settings.compatibility) await expectSameResult(reading(EVERY_TYPE, format, settings), {}, format);
    const [query, structure] = await randomQuery(OUTPUT_SETTINGS.indexOf(settings) * 4 + index + 1);
    await expectSameResult(reading(query, format, settings), {}, structure);
  }
});

test("settings count from the client, the statement, the session and the user's profile", async () => {
  const big = (client, clause = '') =>
    client.query({ query: `SELECT toUInt64(7) AS n ${clause}`, format: 'JSONEachRow' }).then((result) => result.json());
  const quoting = 'output_format_json_quote_64bit_integers';
  const outcomes = [
    await same((client) => big(client), { clickhouse_settings: { [quoting]: 1 } }),
    await same((client) => big(client, `SETTINGS ${quoting} = 1`)),
    await same(
      (client) =>
        big(client)
          .then(() => client.command({ query: `SET ${quoting} = 1` }))
          .then(() => big(client)),
      { session_id: server.database },
    ),
    await same((client) => big(client), { username: 'quoting' }),
  ];
  expect(outcomes).toEqual(Array(4).fill([{ n: '7' }]));
});

test('a long result streams, and each row has its text', async () => {
  const sums = await same(async (client) => {
    const result = await client.query({
      query: 'SELECT number AS n, toString(number) AS s FROM numbers(300000)',
      format: 'JSONEachRow',
    });
    const sums = [0, 0];
    const stream = result.stream().on('data', (rows) => {
      for (const row of rows) [sums[0], sums[1]] = [sums[0] + row.json().n, sums[1] + row.text.length];
    });
    await once(stream, 'end');
    return sums;
  });
  expect(sums[0]).toBe((299_999 * 300_000) / 2);
});

test('parameters', async () => {
  const at = new Date(1_700_000_000_123);
  const cases = (TupleParam) => [
    ...[
      ['String', "it's\t\\ \n%s"],
      ['String', at],
      ['String', true],
      ['String', [1, "a'", null]],
      ['Nullable(Int8)', null],
      ['Nullable(Int8)', undefined],
    ],
    ...[
      ['UInt64', 2n ** 64n - 1n],
      ['UInt64', '5'],
      ['Bool', false],
      ['Float64', -Infinity],
      ['Float64', NaN],
      ['Decimal(9, 2)', 1.239],
    ],
    ...[
      ['DateTime64(3)', at],
      ['DateTime', new Date(5000)],
      ['DateTime', '2024-01-02 03:04:05'],
      ['Date', at],
      ['Array(Date)', [at]],
    ],
    ...[
      ['Array(String)', ['\\', "'"]],
      ['Array(UInt8)', '[1, 2]'],
      ['Array(Nullable(Bool))', [true, null]],
      ['Map(String, Array(UInt8))', { a: [1] }],
    ],
    ...[
      ['Map(UInt8, String)', new Map([[1, 'x']])],
      ['Array(Tuple(UInt8, String))', [new TupleParam([1, 'a'])]],
      ['Identifier', 'dummy'],
    ],
  ];
  await expectSameResult(async (client, { TupleParam }) => {
    const answers = [];
    for (const [type, value] of cases(TupleParam)) {
      const asking = client.query({
        query: `SELECT {v: ${type}} AS v;`,
        format: 'CSV',
        query_params: { v: value, unused: 1 },
      });
      answers.push([
        type,
        await asking.then(
          (result) => result.text(),
          (error) => error.type,
        ),
      ]);
    }
    return answers;
  });
});

test('a Date in an array of times keeps its time of day, which the official client drops', async () => {
  await using client = createClient({ url: server.url });
  const read = async (type, times) => {
    const query = `SELECT arrayMap(t -> toUnixTimestamp64Milli(toDateTime64(t, 3)), {v: Array(${type})}) AS ms`;
    const query_params = { v: times.map((ms) => new Date(ms)) };
    return (await (await client.query({ query, query_params })).json()).data[0].ms.map(Number);
  };
  const times = [1_700_000_000_123, 1_700_000_000_000, 86_400_500, 5, 0, -1005, -1_036_800_000, -315_521_754_750];
  expect(await read('DateTime64(3)', times)).toEqual(times);
  expect(await read('DateTime', [1_700_000_000_678, 1_999_000, 0])).toEqual([1_700_000_000_000, 1_999_000, 0]);
  await expect(read('DateTime64(3)', [-5])).rejects.toThrow('Pass it as text');
});

test('exec gives the bytes of the format that the statement names', async () => {
  for (const clause of ['', 'FORMAT CSVWithNames', 'FORMAT JSONEachRow SETTINGS max_threads = 1', 'FORMAT Null'])
    await expectSameResult(async (client) =>
      text((await client.exec({ query: `SELECT 'a\\tb' AS format ${clause}` })).stream),
    );
});

test("the user's own JSON.parse sees every digit", async () => {
  const json = { parse: (line) => line.match(/\d{5,}/g) };
  const read = async (client) =>
    (await client.query({ query: 'SELECT toUInt64(-1) AS n', format: 'JSONEachRow' })).json();
  expect(await same(read, { json })).toEqual([['18446744073709551615']]);
});

test('JSONEachRowWithProgress has the same events', async () => {
  const lines = await same(async (client, { isProgressRow }) => {
    const result = await client.query({
      query: 'SELECT number % 2 AS k FROM numbers(9) GROUP BY k WITH TOTALS ORDER BY k LIMIT 1',
      format: 'JSONEachRowWithProgress',
      clickhouse_settings: { extremes: 1, rows_before_aggregation: 1 },
    });
    return (await result.json()).map((line) => (isProgressRow(line) ? line.progress.read_rows : line));
  });
  expect(lines).toHaveLength(8);
});

test.each([
  [
    'CustomSeparatedWithNamesAndTypes',
    { format_custom_result_before_delimiter: '<', format_custom_field_delimiter: '|' },
  ],
  ['RowBinaryWithNames', {}],
  ['MsgPack', {}],
  ['TabSeparated', {}],
  ['CSVWithNames', { output_format_float_precision: 2 }],
  ['JSONEachRow', { output_format_always_write_decimal_point_in_float_and_decimal: 1 }],
])('exec gives the same bytes of %s under %j', (format, clickhouse_settings) =>
  expectSameResult(async (client) => {
    const query = `SELECT number / 3 AS "a'b", '\\xff\\n' AS s FROM numbers({n:UInt8}) ORDER BY 1 DESC -- last\nFORMAT ${format};`;
    return buffer((await client.exec({ query, clickhouse_settings, query_params: { n: 4 } })).stream);
  }),
);

test.each([
  [{ format: 'Arrow' }, 'queryArrow'],
  [{ format: 'Pretty' }, 'client.native'],
  [{ query: 'SHOW TABLES', format: 'RowBinary' }, 'result of a SELECT'],
  [{ clickhouse_settings: { output_format_json_array_of_rows: 1 } }, 'Set it to 0'],
  [{ format: 'JSONEachRow', clickhouse_settings: { output_format_json_array_of_rows: 1 } }, 'Set it to 0'],
  [{ query: 'SELECT 1 FORMAT CSV' }, 'the option "format"'],
  [{ http_headers: { Authorization: 'Bearer x' } }, 'access_token'],
])('%j is refused, with the way to do it', async (params, advice) => {
  await using client = createClient({ url: server.url });
  await expect(client.query({ query: 'SELECT 1', ...params })).rejects.toThrow(advice);
});

test.each(['CSV', 'TabSeparated'])('%s has the same text for values of every length', async (format) => {
  const scales = Array.from({ length: 10 }, (_, scale) => scale);
  const query = `WITH toInt64(pow(10, number % 18)) * [1, -1, 7][1 + intDiv(number, 18) % 3] + intDiv(number, 54) % 3 - 1 AS n
    SELECT n, toUInt32(n), toInt8(n), n / 1e4, n / 100, n / 7, repeat('ab', number % 3 * number) AS s, substring(s, 2),
      toLowCardinality(s), [[[n, NULL], []]], [s, 'x'], if(number % 2, NULL, n),
      ${scales.map((scale) => `reinterpret(n, 'Decimal(18, ${scale})'), reinterpret(abs(n) % 4000000000, 'DateTime64(${scale})')`)}
    FROM numbers(3000)`;
  for (const output_format_decimal_trailing_zeros of [0, 1]) {
    const clickhouse_settings = {
      output_format_decimal_trailing_zeros,
      format_csv_null_representation: 'n'.repeat(300),
    };
    const text = await same(async (client) => (await client.query({ query, format, clickhouse_settings })).text());
    expect(text.split('\n')).toHaveLength(3001);
  }
});

test.each(['CSV', 'CSVWithNames', 'TabSeparated', 'JSONEachRow', 'JSONStringsEachRow'])(
  '%s has the same text for a FixedString that is trimmed, and for an empty Tuple',
  async (format) => {
    const query = `SELECT toFixedString('a\\0b', 5) AS s, [s] AS a, map(s, s) AS m, toLowCardinality(s) AS l, s::Dynamic AS d,
      tuple() AS e, (1, e) AS t, [e] AS es`;
    for (const output_format_trim_fixed_string of [0, 1]) {
      const clickhouse_settings = { output_format_trim_fixed_string };
      const text = await same(async (client) => (await client.query({ query, format, clickhouse_settings })).text());
      expect(text).toContain('b');
    }
  },
);

test('a setting leaves the statistics out of a document', async () => {
  const params = { query: 'SELECT 1', clickhouse_settings: { output_format_write_statistics: 0 } };
  expect(await same(async (client) => (await client.query(params)).json())).not.toHaveProperty('statistics');
  expect(await same(async (client) => JSON.parse(await (await client.query(params)).text()))).toHaveProperty('rows', 1);
});
