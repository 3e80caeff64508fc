// What `insertRaw` stores is compared with what the server stores for the same bytes over HTTP, in one piece.
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { expectFailure, httpBytes, useServer } from '../support/server.js';

const server = useServer();
const { client } = server;
const COLUMNS = 'id UInt32, note String, tags Array(String)';
/** More than one piece. Every row has line breaks, quotes and braces inside its values. */
const LONG = `SELECT toUInt32(number) AS id, repeat('a\\n"b",\\r\\n\\\\\\n}\\n{\\t''', 400 + number % 7) AS note, ['\\n', 'é'] AS tags FROM numbers(8000)`;
const DEDUPLICATING = 'MergeTree ORDER BY tuple() SETTINGS non_replicated_deduplication_window = 100';

function inChunks(bytes, size) {
  const count = Math.ceil(bytes.length / size);
  return Readable.from(Array.from({ length: count }, (_, index) => bytes.subarray(index * size, (index + 1) * size)));
}

async function expectAsOverHttp(bytes, { format, settings, columns = COLUMNS }) {
  const [table, twin] = [await server.table(columns), await server.table(columns)];
  const query = `INSERT INTO ${twin} FORMAT ${format}`;
  const whole = { database: server.database, query, input_format_parallel_parsing: 0, async_insert: 0 };
  await httpBytes(server.httpUrl, bytes, { ...whole, ...settings });
  const { rowsWritten } = await client.insertRaw(table, inChunks(bytes, 100_003), { format, settings });
  expect(await server.checksum(table)).toBe(await server.checksum(twin));
  expect(rowsWritten).toBe(await server.count(twin));
  await server.text('SYSTEM FLUSH LOGS query_log');
  const statements = await server.count(
    `system.query_log WHERE type = 'QueryFinish' AND current_database = '${server.database}' AND query LIKE 'INSERT INTO \`${table}\`%' AND query_kind = 'Insert'`,
  );
  for (const name of [table, twin]) await server.text(`DROP TABLE ${name}`);
  return { statements, rowsWritten };
}

test.each(
  'CSV TSVWithNames JSONEachRow JSON Values CustomSeparated Parquet Arrow ArrowStream ORC Avro MsgPack Native RowBinary'.split(
    ' ',
  ),
)('%s is parsed by the server', async (format) => {
  const bytes = await server.bytes(`${LONG} LIMIT 20 FORMAT ${format}`);
  expect(await expectAsOverHttp(bytes, { format })).toEqual({ statements: 1, rowsWritten: 20 });
});

test.each(['\n', ' a', '\ta', '\r\na', '/* a', '-- a', ';a', "'a", '#a', '{a:UInt8}', '%s', 'SETTINGS a = 1'])(
  'data that begins with %j is data',
  async (start) => {
    const table = await server.table('v String');
    await client.insertRaw(table, `${start}\nb\n`, { format: 'LineAsString' });
    expect((await server.bytes(`SELECT v FROM ${table}`)).toString()).toBe(`${start}\nb\n`);
  },
);

