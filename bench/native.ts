import { createReadStream, openSync, writeSync } from 'node:fs';
import { connect, DictCursor } from '../src/dbapi/index.js';
// Not by name, since this file is also bundled with commits that lack some of these functions.
import * as etl from '../src/etl/index.js';
import { Client, type ClientOptions, Pool } from '../src/index.js';
import { PAGE_QUERY, readEvent, serve } from './service.js';
import { type Row, serverFormatFor, sumValues, createToucher, variedVisits, visits, WARM_UP_CALLS } from './tables.js';
import type { Task, Work } from './task.js';

const clientOptions = ({ server, compression }: Task): ClientOptions => ({
  host: '127.0.0.1',
  port: server.port,
  compression: compression ? 'lz4' : undefined,
});
const selectQuery = ({ from, table }: Task): string => `SELECT * FROM ${from ?? table}`;

async function open(task: Task): Promise<Client> {
  const client = new Client(clientOptions(task));
  await client.execute('SELECT 1');
  return client;
}

function* events(count: number): Iterable<Row> {
  for (let id = 0; id < count; id++) {
    const session = `61f0c404-5cb3-11e7-907b-${String(id).padStart(12, '0')}`;
    const rest = {
      kind: 'view',
      duration: id / 7,
      price: (id % 1e5) / 100,
      session,
      tags: [`tag${id % 50}`],
      mobile: true,
    };
    yield { id, ts: new Date(id), user_id: id, country: 'DE', url: `https://shop.example/item/${id}`, ...rest };
  }
}

export const WORKS: Record<string, Work> = {
  async stream(task) {
    const [client, touch] = [await open(task), createToucher(task.table, false)];
    return async () => {
      let sum = 0;
      for await (const rows of client.executeIter(selectQuery(task))) {
        sum = sumValues(rows, touch, sum);
      }
      return sum;
    };
  },

  async execute(task) {
    const [client, touch] = [await open(task), createToucher(task.table, false)];
    return async () => sumValues((await client.execute(selectQuery(task))).data, touch, 0);
  },

  async insert(task) {
    const client = await open(task);
    const { data } = await client.execute(selectQuery(task));
    return async () => void (await client.insert(`${task.table}_twin`, data));
  },

  async writeEach(task) {
    const client = await open(task);
    const { data } = await client.execute(selectQuery(task));
    return async () => {
      const inserter = client.inserter(`${task.table}_twin`);
      for (const row of data) await inserter.write(row);
      await inserter.close();
    };
  },

  /** `count` callers each await their rows. The mode `spool` has one, at `path`. */
  async writeTogether(task) {
    const client = await open(task);
    const rows = (task.from === 'nowhere' ? events(1e6) : (await client.execute(selectQuery(task))).data)[
      Symbol.iterator
    ]();
    return async () => {
      const inserter = client.inserter(task.from ?? `${task.table}_twin`, {
        ...(task.mode === 'spool' && { spool: task.path }),
      });
      const produce = async (): Promise<void> => {
        for (let step; !(step = rows.next()).done;) await inserter.write(step.value);
      };
      await Promise.all(Array.from({ length: task.count! }, produce));
      await inserter.close();
    };
  },

  /** The least that a program can do to get each row to the system. */
  async writeJson(task) {
    const { data } = await (await open(task)).execute(selectQuery(task), { decode: 'json' });
    const file = openSync(task.path!, 'w');
    return async () => {
      for (const row of data) writeSync(file, JSON.stringify(row));
    };
  },

  async insertGenerated(task) {
    const client = await open(task);
    return async () => void (await client.insert('nowhere', events(task.count!)));
  },

  async streamColumns(task) {
    const client = await open(task);
    const touch = ({ id, delta, temperature, pressure }: Row, sum: number): number => {
      for (let row = 0; row < id.length; row++)
        sum = (sum + id[row] + delta[row] + (temperature[row] | 0) + (pressure[row] | 0)) | 0;
      return sum;
    };
    return async () => {
      let sum = 0;
      for await (const columns of client.executeIter(selectQuery(task), { shape: 'columns' })) {
        if (task.mode !== 'untouched') sum = touch(columns, sum);
      }
      return task.mode === 'untouched' ? undefined : sum;
    };
  },

  async insertColumns(task) {
    const client = await open(task);
    const { data } = await client.execute(selectQuery(task), { shape: 'columns' });
    return async () => void (await client.insertColumns(`${task.table}_twin`, data));
  },

  async fetchmany(task) {
    const [cursor, touch] = [connect(clientOptions(task)).cursor(DictCursor), createToucher(task.table, false)];
    await cursor.execute('SELECT 1');
    cursor.set_stream_results(true);
    return async () => {
      let sum = 0;
      await cursor.execute(selectQuery(task));
      for (let rows; (rows = await cursor.fetchmany(1000)).length > 0;) sum = sumValues(rows, touch, sum);
      return sum;
    };
  },

  async selectOne(task) {
    const client = await open(task);
    return async (pause) => {
      let sum = 0;
      for (let left = task.count!; left > 0; left--) {
        await pause();
        sum += (await client.execute<Row>('SELECT 1 AS n')).data[0]!.n;
      }
      return sum;
    };
  },

  async servePages(task) {
    const pool = new Pool(clientOptions(task));
    return () =>
      serve(task.count!, async (_, response) =>
        response.end(JSON.stringify((await pool.execute(PAGE_QUERY, { decode: 'json' })).data)),
      );
  },

  async takeEvents(task) {
    const inserter = new Pool(clientOptions(task)).inserter('visits');
    return () =>
      serve(task.count!, async (request, response) => {
        await inserter.write(await readEvent(request));
        response.end();
      }).finally(() => inserter.close());
  },

  async smallInserts(task) {
    const isVaried = task.from === 'varied_visits';
    const [client, rows] = [await open(task), (isVaried ? variedVisits : visits)(task.rows!)];
    const insert = (): Promise<unknown> => client.insert(task.from!, rows, { ignoreUnknownKeys: isVaried });
    for (let left = WARM_UP_CALLS; left > 0; left--) await insert();
    return async (pause) => {
      for (let left = task.count!; left > 0; left--) await pause().then(insert);
    };
  },

  async insertRaw({ path, ...task }) {
    const [client, format] = [await open(task), serverFormatFor(path!)];
    return async () =>
      void (await client.insertRaw(task.from ?? `${task.table}_twin`, createReadStream(path!), { format }));
  },

  async copy(task) {
    const [source, target] = [await open(task), await open({ ...task, server: task.target! })];
    return async () => void (await etl.copy(source, selectQuery(task), target, `${task.table}_twin`));
  },

  async importFile(task) {
    const client = await open(task);
    return async () => void (await etl.importFile(client, task.from ?? `${task.table}_twin`, task.path!));
  },

  async exportFile(task) {
    const client = await open(task);
    return async () => void (await etl.exportRows(client, selectQuery(task), task.path!));
  },
};
