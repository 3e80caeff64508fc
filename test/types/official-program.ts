// A program for the official client. `npm run check:types` compiles it as it is, and again with the import changed.
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { Readable, Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  type ClickHouseClient,
  type ClickHouseClientConfigOptions,
  ClickHouseError,
  ClickHouseLogLevel,
  type ClickHouseSettings,
  createClient,
  type DataFormat,
  type ErrorLogParams,
  type InsertResult,
  type Logger,
  type LogParams,
  type QueryParams,
  type ResponseJSON,
  type ResultSet,
  type Row,
  TupleParam,
} from '@clickhouse/client';

interface Visit {
  id: string;
  url: string;
}

class QuietLogger implements Logger {
  trace(): void {}
  debug(): void {}
  info({ message }: LogParams): void {
    console.info(message);
  }
  warn(): void {}
  error({ err }: ErrorLogParams): void {
    console.error(err.message);
  }
}

const settings: ClickHouseSettings = { async_insert: 1, date_time_input_format: 'best_effort', max_execution_time: 5 };
const options: ClickHouseClientConfigOptions = {
  url: process.env.CLICKHOUSE_URL,
  username: 'app',
  request_timeout: 5000,
  compression: { response: true },
  keep_alive: { enabled: true, idle_socket_ttl: 2500 },
  tls: { ca_cert: readFileSync('ca.pem') },
  log: { LoggerClass: QuietLogger, level: ClickHouseLogLevel.WARN },
  clickhouse_settings: settings,
};
const client: ClickHouseClient = createClient(options);

export async function select<T>(params: Omit<QueryParams, 'format'>): Promise<T[]> {
  const result: ResultSet<'JSONEachRow'> = await client.query({ ...params, format: 'JSONEachRow' });
  return result.json<T>();
}

export async function main(format: DataFormat): Promise<void> {
  const { query_id, summary } = await client.command({
    query: 'OPTIMIZE TABLE visits',
    abort_signal: AbortSignal.timeout(9),
  });
  console.log(query_id.length, summary?.written_rows.length);

  const inserted: InsertResult = await client.insert<Visit>({
    table: 'visits',
    values: [{ id: '1', url: '/' }],
    format: 'JSONEachRow',
  });
  await client.insert({ table: 'visits', values: Readable.from([[inserted.executed]]), columns: { except: ['url'] } });
  await client.insert({
    table: 'visits',
    values: createReadStream('visits.csv'),
    format: 'CSV',
    columns: ['id', 'url'],
  });

  const document: ResponseJSON<Visit> = await (
    await client.query({ query: 'SELECT {t: Tuple(UInt8)}', query_params: { t: new TupleParam([1]) } })
  ).json<Visit>();
  console.log(
    document.data[0]?.url,
    document.meta?.[0]?.type,
    document.statistics?.elapsed,
    document.rows_before_limit_at_least,
  );

  const lines = () => client.query({ query: 'SELECT * FROM visits', format: 'JSONEachRow' });
  for await (const rows of (await lines()).stream<Visit>()) console.log(rows.map((row) => row.json().url));
  (await lines()).stream().on('data', (rows: Row[]) => rows.forEach((row) => console.log(row.text, row.json<Visit>())));
  await pipeline((await lines()).stream(), new Transform({ objectMode: true }), createWriteStream('out'));
  await pipeline((await client.exec({ query: 'SELECT 1 FORMAT CSV' })).stream, createWriteStream('out'));

  try {
    using result = await client.query({ query: 'SELECT 1', format });
    console.log(await result.text());
  } catch (error) {
    if (error instanceof ClickHouseError && error.code === '60') console.log(error.type?.toLowerCase());
  }
  const ping = await client.ping();
  if (!ping.success) console.error(ping.error.message);
  await client.close();
}
