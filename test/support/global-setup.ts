// One server for all test files: the one that CLICKHOUSE_TEST_URL names, or else an embedded one. Without it, the run fails.
import { startServer } from '../../src/embedded/index.js';
import { SERVER_OPTIONS } from './server-options.js';

export default async function setup({ provide }) {
  // This is for running only those files that need no server. All others then fail.
  if (process.env.CLICKHOUSE_TEST_URL === 'none') return undefined;
  if (process.env.CLICKHOUSE_TEST_URL) {
    const { hostname, port } = new URL(process.env.CLICKHOUSE_TEST_URL);
    if (!/^(127\.0\.0\.1|localhost)$/.test(hostname))
      throw new Error('The tests break connections and make load, so their server must be on loopback.');
    const httpUrl = `http://127.0.0.1:${process.env.CLICKHOUSE_TEST_HTTP_PORT ?? 8123}`;
    await fetch(`${httpUrl}/ping`);
    return void provide('server', { port: Number(port || 9000), httpUrl });
  }
  const server = await startServer(SERVER_OPTIONS);
  provide('server', { port: server.port, httpUrl: server.httpUrl });
  return () => server.stop();
}
