// Many inserters write through a faulty link, and the server is restarted midway. Each row must be stored exactly once.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startServer } from '../../src/embedded/index.js';
import { Pool } from '../../src/index.js';
import { startFaultyLink } from './faulty-link.js';
import { seededRandom } from './random.js';

export async function sweepInserters({ faults, inserters, seed }) {
  const path = mkdtempSync(join(tmpdir(), 'sweep-'));
  let server = await startServer({ path });
  const ask = async (body) => (await (await fetch(server.httpUrl, { method: 'POST', body })).text()).trim();
  const random = seededRandom(seed);
  const link = await startFaultyLink(server.port, random, 0.35);
  const pool = new Pool({ host: '127.0.0.1', port: link.port, maxConnections: inserters });
  const faultsSoFar = () => link.faults.up + link.faults.down + link.faults.committed;
  try {
    await ask(`CREATE TABLE swept (id UInt32, label String DEFAULT toString(id)) ENGINE = MergeTree ORDER BY id
      SETTINGS non_replicated_deduplication_window = 100000`);
    let [written, restart] = [0, undefined];
    const restartServer = async () => {
      await server.stop();
      server = await startServer({ path, port: server.port });
    };
    const produce = async () => {
      await using inserter = pool.inserter('swept', { maxRows: 20, maxBufferedBytes: 500 });
      while (faultsSoFar() < faults) {
        const id = written++;
        await inserter.write(random(40) ? { id } : { id, label: String(id) });
        if (faultsSoFar() >= faults / 2) restart ??= restartServer();
      }
    };
    await Promise.all(Array.from({ length: inserters }, produce));
    await restart;
    const found = await ask('SELECT count(), uniqExact(id), countIf(label = toString(id)) FROM swept');
    return { written, found: found.split('\t').map(Number), faults: link.faults };
  } finally {
    await pool.close({ timeoutMs: 0 });
    link.close();
    await server.stop();
    rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  }
}
