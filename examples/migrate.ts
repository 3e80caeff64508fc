// npx tsx examples/migrate.ts [FOLDER]
// Runs each .sql file of a folder that has not been run yet, in the order of their names. Run it from one process at a time.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from 'clickhouse-native';
import { getRecords, run } from 'clickhouse-native/etl';
import { main, serverUrl } from './support.js';

await main(async () => {
  const folder = process.argv[2] ?? fileURLToPath(new URL('migrations', import.meta.url));
  await using client = new Client(await serverUrl());
  await client.execute(
    'CREATE TABLE IF NOT EXISTS migrations (name String, at DateTime DEFAULT now()) ENGINE = MergeTree ORDER BY name',
  );
  const done = new Set(
    (await getRecords<{ name: string }>(client, 'SELECT name FROM migrations')).map(({ name }) => name),
  );

  for (const name of (await readdir(folder)).sort()) {
    if (!name.endsWith('.sql') || done.has(name)) continue;
    await run(client, await readFile(join(folder, name), 'utf8'));
    await client.insert('migrations', [{ name }]);
    console.log(`Ran ${name}.`);
  }
});
