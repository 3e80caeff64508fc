import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { runCommand, startCommand } from '../support/command.js';
import { useFolder } from '../support/files.js';
import { useServer } from '../support/server.js';

const server = useServer();
const file = useFolder();
const run = (args, options) => runCommand(server.url, args, options);

describe('query', () => {
  test('prints TSV in a pipe, with parameters and several statements from stdin', async () => {
    const input =
      "-- Two of them.\nSET max_threads = 3; SELECT {s:String} AS s, {a:Array(UInt8)} AS a, {n:Nullable(Int8)} AS n, getSetting('max_threads') AS t";
    expect(await run(['query', '--param', "s=it's=", '--param=a=[1, 2]', '--param', 'n=\\N'], { input })).toEqual({
      ...{ code: 0, stderr: '' },
      stdout: "s\ta\tn\tt\nit's=\t[1,2]\t\\N\t3\n",
    });
  });

  test('prints no JSON for a statement that has no result', async () => {
    const { stdout } = await run(['query', 'SET max_threads = 3; SELECT 1 AS n; SET max_threads = 2', '--format=json']);
    expect(JSON.parse(stdout)).toEqual([{ n: 1 }]);
    expect(JSON.parse((await run(['query', 'SELECT 1 WHERE 0', '--format=json'])).stdout)).toEqual([]);
  });

  test.each([
    ['SET max_threads = 3; SELECT 7 AS n; SET max_threads = 2', { code: 0, stderr: '' }],
    ['SELECT 7 AS n; SELECT 8 AS n', { code: 1, stderr: expect.stringContaining('holds one result') }],
  ])('prints one Parquet file for %s', async (script, outcome) => {
    const { child, ended } = startCommand(server.url, ['query', script, '--format=parquet']);
    const hex = (await buffer(child.stdout)).toString('hex');
    expect(await ended).toMatchObject(outcome);
    expect(await server.text(`SELECT n FROM format(Parquet, unhex('${hex}'))`)).toBe('7');
  });

  test('prints an aligned table on a terminal, and no control character', async () => {
    const query = "SELECT arrayJoin(['日本', '\\e[2J\\n']) AS text, length(text) * 2 AS n";
    expect((await run(['query', query], { isTerminal: true })).stdout.split('\n')).toEqual([
      '┌─────────────┬────┐',
      '│ text        │  n │',
      '├─────────────┼────┤',
      '│ 日本        │ 12 │',
      '│ \\u001b[2J\\n │ 10 │',
      '└─────────────┴────┘',
      '',
    ]);
    expect((await run(['query', query, '--format', 'csv'], { isTerminal: true })).stdout).toContain(
      '"\\u001b[2J\n",10',
    );
  });

  test('a closed pipe that keeps a later write from running is an error', async () => {
    const { child, ended } = startCommand(server.url, ['query', 'SELECT * FROM system.numbers; DROP TABLE later']);
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await ended).toEqual({ code: 1, stderr: expect.stringContaining('have not run') });
  });

  test('a closed pipe is no error, and stops the query', async () => {
    const { child, ended } = startCommand(server.url, ['query', 'SELECT * FROM system.numbers']);
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await ended).toEqual({ code: 0, stderr: '' });
    await server.untilIdle();
  });
});

test('long work shows its progress, and Ctrl-C stops it on the server', async () => {
  const args = [
    'export',
    'SELECT sum(sleepEachRow(0.01)) FROM numbers(5000) SETTINGS max_block_size = 1',
    file('never.csv'),
  ];
  const { child, ended } = startCommand(server.url, args, { isTerminal: true });
  await once(child.stderr, 'readable');
  child.kill('SIGINT');
  expect(await ended).toEqual({ code: 130, stderr: expect.stringMatching(/░ read \d+ of 5,000 rows[^]*Stopped.\n$/) });
  expect([await server.running(), existsSync(file('never.csv'))]).toEqual([0, false]);
});

