// Files as people save them.
import { createReadStream, statSync } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { FileError, importFile, load } from '../../src/etl/index.js';
import { TimeoutError, UsageError } from '../../src/index.js';
import { useFolder } from '../support/files.js';
import { expectFailure, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const file = useFolder();

const ORDERS = 'id UInt32, day Date, customer String, price Decimal(9, 2), paid Bool';
const HEADER = 'id,day,customer,price,paid\n';
const BODY = '7,2025-11-04,Bäckerei Löwe,8.5,true\n8,2025-11-28,"Hill, Dale & Co",2400.00,false\n';
const CLEAN = HEADER + BODY;
const STORED = ['7\t2025-11-04\tBäckerei Löwe\t8.5\ttrue', '8\t2025-11-28\tHill, Dale & Co\t2400\tfalse'];
const OBJECTS = [
  { id: 7, day: '2025-11-04', customer: 'Bäckerei Löwe', price: 8.5, paid: true },
  { id: 8, day: '2025-11-28', customer: 'Hill, Dale & Co', price: '2400.00', paid: false },
];
const LINES = OBJECTS.map((row) => `${JSON.stringify(row)}\n`).join('');
const withDelimiter = (delimiter) => CLEAN.replace(/,(?! )/g, delimiter);
const withCells = (days, prices) =>
  `${HEADER}7,${days[0]},Bäckerei Löwe,${prices[0]},true\n8,${days[1]},"Hill, Dale & Co",${prices[1]},false\n`;
const withDays = (...days) => withCells(days, ['8.5', '2400']);
const withPrices = (...prices) => withCells(['2025-11-04', '2025-11-28'], prices);

async function imported(columns, content, options = {}, name = 'in.csv') {
  const table = await server.table(columns);
  await importFile(client, table, file(name, content), options);
  return server.lines(`SELECT * FROM ${table} FORMAT TSV`);
}

describe('the same two rows come from', () => {
  test.each([
    ['a clean file', CLEAN],
    ['a file with no line end last', CLEAN.trimEnd()],
    ['CRLF and a byte-order mark', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['CR alone', CLEAN.replaceAll('\n', '\r')],
    ['UTF-16 with tabs', iconv.encode(withDelimiter('\t'), 'utf-16')],
    ['UTF-16BE with no mark', iconv.encode(CLEAN, 'utf-16be')],
    ['bars', withDelimiter('|')],
    ['a sep= line', `sep=^\n${withDelimiter('^')}`],
    ['spaces after the commas', CLEAN.replace(/,(?! )/g, ', ')],
    ['title rows', `Sales, November\nPrinted on 2025-12-01\n\n${CLEAN}`],
    ['empty rows', `${HEADER}\n,,,,\n${BODY}\n,,,,\n`],
    ['trailing delimiters', CLEAN.replaceAll('\n', ',\n')],
    ['a header in capitals, with spaces', ` ID , Day,CUSTOMER ,Price,Paid\n${BODY}`],
    [
      'columns in another order',
      'paid,price,customer,day,id\nY,8.5,Bäckerei Löwe,2025-11-04,7\nN,2400,"Hill, Dale & Co",2025-11-28,8',
    ],
    ['an empty cell, which takes the default', CLEAN.replace('false', '')],
    ['floats for integers', CLEAN.replace('7,', '7.0,').replace('\n8,', '\n0.8e1,').replace('2400.00', '2.4e3')],
    ['other words for true and false', CLEAN.replace('true', 'Yes').replace('false', 'FALSE')],
    ['slashes, year first', withDays('2025/11/04', '2025/11/28')],
    ['the month first, which the second row shows', withDays('11/4/2025', '11/28/2025')],
    ['the day first', withDays('04/11/2025', '28/11/2025')],
    ['names of months', withDays('4 Nov 2025', '"November 28th, 2025"')],
    ['days with midnight', withDays('2025-11-04 00:00:00', '2025-11-28T00:00')],
    ['thousands separators', withPrices('8.50', '"2,400.00"')],
    ['decimal commas', withPrices('"8,5"', '2 400')],
    ['gzip under any name', gzipSync(CLEAN)],
    ['no header', BODY, { columns: ['id', 'day', 'customer', 'price', 'paid'] }],
    ['a column too many', CLEAN.replaceAll('\n', ',note\n'), { ignoreUnknownKeys: true }],
    [
      'a German spreadsheet',
      iconv.encode(
        'id;day;customer;price;paid\r\n7;04.11.2025;Bäckerei Löwe;8,50;WAHR\r\n8;28.11.2025;Hill, Dale & Co;2.400,00;FALSCH\r\n',
        'cp1252',
      ),
      { encoding: 'windows-1252' },
    ],
    ['TSV', withDelimiter('\t').replaceAll('"', ''), {}, 'IN.TSV'],
    ['JSON Lines', LINES, {}, 'in.ndjson'],
    ['JSON Lines, compressed', gzipSync(LINES), {}, 'in.JSONL.gz'],
    ['a JSON array', JSON.stringify(OBJECTS, null, 2), {}, 'in.json'],
    ['a name that says nothing', LINES, { format: 'jsonl' }, 'in.dat'],
  ])('%s', async (_, content, options = {}, name = 'in.csv') => {
    expect(await imported(ORDERS, content, options, name)).toEqual(STORED);
  });

  test('a stream that comes a byte at a time', async () => {
    const table = await server.table(ORDERS);
    const bytes = Readable.from([...Buffer.from(CLEAN)].map((byte) => Buffer.of(byte)));
    expect(await importFile(client, table, bytes, { format: 'csv' })).toEqual({
      ...{ bytes: Buffer.byteLength(CLEAN), totalBytes: undefined },
      ...{ rows: 2, badRows: 0, skippedLines: [] },
    });
    expect(await server.lines(`SELECT * FROM ${table}`)).toEqual(STORED);
  });
});

test.each([
  [
    'a day that reads both ways',
    withDays('03/04/2026', '03/04/2026'),
    /line 2, column "day".*dateOrder: 'dmy' for 2026-04-03/,
  ],
  [
    'days in two orders',
    withDays('28/11/2025', '11/28/2025'),
    /column "day".*it needs dateOrder: 'mdy', but line 2 has/,
  ],
  ['a number that reads both ways', withPrices('"1,234"', '5'), /column "price".*decimalSeparator/],
  ['numbers in two spellings', withPrices('"8,5"', '8.5'), /line 3, column "price"/],
  ['digits that would be lost', withPrices('8.5', '2.999'), /line 3, column "price": '2.999'/],
  ['a currency sign', withPrices('8.5', '$2400'), /line 3, column "price".*currency or percent sign/],
  ['a fraction for an integer', CLEAN.replace('\n8,', '\n8.5,'), /line 3, column "id": '8.5'/],
  ['a day that does not exist', withDays('2025-11-04', '2025-02-30'), /line 3, column "day": '2025-02-30'/],
  ['a legacy encoding', iconv.encode(CLEAN, 'cp1252'), /line 2: The text is not valid UTF-8.*encoding/],
  ['an unknown column', CLEAN.replace('price', 'prize'), /line 1: .*no column "prize".*"price"/],
  ['no header', BODY, /option "columns"/],
  ['too few cells', `${CLEAN}9,2025-11-30\n`, /line 4: The row has 2 cells for 5 columns/],
  ['an open quote', `${CLEAN}9,2025-11-30,"open,1,true\n`, /line 4: A quote is opened and never closed/],
  ['gzip that is cut off', gzipSync(CLEAN).subarray(0, 60), /damaged or cut off/],
  ['a workbook', 'PK\x03\x04rest', /Excel/],
  ['JSON that is cut off', JSON.stringify(OBJECTS).slice(0, -20), /cut off/, 'in.json'],
  ['gzip around Parquet', gzipSync('PAR1'), /gzip as a whole, so decompress it first/, 'in.parquet.gz'],
  ['text that is no Parquet', CLEAN, /cannot be read as Parquet/, 'in.parquet'],
])('%s is an error that says where', async (_, content, message, name = 'in.csv') => {
  const error = await expectFailure(imported(ORDERS, content, {}, name));
  expect(error).toBeInstanceOf(FileError);
  expect(error.message).toMatch(message);
  expect(error.file).toBe(file(name));
});

test('an option decides what the file cannot', async () => {
  const content = 'day,n\n03/04/2026,"1,234"\n';
  const read = (options) => imported('day Date, n Float64', content, options);
  expect(await read({ dateOrder: 'dmy', decimalSeparator: ',' })).toEqual(['2026-04-03\t1.234']);
  expect(await read({ dateOrder: 'mdy', decimalSeparator: '.' })).toEqual(['2026-03-04\t1234']);
});

test('a year of two digits comes before a named month only if dateOrder says so', async () => {
  expect(await imported('day Date', 'day\n26-Mar-05\n')).toEqual(['2005-03-26']);
  expect(await imported('day Date', 'day\n26-Mar-05\n', { dateOrder: 'ymd' })).toEqual(['2026-03-05']);
});

test('a cell far down the file decides the rows above it', async () => {
  const content = `id,day\n${'1,2026-01-01\n'.repeat(50_000)}${'2,03/04/2026\n'.repeat(50_000)}3,04/25/2026\n`;
  expect(new Set(await imported('id UInt8, day Date', content))).toEqual(
    new Set(['1\t2026-01-01', '2\t2026-03-04', '3\t2026-04-25']),
  );
});

test('an empty cell is NULL, empty text or the default', async () => {
  const columns =
    "id UInt8, a Nullable(String), b String DEFAULT 'x', c Int8 DEFAULT 5, d Nullable(Int8), e UInt8 DEFAULT id + 1";
  expect(await imported(columns, 'id,a,b,c,d,e\n1,,,,,\n2,"",b,0,0,0\n')).toEqual([
    '1\t\\N\t\t5\t\\N\t2',
    '2\t\tb\t0\t0\t0',
  ]);
});

test('long numbers stay exact in JSON', async () => {
  const line = '{"n": 18446744073709551615, "d": 12345678901234567890.10, "s": 1.10, "a": [9007199254740993]}';
  expect(await imported('n UInt64, d Decimal(38, 2), s String, a Array(Int64)', line, {}, 'in.jsonl')).toEqual([
    '18446744073709551615\t12345678901234567890.1\t1.10\t[9007199254740993]',
  ]);
});

test('times are read in the usual spellings, and in the zone of their column', async () => {
  const content = 'at\n2026-03-15 14:05\n3/15/2026 2:05 PM\n2026-03-15T05:05:00Z\n"Sun, 15 Mar 2026 06:05:00 +0100"\n';
  expect(await imported("at DateTime('Asia/Tokyo')", content)).toEqual(Array(4).fill('2026-03-15 14:05:00'));
});

test("a backslash is an escape in a database's TSV, and text in a spreadsheet's", async () => {
  const read = (content, options) => imported('id UInt8, s Nullable(String)', `id\ts\n${content}`, options, 'in.tsv');
  expect(await read('1\ta\\tb\n2\t\\N\n')).toEqual(['1\ta\\tb', '2\t\\N']);
  expect(await read('1\tC:\\temp\\work\n2\t"a\tb"\n')).toEqual(['1\tC:\\\\temp\\\\work', '2\ta\\tb']);
  await expect(read('1\tC:\\new\n')).rejects.toThrow('quoting');
});

describe('in a long file', () => {
  const COLUMNS =
    'id UInt32, at DateTime64(3), price Decimal(9, 2), ratio Nullable(Float64), s String, u UUID, day Date, tags Array(String)';
  const QUERY = `SELECT toUInt32(number) AS id, toDateTime64(1.7e9 + number * 1000.25, 3) AS at, toDecimal32(number, 2) / 8 AS price,
    if(number % 7 = 0, NULL, number / 7) AS ratio, ['plain', 'größe', 'a "b"', '', 'x,y', if(number % 997 = 5, 'two\\nlines', ' ')][number % 6 + 1] AS s,
    reinterpretAsUUID(sipHash128(number)) AS u, toDate(number % 60000) AS day, arrayMap(toString, range(number % 3)) AS tags FROM numbers(30000)`;

  test.each([
    ['CSVWithNames', 'csv'],
    ['TSVWithNames', 'tsv'],
  ])('%s gives what the server reads', async (format, extension) => {
    const [ours, theirs, content] = [
      await server.table(COLUMNS),
      await server.table(COLUMNS),
      await server.bytes(`${QUERY} FORMAT ${format}`),
    ];
    await server.text(`INSERT INTO ${theirs} FORMAT ${format}\n${content}`, { precise_float_parsing: 1 });
    const reports = [];
    const path = file(`long.${extension}`, content);
    await importFile(client, ours, path, { onProgress: (progress) => reports.push(progress) });
    expect(await server.checksum(ours)).toBe(await server.checksum(theirs));
    expect(reports.at(-1)).toEqual({
      bytes: content.length,
      totalBytes: statSync(path).size,
      rows: 30_000,
      badRows: 0,
    });
    expect(reports.filter(({ bytes, rows }) => bytes < content.length && rows > 0).length).toBeGreaterThan(5);
  });

  test.each([undefined, 'job'])('bad rows go to onBadRow with their lines (jobId: %s)', async (jobId) => {
    const table = await server.table(
      'id UInt32, s LowCardinality(String), n UInt8',
      'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100',
    );
    const formatLine = (id) =>
      id % 9000 === 1 ? `${id},s${id},300` : id % 9000 === 2 ? `${id}` : `${id},"s${id % 5}",${id % 200}`;
    const path = file('bad.csv', `id,s,n\n${Array.from({ length: 40_000 }, (_, id) => formatLine(id)).join('\n')}\n`);
    await expect(importFile(client, table, path, { jobId })).rejects.toMatchObject({
      line: 3,
      column: 'n',
      value: '300',
    });
    const bad = [];
    const onBadRow = async ({ line }, row) => bad.push([line, row.join()]);
    expect(await importFile(client, table, path, { jobId, onBadRow })).toMatchObject({ rows: 39_990, badRows: 10 });
    expect(bad).toEqual(
      [1, 2, 9001, 9002, 18_001, 18_002, 27_001, 27_002, 36_001, 36_002].map((id) => [id + 2, formatLine(id)]),
    );
    expect(
      await server.text(`SELECT count(), countIf(s = 's' || toString(id % 5) AND n = id % 200) FROM ${table}`),
    ).toBe('39990\t39990');
  });

  test('an open quote is refused at the limit, before the file ends', async () => {
    let chunks = 0;
    async function* endless() {
      yield 'id,customer\n1,"open\n';
      for (; ; chunks++) yield '2,text\n'.repeat(10_000);
    }
    const failure = await expectFailure(
      importFile(client, await server.table(ORDERS), endless(), { format: 'csv', maxRowLength: 1e6 }),
    );
    expect(failure.message).toMatch(/line 2: This row is longer than 1000000 characters.*maxRowLength/);
    expect(chunks).toBeLessThan(50);
  });
});

describe('with a jobId', () => {
  const create = () => server.table(ORDERS, 'MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100');

  test('a rerun stores only what the first run had not', async () => {
    const table = await create();
    const lines = Array.from({ length: 60_000 }, (_, id) => `${id},2025-11-04,c${id},1.5,true\n`);
    const options = { jobId: 'orders', batchSize: 5000, format: 'csv' };
    async function* broken() {
      yield HEADER + lines.slice(0, 40_000).join('');
      throw new Error('The download broke.');
    }
    await expect(importFile(client, table, broken(), options)).rejects.toThrow('download');
    expect(await server.count(table)).toBeGreaterThan(0);
    await importFile(client, table, file('all.csv', HEADER + lines.join('')), options);
    expect(await server.text(`SELECT count(), uniqExact(id) FROM ${table}`)).toBe('60000\t60000');
  });

  test('the token is that of a load of these values, which may therefore never change', async () => {
    const table = await create();
    const rows = [
      ['7', '2025-11-04', 'Bäckerei Löwe', '8.50', true],
      ['8', '2025-11-28', 'Hill, Dale & Co', '2400.00', false],
    ];
    await load(client, table, rows, { jobId: 'a', columns: Object.keys(OBJECTS[0]) });
    await importFile(client, table, file('in.csv', withCells(['11/4/2025', '11/28/2025'], ['8.50', '"2,400.00"'])), {
      jobId: 'a',
    });
    expect(await server.count(table)).toBe(2);
  });
});

test('an import that is stopped lets go of its stream', async () => {
  const stream = new Readable({ read() {} });
  stream.push(CLEAN);
  await expect(
    importFile(client, await server.table(ORDERS), stream, { format: 'csv', timeoutMs: 50 }),
  ).rejects.toThrow(TimeoutError);
  expect(stream.destroyed).toBe(true);
  expect(await client.ping()).toBe(true);
});

test.each([
  [() => [file('none.csv')], 'there is no such file'],
  [() => [file('in.xyz', CLEAN)], '"format" must be'],
  [() => [Readable.from([CLEAN])], 'a stream has no name'],
  [() => [Readable.from(OBJECTS), { format: 'jsonl' }], 'use insert()'],
  [() => [createReadStream(file('in.csv', CLEAN)), { dateorder: 'dmy' }], 'dateOrder'],
  [() => [file('in.csv', CLEAN), { retries: 1 }], 'jobId'],
])('a wrong call is a UsageError (%#)', async (argumentsOf, message) => {
  const error = await expectFailure(importFile(client, await server.table(ORDERS), ...argumentsOf()));
  expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(message)]);
});

