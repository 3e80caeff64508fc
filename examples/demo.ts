// npm start                   inserts a million rows, streams them back and runs an aggregate
// npm start -- "SELECT ..."   prints that query's result
import { Client } from 'clickhouse-native';
import { main, print, ProgressBar, rowCount, serverUrl, tableText } from './support.js';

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

  const bar = new ProgressBar();
  const insert = await client.insert('orders', orders(), {
    onProgress: ({ writtenRows }) => bar.update(writtenRows, ROWS, `inserted ${rowCount(writtenRows)}`),
  });

  const stream = client.executeIter('SELECT * FROM orders');
  let received = 0;
  for await (const rows of stream) bar.update((received += rows.length), ROWS, `streamed ${rowCount(received)}`);
  bar.clear();

  await print(client, 'SELECT country, count() AS orders, sum(price) AS revenue FROM orders GROUP BY ALL ORDER BY ALL');
  const aggregate = client.lastQuery!;

  const speed = (work: string, rows: number, ms: number) => [
    work,
    rows,
    Math.round(ms),
    Math.round((rows / ms) * 1000),
  ];
  const columns = [
    ['work', 'String'],
    ...['rows', 'ms', 'rows a second'].map((name) => [name, 'UInt64'] as const),
  ] as const;
  process.stdout.write(
    tableText(columns, [
      speed('insert', insert.rowsWritten, insert.elapsedMs),
      speed('stream', received, stream.info.elapsedMs),
      speed('aggregate', aggregate.rowsRead, aggregate.elapsedMs),
    ]),
  );
}

await main(async () => {
  await using client = new Client(await serverUrl());
  const query = process.argv.slice(2).join(' ');
  await (query ? print(client, query) : tour(client));
});
