// npm run soak -- [calls]
// Mixed calls from 500 callers over 8 connections, with random aborts and a restart of the server. Each answer must
// belong to its own query, no row may be written twice, and memory and handles must end flat.
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../src/embedded/index.js';
import { NetworkError, Pool, ServerError } from '../src/index.js';
import { seededRandom } from '../test/support/random.js';

const [CALLS, CALLERS, CONNECTIONS] = [Number(process.argv[2] ?? 100_000), 500, 8];
const MAX_GROWTH_MB = 5;
const random = seededRandom(1);
const path = mkdtempSync(join(tmpdir(), 'soak-'));
process.on('exit', () => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));

let server = await startServer({ path });
const pool = new Pool(server.url, { maxConnections: CONNECTIONS, acquireTimeoutMs: 120_000 });
await pool.execute('CREATE TABLE written (id UInt32) ENGINE = Memory');

let isRestarting = false;
let acknowledged: number[] = [];
const outcomes = { right: 0, aborted: 0, 'failed in the restart': 0 };

type Call = (id: number, signal: AbortSignal | undefined) => Promise<void>;

const select: Call = async (id, signal) => {
  assert.deepEqual((await pool.execute('SELECT {id:UInt32} AS id', { params: { id }, signal })).data, [{ id }]);
};
const stream: Call = async (id, signal) => {
  let count = 0;
  for await (const rows of pool.executeIter('SELECT %s AS id FROM numbers(3000)', { params: [id], signal })) {
    assert(rows.every((row) => row.id === id));
    count += rows.length;
    if (id % 2) return;
  }
  assert.equal(count, 3000);
};
const insert: Call = async (id, signal) => {
  await pool.insert('written', [{ id }], { signal });
  if (!isRestarting) acknowledged.push(id);
};
const fail: Call = async (id, signal) => {
  const error = await pool
    .execute('SELECT throwIf(1, %s)', { params: [`<${id}>`], signal })
    .catch((error: unknown) => error);
  if (!(error instanceof ServerError)) throw error;
  assert(error.message.includes(`<${id}>`));
};
const session: Call = (id, signal) =>
  pool.withSession(
    async (lent) => {
      const comment = async (): Promise<unknown> =>
        (await lent.execute("SELECT getSetting('log_comment') AS c", { signal })).data[0]!.c;
      assert.equal(await comment(), '');
      await lent.execute('SET log_comment = %s', { params: [String(id)], signal });
      assert.equal(await comment(), String(id));
    },
    { signal },
  );
const MIX = [...Array<Call>(12).fill(select), stream, stream, stream, insert, insert, insert, fail, session];

let nextId = 0;
async function runUntil(lastId: number): Promise<void> {
  const caller = async (): Promise<void> => {
    while (nextId < lastId) {
      const id = nextId++;
      // A call waits about a second in the queue, so aborts fall into every phase.
      const signal = random(10) === 0 ? AbortSignal.timeout(random(2000)) : undefined;
      try {
        await MIX[random(MIX.length)]!(id, signal);
        outcomes.right++;
      } catch (error) {
        const isExpected =
          error instanceof NetworkError || (error instanceof ServerError && error.codeName === 'UNKNOWN_TABLE');
        if (signal?.aborted && error === signal.reason) outcomes.aborted++;
        else if (isRestarting && isExpected) await sleep(500, outcomes['failed in the restart']++);
        else throw error;
      }
    }
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
}

async function checkWrites(): Promise<void> {
  const { id: ids } = (await pool.execute<{ id: Uint32Array }>('SELECT id FROM written', { shape: 'columns' })).data;
  const stored = new Set(ids);
  assert.equal(stored.size, ids.length, 'A row was written twice.');
  assert(
    acknowledged.length > 0 && acknowledged.every((id) => stored.has(id)),
    'A row was acknowledged and not stored.',
  );
}

async function restart(): Promise<void> {
  await sleep(500);
  await server.stop();
  server = await startServer({ path, port: server.port });
}

async function resources(): Promise<{ memoryMb: number; handles: number }> {
  await sleep(2500);
  await Promise.all(Array.from({ length: CONNECTIONS }, () => pool.execute('SELECT sleep(0.1)')));
  globalThis.gc!();
  const { heapUsed, external } = process.memoryUsage();
  return { memoryMb: Math.round((heapUsed + external) / 2 ** 20), handles: readdirSync('/dev/fd').length };
}

await runUntil(CALLS * 0.2);
const early = await resources();
await runUntil(CALLS * 0.5);
await checkWrites();
// The table is in memory, and starts empty again.
[isRestarting, acknowledged] = [true, []];
await Promise.all([runUntil(CALLS * 0.6), restart()]);
isRestarting = false;
await runUntil(CALLS);
await checkWrites();
const late = await resources();

console.log(outcomes, { early, late }, pool.stats);
assert(outcomes.aborted > 0 && outcomes['failed in the restart'] > 0, 'The faults did not happen.');
assert(
  late.memoryMb - early.memoryMb <= MAX_GROWTH_MB && late.handles <= early.handles,
  'Memory or handles have grown.',
);
assert.deepEqual(pool.stats, { total: CONNECTIONS, idle: CONNECTIONS, inUse: 0, waiting: 0 });
await pool.close();
await server.stop();
