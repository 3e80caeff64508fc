// npm run test:package -- [runtime...]
// Packs and installs the package as users will, and runs a smoke test. Runtimes are npm packages, such as bun@1.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { startServer } from '../../src/embedded/index.js';

const MAX_TARBALL_KB = 300;
const runtimes = process.argv.length > 2 ? process.argv.slice(2) : ['node@20', 'node@22', 'node@24'];
const root = mkdtempSync(join(tmpdir(), 'package-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));
const server = await startServer();

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe', timeout: 300_000 }).trim();
  } catch (error) {
    throw new Error(`${command} ${args.join(' ')} failed:\n${error.stdout}${error.stderr}`, { cause: error });
  }
}

function install(name, ...what) {
  const folder = join(root, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  run(folder, 'npm', 'install', '--prefer-offline', ...what);
  cpSync('test/package/smoke.cjs', join(folder, 'smoke.cjs'));
  return folder;
}

function smoke(label, folder, runtime, ...flags) {
  for (const style of ['import', 'require'])
    assert.equal(run(folder, runtime, 'smoke.cjs', style, server.url, ...flags), 'ok');
  console.log(`ok: ${label}`);
}

/** Links the optional peers, which are too large to install each time. */
function addPeers(folder) {
  for (const peer of ['apache-arrow', 'chdb', 'ffi-rs'])
    symlinkSync(resolve('node_modules', peer), join(folder, 'node_modules', peer));
}

const tarball = join(root, run('.', 'npm', 'pack', '--pack-destination', root).split('\n').at(-1));
const sizeKb = Math.round(statSync(tarball).size / 1024);
assert(sizeKb <= MAX_TARBALL_KB, `The tarball has ${sizeKb} KB.`);
run('.', 'npx', 'publint', '--strict', tarball);
run('.', 'npx', 'attw', tarball);
console.log(`ok: a tarball of ${sizeKb} KB passes publint and attw`);

const fromTarball = install('tarball', tarball);
assert(
  !readFileSync(join(fromTarball, 'package-lock.json'), 'utf8').includes('hasInstallScript'),
  'A dependency has an install script.',
);
smoke('from the tarball, without the optional peers', fromTarball, process.execPath);
addPeers(fromTarball);
for (const runtime of runtimes) {
  const binary = join(install(runtime, runtime), 'node_modules/.bin', runtime.split('@')[0]);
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
const fromGit = install('git', `git+file://${repository}`);
addPeers(fromGit);
smoke('from a git URL', fromGit, process.execPath, 'peers');
await server.stop();