test('a file without a header keeps first rows of NULL and empty text, and may be empty', async () => {
  const [columns, options] = ['n Nullable(UInt8), s Nullable(String)', { columns: ['n', 's'] }];
  expect(await imported(columns, '\n\\N,\\N\n,""\n1,a\n', options)).toEqual(['\\N\t\\N', '\\N\t', '1\ta']);
  expect(await imported(columns, '\\N,\\N\n', options)).toEqual(['\\N\t\\N']);
  expect(await imported(columns, '', options)).toEqual(['']);
});

test('an import that fails cancels a source that is not a Node stream', async () => {
  let isCancelled = false;
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from(`${HEADER}x${BODY}`)),
    pull: (controller) => controller.enqueue(Buffer.from(BODY.repeat(100))),
    cancel: () => void (isCancelled = true),
  });
  await expect(importFile(client, await server.table(ORDERS), body, { format: 'csv' })).rejects.toThrow(FileError);
  await expect.poll(() => isCancelled).toBe(true);
});

test('in a file of one text column, the name of its type is a value', async () => {
  expect(await imported('type String', 'type\nString\nUInt8\n')).toEqual(['String', 'UInt8']);
  expect(await imported('n UInt8', 'n\nUInt8\n1\n')).toEqual(['1']);
});

test("an empty cell of a database's TSV is NULL in a Variant that holds no text", async () => {
  const table = await server.table('id UInt8, v Variant(UInt8, Array(UInt8))');
  await importFile(client, table, file('variant.tsv', 'id\tv\n1\t\n'), { quoting: 'backslashes' });
  expect(await server.lines(`SELECT isNull(v) FROM ${table}`)).toEqual(['1']);
});

