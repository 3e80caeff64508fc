// npx tsx examples/load-csv.ts [FILE] [--table NAME] [--encoding windows-1252] [--decimal-comma] [--ignore-unknown-keys]
// Loads a CSV file whose header names the table's columns. Loading the same file again adds nothing.
// CLICKHOUSE_URL names the server; without it, a throwaway one is started.
// Without --table it makes the table example_orders, which fits examples/orders.csv.
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Client, sql } from 'clickhouse-native';
import { importFile } from 'clickhouse-native/etl';
import { main, print, serverUrl, showStatus } from './support.js';

const CREATE_TABLE = `CREATE TABLE IF NOT EXISTS example_orders (id UInt32, day Date, customer String, price Decimal(9, 2), paid Bool)
  ENGINE = MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 10000`;

await main(async () => {
  const { values: flags, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      table: { type: 'string' },
      encoding: { type: 'string' },
      'decimal-comma': { type: 'boolean' },
      'ignore-unknown-keys': { type: 'boolean' },
    },
  });
  const path = positionals[0] ?? fileURLToPath(new URL('orders.csv', import.meta.url));

  await using client = new Client(await serverUrl());
  if (!flags.table) await client.execute(CREATE_TABLE);
  const table = sql.id(...((flags.table ?? 'example_orders').split('.') as [string]));

  const { rows } = await importFile(client, table, path, {
    format: 'csv',
    jobId: basename(path),
    encoding: flags.encoding,
    decimalSeparator: flags['decimal-comma'] ? ',' : undefined,
    ignoreUnknownKeys: flags['ignore-unknown-keys'],
    onProgress: ({ rows }) => showStatus(`Read ${rows} rows`),
  }).finally(() => showStatus(''));

  console.log(`The file has ${rows} rows, and all are stored. The table begins:`);
  await print(client, sql`SELECT * FROM ${table} LIMIT 10`);
});
