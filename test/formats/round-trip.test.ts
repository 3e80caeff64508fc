// What is exported can be imported again, by the driver and by the server. What the server writes can be imported too.
import { createReadStream, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { exportRows, importFile } from '../../src/etl/index.js';
import { STORABLE } from '../support/families.js';
import { useFolder } from '../support/files.js';
import { ALL_TYPES, httpBytes, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();
const FORMATS = { csv: 'CSVWithNames', tsv: 'TSVWithNames', jsonl: 'JSONEachRow', json: 'JSON', parquet: 'Parquet' };
const SEEDS = Array.from({ length: 40 }, (_, index) => index + 1);
// generateRandom fails on a Nested column that is not flattened.
const settings = { ...ALL_TYPES, flatten_nested: 1, max_threads: 1 };

/** Text, since JavaScript does not keep the spare bits of a NaN. */
const readContent = async (table) =>
  (await server.bytes(`SELECT * FROM ${table} FORMAT TSV`, { max_threads: 1 })).toString('latin1').split('\n');

async function filled(query) {
  const table = await server.table('n UInt8');
  await server.text(`CREATE OR REPLACE TABLE ${table} ENGINE = Memory AS ${query}`, settings);
  await server.text(`CREATE TABLE ${table}_twin AS ${table}`);
  return table;
}

/** Checks that `fill` gives the twin of a table the same rows. */
async function expectTwin(table, fill, note) {
  await server.text(`TRUNCATE ${table}_twin`);
  await fill(`${table}_twin`).catch((error) => expect.unreachable(`${note}: ${error.message}`));
  expect(await readContent(`${table}_twin`), note).toEqual(await readContent(table));
}

async function viaDriver(table, format, note = format) {
  const path = file(`out.${format}`);
  await exportRows(client, `SELECT * FROM ${table}`, path, { settings });
  await expectTwin(table, (twin) => importFile(client, twin, path, { settings }), note);
}

async function viaServer(table, format, note = format) {
  const path = file(`out.${format}`);
  await exportRows(client, `SELECT * FROM ${table}`, path, { settings, escapeFormulas: false });
  const reading = {
    ...{ ...settings, database: server.database, date_time_input_format: 'best_effort', precise_float_parsing: 1 },
    input_format_csv_deserialize_separate_columns_into_tuple: 0,
    input_format_parquet_preserve_order: 1,
  };
  const query = (twin) => `INSERT INTO ${twin} FORMAT ${FORMATS[format === 'json' ? 'jsonl' : format]}`;
  await expectTwin(
    table,
    (twin) => httpBytes(server.httpUrl, readFileSync(path), { ...reading, query: query(twin) }),
    `${note}, read by the server`,
  );
}

async function fromServer(table, format, note = format, writing = {}) {
  const exact = { date_time_output_format: 'iso', output_format_json_quote_denormals: 1, max_threads: 1, ...writing };
  const path = file(`theirs.${format}`, await server.bytes(`SELECT * FROM ${table} FORMAT ${FORMATS[format]}`, exact));
  await expectTwin(
    table,
    (twin) => importFile(client, twin, path, { settings, escapeFormulas: false }),
    `${note}, written by the server`,
  );
}

describe.each(Object.keys(FORMATS))('%s', (format) => {
  test('random schemas make the round trip, and the server agrees', async () => {
    for (const seed of SEEDS) {
      // A random FixedString is no text, which the other formats need.
      const structure = (await server.text(`SELECT generateRandomStructure(5, ${seed})`)).replace(
        /FixedString\(\d+\)/g,
        (type) => (format === 'parquet' ? type : 'String'),
      );
      const table = await filled(`SELECT * FROM generateRandom($s$${structure}$s$, ${seed}, 12, 3) LIMIT 20`);
      for (const way of [viaDriver, viaServer, fromServer]) await way(table, format, `seed ${seed}: ${structure}`);
    }
  });

  test('every type makes the round trip', async () => {
    // Text does not say which member a value is, where two look alike.
    const samples = STORABLE.filter(({ type }) => type !== 'Geometry');
    await viaDriver(
      await filled(`SELECT ${samples.map(({ expression }, index) => `${expression} AS c${index}`)} FROM numbers(2)`),
      format,
    );
  });

  test.each([
    ['-5 C', 'NULL'],
    [
      '',
      'NULL',
      'null',
      '\\\\N',
      ' ',
      ' a ',
      '=1',
      "''=1",
      "''",
      "''a",
      '"',
      '"a, b"',
      'a\\r\\nb',
      '\\t',
      'c:\\n',
      'c:\\\\new',
      '\\0',
      '日本😀',
      'sep=;',
    ],
    ['NULL', ''],
  ])('awkward text stays as it is (%#)', async (...texts) => {
    const list = texts.map((text, index) => (text === 'NULL' && index < 2 ? text : `'${text}'`));
    for (const select of [
      's',
      "ifNull(s, '') AS t",
      "s, s AS `-b`, ifNull(s, '') AS `c d`, [s] AS a, map(ifNull(s, ''), s) AS m",
    ]) {
      const table = await filled(
        `SELECT ${select} FROM (SELECT arrayJoin(CAST([${list}], 'Array(Nullable(String))')) AS s)`,
      );
      await viaDriver(table, format, select);
      await viaServer(table, format, select);
    }
  });

  test('an empty result makes the round trip', async () => {
    await viaDriver(await filled("SELECT 1 AS a, ['b'] AS b WHERE 0"), format);
  });
});

test.each(['csv', 'tsv'])('in %s, plain values are printed as all others are', async (format) => {
  const structure = `a Int8, b UInt32, c Int64, d UInt64, e Float64, f Decimal(9, 2), g Decimal(18, 9), h Date, i Date32, j DateTime, k DateTime64(6, 'Asia/Tokyo'),
    l UUID, m Bool, n Enum('a', 'b c', '-'), o Nullable(String), p LowCardinality(Nullable(String)), q Array(Nullable(String)), r Array(Array(Date))`;
  const table = await filled(
    `SELECT *, c % 1000000000000 AS s, a / 8 AS t, b / 1e4 AS u, g / 1e6 AS v FROM generateRandom($s$${structure}$s$, 1, 3, 2) LIMIT 2000`,
  );
  await viaServer(table, format);
});

test('a name that ends in .gz gives gzip', async () => {
  await exportRows(client, 'SELECT 1 AS a', file('out.CSV.gz'));
  expect(String(gunzipSync(readFileSync(file('out.CSV.gz'))))).toBe('"a"\n1\n');
});

describe('Parquet', () => {
  const LONG = `SELECT number AS n, repeat('x', number % 300) AS s, toLowCardinality(toString(number % 9)) AS k, if(number % 3 = 0, NULL, number % 2 = 0)::Nullable(Bool) AS b,
    arrayMap(i -> (i, if(i = 2, NULL, toString(i))), range(number % 5)) AS a FROM numbers(130000)`;

  test('of many pages and row groups', async () => {
    const table = await filled(LONG);
    await viaDriver(table, 'parquet');
    await viaServer(table, 'parquet');
    await fromServer(table, 'parquet', 'long', {
      output_format_parquet_row_group_size: 50_000,
      output_format_parquet_data_page_size: 20_000,
    });
  });

  test.each(['none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd'])('compressed with %s', async (method) => {
    await fromServer(await filled(`${LONG} LIMIT 500`), 'parquet', method, {
      output_format_parquet_compression_method: method,
    });
  });

  test("with another writer's pages and encodings, from a stream", async () => {
    const timestamp = (name, isAdjustedToUTC) => ({
      name,
      type: 'INT64',
      logical_type: { type: 'TIMESTAMP', unit: 'MICROS', isAdjustedToUTC },
    });
    const bytes = parquetWriteBuffer({
      schema: [
        { name: 'root', num_children: 5 },
        { name: 'N', type: 'INT32', repetition_type: 'OPTIONAL' },
        { name: 'day', type: 'BYTE_ARRAY', converted_type: 'UTF8' },
        { name: 'x', type: 'DOUBLE' },
        ...[timestamp('instant', true), timestamp('clock', false)],
      ].map((element) => ({ repetition_type: 'REQUIRED', ...element })),
      columnData: [
        { name: 'N', data: [5, null], encoding: 'DELTA_BINARY_PACKED' },
        { name: 'day', data: ['4 Nov 2025', '5 Nov 2025'], encoding: 'DELTA_BYTE_ARRAY' },
        { name: 'x', data: [0.5, -2], encoding: 'BYTE_STREAM_SPLIT' },
        ...['instant', 'clock'].map((name) => ({ name, data: [86_400_000_001n, 86_400_000_000n] })),
      ],
    });
    const columns = (digits) =>
      `n Int8 DEFAULT 9, day Date, x Float32, instant DateTime64(${digits}, 'Asia/Tokyo'), clock DateTime64(6, 'Asia/Tokyo')`;
    const [table, path] = [await server.table(columns(6)), file('other.parquet', Buffer.from(bytes))];
    await importFile(client, table, createReadStream(path));
    expect(await server.lines(`SELECT * FROM ${table}`)).toEqual([
      '5\t2025-11-04\t0.5\t1970-01-02 09:00:00.000001\t1970-01-02 00:00:00.000001',
      '9\t2025-11-05\t-2\t1970-01-02 09:00:00.000000\t1970-01-02 00:00:00.000000',
    ]);
    await expect(importFile(client, await server.table(columns(3)), path)).rejects.toThrow(
      /row 1, column "instant".*more than 3 digits/,
    );
  });
});
