// npm start                   inserts a million rows, streams them back and runs an aggregate
// npm start -- "SELECT ..."   prints that query's result
import { Client } from 'clickhouse-native';
import { main, print, serverUrl, showStatus } from './support.js';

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

  const insert = await client.insert('orders', orders(), {
    onProgress: ({ writtenRows }) => showStatus(`Inserted ${writtenRows} rows`),
  });

  const stream = client.executeIter('SELECT * FROM orders');
  let received = 0;
  for await (const rows of stream) showStatus(`Streamed ${(received += rows.length)} rows`);
  showStatus('');

  await print(client, 'SELECT country, count() AS orders, sum(price) AS revenue FROM orders GROUP BY ALL ORDER BY ALL');
  const aggregate = client.lastQuery!;

  const speed = (rows: number, ms: number) => ({
    rows,
    ms: Math.round(ms),
    'rows a second': Math.round((rows / ms) * 1000),
  });
  console.table({
    insert: speed(insert.rowsWritten, insert.elapsedMs),
    stream: speed(received, stream.info.elapsedMs),
    aggregate: speed(aggregate.rowsRead, aggregate.elapsedMs),
  });
}

await main(async () => {
  await using client = new Client(await serverUrl());
  const query = process.argv.slice(2).join(' ');
  await (query ? print(client, query) : tour(client));
});
