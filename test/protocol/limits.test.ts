import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ProtocolError } from '../../src/index.js';
import { Writer } from '../../src/wire/index.js';
import { parseReply } from '../support/replies.js';
import { useServer } from '../support/server.js';

const server = useServer();
const node = async (...args) =>
  (await promisify(execFile)(process.execPath, ['--import=tsx', ...args], { timeout: 50_000 })).stdout;

/** A Data packet whose block has one column, as far as its data. No real server sends these. */
function block({ columns = 1, rows = 1, type = 'UInt8' }, writeData = () => {}) {
  const out = new Writer();
  out.raw(Uint8Array.of(1, 0, 0));
  out.varint(columns);
  out.varint(rows);
  out.string('c');
  out.string(type);
  out.uint8(0);
  writeData(out);
  return out.written;
}

test.each([
  ['columns in a block', block({ columns: 100_001 })],
  ['values in a column', block({ rows: 100_000_001 })],
  ['values in a column', block({ type: 'Array(UInt8)' }, (out) => out.int64(2 ** 31 - 1))],
  ['bytes in a string', block({ type: 'String' }, (out) => out.varint(2 ** 30 + 1))],
  ['bytes in a block', block({ rows: 100_000_000, type: 'UInt256' })],
  ['levels of nesting', block({ type: `${'Array('.repeat(201)}UInt8${')'.repeat(201)}` })],
  ['bytes in a compressed frame', Buffer.from([1, 0, ...Array(16).fill(0), 0x82, 1, 0, 0, 4, 0, 0, 0, 0])],
])('too many %s are refused without waiting for them', async (limit, bytes) => {
  const parsing = parseReply([bytes], limit.endsWith('frame'));
  await expect(parsing).rejects.toThrow(ProtocolError);
  await expect(parsing).rejects.toThrow(`${limit}, past the limit`);
});

test('a length within the limits reserves nothing', async () => {
  const before = process.memoryUsage().arrayBuffers;
  const claims = [
    block({ type: 'String' }, (out) => out.varint(2 ** 30)),
    block({ rows: 1e8, type: 'String' }),
    block({ rows: 1e8, type: 'UInt64' }),
  ];
  for (const bytes of claims) {
    expect(await parseReply([bytes], false)).toEqual([{ kind: 'truncated' }]);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(10e6);
  }
});

test("damaged replies and type names give only the driver's own errors, under a memory cap", async () => {
  const output = await node('--max-old-space-size=256', 'test/support/fuzz.ts', '8000', '1', server.url);
  expect(Number(/^8000 damaged inputs from seed 1: (\d+) refused/.exec(output)[1])).toBeGreaterThan(2000);
});

test('a result that would exhaust the heap is refused, and the process lives', async () => {
  const script = `import { Client } from './src/index.ts';
    const client = new Client('${server.url}');
    for (const query of ['SELECT number, toString(number) FROM system.numbers', "SELECT repeat('x', 100000) FROM system.numbers SETTINGS max_block_size = 50"]) {
      await client.execute(query).catch((error) => console.log(error.name, /executeIter/.test(error.message)));
    }
    console.log((await client.execute('SELECT number FROM numbers(200000)')).data.length);`;
  expect(await node('--max-old-space-size=128', '--input-type=module', '-e', script)).toBe(
    'UsageError true\nUsageError true\n200000\n',
  );
});

test('where code generation is forbidden, plain loops give the same rows and errors', async () => {
  const table = await server.table(
    "id UInt8, t Tuple(`__proto__` UInt8, b Tuple(UInt8, String)), constructor String DEFAULT 'none'",
  );
  const script = `import { Client } from './src/index.ts';
    const client = new Client('${server.url}');
    await client.execute('TRUNCATE TABLE ${table}');
    await client.insert('${table}', [{ id: 1, t: [2, [3, 'x']] }]);
    await client.insert('${table}', [[2, [2, [3, 'y']], 'c']]);
    await client.insert('${table}', Array.from({ length: 30 }, (_, id) => ({ id: id + 3 })), { batchSize: 29 });
    await client.insert('${table}', [{ id: 1 }, { id: 256 }]).catch((error) => console.log(error.message));
    for (const shape of ['objects', 'arrays']) console.log(JSON.stringify((await client.execute('SELECT * FROM ${table} ORDER BY id', { shape })).data));`;
  const plain = await node('--disallow-code-generation-from-strings', '--input-type=module', '-e', script);
  expect(plain).toBe(await node('--input-type=module', '-e', script));
  expect(plain).toContain(`[${(await server.lines(`SELECT * FROM ${table} ORDER BY id FORMAT JSONEachRow`)).join()}]`);
});
