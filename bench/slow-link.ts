import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** 1 Gbit/s. */
const BYTES_PER_MS = 125_000;
/** Timers are coarse, so this much may be sent ahead of the clock, or caught up. */
const SLACK_MS = 3;

/** A loopback proxy that limits each direction to 1 Gbit/s. Gives its port. */
export async function slowLinkTo(port: number): Promise<number> {
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port, noDelay: true });
    throttle(client, server);
    throttle(server, client);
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
