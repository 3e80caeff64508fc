// `import --create` on files as they are found.
import { createReadStream, readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { exportRows, importFile, load } from '../../src/etl/index.js';
import { Input } from '../../src/formats/index.js';
import { useFolder } from '../support/files.js';
import { runImport } from '../support/import-command.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();
let count = 0;

/** Makes a table from the files, and checks that they go into it a second time with the same rows. */
async function create(files, ...flags) {
  const table = `made${++count}`;
  const paths =
    typeof files === 'string' ? [file('in.csv', files)] : Object.entries(files).map((entry) => file(...entry));
  const { said, error } = await runImport(client, [...paths, table, '--create', ...flags]);
  if (error) return { error: error.message, exists: await server.text(`EXISTS ${table}`) };
  const columns = (await client.execute(`SELECT * FROM ${table}`)).columnsWithTypes.map((column) => column.join(' '));
  const read = async () =>
    (await server.lines(`SELECT * FROM ${table} ORDER BY _block_number, _part_offset`)).map((line) =>
      line.replaceAll('\t', ' ; '),
    );
  const rows = await read();
  await server.text(`TRUNCATE ${table}`);
  expect((await runImport(client, [...paths, table, ...flags])).error).toBeUndefined();
  expect(await read()).toEqual(rows);
  return { columns: columns.join(', '), rows, said };
}

test.each([
  [
    'title,genres\nAlpha,Drama\nGamma,Action|Comedy|Crime',
    'title String, genres String',
    ['Alpha ; Drama', 'Gamma ; Action|Comedy|Crime'],
  ],
  ['min;max\n1,5;2,5\n3,5;4,5', 'min Decimal(18, 1), max Decimal(18, 1)', ['1.5 ; 2.5', '3.5 ; 4.5']],
  ['1,5;2,5\n3,5;4,5', 'column_1 Decimal(18, 1), column_2 Decimal(18, 1)', ['1.5 ; 2.5', '3.5 ; 4.5']],
  [',score\n0,7\n1,9', 'column_1 Int64, score Int64', ['0 ; 7', '1 ; 9']],
  ['"","a","b"\n"x",1,2\n"y",3,4', 'column_1 String, a Int64, b Int64', ['x ; 1 ; 2', 'y ; 3 ; 4']],
  ['1,Ada,36\n2,Grace,45', 'column_1 Int64, column_2 String, column_3 Int64', ['1 ; Ada ; 36', '2 ; Grace ; 45']],
  [
    '7,,\n8,a,9\n',
    'column_1 Int64, column_2 Nullable(String), column_3 Nullable(Int64)',
    ['7 ; \\N ; \\N', '8 ; a ; 9'],
  ],
  ['"a";"b"\n"x";1;2\n"y";3;4', 'column_1 String, a Int64, b Int64', ['x ; 1 ; 2', 'y ; 3 ; 4']],
  ['Ann,\nBob,31\nCy,45', 'column_1 String, column_2 Nullable(Int64)', ['Ann ; \\N', 'Bob ; 31', 'Cy ; 45']],
  [
    'Account:;DE1\nPeriod:;March\nOwner:;A B\nBank:;C\n\nday;text;sum\n2026-03-01;rent;-8\n2026-03-02;pay;20',
    'day Date32, text String, sum Int64',
    ['2026-03-01 ; rent ; -8', '2026-03-02 ; pay ; 20'],
  ],
  ['land,2019,2020\nNO,5,6\nSE,7,9', 'land String, 2019 Int64, 2020 Int64', ['NO ; 5 ; 6', 'SE ; 7 ; 9']],
  ['name,total,total\na,1,2', 'name String, total Int64, total_2 Int64', ['a ; 1 ; 2']],
  ['a,a,a_2,\n1,2,3,', 'a Int64, a_3 Int64, a_2 Int64', ['1 ; 2 ; 3']],
  ['Sales, November\n\nid,name\n1,Ada', 'id Int64, name String', ['1 ; Ada']],
  ['id,name\n\n1,Ada\n# a note\n2,Bo', 'id Int64, name String', ['1 ; Ada', '2 ; Bo']],
  ['genres\nDrama\nAction|Comedy\nCrime', 'genres String', ['Drama', 'Action|Comedy', 'Crime']],
  ["t\n+49 30\n'=1", 't String', ['+49 30', "'=1"]],
])('%j is one table', async (content, columns, rows) => {
  expect(await create(content)).toMatchObject({ columns, rows });
});

test.each([
  ['id,name\n1,Ada\n2,Grace\n3,Smith, John', 4, 2],
  ['a,b,c\n1,2,3\n4,5', 3, 1],
  ['a,b\n1,2\n3,4\nSource: census, 2024, table 7', 4, 2],
])('the last line of %j is a bad row', async (content, line, rows) => {
  expect(await create(content)).toEqual({
    error: expect.stringMatching(`line ${line}: .*header is on line 1`),
    exists: '0',
  });
  expect((await create(content, '--skip-bad-rows')).rows).toHaveLength(rows);
});

test.each([
  ['a,b;c\nd,e;f\n', /--delimiter ',' for 2 columns, or --delimiter ';'/],
  ['name\nSmith, John\nDoe, Jane\n', /line 1: .*--header 2/],
  ['genres\nAction|Comedy\nCrime|Drama\n', /line 1: .*single column/],
])('%j can be read in two ways, and the error names the flag', async (content, message) => {
  expect((await create(content)).error).toMatch(message);
});

test('--header names the line, or says that there is none', async () => {
  expect(await create('"Open title\n\nx;y\na,b\nc,d\n', '--header', '4')).toMatchObject({
    rows: ['c ; d'],
    said: expect.stringContaining('Skipped lines 1, 3.'),
  });
  expect((await create('a,b\nc,d\n')).said).toMatch(/Nothing shows that line 1 .*--header none/);
  expect((await create('a,b\nc,d\n', '--header', 'none')).rows).toEqual(['a ; b', 'c ; d']);
  const table = await server.table('x String, y String');
  expect(await importFile(client, table, file('in.csv', 'a,b\n'), { header: false })).toMatchObject({ rows: 1 });
  await expect(importFile(client, table, file('in.csv', 'x,y\n'), { header: 5 })).rejects.toThrow('line 5');
});

test.each([
  ['csv', 'v\n1\n-2\n', 'Int64'],
  ['csv', 'v\n1\n18446744073709551615\n', 'UInt64'],
  ['csv', 'v\n"1,200"\n42\n', 'Int64'],
  ['csv', 'v\n1.5\n2e9\n', 'Float64'],
  ['csv', 'v\n1.000000000000000056e-01\n', 'Float64'],
  ['csv', 'v\n(7.25)\n3.5\n', 'Decimal(18, 2)'],
  ['csv', 'v\n0.12345678901234567890\n', 'Decimal(38, 20)'],
  ['csv', 'v\nTRUE\nfalse\n', 'Bool'],
  ['csv', 'v\n2026-01-01\n2026-01-01 10:00:00.25\n', 'DateTime64(3)'],
  ['csv', 'v\n2299-12-31 12:00:00\n', 'DateTime64(0)'],
  ['csv', 'v\n2290-01-01\n2026-01-01 00:00:00.123456789\n', 'String'],
  ...[
    '1\n007',
    '+4930123',
    '192.168.100.200',
    '"1,20,300"',
    '1.\n2.',
    '12E4',
    '(1)\n(2)',
    'Nan',
    '2026-01-01\nsoon',
  ].map((cells) => ['csv', `v\n${cells}\n`, 'String']),
  ['jsonl', '{}\n{"v": "12"}\n', 'Nullable(String)'],
  ['jsonl', '{"v": [1, null]}\n{"v": []}\n', 'Array(Nullable(Int64))'],
  ['jsonl', '{"v": {"a": 1}}\n', 'JSON'],
])('the %s %j becomes %s', async (format, content, type) => {
  expect((await create({ [`in.${format}`]: content })).columns).toBe(`v ${type}`);
});

test('a column stays text where only a flag could say that it is more, and the flag is named', async () => {
  const content = 'list,n\n"2,4",1\n"1,3",NA\n';
  expect(await create(content)).toMatchObject({
    columns: 'list String, n String',
    said: expect.stringMatching(/"list" is text.*--decimal-separator ','[^]*"n" is text.*--null NA/),
  });
  expect(await create(content, '--decimal-separator', ',', '--null', 'NA', '--null', '-')).toMatchObject({
    columns: 'list Decimal(18, 1), n Nullable(Int64)',
    rows: ['2.4 ; 1', '1.3 ; \\N'],
  });
});

test('short rows are filled on request, also at the top of a file with no header', async () => {
  const content = '1,Ann\n2,Bob\n3,Cy,5\n4,Di,6\n5,Ed,7\n';
  expect((await create(content)).error).toMatch(/line 1: .*--fill-short-rows/);
  expect((await create(content, '--fill-short-rows')).rows.slice(1, 3)).toEqual(['2 ; Bob ; \\N', '3 ; Cy ; 5']);
});

test('stray quotes in TSV do not swallow the rows between them', async () => {
  const files = { 'in.tsv': 'id\ttext\n1\t"Hello\n2\tmiddle\n3\tsize 5"\n' };
  expect((await create(files)).error).toMatch(/line 2: .*--quoting backslashes/);
  expect((await create(files, '--quoting', 'backslashes')).rows).toHaveLength(3);
});

test('a row of totals is pointed out', async () => {
  expect((await create('id,n\n1,1\n2,1\n3,1\nTotal,3\n')).said).toMatch(/"id" is text.*then comes 'Total'/);
});

test('a marker is missing in a long file too, and in JSON', async () => {
  const { rows } = await create(`n,s\n${'-999,NA\n1,a\n'.repeat(30_000)}`, '--null', '-999', '--null', 'NA');
  expect(new Set(rows)).toEqual(new Set(['\\N ; \\N', '1 ; a']));
  expect((await create({ 'in.jsonl': '{"n":"NA"}\n{"n":1}\n' }, '--null', 'NA')).rows).toEqual(['\\N', '1']);
});

test('several files are matched by name, and share their types', async () => {
  await exportRows(client, 'SELECT toUInt8(3) AS id', file('c.parquet'));
  const files = {
    'a.csv': 'id;Unit price\n1;1,5\n',
    'b.jsonl': '{"unit_price": 2.25, "ID": 2, "note": "x"}\n',
    'c.parquet': readFileSync(file('c.parquet')),
  };
  expect(await create(files)).toMatchObject({
    columns: 'id Int64, Unit price Nullable(Decimal(18, 2)), note Nullable(String)',
    rows: ['1 ; 1.5 ; \\N', '2 ; 2.25 ; x', '3 ; \\N ; \\N'],
  });
  expect((await create({ ...files, 'a.csv': 'id\nx\n' })).error).toMatch(/"id" as UInt8 and String/);
});

test('a null inside a list is an empty list', async () => {
  expect((await create({ 'in.jsonl': '{"a":[[1],null]}\n' })).rows).toEqual(['[[1],[]]']);
  const { parquetWriteBuffer } = await import('hyparquet-writer');
  const list = (name) => [
    { name, repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
  ];
  const schema = [
    { name: 'root', num_children: 1 },
    ...list('a'),
    ...list('element'),
    { name: 'element', type: 'INT32', repetition_type: 'REQUIRED' },
  ];
  const bytes = parquetWriteBuffer({ columnData: [{ name: 'a', data: [[[1], null], null] }], schema });
  expect((await create({ 'in.parquet': Buffer.from(bytes) })).rows).toEqual(['[[1],[]]', '[]']);
});

test('a Parquet page that does not match its checksum is an error, and leaves no table', async () => {
  const bytes = await server.bytes("SELECT 'payload' AS s FORMAT Parquet", {
    output_format_parquet_compression_method: 'none',
    output_format_parquet_write_checksums: 1,
  });
  expect((await create({ 'in.parquet': bytes })).rows).toEqual(['payload']);
  bytes[bytes.indexOf('payload')] ^= 1;
  expect(await create({ 'in.parquet': bytes })).toEqual({
    error: expect.stringMatching(/as Parquet: .*(checksum|CRC)/i),
    exists: '0',
  });
  const stream = createReadStream(file('in.parquet', bytes));
  await expect(importFile(client, await server.table('s String'), stream)).rejects.toThrow(
    'does not match its checksum',
  );
});

describe('a compressed file', () => {
  const compress = async (method) => {
    const name = file(`numbers.${method}`);
    await server.text(
      `INSERT INTO FUNCTION file('${name}', CSVWithNames, 'n UInt64', '${method}') SELECT number FROM numbers(100000)`,
    );
    return server.bytes(`SELECT * FROM file('${name}', RawBLOB, 'b String', 'none') FORMAT RawBLOB`);
  };

  test('is read if it is ZSTD, and is refused if that is damaged', async () => {
    const bytes = await compress('zstd');
    expect((await create({ 'a.csv.zst': bytes })).rows).toHaveLength(100_000);
    const changed = Buffer.from(bytes);
    changed[changed.length - 1] ^= 1;
    for (const damaged of [bytes.subarray(0, -20), changed])
      expect((await create({ 'a.csv.zst': damaged })).error).toContain('ZSTD data is damaged');
  });

  test.each([
    ['bz2', 'bzip2'],
    ['xz', 'xz'],
    ['lz4', 'LZ4'],
  ])('is named as the cause if it is %s', async (method, name) => {
    // The server writes no bzip2, so that is the start of a file as the format defines it.
    const bytes = method === 'bz2' ? 'BZh51AY&SY' : await compress(method);
    expect((await create({ [`a.csv.${method}`]: bytes })).error).toContain(`compressed with ${name}`);
  });
});

test('the file is read twice, and a table that exists is left alone', async () => {
  const reads = vi.spyOn(Input.prototype, 'textBytes');
  const args = [file('in.csv', 'n\n1\n'), 'twice', '--create'];
  await runImport(client, args);
  expect(reads).toHaveBeenCalledTimes(2);
  expect((await runImport(client, args)).error.message).toContain('already exists');
  expect(await server.count('twice')).toBe(1);
});

test('a rerun of several files under a job id stores each once, also where two are equal', async () => {
  const args = [
    file('a.csv', 'n\n1\n'),
    file('b.csv', 'n\n1\n'),
    'rerun',
    '--create',
    '--job-id',
    'j',
    '--batch-size',
    '5',
  ];
  for (let run = 0; run < 2; run++) expect((await runImport(client, args)).error).toBeUndefined();
  expect(await server.count('rerun')).toBe(2);
});

test('apostrophes that are removed are counted, and those that are kept leave the token as it was', async () => {
  const table = await server.table('t String', 'MergeTree ORDER BY t SETTINGS non_replicated_deduplication_window = 9');
  const many = file('many.csv', `t\n${"plain\n'=1\n".repeat(40_000)}`);
  expect(await importFile(client, await server.table('t String'), many)).toMatchObject({ removedApostrophes: 40_000 });
  await load(client, table, [['+49 30'], ['=1']], { jobId: 'a', columns: ['t'] });
  await importFile(client, table, file('in.csv', "t\n+49 30\n'=1\n"), { jobId: 'a' });
  expect(await server.count(table)).toBe(2);
});

test('exports to stdout leave no listener behind', async () => {
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((_, done) => (done(), true));
  const listeners = () => process.stdout.eventNames().map((name) => [name, process.stdout.listenerCount(name)]);
  const before = listeners();
  await exportRows(client, 'SELECT 1', process.stdout, { format: 'csv' }).finally(() => write.mockRestore());
  expect(listeners()).toEqual(before);
});