describe('a long stream is cut at row ends', () => {
  const skipped = (family) => ({ [`input_format_${family}_skip_first_lines`]: 2 });
  test.each([
    ['CSV', 'CSV'],
    ['CSV', 'CSVWithNames', { format_csv_delimiter: ';', output_format_csv_crlf_end_of_line: 1 }],
    ['CSVWithNamesAndTypes', 'CSVWithNamesAndTypes', skipped('csv'), 'A title\n"and, more"\n'],
    ['TSV', 'TSVWithNamesAndTypes'],
    ['TabSeparated', 'TSV', skipped('tsv'), 'A title\nmore\n'],
    ['JSONEachRow', 'JSONEachRow'],
    ['JSONEachRow', 'PrettyJSONEachRow'],
    ['JSONCompactEachRowWithNames', 'JSONCompactEachRowWithNames'],
  ])('as %s, of %s with %j', async (format, written, settings = {}, preamble = '') => {
    const bytes = Buffer.concat([Buffer.from(preamble), await server.bytes(`${LONG} FORMAT ${written}`, settings)]);
    const { statements, rowsWritten } = await expectAsOverHttp(bytes, { format, settings });
    expect([statements > 1, rowsWritten]).toEqual([true, 8000]);
  });

  test('with a quote in the middle of a cell, and no line break at the end', async () => {
    const bytes = Buffer.from(`5" disk ${'x'.repeat(999)},"a\nb"\n`.repeat(40_001).trim());
    // The server's own splitter, for parsing in parallel, takes such a quote for the start of a quoted cell.
    const settings = { input_format_parallel_parsing: 0 };
    const outcome = await expectAsOverHttp(bytes, { format: 'CSV', settings, columns: 'a String, b String' });
    expect(outcome).toEqual({ statements: 2, rowsWritten: 40_001 });
  });

  test('and a format that cannot be cut goes whole', async () => {
    const bytes = await server.bytes(`${LONG} FORMAT Native`);
    expect(await expectAsOverHttp(bytes, { format: 'Native' })).toEqual({ statements: 1, rowsWritten: 8000 });
  });

  test('at the same places whatever its chunks, so that one token stores it once', async () => {
    const table = await server.table('v String', DEDUPLICATING);
    const bytes = Buffer.from(`${'x'.repeat(9999)}\n`.repeat(7000));
    const options = { format: 'TSV', settings: { insert_deduplication_token: 'once' } };
    for (const data of [inChunks(bytes, 65_536), bytes]) await client.insertRaw(table, data, options);
    expect(await server.count(table)).toBe(7000);
  });

  test("and an error has the server's message, and says how much was stored", async () => {
    const table = await server.table('id UInt8, v String');
    const line = `1,${'x'.repeat(9997)}\n`;
    const data = inChunks(Buffer.from(`${line.repeat(4000)}wrong,x\n`), 65_536);
    const error = await expectFailure(client.insertRaw(table, data, { format: 'CSV' }));
    const stored = await server.count(table);
    expect(stored).toBeGreaterThan(0);
    expect(error.message).toContain('wrong');
    expect(error.message).toContain(`The first ${stored * line.length} bytes were stored`);
    expect([error.rowsSent, data.destroyed]).toEqual([stored, true]);
  });
});

test('columns, parser settings, defaults and text chunks work together', async () => {
  const table = await server.table('id UInt8, `a b` String, n UInt8 DEFAULT id + 1');
  const options = { format: 'CSV', columns: ['a b', 'id'], settings: { format_csv_delimiter: '|', limit: 1 } };
  await server.pool().insertRaw(table, ['é|1\n', 'x', Uint8Array.of(0x7c, 0x32)], options);
  expect(await server.lines(`SELECT * FROM ${table} ORDER BY id`)).toEqual(['1\té\t2', '2\tx\t3']);
});

test('no data stores nothing, and the connection goes on after a parse error', async () => {
  const table = await server.table('id UInt8');
  expect((await client.insertRaw(table, '', { format: 'CSV' })).rowsWritten).toBe(0);
  await expect(client.insertRaw(table, 'x', { format: 'CSV' })).rejects.toThrow('No earlier statement');
  await client.insertRaw(table, '1', { format: 'CSV' });
  expect(await server.count(table)).toBe(1);
});

test.each([
  [{ format: 'CSV 1; DROP TABLE t' }, '1', 'the name of a format'],
  [{ format: 'NoSuchFormat' }, '1', 'Unknown format'],
  [{}, '1', 'format'],
  [{ format: 'CSV' }, [{ id: 1 }], 'For rows, use insert()'],
  [{ format: 'CSV' }, 7, 'must come from'],
])('%j with %j is refused', async (options, data, message) => {
  const table = await server.table('id UInt8');
  await expect(client.insertRaw(table, data, options)).rejects.toThrow(message);
  expect(await server.count(table)).toBe(0);
});

test('a stream that fails or is aborted stores nothing of its unfinished piece', async () => {
  const table = await server.table('id UInt8');
  const stop = new AbortController();
  async function* chunks(end) {
    yield '1\n';
    await end();
  }
  const failing = chunks(() => Promise.reject(new Error('The disk is gone.')));
  await expect(client.insertRaw(table, failing, { format: 'CSV' })).rejects.toThrow('The disk is gone.');
  const hanging = chunks(() => new Promise(() => stop.abort(new Error('Enough.'))));
  await expect(client.insertRaw(table, hanging, { format: 'CSV', signal: stop.signal })).rejects.toThrow('Enough.');
  expect([await server.count(table), (await client.execute('SELECT 1 AS n')).data]).toEqual([0, [{ n: 1 }]]);
});
