// A process that writes through a spool and a faulty link is killed again and again. No row that it confirmed may be lost.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';
import { startServer } from '../../src/embedded/index.js';
import { Pool } from '../../src/index.js';
import { startFaultyLink } from './faulty-link.js';
import { seededRandom } from './random.js';

/** It prints each id when its write has resolved. One row in a hundred is refused, so that batches are split. */
const WRITER = `
  import { writeSync } from 'node:fs';
  import { Pool } from './src/index.ts';
  const [port, spool, first] = process.argv.slice(2);
  const pool = new Pool({ host: '127.0.0.1', port: Number(port) });
  const inserter = pool.inserter('kills', { spool, maxRows: 25, maxDelayMs: 5, maxSpoolBytes: 8000, onError() {} });
  let next = Number(first);
  const produce = async () => {
    for (let id; ; ) await inserter.write({ id: (id = next++) }).then(() => writeSync(1, id + '\\n'));
  };
  for (let count = 0; count < 3; count++) produce();`;

export async function killWriters({ kills, seed }) {
  const [folder, random] = [mkdtempSync(join(tmpdir(), 'kills-')), seededRandom(seed)];
  // A bundle starts several times faster than the source. It must lie where it can find the packages.
  mkdirSync('node_modules/.cache', { recursive: true });
  const [spool, script] = [join(folder, 'spool'), resolve(`node_modules/.cache/spool-writer-${process.pid}.cjs`)];
  buildSync({
    stdin: { contents: WRITER, resolveDir: '.' },
    outfile: script,
    bundle: true,
    platform: 'node',
    packages: 'external',
    target: 'node20',
    logLevel: 'error',
  });
  await using server = await startServer();
  const link = await startFaultyLink(server.port, random, 0.05);
  try {
    await using pool = new Pool(server.url);
    const definition = 'ENGINE = MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 100000';
    await pool.execute(`CREATE TABLE kills (id UInt32, m UInt8 MATERIALIZED throwIf(id % 100 = 42)) ${definition}`);
    await pool.execute('CREATE TABLE kept (id UInt32) ENGINE = Memory');
    const confirmed = [];
    for (let kill = 0; kill < kills; kill++) {
      const child = spawn(process.execPath, [script, link.port, spool, kill * 1e5], {
        stdio: ['ignore', 'pipe', 'inherit'],
        timeout: 60_000,
      });
      let left = 1 + random(150);
      const lines = createInterface({ input: child.stdout }).on('line', (line) => {
        confirmed.push(Number(line));
        if (--left === 0) setTimeout(() => child.kill('SIGKILL'), random(2) * random(30));
      });
      const [[, signal]] = await Promise.all([once(child, 'exit'), once(lines, 'close')]);
      if (signal !== 'SIGKILL') throw new Error('The writer has ended by itself.');
    }
    await pool.inserter('kills', { spool, onError() {} }).close();
    for (const name of readdirSync(spool).filter((one) => one.endsWith('.native')))
      await pool.insertRaw('kept', readFileSync(join(spool, name)), { format: 'Native' });
    const ids = async (query) => [...(await pool.execute(query, { shape: 'columns' })).data.id];
    const found = new Set(await ids('SELECT id FROM kills UNION ALL SELECT id FROM kept'));
    const twice = await ids('SELECT id FROM kills GROUP BY id HAVING count() > 1');
    return { confirmed: confirmed.length, lost: confirmed.filter((id) => !found.has(id)), twice };
  } finally {
    link.close();
    for (const path of [folder, script]) rmSync(path, { recursive: true });
  }
}
