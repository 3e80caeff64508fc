// An HTTP service under 64 concurrent requests, which come from a process of their own.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { promisify } from 'node:util';
import { type Row, visits } from './tables.js';
import type { Measurement } from './task.js';

/** What the service answers with. */
export const PAGE_QUERY = 'SELECT * FROM events LIMIT 1000';

const CALLERS = `
  const http = require('node:http');
  const [port, count, body] = process.argv.slice(1);
  const [agent, times] = [new http.Agent({ keepAlive: true }), []];
  const call = () => new Promise((resolve, reject) => {
    http.request({ host: '127.0.0.1', port, agent, method: 'POST' }, (response) => response.resume().on('end', resolve)).on('error', reject).end(body);
  });
  let left = Number(count);
  async function caller() {
    while (left-- > 0) {
      const start = performance.now();
      await call();
      times.push(performance.now() - start);
    }
  }
  const start = performance.now();
  Promise.all(Array.from({ length: 64 }, caller)).then(() => {
    const p99Ms = times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)];
    console.log(JSON.stringify({ wallMs: performance.now() - start, p99Ms }));
    agent.destroy();
  });`;

type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<unknown>;

/** Serves `count` requests, each of which brings one event. A handler that fails ends the process. */
export async function serve(count: number, handle: Handler): Promise<Partial<Measurement>> {
  const server = createServer((request, response) => void handle(request, response)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const args = [(server.address() as AddressInfo).port, count, JSON.stringify(visits(2)[1])].map(String);
  return JSON.parse((await promisify(execFile)(process.execPath, ['-e', CALLERS, ...args])).stdout);
}

/** The event that a request brings. */
export async function readEvent(request: IncomingMessage): Promise<Row> {
  let body = '';
  await once(
    request.on('data', (chunk) => (body += chunk)),
    'end',
  );
  return JSON.parse(body);
}
