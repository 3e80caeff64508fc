// Loopback proxies that behave like networks.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** 1 Gbit/s. */
const BYTES_PER_MS = 125_000;
/** Timers are coarse, so this much may be sent ahead of the clock, or caught up. */
const SLACK_MS = 3;

const ONE_WAY_MS = 20;

/** `slow` carries 1 Gbit/s in each direction. `far` has a round trip of 40 ms, and takes one to open a connection. */
export type Link = 'slow' | 'far';

/** Starts a proxy, and gives its port. */
export async function linkTo(port: number, link: Link): Promise<number> {
  const relay = link === 'slow' ? throttle : delay;
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port, noDelay: true });
    relay(server, client);
    if (link === 'slow') return relay(client, server);
    // Over a real link the client could send nothing until TCP's handshake had gone there and back.
    client.on('error', () => server.destroy());
    setTimeout(() => relay(client, server), 2 * ONE_WAY_MS);
  });
  await once(listener.listen(0, '127.0.0.1').unref(), 'listening');
  return (listener.address() as AddressInfo).port;
}

function throttle(from: Socket, to: Socket): void {
  let freeAt = 0;
  from.on('error', () => to.destroy()).on('end', () => to.end());
  from.on('data', (chunk) => {
    const now = performance.now();
    freeAt = Math.max(freeAt, now - SLACK_MS) + chunk.length / BYTES_PER_MS;
    to.write(chunk);
    if (freeAt - now < SLACK_MS && to.writableLength < 2 ** 20) return;
    from.pause();
    const resume = (): unknown => (to.writableNeedDrain ? to.once('drain', () => from.resume()) : from.resume());
    setTimeout(resume, freeAt - now - SLACK_MS);
  });
}

function delay(from: Socket, to: Socket): void {
  from.on('error', () => to.destroy()).on('end', () => setTimeout(() => to.end(), ONE_WAY_MS));
  from.on('data', (chunk) => setTimeout(() => to.write(chunk), ONE_WAY_MS));
}
