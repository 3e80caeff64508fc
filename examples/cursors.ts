// npx tsx examples/cursors.ts
// Streams from one cursor into another, as a script for Python's clickhouse_driver.dbapi would.
import { connect, DictCursor } from 'clickhouse-native/dbapi';
import { main, serverUrl } from './support.js';

await main(async () => {
  await using connection = connect(await serverUrl());
  await using reader = connection.cursor();
  await using writer = connection.cursor(DictCursor);

  await writer.execute('CREATE TEMPORARY TABLE squares (n UInt64, square UInt128)');
  reader.set_stream_results(true, 10_000);
  await reader.execute('SELECT number FROM numbers(%(count)s)', { count: 100_000 });

  for (let rows; (rows = await reader.fetchmany(10_000)).length > 0;) {
    const squares = (rows as [bigint][]).map(([n]) => [n, n * n]);
    await writer.executemany('INSERT INTO squares (n, square) VALUES (%s, %s)', squares);
  }

  await writer.execute('SELECT count() AS rows, sum(square) AS sum FROM squares');
  console.log(await writer.fetchone());
});
