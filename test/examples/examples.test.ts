import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Client as McpClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import iconv from 'iconv-lite';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { runCommand } from '../support/command.js';
import { useServer } from '../support/server.js';

const server = useServer();
const folder = mkdtempSync(join(tmpdir(), 'examples-'));
afterAll(() => rmSync(folder, { recursive: true }));
const exampleCommand = (name) => ['--import=tsx', `examples/${name}.ts`];

async function example(name, args = [], env = { CLICKHOUSE_URL: server.url }) {
  const options = { env: { ...process.env, CLICKHOUSE_URL: '', ...env }, timeout: 50_000 };
  return (await promisify(execFile)(process.execPath, [...exampleCommand(name), ...args], options)).stdout;
}

test('the demo leaves nothing on a server that it is given', async () => {
  expect(await example('demo')).toMatch(
    /rows a second[^]*insert +│ 1000000[^]*stream +│ 1000000[^]*aggregate │ 1000000/,
  );
  expect(await server.text('SHOW TABLES')).toBe('');
});

test("the demo prints a query's result, from a server of its own", async () => {
  expect(await example('demo', ['SELECT 6 * 7 AS answer'], {})).toMatch(/answer[^]*42/);
});

test("the typed project's generated file is up to date, and the project runs", async () => {
  const flags = ['--schema', 'schema.sql', '--queries', 'queries', '--out', 'db.generated.ts'].map((text) =>
    text.startsWith('--') ? text : `examples/typed/${text}`,
  );
  expect(await runCommand('', ['types', ...flags, '--check'])).toMatchObject({ code: 0 });
  expect(await example('typed/main')).toBe(
    'Corner Bakery: 2 orders, 20.50\nno coupon, WELCOME, no coupon\nOn the pro plan: Corner Bakery\n',
  );
});

test('each migration runs once', async () => {
  expect([await example('migrate'), await example('migrate')]).toEqual([
    'Ran 001_clicks.sql.\nRan 002_referrer.sql.\n',
    '',
  ]);
  expect(await server.count('example_clicks WHERE referrer = page')).toBe(0);
});

test('one cursor streams into another', async () => {
  const sum = await server.text('SELECT sum(number * number) FROM numbers(100000)');
  expect(await example('cursors')).toBe(`{ rows: 100000n, sum: ${sum}n }\n`);
});

test('the daily job can run twice', async () => {
  await example('daily-job');
  await example('daily-job', [], { AIRFLOW_CONN_CLICKHOUSE_DEFAULT: server.url });
  expect(await server.lines('SELECT page, visits FROM example_summary ORDER BY page')).toEqual(['/\t2', '/pricing\t1']);
});

test('the service takes events, answers a query, and stores the last ones when it is told to stop', async () => {
  const service = spawn(process.execPath, [...exampleCommand('service'), '0'], {
    env: { ...process.env, CLICKHOUSE_URL: server.url, SPOOL: join(folder, 'spool') },
  });
  onTestFinished(() => void service.kill('SIGKILL'));
  const address = /http\S+/.exec(String(await once(service.stdout, 'data')))[0];
  const post = async (visit) =>
    (await fetch(`${address}/visits`, { method: 'POST', body: JSON.stringify(visit) })).status;
  const visits = [{ page: '/' }, { page: '/', at: new Date() }, { page: '/', at: 'noon' }, { page: '/pricing' }];
  expect(await Promise.all(visits.map(post))).toEqual([202, 202, 400, 202]);
  await expect
    .poll(async () => (await fetch(`${address}/pages`)).json(), { timeout: 5000 })
    .toEqual([
      { page: '/', visits: 2 },
      { page: '/pricing', visits: 1 },
    ]);
  await post({ page: '/last' });
  service.kill('SIGTERM');
  expect(await once(service, 'exit')).toEqual([0, null]);
  expect(await server.count('example_service_visits')).toBe(4);
});

describe('the CSV load', () => {
  const sample = readFileSync('examples/orders.csv', 'utf8');
  const german = sample
    .replace(/,(?! )/g, ';')
    .replace(/(\d)\.(\d)/g, '$1,$2')
    .replaceAll('\n', '\r\n');
  const loadFile = (bytes, ...flags) => {
    writeFileSync(join(folder, 'orders.csv'), bytes);
    return example('load-csv', [join(folder, 'orders.csv'), ...flags]);
  };

  test.each([
    ['as it is', sample, []],
    ['with a byte-order mark and CRLF', `\ufeff${sample.replaceAll('\n', '\r\n')}`, []],
    [
      'with a capital header and an empty last column',
      sample.replace(/.*/, (line) => line.toUpperCase()).replaceAll('\n', ',\n'),
      [],
    ],
    ['in UTF-16 with tabs', iconv.encode(sample.replace(/,(?! )/g, '\t'), 'utf-16'), []],
    [
      'with semicolons in a legacy encoding',
      iconv.encode(german, 'cp1252'),
      ['--encoding=windows-1252', '--decimal-comma'],
    ],
  ])('takes the sample %s, and stores it once', async (_, bytes, flags) => {
    expect(await loadFile(bytes, ...flags)).toContain('The file has 3 rows');
    const expected = await server.text(`SELECT * FROM format(CSVWithNames, $$${sample}$$)`);
    expect(await server.text('SELECT * FROM example_orders ORDER BY id')).toBe(expected);
  });

  test.each([
    [iconv.encode(sample, 'cp1252'), "encoding: 'windows-1252'"],
    [german.replace(/\d+,\d\d/g, '1,250'), 'decimalSeparator'],
  ])('says why it cannot take a file that is ambiguous', async (bytes, message) => {
    await expect(loadFile(bytes)).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });
});

test('the MCP server serves a real client', async () => {
  const table = await server.table('n UInt32, price Decimal(9, 2)');
  await server.text(`INSERT INTO ${table} SELECT number, number FROM numbers(500)`);
  const client = new McpClient({ name: 'test', version: '1.0.0' });
  const env = { CLICKHOUSE_URL: server.url, EXPORT_DIR: folder };
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: exampleCommand('mcp-server'), env }),
  );
  onTestFinished(() => client.close());
  const call = async (name, args = {}) => {
    const { isError, content } = await client.callTool({ name, arguments: args });
    return isError ? Promise.reject(new Error(content[0].text)) : JSON.parse(content[0].text);
  };

  expect(await call('list_databases')).toContain(server.database);
  expect(await call('list_tables', { database: server.database })).toContainEqual({
    table,
    columns: ['n UInt32', 'price Decimal(9, 2)'],
  });
  const { cacheKey, total, preview } = await call('run_query', { query: `SELECT * FROM ${table}` });
  expect([total, preview.length]).toEqual([500, 10]);
  expect(await call('query_cache', { cacheKey, sortBy: 'price', sortOrder: 'desc', limit: 1 })).toEqual([
    { n: 499, price: '499.00' },
  ]);
  const { path } = await call('export_result', { cacheKey, format: 'jsonl' });
  expect(readFileSync(path, 'utf8').trim().split('\n')).toHaveLength(500);

  await expect(call('run_query', { query: `DROP TABLE ${table}` })).rejects.toThrow('READONLY');
  await expect(
    call('run_query', { query: 'SELECT sum(number) FROM system.numbers', timeoutSeconds: 0.2 }),
  ).rejects.toThrow('200 ms');
  await server.untilIdle();
});
