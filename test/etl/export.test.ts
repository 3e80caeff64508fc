import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { parse } from 'csv-parse/sync';
import { beforeEach, expect, test } from 'vitest';
import { exportRows } from '../../src/etl/index.js';
import { ServerError } from '../../src/index.js';
import { STORABLE } from '../support/families.js';
import { ALL_TYPES, useServer, queryValue } from '../support/server.js';

const server = useServer();
const { client } = server;
let folder;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'export-'));
  return () => rmSync(folder, { recursive: true });
});

async function exported(query, options) {
  const stream = new PassThrough();
  return (await Promise.all([text(stream), exportRows(client, query, stream, options)]))[0];
}

const AWKWARD = [
  ['String', String.raw`'a,"b"\n\\N\r\0 '`],
  ['String', "''"],
  ['Nullable(String)', 'NULL'],
  ['Nullable(String)', "''"],
  ['Array(Float64)', '[nan, inf, -inf, -0., 1e21, 5e-324]'],
  ['Float64', '-inf'],
  ['Array(Decimal(20, 2))', "['1.10']"],
  [
    'Map(Int64, Tuple(Date, Nullable(UInt64)))',
    "map(-1, ('2024-03-15', 0xFFFFFFFFFFFFFFFF), -1, ('1970-01-01', NULL))",
  ],
  ["Array(DateTime('Europe/Berlin'))", '[1729989000, 1729992600]'],
  ["DateTime64(3, 'Africa/Monrovia')", "'1950-01-01 00:00:00.500'"],
  ['JSON', `'{"n": 9007199254740993, "s": "x"}'`],
].map(([type, literal]) => ({ type, expression: `CAST(${literal}, $t$${type}$t$)` }));

test.each([
  ['csv', 'CSVWithNames'],
  ['jsonl', 'JSONEachRow'],
  ['json', 'JSONEachRow'],
])('%s, read back by the server, equals its source', async (format, serverFormat) => {
  // Text does not say which member a value is, and the server reads no quoted QBit from CSV.
  const unreadable = format === 'csv' ? /^(Geometry|Dynamic|Variant|QBit)/ : /^(Geometry|Dynamic)/;
  const samples = [...STORABLE, ...AWKWARD].filter(({ type }) => !unreadable.test(type));
  const columns = samples.map(({ type }, index) => `c${index} ${type}`).join(', ');
  const [source, twin] = [await server.table(columns), await server.table(columns)];
  await server.text(`INSERT INTO ${source} SELECT ${samples.map(({ expression }) => expression)} FROM numbers(2)`);
  const path = join(folder, 'out');
  const lossy = server.connect({ decode: { int64: 'number', decimal: 'number', dateTime: 'string' } });
  const options = { format, settings: ALL_TYPES, escapeFormulas: false };
  expect(await exportRows(lossy, `SELECT * FROM ${source}`, path, options)).toEqual({ rows: 2 });
  const settings = {
    input_format_csv_deserialize_separate_columns_into_tuple: 0,
    date_time_input_format: 'best_effort',
  };
  await server.text(`INSERT INTO ${twin} FORMAT ${serverFormat}\n${readFileSync(path)}`, settings);
  const [before, after] = await Promise.all(
    [source, twin].map((table) => server.lines(`SELECT * FROM ${table} FORMAT TSV`)),
  );
  expect(after.map((line) => line.split('\t'))).toEqual(before.map((line) => line.split('\t')));
});

test('JSON keeps big integers, decimals and zones for any reader', async () => {
  const query = `SELECT toUInt64(7) AS small, toUInt64(-1) AS big, toDecimal64('19.9', 2) AS price,
    toDateTime(1710504000, 'Asia/Tokyo') AS zoned, toDateTime64(1710504000.25, 4) AS bare, CAST([1, 2], 'Dynamic') AS d`;
  expect(JSON.parse(await exported(query, { format: 'json' }))).toEqual([
    {
      small: 7,
      big: '18446744073709551615',
      price: '19.90',
      zoned: '2024-03-15T21:00:00+09:00',
      bare: '2024-03-15T12:00:00.2500Z',
      d: [1, 2],
    },
  ]);
});

test('an empty result is a valid file', async () => {
  const files = [];
  for (const format of ['csv', 'jsonl', 'json']) files.push(await exported('SELECT 1 AS a WHERE 0', { format }));
  expect([files[0], files[1], JSON.parse(files[2])]).toEqual(['"a"\n', '', []]);
});

test('in CSV, text that a spreadsheet would run stays text, and numbers stay numbers', async () => {
  const query = String.raw`SELECT '=1+1' AS "@a", '+x', '-x', '\t=x', ' =x', CAST('=x', 'Dynamic'), 'a=b', -1, toDecimal32(-1.5, 1)`;
  const [[name], row] = parse(await exported(query, { format: 'csv' }));
  expect([name, ...row]).toEqual(["'@a", "'=1+1", "'+x", "'-x", "'\t=x", "' =x", "'=x", 'a=b', '-1', '-1.5']);
  expect(parse(await exported(query, { format: 'csv', escapeFormulas: false }))[1][0]).toBe('=1+1');
});

test('a failed export leaves no file, and an older one as it was', async () => {
  const path = join(folder, 'out.csv');
  const late = 'SELECT throwIf(number = 500000) FROM numbers(600000)';
  await expect(exportRows(client, late, path, { format: 'csv' })).rejects.toThrow(ServerError);
  expect(readdirSync(folder)).toEqual([]);
  writeFileSync(path, 'older');
  const signal = AbortSignal.timeout(100);
  await expect(
    exportRows(client, 'SELECT * FROM system.numbers', path, { format: 'csv', signal }),
  ).rejects.toMatchObject({ code: 23 });
  await expect(exportRows(client, "SELECT unhex('FF') AS b", path, { format: 'csv' })).rejects.toMatchObject({
    column: 'b',
    row: 0,
  });
  await expect(exportRows(client, 'SELECT 1', join(folder, 'no', 'x'), { format: 'csv' })).rejects.toThrow(
    'Cannot write to the folder',
  );
  await expect(exportRows(client, 'SELECT 1', join(folder, 'out'), {})).rejects.toThrow('"format" must be');
  expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['out.csv'], 'older']);
});

test('a stream that fails stops the query', async () => {
  const full = new Writable({ write: (_chunk, _encoding, done) => done(new Error('disk full')) });
  await expect(exportRows(client, 'SELECT * FROM system.numbers', full, { format: 'jsonl' })).rejects.toThrow(
    'disk full',
  );
  expect(await queryValue(client, 'SELECT 1')).toBe(1);
});

test('stdout stays open after an export', async () => {
  const script = `import { Client } from './src/index.ts'; import { exportRows } from './src/etl/index.ts';
    await exportRows(new Client('${server.url}'), 'SELECT 1 AS a', process.stdout, { format: 'jsonl' });
    console.log('after');`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--import=tsx', '--input-type=module', '-e', script]);
  expect(stdout).toBe('{"a":1}\nafter\n');
});
