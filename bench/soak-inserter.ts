// The second half of `npm run soak`: 2,000 scenarios of delivery against a ledger, 1,000 kills of a process with a spool,
// and an inserter's memory with the server down.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../src/embedded/index.js';
import { BufferFullError, Pool } from '../src/index.js';
import { killWriters } from '../test/support/spool-kills.js';
import { simulateDelivery } from '../test/support/delivery-simulation.js';

const LIMIT_MB = 32;

const { problems, ...totals } = await simulateDelivery({ scenarios: 2000, seed: Number(process.env.SEED ?? 1) });
console.log(totals);
assert.deepEqual(problems, []);

const { confirmed, ...outcome } = await killWriters({ kills: 1000, seed: Number(process.env.SEED ?? 1) });
console.log({ confirmed }, outcome);
assert.deepEqual(outcome, { lost: [], twice: [] });

/** The script's flags make V8 free dead buffers during a collection. Otherwise they would still be counted after it. */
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

{
  const [spool, folder] = [mkdtempSync(join(tmpdir(), 'spool-')), mkdtempSync(join(tmpdir(), 'data-'))];
  let server = await startServer({ path: folder });
  const pool = new Pool(server.url);
  await pool.execute('CREATE TABLE sink (id UInt32, text String) ENGINE = Null');
  const inserter = pool.inserter('sink', { maxBufferedBytes: LIMIT_MB * 2 ** 20, spool });
  await inserter.write({ id: 0 });
  await server.stop();
  const before = await memoryMb();
  for (let id = 0; inserter.stats.spoolBytes! < 10 * LIMIT_MB * 2 ** 20; id++)
    await inserter.write({ id, text: `row ${id}`.repeat(10) });
  const { rowsBuffered } = inserter.stats;
  server = await startServer({ path: folder, port: server.port });
  let grownMb = 0;
  while (inserter.stats.rowsBuffered > 0) grownMb = Math.max(grownMb, Math.round((await memoryMb()) - before));
  console.log({ backlogRows: rowsBuffered, grownMb, limitMb: LIMIT_MB }, inserter.stats);
  assert(
    inserter.stats.rowsStored === rowsBuffered && grownMb <= LIMIT_MB,
    'The backlog has not stayed within the bound.',
  );
  await pool.close();
  await server.stop();
  for (const path of [spool, folder]) rmSync(path, { recursive: true });
}