test('a file of one column has no delimiter that could say what 1.000 means', async () => {
  const content = 'n\n1.000\n25.000\n500\n';
  await expect(imported('n Int32', content)).rejects.toThrow('more than one way');
  expect(await imported('n Int32', content, { decimalSeparator: ',' })).toEqual(['1000', '25000', '500']);
  expect(await imported('n Int32', 'n\n1.0\n25.000\n')).toEqual(['1', '25']);
  expect(await imported('n Int32', 'n\n"1,250"\n')).toEqual(['1250']);
});

test('a cell that was quoted for its delimiter is no comment', async () => {
  const content = 'a,b\n"# 1, hit"\n# note\nx,y\n';
  await expect(imported('a String, b String', content)).rejects.toThrow('1 cell for 2 columns');
  expect(await imported('a String, b String', content, { fillShortRows: true })).toEqual(['# 1, hit\t', 'x\ty']);
  await expect(imported('a String, b String', 'a,b\nx,y\n"# 1\nhit"\n')).rejects.toThrow('1 cell for 2 columns');
});

test('a path on a drive is not read as escapes', async () => {
  for (const path of ['C:\\archive', 'C:\\videos', 'C:\\x64', 'C:\\'])
    await expect(imported('a String, b String', `a\tb\n${path}\tx\n`, {}, 'in.tsv')).rejects.toThrow('two ways');
});

test('a backslash before N is text inside a cell', async () => {
  const stored = await imported('a String, b String', 'a\tb\nCORP\\Nick\tC:\\New\n', {}, 'in.tsv');
  expect(stored).toEqual(['CORP\\\\Nick\tC:\\\\New']);
});

test('a marker for a missing value may be a long integer', async () => {
  const [content, nullValues] = ['{"n":-9223372036854775808}\n', ['-9223372036854775808']];
  expect(await imported('n Nullable(Int64)', content, { nullValues }, 'in.jsonl')).toEqual(['\\N']);
});

test('spaces are kept after a tab, and below rows whose other cells are empty', async () => {
  expect(await imported('a String, b String', 'Al,\nBo,\n x , y \n', { header: false })).toEqual([
    'Al\t',
    'Bo\t',
    ' x \t y ',
  ]);
  expect(await imported('a String, ` b` String', 'a\t b\nx \t y \n', {}, 'in.tsv')).toEqual(['x \t y ']);
});
