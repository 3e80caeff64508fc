// The same work with @clickhouse/client. Where it has several ways, the benchmark tries each and keeps the fastest.
import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ClickHouseClient } from '@clickhouse/client';
import { PAGE_QUERY, readEvent, serve } from './service.js';
import { type Row, serverFormatFor, sumValues, createToucher, variedVisits, visits, WARM_UP_CALLS } from './tables.js';
import type { Task, Work } from './task.js';

/** The contender `compat` runs the very same code, with another import and URL. */
async function open({ contender, server, compression = false }: Task): Promise<ClickHouseClient> {
  const isCompat = contender === 'compat';
  const { createClient } = (await (isCompat
    ? import('../src/compat/index.js')
    : import('@clickhouse/client'))) as typeof import('@clickhouse/client');
  const client = createClient({
    url: isCompat ? `clickhouse://127.0.0.1:${server.port}` : `http://127.0.0.1:${server.httpPort}`,
    compression: { request: compression, response: compression },
    // Decimals as exact text, as the driver gives them. Plain numbers for 64 bits are the faster choice, and lossy.
    clickhouse_settings: {
      output_format_json_quote_decimals: 1,
      output_format_decimal_trailing_zeros: 1,
      output_format_json_quote_64bit_integers: 0,
      precise_float_parsing: 1,
    },
  });
  await (await client.query({ query: 'SELECT 1' })).text();
  return client;
}

async function* readBatches(client: ClickHouseClient, table: string): AsyncIterable<Row[]> {
  const result = await client.query({ query: `SELECT * FROM ${table}`, format: 'JSONEachRow' });
  for await (const rows of result.stream<Row>()) yield rows.map((row) => row.json());
}

async function readAll(client: ClickHouseClient, table: string, mode: string = 'stream'): Promise<Row[]> {
  const query = `SELECT * FROM ${table}`;
  if (mode === 'JSON') return (await (await client.query({ query, format: 'JSON' })).json<Row>()).data;
  if (mode === 'JSONEachRow') return (await client.query({ query, format: 'JSONEachRow' })).json<Row>();
  const all: Row[] = [];
  for await (const rows of readBatches(client, table)) for (const row of rows) all.push(row);
  return all;
}

export const WORKS: Record<string, Work> = {
  async stream(task) {
    const [client, touch] = [await open(task), createToucher(task.table, true)];
    return async () => {
      let sum = 0;
      for await (const rows of readBatches(client, task.table)) sum = sumValues(rows, touch, sum);
      return sum;
    };
  },

  async execute(task) {
    const [client, touch] = [await open(task), createToucher(task.table, true)];
    return async () => sumValues(await readAll(client, task.table, task.mode), touch, 0);
  },

  async text(task) {
    const client = await open(task);
    return async () =>
      (await (await client.query({ query: `SELECT * FROM ${task.table}`, format: 'CSV' })).text()).length;
  },

  async insert(task) {
    const client = await open(task);
    const rows = await readAll(client, task.table);
    const values = task.mode === 'stream' ? Readable.from(rows) : rows;
    return async () => void (await client.insert({ table: `${task.table}_twin`, values, format: 'JSONEachRow' }));
  },

  /** The batcher that applications write: an array that is sent when it is full, while the next one fills. */
  async writeEach(task) {
    const client = await open(task);
    const rows = await readAll(client, task.table);
    let [values, sending]: [Row[], Promise<unknown>?] = [[]];
    const flush = async (): Promise<void> => {
      await sending;
      sending = client.insert({ table: `${task.table}_twin`, values, format: 'JSONEachRow' });
      values = [];
    };
    const write = async (row: Row): Promise<void> => (values.push(row) === task.count ? flush() : undefined);
    return async () => {
      for (const row of rows) await write(row);
      await flush();
      await sending;
    };
  },

  async selectOne(task) {
    const client = await open(task);
    return async (pause) => {
      let sum = 0;
      for (let left = task.count!; left > 0; left--) {
        await pause();
        sum += (await (await client.query({ query: 'SELECT 1 AS n', format: 'JSONEachRow' })).json<Row>())[0]!.n;
      }
      return sum;
    };
  },

  /** The mode `pipe` passes the server's JSON on, and makes no rows. */
  async servePages(task) {
    const client = await open(task);
    const asArray = {
      query: `${PAGE_QUERY} FORMAT JSONEachRow`,
      clickhouse_settings: { output_format_json_array_of_rows: 1 },
    } as const;
    return () =>
      serve(task.count!, async (_, response) => {
        if (task.mode === 'pipe') await pipeline((await client.exec(asArray)).stream, response);
        else response.end(JSON.stringify(await readAll(client, 'events LIMIT 1000', task.mode)));
      });
  },

  /** The mode `batches` collects the events in an array. Otherwise each is an insert. */
  async takeEvents(task) {
    const client = await open(task);
    const store = (values: Row[]): Promise<unknown> =>
      client.insert({ table: 'visits', values, format: 'JSONEachRow' });
    const [waiting, stored] = [[] as Row[], [] as Promise<unknown>[]];
    return () =>
      serve(task.count!, async (request, response) => {
        const event = await readEvent(request);
        if (task.mode !== 'batches') await store([event]);
        else if (waiting.push(event) === 1000) stored.push(store(waiting.splice(0)));
        response.end();
      }).finally(() => Promise.all([...stored, store(waiting)]));
  },

  async smallInserts(task) {
    const [client, values] = [await open(task), (task.from === 'varied_visits' ? variedVisits : visits)(task.rows!)];
    const insert = (): Promise<unknown> => client.insert({ table: task.from!, values, format: 'JSONEachRow' });
    for (let left = WARM_UP_CALLS; left > 0; left--) await insert();
    return async (pause) => {
      for (let left = task.count!; left > 0; left--) await pause().then(insert);
    };
  },

  async importFile({ path, ...task }) {
    const [client, format] = [await open(task), serverFormatFor(path!)];
    const query = `INSERT INTO ${task.table}_twin FORMAT ${format}`;
    // `insert` takes no stream of bytes for JSON lines.
    return async () => void (await client.exec({ query, values: createReadStream(path!) })).stream.destroy();
  },

  async exportFile({ path, ...task }) {
    const client = await open(task);
    return async () => {
      const { stream } = await client.exec({ query: `SELECT * FROM ${task.table} FORMAT ${serverFormatFor(path!)}` });
      await pipeline(stream, createWriteStream(path!));
    };
  },

  async copy(task) {
    const [source, target] = [await open(task), await open({ ...task, server: task.target! })];
    const table = `${task.table}_twin`;
    return async () => {
      const { stream } = await source.exec({ query: `SELECT * FROM ${task.table} FORMAT Native` });
      (await target.exec({ query: `INSERT INTO ${table} FORMAT Native`, values: stream })).stream.destroy();
    };
  },
};
