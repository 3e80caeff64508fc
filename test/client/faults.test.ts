// Each run must give the right result or one of the driver's errors. Vitest fails on any unhandled rejection.
import { expect, test } from 'vitest';
import { ClickHouseError } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { seededRandom } from '../support/random.js';
import { useServer, queryValue } from '../support/server.js';

const server = useServer();
const SOURCE = `SELECT toUInt32(number) AS id, toLowCardinality(toString(number % 7)) AS kind, [hex(sipHash64(number))] AS tags
  FROM numbers(600) SETTINGS max_block_size = 200`;
const RUNS = { cut: 40, reset: 40, stall: 10, flip: 60 };

// Only frames have a checksum, so bits are flipped with compression on.
const FAULTS = [
  ...['cut', 'reset', 'stall'].flatMap((kind) => [false, 'lz4'].map((compression) => ({ kind, compression }))),
  { kind: 'flip', compression: 'lz4' },
  { kind: 'flip', compression: 'zstd' },
];

/** Runs `attempt` once undisturbed, to learn its traffic, and then with the fault at seeded offsets. */
async function underFaults({ kind, compression }, attempt, check) {
  const proxy = await startProxy(server.port);
  const settings = { network_compression_method: compression === 'zstd' ? 'ZSTD' : 'LZ4' };
  const client = server.connect({
    port: proxy.port,
    compression,
    settings,
    sendReceiveTimeoutMs: 250,
    pingTimeoutMs: 250,
  });
  await client.ping();
  // A bit of the statement's text could turn it into another one, which nothing can detect.
  let textEnd = 0;
  proxy.tap = (chunk, direction) =>
    void (direction === 'up' && /SELECT|INSERT/.test(chunk) && (textEnd = proxy.bytes.up + chunk.length));
  proxy.arm(undefined);
  await check({ result: await attempt(client) });
  proxy.tap = undefined;
  const traffic = { ...proxy.bytes };
  const random = seededRandom(kind.length * 10 + String(compression).length);
  let [struck, failed] = [0, 0];
  for (let run = 0; run < RUNS[kind]; run++) {
    const from = kind === 'flip' ? textEnd : 0;
    const direction = run % 2 && traffic.up > from ? 'up' : 'down';
    const offset = direction === 'up' ? from + random(traffic.up - from) : random(traffic.down);
    proxy.arm({ kind, direction, offset, bit: random(8) });
    const outcome = await attempt(client).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    struck += Number(proxy.hasStruck);
    proxy.arm(undefined);
    const place = `${direction} at ${offset}`;
    if ('error' in outcome) expect(outcome.error, place).toBeInstanceOf(ClickHouseError);
    failed += Number('error' in outcome);
    expect(await queryValue(client, `SELECT ${run}`, { timeoutMs: 10_000 }), place).toBe(run);
    await check(outcome, place);
  }
  expect(struck).toBeGreaterThan(RUNS[kind] * 0.7);
  expect(failed).toBeGreaterThan(0);
}

async function expectedRows() {
  return (await server.lines(`${SOURCE} FORMAT JSONEachRow`)).map((line) => JSON.parse(line));
}

test.each(FAULTS)('a query under a $kind (compression: $compression)', async (fault) => {
  const rows = await expectedRows();
  let received;
  const attempt = async (client) => {
    received = [];
    for await (const batch of client.executeIter(SOURCE)) received.push(...batch);
  };
  await underFaults(fault, attempt, (outcome, place) => {
    expect(received, place).toEqual('error' in outcome ? rows.slice(0, received.length) : rows);
  });
});

test.each(FAULTS)('an insert under a $kind (compression: $compression)', async (fault) => {
  const rows = await expectedRows();
  const table = await server.table('id UInt32, kind LowCardinality(String), tags Array(String)');
  const [none, all] = [await server.checksum(table), await server.checksum(`(${SOURCE})`)];
  const attempt = (client) => client.insert(table, rows, { batchSize: 200 });
  await underFaults(fault, attempt, async (outcome, place) => {
    await expect.poll(server.running, { timeout: 5000, interval: 5 }).toBe(0);
    expect('error' in outcome ? [none, all] : [all], place).toContain(await server.checksum(table));
    await server.text(`TRUNCATE TABLE ${table}`);
  });
});
