// The package beside several releases of its optional peers.
import assert from 'node:assert/strict';
import { install, run, write } from './support.js';

const QUERY = `import { Pool } from 'clickhouse-native';
import { ClickHouseDialect, limitBy } from 'clickhouse-native/kysely';
import { Kysely } from 'kysely';
const db = new Kysely({ dialect: new ClickHouseDialect({ pool: new Pool(process.argv[2]) }) });
const query = db.selectFrom('system.one as a').leftJoin('system.one as b', (join) => join.on('b.dummy', '=', 1).onRef('a.dummy', '=', 'b.dummy'));
console.log(JSON.stringify(await query.select('b.dummy').$call(limitBy(1, 'dummy')).execute()));
await db.destroy();`;

export function checkPeers(tarball, url) {
  for (const version of ['0.28', '0.29']) {
    const { folder } = install(`kysely-${version}`, tarball, `kysely@${version}`);
    write(folder, { 'query.mjs': QUERY });
    assert.equal(run(folder, process.execPath, 'query.mjs', url), '[{"dummy":null}]');
    console.log(`ok: beside Kysely ${version}`);
  }
  const { folder } = install('old-peers', tarball, 'kysely@0.27', 'hyparquet-writer@0.16', '@opentelemetry/api@1.0');
  const command = (...args) => run(folder, 'npx', '--no-install', 'clickhouse-native', ...args, '--url', url);
  assert.equal(command('query', 'SELECT 1 AS n'), 'n\n1');
  assert.throws(() => command('export', 'SELECT 1', 'out.parquet'), /needs hyparquet-writer 0\.17, but 0\.16/);
  console.log('ok: a peer in another release blocks neither the install nor what does not use it');
}
