// npm run test:package -- [runtime...]
// Packs and installs the package as users will, and runs it. Runtimes are npm packages, such as bun@1, deno@2 or next@16.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join, resolve } from 'node:path';
import { startServer } from '../../src/embedded/index.js';
import { checkAlias } from './alias.js';
import { checkManual } from './manual.js';
import { checkPeers } from './peers.js';
import { checkNext, checkRuntime, checkShipping } from './shipping.js';
import { install, root, run } from './support.js';

const MAX_TARBALL_KB = 900;
const runtimes = process.argv.length > 2 ? process.argv.slice(2) : ['node@20', 'node@22', 'node@24'];
const server = await startServer();

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

function smoke(label, folder, runtime, ...flags) {
  for (const style of ['import', 'require'])
    assert.equal(run(folder, runtime, 'smoke.cjs', style, server.url, ...flags), 'ok');
  console.log(`ok: ${label}`);
}

/** Links the optional peers, which are too large to install each time. */
function addPeers(folder) {
  for (const peer of ['apache-arrow', 'chdb', 'ffi-rs', 'hyparquet', 'hyparquet-writer', 'kysely'])
    symlinkSync(resolve('node_modules', peer), join(folder, 'node_modules', peer));
}

const tarball = join(root, run('.', 'npm', 'pack', '--pack-destination', root).split('\n').at(-1));
const sizeKb = Math.round(statSync(tarball).size / 1024);
assert(sizeKb <= MAX_TARBALL_KB, `The tarball has ${sizeKb} KB.`);
run('.', 'npx', 'publint', '--strict', tarball);
run('.', 'npx', 'attw', tarball);
console.log(`ok: a tarball of ${sizeKb} KB passes publint and attw`);

const { folder: fromTarball, warnings } = install('tarball', tarball);
assert.equal(warnings, '');
assert(
  !readFileSync(join(fromTarball, 'package-lock.json'), 'utf8').includes('hasInstallScript'),
  'A dependency has an install script.',
);
smoke('from the tarball, without the optional peers', fromTarball, process.execPath);
const command = (...args) => run(fromTarball, 'npx', '--no-install', 'clickhouse-native', ...args, '--url', server.url);
assert.throws(() => command('export', 'SELECT 1', 'out.parquet'), /npm install hyparquet-writer/);
console.log('ok: the command says which package Parquet needs');
await checkShipping(tarball, server.url);
checkPeers(tarball, server.url);
await checkManual(tarball, server.url);
await checkAlias(tarball, server);
addPeers(fromTarball);
command('export', "SELECT 7 AS n, '007' AS code", 'out.parquet');
assert.match(command('import', 'out.parquet', 'from_file', '--create'), /^CREATE TABLE/);
assert.equal(command('query', 'SELECT * FROM from_file'), 'n\tcode\n7\t007');
console.log('ok: the installed command exports, imports and queries');
for (const runtime of runtimes) {
  if (runtime.startsWith('next')) {
    await checkNext(runtime, tarball, server.url, await freePort());
    continue;
  }
  const binary = join(install(runtime, runtime).folder, 'node_modules/.bin', runtime.split('@')[0]);
  checkRuntime(binary, fromTarball, server.url);
  if (!runtime.startsWith('deno'))
    smoke(`from the tarball, on ${runtime} (${run(root, binary, '--version')})`, fromTarball, binary, 'peers');
}

const repository = join(root, 'repository');
cpSync('.', repository, { recursive: true, filter: (path) => !/^(node_modules|dist|\.git)$/.test(basename(path)) });
run(repository, 'git', 'init');
run(repository, 'git', 'add', '.');
run(
  repository,
  'git',
  '-c',
  'user.name=test',
  '-c',
  'user.email=test@localhost',
  '-c',
  'commit.gpgsign=false',
  'commit',
  '-m',
  'All',
);
const fromGit = install('git', `git+file://${repository}`).folder;
addPeers(fromGit);
smoke('from a git URL', fromGit, process.execPath, 'peers');
await server.stop();
