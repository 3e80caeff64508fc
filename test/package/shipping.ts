// Runs the job in each way that a Node program is shipped, with the default settings of each tool.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { install, root, run, runWithErrors, write } from './support.js';

const PRINT = '.then((used) => console.log(JSON.stringify(used)))';
const IMPORTS = `import * as main from 'clickhouse-native'; import * as etl from 'clickhouse-native/etl';
  import { job } from './job.cjs';`;
const REQUIRES = `const [main, etl] = [require('clickhouse-native'), require('clickhouse-native/etl')];
  const { job } = require('./job.cjs');`;
/** Each subpath without a required peer must bundle too. */
const SUBPATHS = ['dbapi', 'cache', 'embedded'];
const OTHERS = SUBPATHS.map(
  (name) => `import * as ${name} from 'clickhouse-native/${name}'; globalThis.${name} = ${name};`,
);

const PROGRAMS = {
  'main.mjs': `${IMPORTS} ${OTHERS.join('')} job(main, etl, process.argv[2])${PRINT};`,
  'main.cjs': `${REQUIRES} job(main, etl, process.argv[2])${PRINT};`,
  'minimal.mjs': "import { Client } from 'clickhouse-native'; new Client().execute('SELECT 1');",
  'mixed.mjs': `${IMPORTS} import { createRequire } from 'node:module';
    const other = createRequire(import.meta.url)('clickhouse-native');
    job({ ...other, Client: main.Client }, createRequire(import.meta.url)('clickhouse-native/etl'), process.argv[2])
      .then(() => job({ ...main, Client: other.Client }, etl, process.argv[2]))${PRINT};`,
};

function report(label, output, lz4) {
  const used = JSON.parse(output);
  assert.deepEqual([used.lz4, used.xxh3], [lz4, lz4], label);
  console.log(`ok: ${label} ${output}`);
}

export async function checkShipping(tarball, url) {
  const { folder } = install('tools', tarball, 'webpack@5', 'webpack-cli@6', 'jest@30');
  const away = join(root, 'away');
  write(folder, PROGRAMS);
  report('import and require in one program', run(folder, process.execPath, 'mixed.mjs', url), 'add-on');

  const bundle = async (entry, format, name) => {
    const options = { entryPoints: [join(folder, entry)], outfile: join(away, name), format };
    assert.deepEqual((await build({ ...options, bundle: true, minify: true, platform: 'node' })).warnings, []);
    return options.outfile;
  };
  for (const [entry, format, name] of [
    ['main.mjs', 'esm', 'esm.mjs'],
    ['main.mjs', 'cjs', 'imported.cjs'],
    ['main.cjs', 'cjs', 'required.cjs'],
  ]) {
    report(
      `esbuild, ${entry} as ${format}`,
      run(away, process.execPath, await bundle(entry, format, name), url),
      'portable',
    );
  }
  console.log(
    `ok: a minimal bundle has ${Math.round(statSync(await bundle('minimal.mjs', 'esm', 'minimal.mjs')).size / 1024)} KB`,
  );

  for (const entry of ['main.mjs', 'main.cjs']) {
    const log = run(folder, 'npx', 'webpack', `./${entry}`, '--target=node', '--mode=production', '-o', away);
    assert.match(log, /compiled successfully/);
    report(`webpack, ${entry}`, run(away, process.execPath, 'main.js', url), 'portable');
  }

  const jestJob = `job(main, etl, ${JSON.stringify(url)})`;
  write(folder, {
    'job.test.js': `${REQUIRES} test('job', async () => void process.stdout.write(JSON.stringify(await ${jestJob})), 60000);`,
  });
  report('Jest', run(folder, 'npx', 'jest'), 'add-on');

  const bare = install('bare', '--omit=optional', tarball).folder;
  write(bare, PROGRAMS);
  report('--omit=optional', run(bare, process.execPath, 'main.mjs', url), 'portable');
}

/** Bun, Deno or another Node, installed from npm. */
export function checkRuntime(binary, folder, url) {
  write(folder, PROGRAMS);
  const flags = binary.endsWith('deno') ? ['run', '--allow-all'] : [];
  console.log(
    `ok: the job on ${run(root, binary, '--version').split('\n')[0]} ${run(folder, binary, ...flags, 'main.mjs', url)}`,
  );
}

/** A route handler of a production build. */
export async function checkNext(next, tarball, url, port) {
  const { folder } = install(next, tarball, next, 'react', 'react-dom');
  const route = `${IMPORTS.replace('./', '../')} export const dynamic = 'force-dynamic';
    export const GET = async () => Response.json(await job(main, etl, ${JSON.stringify(url)}));`;
  write(folder, { 'app/route.js': route });
  const { stdout, stderr } = runWithErrors(folder, 'npx', 'next', 'build');
  assert.doesNotMatch(stdout + stderr, /warning/i);
  const args = ['node_modules/next/dist/bin/next', 'start', '-H', '127.0.0.1', '-p', port];
  const service = spawn(process.execPath, args, { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });
  try {
    let response;
    for (let left = 100; !response && left > 0; left--)
      response = await fetch(`http://127.0.0.1:${port}`).catch(() => sleep(200));
    assert.equal(response.status, 200);
    console.log(`ok: the job in ${/Next.js.*/.exec(stdout)[0]} ${await response.text()}`);
  } finally {
    service.kill();
    await once(service, 'exit');
  }
}
