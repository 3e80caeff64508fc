// What the checks of the package share: a scratch folder, and commands that fail loudly.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const root = mkdtempSync(join(tmpdir(), 'package-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

export function runWithErrors(cwd, command, ...args) {
  const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', DENO_NO_UPDATE_CHECK: '1', NO_COLOR: '1' };
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8', timeout: 300_000 });
  assert.equal(status, 0, `${command} ${args.join(' ')} failed:\n${error ?? ''}${stdout}${stderr}`);
  return { stdout: stdout.trim(), stderr };
}

export function run(cwd, command, ...args) {
  return runWithErrors(cwd, command, ...args).stdout;
}

export function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Makes a project that has these packages, and the test's scripts. Gives its folder, and what npm warned of. */
export function install(name, ...what) {
  const folder = join(root, name);
  write(folder, { 'package.json': '{ "private": true }' });
  const { stderr } = runWithErrors(folder, 'npm', 'install', '--prefer-offline', '--no-update-notifier', ...what);
  for (const script of ['smoke.cjs', 'job.cjs']) cpSync(join('test/package', script), join(folder, script));
  return { folder, warnings: stderr };
}