test('import --create makes a table, which export writes out again', async () => {
  const path = file('shops.csv', 'Shops\n\nzip;opened;Net `sales`\n01067;28.11.2025;1.250,5\n80331;;7\n');
  expect(await run(['import', path, 'shops', '--create'])).toEqual({
    code: 0,
    stdout:
      'CREATE TABLE `shops` (\n  `zip` String,\n  `opened` Nullable(Date32),\n  `Net \\`sales\\`` Decimal(18, 1)\n) ENGINE = MergeTree ORDER BY tuple();\n',
    stderr: `Read ${path} as UTF-8, with the delimiter ';' and the header on line 3.
Skipped line 1.
In the column "opened", read '28.11.2025' as 2025-11-28 (--date-order dmy).
In the column "Net \`sales\`", read '1.250,5' as 1250.5 (--decimal-separator ',').
Imported 2 rows into shops.
`,
  });
  await run(['export', 'SELECT * FROM shops', file('shops.parquet')]);
  await run(['import', file('shops.parquet'), 'again', '--create']);
  expect(await server.lines('SELECT * FROM again')).toEqual(['01067\t2025-11-28\t1250.5', '80331\t\\N\t7']);
});

test('import takes stdin, and can skip bad rows', async () => {
  const table = await server.table('n UInt8');
  const { stderr } = await run(['import', '-', table, '--format=csv', '--skip-bad-rows'], { input: 'n\n1\nx\n2\n' });
  expect(stderr).toMatch(
    /^In the stream, line 3, column "n": 'x'.*\nRead stdin .*\nImported 2 rows into \w+, and skipped 1 row.\n$/,
  );
});

test.each([
  [['query', 'SELECT nothing'], /^Unknown expression identifier.*\(UNKNOWN_IDENTIFIER\)\n$/],
  [['query', 'SELECT 1', '--fromat', 'csv'], /^query has no flag --fromat.*format.*\n$/],
  [['export', 'SELECT 1'], /^Usage: clickhouse-native export SQL FILE.*\n$/],
  [
    ['import', () => file('days.csv', 'day\n03/04/2026\n'), 'days', '--create'],
    /line 2.*Set --date-order dmy for 2026-04-03, or.*\n$/,
  ],
])('%j fails with one message', async (args, message) => {
  const { code, stdout, stderr } = await run(args.map((arg) => (typeof arg === 'function' ? arg() : arg)));
  expect([code, stdout, stderr]).toEqual([1, '', expect.stringMatching(message)]);
});

test.each([false, true])('a long script prints no warning (on a terminal: %s)', async (isTerminal) => {
  expect(await run(['query', 'SELECT 1 AS n;'.repeat(15), '--format', 'tsv'], { isTerminal })).toEqual({
    code: 0,
    stdout: 'n\n1\n'.repeat(15),
    stderr: '',
  });
});

test('a pipe gets text as it is, and a format for spreadsheets says what it has guarded', async () => {
  expect(await run(['query', "SELECT '-5 C' AS t"])).toEqual({ code: 0, stdout: 't\n-5 C\n', stderr: '' });
  const guarded = expect.stringContaining('an apostrophe before 1 cell');
  expect(await run(['query', "SELECT '-5 C' AS t", '--format', 'tsv'])).toEqual({
    code: 0,
    stdout: "t\n'-5 C\n",
    stderr: guarded,
  });
  expect(await run(['export', "SELECT '-5 C' AS t", file('guarded.csv')])).toMatchObject({ stderr: guarded });
});

test('import shows its progress while it chooses types', async () => {
  const path = file('many.csv', `day,n\n${'28.11.2025,"1,200.5"\n'.repeat(200_000)}`);
  expect((await run(['import', path, 'many', '--create'], { isTerminal: true })).stderr).toContain('Choosing types');
});

test.each([
  [
    'keys.jsonl',
    () => Array.from({ length: 20_000 }, (_, n) => `{"k${n}":1}\n`).join(''),
    /line 10001: .*more than 10000 columns or keys/,
  ],
  ['columns.csv', () => `${'a,'.repeat(200_000)}\n`, /more than 100000 cells/],
  ['arrays.jsonl', () => `{"a":${'['.repeat(20_000)}${']'.repeat(20_000)}}\n`, /more than 100 levels/],
  ['objects.jsonl', () => `${'{"a":'.repeat(20_000)}1${'}'.repeat(20_000)}\n`, /past 1000 levels/],
])('%s is past a limit, and is refused in a small heap', async (name, content, message) => {
  const result = await run(['import', file(name, content()), 'too_much', '--create'], { heapMb: 256 });
  expect([result, await server.text('EXISTS too_much')]).toEqual([
    { code: 1, stdout: '', stderr: expect.stringMatching(message) },
    '0',
  ]);
});
