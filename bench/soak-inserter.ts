// The second half of `npm run soak`: inserters under 10,000 faults and a restart, and their memory with the server down.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../src/embedded/index.js';
import { BufferFullError, Pool } from '../src/index.js';
import { sweepInserters } from '../test/support/inserter-sweep.js';

const LIMIT_MB = 32;

const { written, found, faults } = await sweepInserters({ faults: 10_000, inserters: 60, seed: 1 });
console.log({ written, found, faults });
assert.deepEqual(found, [written, written, written], 'A row was lost, changed or stored twice.');

async function memoryMb(): Promise<number> {
  globalThis.gc!();
  await sleep(200);
  globalThis.gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

for (const whenFull of ['wait', 'reject'] as const) {
  const server = await startServer();
  const pool = new Pool(server.url);
  await pool.execute('CREATE TABLE sink (id UInt32, text String) ENGINE = Null');
  const inserter = pool.inserter('sink', { maxBufferedBytes: LIMIT_MB * 2 ** 20, whenFull, onError() {} });
  await inserter.write({ id: 0 });
  await server.stop();
  const before = await memoryMb();
  const produce = async (): Promise<never> => {
    for (let id = 0; ; id++) {
      await inserter
        .write({ id, text: `row ${id}` })
        .catch((error) => (error instanceof BufferFullError ? sleep(0) : Promise.reject(error)));
    }
  };
  const producing = produce().catch(() => {});
  await sleep(10_000);
  const grownMb = Math.round((await memoryMb()) - before);
  console.log({ whenFull, grownMb, limitMb: LIMIT_MB }, inserter.stats);
  assert(
    inserter.stats.bytesBuffered >= LIMIT_MB * 2 ** 20 && grownMb < LIMIT_MB * 1.25,
    'Memory is not at its bound.',
  );
  await pool.close({ timeoutMs: 0 });
  await producing;
}
