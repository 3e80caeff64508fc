// The shared server, with a database for each test file. Expected values come over HTTP, past the code under test.
import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, inject, onTestFinished } from 'vitest';
import { Client, Pool } from '../../src/index.js';
import { ALL_TYPES } from './families.js';

export { ALL_TYPES, SERVER_ZONE } from './families.js';

export const READER = { user: 'reader', password: 'se/cr@t#1' };

export async function httpBytes(httpUrl, query, parameters = {}, headers = {}) {
  const response = await fetch(`${httpUrl}/?${new URLSearchParams(parameters)}`, {
    method: 'POST',
    body: query,
    headers,
  });
  const body = Buffer.from(await response.arrayBuffer());
  if (!response.ok) throw new Error(`${body} In: ${String(query).slice(0, 300)}`);
  return body;
}

export async function httpText(httpUrl, query, parameters = {}, headers = {}) {
  return (await httpBytes(httpUrl, query, parameters, headers)).toString().replace(/\n$/, '');
}

export function closedAfterTest(resource) {
  onTestFinished(() => resource.close({ timeoutMs: 0 }));
  return resource;
}

export function useServer() {
  const { port, httpUrl } = inject('server');
  const database = `test_${randomUUID().slice(0, 8)}`;
  const url = `clickhouse://127.0.0.1:${port}/${database}`;
  const client = new Client(url);
  let tables = 0;
  beforeAll(() => httpText(httpUrl, `CREATE DATABASE ${database}`));
  afterAll(async () => {
    await client.close({ timeoutMs: 0 });
    await httpText(httpUrl, `DROP DATABASE ${database}`);
  });

  const withDefaults = (settings) => ({ database, default_format: 'TSVRaw', ...ALL_TYPES, ...settings });
  const server = {
    port,
    httpUrl,
    url,
    database,
    /** The file's own client. */
    client,
    connect: (options = {}) => closedAfterTest(new Client(url, options)),
    pool: (options = {}) => closedAfterTest(new Pool(url, options)),
    text: (query, settings = {}) => httpText(httpUrl, query, withDefaults(settings)),
    bytes: (query, settings = {}) => httpBytes(httpUrl, query, withDefaults(settings)),
    lines: async (query, settings = {}) => (await server.text(query, settings)).split('\n'),
    /** Creates a table, and gives its name. */
    async table(columns, engine = 'Memory') {
      const name = `t${++tables}`;
      await server.text(`CREATE TABLE ${name} (${columns}) ENGINE = ${engine}`);
      return name;
    },
    /** Inserts values into a new column `v` of this type, and gives the server's text of `expression` for each. */
    async stored(type, values, { expression = 'v', ...options } = {}) {
      const table = await server.table(`v ${type}`);
      await client.insert(
        table,
        values.map((v) => ({ v })),
        options,
      );
      return server.lines(`SELECT ${expression} FROM ${table}`);
    },
    count: async (table) => Number(await server.text(`SELECT count() FROM ${table}`)),
    /** Equal for two tables with the same rows, in any order. */
    checksum: (table) => server.text(checksumQuery(table)),
    /** How many queries of this file's database are running, other than this one. */
    running: () => server.count(`system.processes WHERE current_database = '${database}' AND query_id != queryID()`),
    untilIdle: (timeout = 2000) => expect.poll(server.running, { timeout }).toBe(0),
    async logged(columns, queryId) {
      await server.text('SYSTEM FLUSH LOGS query_log');
      return server.text(
        `SELECT ${columns} FROM system.query_log WHERE query_id = '${queryId}' AND type != 'QueryStart'`,
      );
    },
  };
  return server;
}

export function checksumQuery(table) {
  return `SELECT count(), sum(cityHash64(formatRow('RowBinary', *))) FROM ${table}`;
}

/** What a promise rejects with. It must reject. */
export function expectFailure(promise) {
  return promise.then(
    () => expect.unreachable('It should have failed.'),
    (error) => error,
  );
}

/** The first value of the first row. */
export async function queryValue(db, query, options = {}) {
  return (await db.execute(query, { ...options, shape: 'arrays' })).data[0][0];
}

export async function toArray(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
