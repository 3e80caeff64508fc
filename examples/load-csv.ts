// npx tsx examples/load-csv.ts [FILE] [--table NAME] [--encoding windows-1252] [--decimal-comma] [--ignore-unknown-keys]
// Loads a CSV file whose header names the table's columns. Loading the same file again adds nothing.
// CLICKHOUSE_URL names the server; without it, a throwaway one is started.
// Without --table it makes the table example_orders, which fits examples/orders.csv.
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Client, sql } from 'clickhouse-native';
import { load } from 'clickhouse-native/etl';
import { readSpreadsheet } from './spreadsheet.js';
import { main, ProgressBar, serverUrl } from './support.js';

const CREATE_TABLE = `CREATE TABLE IF NOT EXISTS example_orders (id UInt32, day Date, customer String, price Decimal(9, 2), paid Bool)
  ENGINE = MergeTree ORDER BY id SETTINGS non_replicated_deduplication_window = 10000`;

/** `1.234,5` becomes `1234.5`. A point anywhere but between thousands means that the option is wrong. */
function withDecimalPoint(text: string): string {
  if (!text.includes('.') || /^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/.test(text))
    return text.replaceAll('.', '').replace(',', '.');
  throw new Error(`"${text}" has a decimal point, but --decimal-comma is set.`);
}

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
  const { size } = statSync(path);

  await using client = new Client(await serverUrl());
  if (!flags.table) await client.execute(CREATE_TABLE);
  const table = sql.id(...((flags.table ?? 'example_orders').split('.') as [string]));
  const { data: columns } = await client.execute<{ name: string; type: string }>(sql`DESCRIBE ${table}`);
  const withCommas = flags['decimal-comma']
    ? columns.filter(({ type }) => /^(Nullable\()?(Decimal|Float)/.test(type))
    : [];

  const bar = new ProgressBar('load');
  async function* rows() {
    for await (const row of await readSpreadsheet(path, {
      encoding: flags.encoding,
      columns: columns.map(({ name }) => name),
      onBytes: (bytes) => bar.update(bytes, size),
    })) {
      for (const { name } of withCommas) if (row[name]) row[name] = withDecimalPoint(row[name]);
      // Spreadsheets leave a delimiter at the end of each line for a column that was once used.
      if (row[''] === '') delete row[''];
      yield row;
    }
  }
  const loaded = await load(client, table, rows(), {
    jobId: basename(path),
    ignoreUnknownKeys: flags['ignore-unknown-keys'],
  });
  bar.finish();

  console.log(`The file has ${loaded.rows} rows, and all are stored. The table begins:`);
  console.table((await client.execute(sql`SELECT * FROM ${table} LIMIT 10`, { decode: { date: 'string' } })).data);
});
