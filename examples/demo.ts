// npm start                   inserts a million rows, streams them back and runs an aggregate
// npm start -- "SELECT ..."   prints that query's result
import { inspect } from 'node:util';
import { Client } from 'clickhouse-native';
import { main, ProgressBar, serverUrl } from './support.js';

const ROWS = 1_000_000;
const COUNTRIES = ['DE', 'US', 'JP', 'BR', 'IN'];

function* orders() {
  const start = Date.UTC(2026, 0, 1);
  for (let id = 0; id < ROWS; id++) {
    yield { id, at: new Date(start + id * 37), country: COUNTRIES[(id % 7) % 5], price: ((id * 7919) % 10_000) / 100 };
  }
}

async function tour(client: Client): Promise<void> {
  // A temporary table ends with the connection, so nothing is left behind, whatever happens.
  await client.execute(`CREATE TEMPORARY TABLE orders
    (id UInt64, at DateTime64(3, 'UTC'), country LowCardinality(String), price Decimal(9, 2))`);
  console.log(`ClickHouse ${client.serverInfo?.version}\n`);

  const writing = new ProgressBar('insert');
  const insert = await client.insert('orders', orders(), {
    onProgress: ({ writtenRows }) => writing.update(writtenRows, ROWS),
  });
  writing.finish();

  const reading = new ProgressBar('stream');
  const stream = client.executeWithProgress('SELECT * FROM orders');
  let received = 0;
  for await (const [progress, rows] of stream) reading.update((received += rows.length), progress.totalRows || ROWS);
  reading.finish();

  const revenue = await client.execute(
    'SELECT country, count() AS orders, sum(price) AS revenue FROM orders GROUP BY ALL ORDER BY ALL',
  );
  console.table(revenue.data);

  const speed = (rows: number, ms: number) => ({
    rows,
    ms: Math.round(ms),
    'rows a second': Math.round((rows / ms) * 1000),
  });
  console.table({
    insert: speed(insert.rowsWritten, insert.elapsedMs),
    stream: speed(received, stream.info.elapsedMs),
    aggregate: speed(revenue.info.rowsRead, revenue.info.elapsedMs),
  });
}

await main(async () => {
  await using client = new Client(await serverUrl());
  const query = process.argv.slice(2).join(' ');
  if (!query) return await tour(client);
  const { data, columnsWithTypes } = await client.execute(query);
  // A table shows only one level of a nested value.
  const isNested = columnsWithTypes.some(([, type]) => /Array|Map|Tuple|Nested|JSON|Dynamic|Variant/.test(type));
  if (columnsWithTypes.length === 0) console.log('Done.');
  else if (isNested) console.log(inspect(data, { depth: null, maxArrayLength: null }));
  else
    console.table(
      data,
      columnsWithTypes.map(([name]) => name),
    );
});
