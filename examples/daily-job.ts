// npx tsx examples/daily-job.ts
// Waits until a day's visits have arrived, and then rebuilds that day's summary. Running it twice does no harm.
// It uses the connection in AIRFLOW_CONN_CLICKHOUSE_DEFAULT if that is set, and makes two tables there.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'clickhouse-native';
import { connectionFromEnv, getRecords, run, waitFor } from 'clickhouse-native/etl';
import { main, serverUrl } from './support.js';

const params = { day: '2026-03-15' };

/** Stands for the system that delivers the visits, a little late. */
async function deliver(pool: Pool): Promise<void> {
  await sleep(300);
  await run(
    pool,
    'INSERT INTO example_visits VALUES',
    ['/', '/pricing', '/'].map((page) => ({ ...params, page })),
  );
}

await main(async () => {
  await using pool = process.env.AIRFLOW_CONN_CLICKHOUSE_DEFAULT
    ? new Pool(connectionFromEnv())
    : new Pool(await serverUrl());
  await run(pool, [
    'CREATE OR REPLACE TABLE example_visits (day Date, page String) ENGINE = MergeTree ORDER BY day',
    'CREATE TABLE IF NOT EXISTS example_summary (day Date, page String, visits UInt32) ENGINE = MergeTree PARTITION BY day ORDER BY page',
  ]);

  const arrived = waitFor(pool, 'SELECT count() FROM example_visits WHERE day = %(day)s', {
    params,
    intervalMs: 100,
    timeoutMs: 60_000,
  });
  await Promise.all([arrived, deliver(pool)]);

  const statements = [
    'ALTER TABLE example_summary DROP PARTITION %(day)s',
    'INSERT INTO example_summary SELECT day, page, count() FROM example_visits WHERE day = %(day)s GROUP BY ALL',
  ];
  await run(pool, statements, params, {
    onQuery: (query, { rowsWritten }) => console.log(`${rowsWritten} rows: ${query}`),
  });
  console.table(
    await getRecords(pool, 'SELECT page, visits FROM example_summary WHERE day = %(day)s ORDER BY page', params),
  );
});
