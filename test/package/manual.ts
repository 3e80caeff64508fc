// The manual and the examples, as they are inside the installed package.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { install, run, write } from './support.js';

const TSX = ['--import', import.meta.resolve('tsx')];

const NEST_PROGRAM = `import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Pool } from 'clickhouse-native';
import { ClickHouseModule, VisitsService } from './recipe.js';
@Module({ imports: [ClickHouseModule], providers: [VisitsService] })
class App {}
process.env.CLICKHOUSE_URL = process.argv[2];
const start = () => NestFactory.createApplicationContext(App, { logger: false });
const first = await start();
await first.get(Pool).execute('CREATE OR REPLACE TABLE visits (page String) ENGINE = MergeTree ORDER BY page');
await first.get(VisitsService).record('/');
await first.close();
const second = await start();
console.log(JSON.stringify(await second.get(VisitsService).topPages()));
await second.close();`;

export async function checkManual(tarball, url) {
  const { folder } = install(
    'manual',
    tarball,
    '@nestjs/common@11',
    '@nestjs/core@11',
    'reflect-metadata',
    'rxjs',
    'kysely@0.28',
    'zod@4',
    '@modelcontextprotocol/sdk@1',
  );
  const installed = join(folder, 'node_modules/clickhouse-native');
  run(installed, process.execPath, ...TSX, resolve('scripts/check-links.ts'));
  console.log('ok: the links of the installed manual resolve');

  for (const peer of ['chdb', 'ffi-rs']) symlinkSync(resolve('node_modules', peer), join(folder, 'node_modules', peer));
  cpSync(join(installed, 'examples'), join(folder, 'examples'), { recursive: true });
  write(folder, {
    'package.json': '{ "type": "module" }',
    'tsconfig.json': '{ "compilerOptions": { "experimentalDecorators": true } }',
    'recipe.ts': /```typescript\n(import \{ Global[^]*?)```/.exec(readFileSync('docs/recipes.md', 'utf8'))[1],
    'nest.ts': NEST_PROGRAM,
  });
  assert.equal(run(folder, process.execPath, ...TSX, 'nest.ts', url), '[{"page":"/","visits":1}]');
  console.log('ok: the recipe for NestJS');

  const env = { ...process.env, CLICKHOUSE_URL: url, SPOOL: join(folder, 'spool') };
  for (const name of ['cursors', 'daily-job', 'demo', 'load-csv', 'mcp-server', 'migrate', 'service', 'typed/main']) {
    const args = [...TSX, `examples/${name}.ts`, ...(name === 'service' ? ['0'] : [])];
    const child = spawn(process.execPath, args, {
      cwd: folder,
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
      timeout: 120_000,
    });
    child.stdout.once('data', () => name === 'service' && child.kill('SIGTERM')).resume();
    assert.deepEqual(await once(child, 'exit'), [0, null], `The example ${name} has failed.`);
  }
  console.log('ok: each example runs against the installed package');
}
