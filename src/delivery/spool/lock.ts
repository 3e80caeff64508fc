// One owner for a folder. The owner listens on a socket in it, which the system closes however the process ends. A process
// id could not serve, since ids repeat in containers.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, closeSync, openSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { UsageError } from '../../errors/index.js';

/** The longest path of a socket that every system takes. */
const MAX_PATH_BYTES = 103;
const ATTEMPTS = 3;

/** Gives the function that unlocks. */
export async function lockFolder(folder: string): Promise<() => void> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    // Two that start together see each other, and both step back.
    if (attempt > 0) await sleep(Math.random() * 50);
    const unlock = await (process.platform === 'win32' ? lockByPipe(folder) : lockBySocket(folder));
    if (unlock) return unlock;
  }
  throw new UsageError(
    `The spool ${folder} is in use by another inserter. Give each process and each table a folder of its own.`,
  );
}

/** Each contender listens under a name of its own before it looks for others, so two can never both find none. */
async function lockBySocket(folder: string): Promise<(() => void) | undefined> {
  const own = `${randomBytes(6).toString('hex')}.lock`;
  const isLong = Buffer.byteLength(join(folder, own)) > MAX_PATH_BYTES;
  if (isLong && process.platform !== 'linux')
    throw new UsageError(`The path of the spool ${folder} is too long for its lock.`);
  const handle = isLong ? openSync(folder, 'r') : undefined;
  const base = isLong ? `/proc/self/fd/${handle}` : folder;
  let server: Server | undefined;
  const unlock = (): void => {
    server?.close();
    rmSync(join(folder, own), { force: true });
    if (handle !== undefined) closeSync(handle);
  };
  try {
    server = await listen(join(base, own));
    chmodSync(join(folder, own), 0o600);
    for (const name of readdirSync(folder).filter((other) => /^[\da-f]{12}\.lock$/.test(other) && other !== own)) {
      if (await isListening(join(base, name))) return void unlock();
      rmSync(join(folder, name), { force: true });
    }
    return unlock;
  } catch (error) {
    unlock();
    throw error;
  }
}

async function lockByPipe(folder: string): Promise<(() => void) | undefined> {
  const name = createHash('sha256').update(realpathSync.native(folder)).digest('hex');
  return listen(`\\\\.\\pipe\\clickhouse-native-${name}`).then(
    (server) => () => void server.close(),
    (error: NodeJS.ErrnoException) => (error.code === 'EADDRINUSE' ? undefined : Promise.reject(error)),
  );
}

async function listen(path: string): Promise<Server> {
  // Without `exclusive`, the primary of a cluster would hold the socket for its worker.
  const server = createServer((socket) => socket.destroy()).listen({ path, exclusive: true });
  await once(server, 'listening');
  return server.unref();
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  const failure = await once(socket, 'connect').then(
    () => undefined,
    (error: NodeJS.ErrnoException) => error.code,
  );
  socket.on('error', () => {}).destroy();
  return failure !== 'ECONNREFUSED' && failure !== 'ENOENT' && failure !== 'ENOTSOCK';
}
