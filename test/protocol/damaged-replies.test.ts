// A packet's code has no checksum, so a reply can go wrong between its blocks. No real server sends these.
import { expect, test } from 'vitest';
import { ProtocolError } from '../../src/index.js';
import { startProxy } from '../support/proxy.js';
import { expectFailure, queryValue, useServer } from '../support/server.js';

const server = useServer();
const [PONG, END_OF_STREAM] = [4, 5];

/** A client whose next statement with `marker` is answered with this packet, in the server's place. */
async function answering(marker, code) {
  const proxy = await startProxy(server.port);
  const client = server.connect({ port: proxy.port, pingAfterIdleMs: 60_000 });
  proxy.tap = (chunk, direction, link) => {
    if (direction !== 'up' || !chunk.includes(marker)) return;
    proxy.tap = undefined;
    link.client.write(Uint8Array.of(code));
    return Buffer.alloc(0);
  };
  return { client, proxy };
}

test.each([
  [PONG, 'a Pong in the middle of a reply'],
  [END_OF_STREAM, 'ended its reply too early'],
])('the packet %i in place of a result is an error, and costs the connection', async (code, message) => {
  const { client, proxy } = await answering('marker', code);
  const error = await expectFailure(client.execute('SELECT 1 AS marker'));
  expect([error.constructor, error.message]).toEqual([ProtocolError, expect.stringContaining(message)]);
  expect(await queryValue(client, 'SELECT 2')).toBe(2);
  expect(proxy.connections).toBeGreaterThan(1);
});

test('an insert that ends before its rows were asked for is no success', async () => {
  const [table, { client }] = [await server.table('id UInt8'), await answering('INSERT INTO', END_OF_STREAM)];
  await expect(client.insert(table, [[1]])).rejects.toThrow('none of them were sent');
});
