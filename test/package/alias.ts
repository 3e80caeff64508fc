// A library that imports @clickhouse/client itself runs on this driver, by the steps that the manual gives.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { install, run, write } from './support.js';

const ALIAS = 'file:clickhouse-native-alias-0.1.0.tgz';

export async function checkAlias(tarball, server) {
  const { folder } = install('alias', tarball);
  run(folder, 'npm', 'pack', './node_modules/clickhouse-native/alias');
  run(
    folder,
    'npm',
    'pkg',
    'set',
    `dependencies.@clickhouse/client=${ALIAS}`,
    'overrides.@clickhouse/client=$@clickhouse/client',
  );
  run(folder, 'npm', 'install', '--prefer-offline', 'clickhouse-migrations@1');
  assert.doesNotMatch(readFileSync(join(folder, 'package-lock.json'), 'utf8'), /@clickhouse\/client\/-\//);

  write(folder, {
    'migrations/1_create.sql':
      'CREATE TABLE visits (id UInt32) ENGINE = MergeTree ORDER BY id;\nINSERT INTO visits VALUES (7);',
    'migrations/2_alter.sql': "SET mutations_sync = 2;\nALTER TABLE visits ADD COLUMN page String DEFAULT '/';",
    'named.mjs': "import { createClient } from '@clickhouse/client'; console.log('native' in createClient());",
  });
  process.env.CLICKHOUSE_NATIVE_PORT = String(server.port);
  // Nothing listens on the URL's own port, so only the native protocol can reach the server.
  const flags = [
    '--host=http://127.0.0.1:1',
    '--user=default',
    '--password=',
    '--db=migrated',
    '--migrations-home=migrations',
  ];
  const migrate = () => run(folder, 'npx', '--no-install', 'clickhouse-migrations', 'migrate', ...flags);
  assert.match(migrate(), /1_create.sql.*2_alter.sql/);
  assert.match(migrate(), /No migrations to apply/);
  delete process.env.CLICKHOUSE_NATIVE_PORT;
  const stored = await fetch(server.httpUrl, { method: 'POST', body: 'SELECT * FROM migrated.visits' });
  assert.equal(await stored.text(), '7\t/\n');
  assert.equal(run(folder, process.execPath, 'named.mjs'), 'true');
  console.log('ok: clickhouse-migrations runs unchanged through the alias');
}
