// Rows that go straight into a block are those that the plain path gives. An import with a jobId takes only that one.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { exportRows, importFile } from '../../src/etl/index.js';
import { HybridReader } from '../../src/formats/parquet/hybrid.js';
import { useFolder } from '../support/files.js';
import { seededRandom } from '../support/random.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();

const ENGINE = 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100';
const UUID = '61f0c404-5CB3-11e7-907b-a6006ad3dba0';

/** Checks that both paths store and refuse the same rows, and gives the lines of those that they refuse. */
async function refusedByBoth(columns, path) {
  const outcomes = [];
  for (const jobId of [undefined, 'plain path']) {
    const [table, bad] = [await server.table(columns, ENGINE), []];
    await importFile(client, table, path, { jobId, onBadRow: ({ line, message }) => bad.push({ line, message }) });
    outcomes.push({ bad, rows: await server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT TSV`) });
  }
  expect(outcomes[0]).toEqual(outcomes[1]);
  return outcomes[0].bad.map(({ line }) => line);
}

/** For each type a usual cell, and then others, good and bad. */
const CELLS = {
  'Array(String)': [
    ...["['a','b c']", '[]', "['']", "['a',]", "['a'", "['a''b']", "['a\\'b']", "['a', 'b']", '[a]', "['ö]']"],
    ...["[']", "['a'b']", '[,]', '[', "['a']x]", "['a\\nb']", '[NULL]'],
  ],
  'Array(UInt8)': ['[1,2]', '[1,300]', '[1,,2]', '[1,]', "['1']", '[1,2.0]', '[007]', '[-0]', '[1 ,2]', '[[1]]'],
  'Array(Nullable(Decimal(9, 2)))': ['[1.5,-2]', '[1,NULL]', '[1.234]', '[.5]', '[1e2]'],
  'Array(Date)': ["['2024-02-29']", "['2024-02-29','2023-02-29']", '[2024-02-29]', "['']", '[19000]'],
  'Array(Array(UInt8))': ['[[1],[]]', "['[1]']", '[]'],
  "Enum('Aa', 'BB', 'b c')": ['Aa', 'BB', 'b c', ' BB', '2', 'C#', 'x'.repeat(40)],
  // `Aa` and `BB` have the same hash.
  'LowCardinality(Nullable(String))': ['Aa', 'BB', '', "'=x", 'null', 'größe', 'x'.repeat(40), '\\N'],
  'Nullable(Bool)': ['true', 'false', 'YES', '0', 'null', 'maybe'],
  UUID: [UUID, ...[0, 8, 9, 22, 35].map((at) => `${UUID.slice(0, at)}g${UUID.slice(at + 1)}`)],
  String: ['some longer text', 'abc"def', 'abcd\tefgh', 'abcde\nfgh', 'ab\r\ncdefgh', '"', '¢¢¢¢"'],
};

test('in CSV', async () => {
  const kinds = Object.values(CELLS);
  const formatLine = (id, cells) => [id, ...cells.map((cell) => `"${cell.replaceAll('"', '""')}"`)].join();
  const usual = kinds.map(([cell]) => cell);
  const lines = [['id', ...kinds.map((_, column) => `c${column}`)].join()];
  const addUsual = (count) => Array.from({ length: count }, () => lines.push(formatLine(lines.length, usual)));
  // The fast path begins after the head of the file, and after an odd row only with the next piece that is read.
  addUsual(3000);
  for (const [column, cells] of kinds.entries()) {
    for (const cell of cells.slice(1)) {
      lines.push(formatLine(lines.length, usual.with(column, cell)));
      addUsual(300);
    }
  }
  const columns = Object.keys(CELLS).map((type, column) => `c${column} ${type}`);
  const refused = await refusedByBoth(`id UInt32, ${columns}`, file('odd.csv', `${lines.join('\n')}\n`));
  expect(refused.length).toBeGreaterThan(20);
});

test('in Parquet', async () => {
  const query = `SELECT number AS id, toUInt32(4e9 + number) AS big, if(id = 5000, 300, id % 7)::Int32 AS small,
    if(id % 3000 = 2999, NULL, id) AS gap, toDateTime64(id - 4000.25, 3, 'UTC') AS at, toDecimal128(id % 90 - 45, 3) / 8 AS price,
    if(id % 2500 = 9, 'größe', repeat('x', id % 50)) AS s, if(id = 7000, 'c', 'a') AS kind, reinterpretAsUUID(sipHash128(id)) AS u,
    if(id < 6000, '2024-02-03', if(id < 8000, '03/02/2024', '02/13/2024')) AS day, range(id % 3) AS list FROM numbers(9000)`;
  const path = file(
    'odd.parquet',
    await server.bytes(`${query} FORMAT Parquet`, {
      output_format_parquet_data_page_size: 3000,
      output_format_parquet_batch_size: 100,
    }),
  );
  const columns = `id UInt64, big UInt32, small UInt8, gap UInt16 DEFAULT 7, at DateTime64(3), price Decimal(9, 3), s String,
    kind Enum('a', 'b'), u UUID, day Date, list Array(UInt8)`;
  expect(await refusedByBoth(columns, path)).toEqual([5001, 7001]);
});

test('the rows of CSV after an odd one do not count as one long row', async () => {
  const rows = Array.from({ length: 60_000 }, (_, id) => (id === 50_000 ? `${id},"a\nb"\n` : `${id},text\n`));
  const table = await server.table('id UInt32, s String');
  await importFile(client, table, file('short.csv', `id,s\n${rows.join('')}`), { maxRowLength: 100 });
  expect(await server.count(table)).toBe(60_000);
});

test('any byte at any place of a text is exported as the server reads it', async () => {
  const query = `SELECT number AS id, concat(repeat('a', intDiv(number, 128)), char(number % 128), 'ö' , 'bcdefgh') AS odd,
    replaceOne(odd, 'ö', '') AS s, [s] AS list FROM numbers(128 * 6)`;
  const columns = 'id UInt64, odd String, s String, list Array(String)';
  const expected = await server.table(columns);
  await server.text(`INSERT INTO ${expected} ${query}`);
  for (const format of ['CSV', 'TSV']) {
    const [table, path] = [await server.table(columns), file(`bytes.${format}`)];
    await exportRows(client, query, path, { escapeFormulas: false });
    await server.text(`INSERT INTO ${table} FORMAT ${format}WithNames\n${readFileSync(path)}`);
    expect(await server.checksum(table), format).toBe(await server.checksum(expected));
  }
});

test.each([1, 3, 8, 13, 17, 25, 31, 32])("Parquet's runs of %i-bit integers are read in any steps", (width) => {
  const random = seededRandom(width);
  const compressed = Array.from({ length: 24 }, () => random(2 ** width));
  // As the format's specification has it: the first integer lies in the lowest bits of the first byte.
  const bits = compressed.reduceRight((all, value) => (all << BigInt(width)) | BigInt(value), 0n);
  const readBytes = (value, length) => Array.from({ length }, (_, at) => Number((value >> BigInt(at * 8)) & 0xffn));
  const repeatedRun = [0x90, 0x03, ...readBytes(BigInt(compressed[0]), Math.ceil(width / 8))];
  const reader = new HybridReader(Uint8Array.of(...repeatedRun, 3 * 2 + 1, ...readBytes(bits, width * 3)), width);
  const read = [7, 195, 5, 17].flatMap((count) => [...reader.read(new Int32Array(count))]);
  expect(read.map((value) => value >>> 0)).toEqual([...Array(200).fill(compressed[0]), ...compressed]);
  expect(() => reader.read(new Int32Array(1))).toThrow('lacks values');
});
