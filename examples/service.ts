// A small HTTP service that records visits and reports on them.
//   npx tsx examples/service.ts [port]
//   curl localhost:3000/visits --json '{"page": "/pricing"}'
//   curl localhost:3000/pages
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { BufferFullError, ConversionError, Pool, UsageError } from 'clickhouse-native';
import { serverUrl } from './support.js';

interface Visit {
  page: string;
  at?: string;
}

const pool = new Pool(await serverUrl());
// The window lets the table recognise a batch that is sent twice.
await pool.execute(`
  CREATE TABLE IF NOT EXISTS example_service_visits (page String, at DateTime DEFAULT now())
  ENGINE = MergeTree ORDER BY at SETTINGS non_replicated_deduplication_window = 1000`);

const visits = pool.inserter<Visit>('example_service_visits', {
  // Accepted visits wait in this folder until they are stored, so they survive a crash. Use a lasting one in production.
  spool: process.env.SPOOL ?? join(tmpdir(), 'example-service-visits'),
  whenFull: 'reject',
  onError: (error, rows) => console.error(`Refused: ${error.message}`, JSON.stringify(rows)),
});

async function answer(request: IncomingMessage, signal: AbortSignal): Promise<[status: number, body: unknown]> {
  if (request.method === 'POST' && request.url === '/visits') {
    await visits.write((await json(request)) as Visit);
    return [202, {}];
  }
  if (request.url !== '/pages') return [404, { error: 'Try POST /visits or GET /pages.' }];
  const query = 'SELECT page, count() AS visits FROM example_service_visits GROUP BY page ORDER BY visits DESC, page';
  return [200, (await pool.execute(query, { decode: 'json', signal })).data];
}

function statusOf(error: unknown): number {
  if (error instanceof BufferFullError) return 503;
  return error instanceof ConversionError || error instanceof UsageError || error instanceof SyntaxError ? 400 : 500;
}

const service = createServer(async (request, response) => {
  // If the caller leaves, its query is stopped on the server.
  const caller = new AbortController();
  response.on('close', () => caller.abort());
  const [status, body] = await answer(request, caller.signal).catch(
    (error: Error) => [statusOf(error), { error: error.message }] as const,
  );
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
});
const stopping = Promise.race([once(process, 'SIGTERM'), once(process, 'SIGINT')]);
await once(service.listen(Number(process.argv[2] ?? 3000), '127.0.0.1'), 'listening');
console.log(`Listening on http://127.0.0.1:${(service.address() as AddressInfo).port}`);

await stopping;
await once(service.close(), 'close');
await pool.close(); // This stores what the inserter still holds, or leaves it in the spool for the next start.
console.log(`Stored ${visits.stats.rowsStored} visits.`);
