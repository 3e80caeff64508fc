// A loopback proxy in front of the real server, for the faults that a server cannot be asked for.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { onTestFinished } from 'vitest';

/** Serves on a free loopback port until the test ends. */
export async function listen(onSocket, tls = undefined) {
  const sockets = new Set();
  const listener = tls ? createTlsServer(tls, onSocket) : createServer(onSocket);
  listener.on('connection', (socket) => {
    sockets.add(socket.setNoDelay(true).on('error', () => {}));
    socket.on('close', () => sockets.delete(socket));
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  const close = () => {
    dropAll();
    listener.close();
  };
  onTestFinished(close);
  return { port: listener.address().port, sockets, dropAll, close };
}

/** A port on which nothing listens. */
export async function closedPort() {
  const { port, close } = await listen(() => {});
  close();
  return port;
}

/**
 * `proxy.arm(fault)` strikes once: `{ direction: 'up' | 'down', kind, offset }`, counting bytes from then on.
 * A kind is `cut`, `reset`, `stall` or `flip` (with `bit`). `proxy.tap` sees, and may replace, every chunk.
 */
export async function startProxy(targetPort, tls = undefined) {
  let fault;
  const proxy = {
    connections: 0,
    bytes: { up: 0, down: 0 },
    /** How often a client has spoken after it had listened. */
    roundTrips: 0,
    hasStruck: false,
    tap: undefined,
    arm(next) {
      fault = next;
      proxy.bytes = { up: 0, down: 0 };
      proxy.hasStruck = false;
    },
  };
  const relay = (client) => {
    proxy.connections++;
    const server = connect(targetPort, '127.0.0.1').setNoDelay(true);
    let isStalled = false;
    let lastDirection = 'down';
    const link = { client, server, stall: () => (isStalled = true) };
    const forward = (direction, from, to) => {
      from.on('error', () => to.destroy()).on('close', () => (from === server && isStalled ? undefined : to.end()));
      from.on('data', (received) => {
        if (direction === 'up' && lastDirection === 'down') proxy.roundTrips++;
        lastDirection = direction;
        proxy.rewrite?.(received, direction, link);
        const chunk = proxy.tap?.(received, direction, link) ?? received;
        if (isStalled || to.destroyed || to.writableEnded) return;
        const at = fault?.direction === direction ? fault.offset - proxy.bytes[direction] : Infinity;
        proxy.bytes[direction] += chunk.length;
        if (at < chunk.length) {
          const { kind, bit } = fault;
          fault = undefined;
          proxy.hasStruck = true;
          if (kind !== 'flip') return strike(kind, link, to, chunk.subarray(0, at));
          chunk[at] ^= 1 << bit;
        }
        if (to.write(chunk)) return;
        from.pause();
        to.once('drain', () => from.resume());
      });
    };
    client.on('close', () => server.resume().destroySoon());
    forward('up', client, server);
    forward('down', server, client);
  };
  return Object.assign(proxy, await listen(relay, tls));
}

/** A proxy through which the server says that it is another release, such as `'25.8'`. */
export async function startProxyAsRelease(targetPort, release) {
  const proxy = await startProxy(targetPort);
  const greeted = new WeakSet();
  proxy.rewrite = (chunk, direction, link) => {
    if (direction === 'up' || greeted.has(link)) return;
    greeted.add(link);
    // Hello has its code, the length of the server's name, that name, and then a byte each for the year and the month.
    chunk.set(release.split('.').map(Number), 2 + chunk[1]);
  };
  return proxy;
}

function strike(kind, { client, server, stall }, to, before) {
  stall();
  to.write(before, () => {
    if (kind === 'stall') return;
    for (const socket of [client, server])
      if (!socket.destroyed) socket[kind === 'reset' ? 'resetAndDestroy' : 'destroy']();
  });
}
