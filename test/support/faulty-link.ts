// A loopback proxy that resets connections at seeded points of inserts. The tests and the soak both use it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const END_OF_STREAM = 5;

/**
 * Of the inserts that pass, about `share` are struck: on the way up, on the way down, or between the server's commit and
 * its reply. With `withSilence`, half of those connections go silent instead of being reset.
 */
export async function startFaultyLink(targetPort, random, share = 0.5, withSilence = false) {
  const link = { port: 0, faults: { up: 0, down: 0, committed: 0 }, close: () => void listener.close() };
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
    let fault;
    const forward = (direction, from, to) => {
      from.on('error', () => to.destroy()).on('close', () => to.destroy());
      from.on('data', (chunk) => {
        if (direction === 'up' && chunk.includes('INSERT INTO')) {
          const kind = Object.keys(link.faults)[random(3)];
          fault = random(100) < share * 100 ? { kind, left: random(kind === 'up' ? 600 : 1500) } : undefined;
        }
        const isReply = fault?.kind === 'committed' && direction === 'down' && chunk.at(-1) === END_OF_STREAM;
        const passed = isReply ? 0 : fault?.kind === direction ? fault.left : Infinity;
        if (fault?.kind === direction) fault.left -= chunk.length;
        if (passed >= chunk.length) return void to.write(chunk);
        link.faults[fault.kind]++;
        fault = undefined;
        from.pause();
        if (withSilence && random(2)) return void from.removeAllListeners('data').resume();
        to.write(chunk.subarray(0, passed), () =>
          [client, server].forEach((end) => end.destroyed || end.resetAndDestroy()),
        );
      });
    };
    forward('up', client, server);
    forward('down', server, client);
  });
  await once(listener.listen(0, '127.0.0.1').unref(), 'listening');
  link.port = listener.address().port;
  return link;
}
