import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../src/embedded/index.js';
import { findLibrary } from '../../src/embedded/library.js';
import { Client } from '../../src/index.js';
import { listen } from '../support/proxy.js';
import { httpText, queryValue } from '../support/server.js';

const isUp = (httpUrl) =>
  fetch(`${httpUrl}/ping`).then(
    () => true,
    () => false,
  );

test('it takes a zone and a password, and keeps data under a path', async () => {
  const path = mkdtempSync(join(tmpdir(), 'embedded-'));
  onTestFinished(() => rmSync(path, { recursive: true }));
  const options = { path, timezone: 'Asia/Tokyo', users: { app: { password: 'p<@&/' } } };
  let httpUrl;
  {
    await using server = await startServer(options);
    await using client = new Client(server.url, { user: 'app', password: 'p<@&/' });
    httpUrl = server.httpUrl;
    await client.execute('CREATE TABLE kept ENGINE = MergeTree ORDER BY () AS SELECT timezone() AS zone');
    expect(await httpText(httpUrl, 'SELECT count() FROM kept')).toBe('1');
  }
  expect(await isUp(httpUrl)).toBe(false);
  await using server = await startServer(options);
  await using client = new Client(server.url);
  expect(await queryValue(client, 'SELECT zone FROM kept')).toBe('Asia/Tokyo');
});

test('it does not outlive a parent that is killed', async () => {
  const script = `import { startServer } from './src/embedded/index.ts';
    console.log((await startServer()).httpUrl); setTimeout(() => {}, 30_000);`;
  const folder = mkdtempSync(join(tmpdir(), 'embedded-'));
  onTestFinished(() => rmSync(folder, { recursive: true, maxRetries: 5 }));
  const parent = spawn(process.execPath, ['--import=tsx', '--input-type=module', '-e', script], {
    env: { ...process.env, TMPDIR: folder },
  });
  const httpUrl = String((await once(parent.stdout, 'data'))[0]).trim();
  expect(await isUp(httpUrl)).toBe(true);
  parent.kill('SIGKILL');
  await expect.poll(() => isUp(httpUrl), { timeout: 5000 }).toBe(false);
});

test('what it cannot do, it explains', async () => {
  const { port } = await listen(() => {});
  await expect(startServer({ port })).rejects.toThrow(`Cannot listen on port ${port}`);
  await expect(startServer({ config: { listen_host: 'elsewhere' } })).rejects.toThrow('loopback only');
  await expect(startServer({ timeZone: 'UTC' })).rejects.toThrow('Did you mean "timezone"?');
  await expect(startServer({ users: { default: { password: 'x' } } })).rejects.toThrow('Add another user');
  expect(() => findLibrary(import.meta.url, 'win32-x64')).toThrow('Use WSL');
});
