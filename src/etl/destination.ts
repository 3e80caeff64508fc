import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createGzip } from 'node:zlib';
import { UsageError } from '../errors/index.js';
import { untilAborted } from '../runtime/index.js';

/** A file's path, or a stream. A stream is ended on success and destroyed on failure, but for stdout and stderr. */
export type Destination = string | URL | NodeJS.WritableStream;

/** How much waits to be written while the next pieces are made. */
const BUFFERED_BYTES = 2 ** 22;
const SYNC_BYTES = 2 ** 24;

/** The path of a destination that is no stream. */
export function destinationPath(destination: Destination): string | undefined {
  if (destination instanceof URL) return fileURLToPath(destination);
  if (typeof destination === 'string') return destination;
  if (typeof destination?.write !== 'function')
    throw new UsageError('The destination must be a path or a writable stream.');
  return undefined;
}

/** Writes the content. A file gets its name only when it is whole, so until then an older one stays as it is. */
export async function writeTo(
  destination: Destination,
  content: AsyncIterable<Uint8Array>,
  signal: AbortSignal | undefined,
): Promise<void> {
  const given = destinationPath(destination);
  const pipeTo = (stream: NodeJS.WritableStream): Promise<void> => {
    const options = { signal };
    const isGzip = /\.gz$/i.test(given ?? '');
    return untilAborted(
      isGzip ? pipeline(content, createGzip(), stream, options) : pipeline(content, stream, options),
      signal,
    );
  };
  if (destination === process.stdout || destination === process.stderr) {
    // `pipeline` leaves its listeners on a stream that it does not end, so it gets a stream of its own. A failed write
    // reaches that through its callback, and must not also be an unhandled event.
    const ignore = (): void => {};
    destination.on('error', ignore);
    const own = new Writable({ write: (chunk: Buffer, _, done) => void destination.write(chunk, done) });
    return pipeTo(own).finally(() => setImmediate().then(() => destination.off('error', ignore)));
  }
  if (given === undefined) return pipeTo(destination as NodeJS.WritableStream);
  const existing = await stat(given).catch(() => undefined);
  // Renaming would replace a pipe or a device, such as /dev/stdout.
  if (existing && !existing.isFile()) return pipeTo(createWriteStream(given));

  const path = existing ? await realpath(given) : given;
  const partial = join(dirname(path), `.${randomUUID()}.partial`);
  const file = await open(partial, 'wx', existing?.mode).catch((cause: NodeJS.ErrnoException) => {
    throw new UsageError(`Cannot write to the folder of ${path} (${cause.code}).`, { cause });
  });
  try {
    try {
      await pipeTo(createFileWriter(file));
    } finally {
      await file.close();
    }
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}

/** Unlike the handle's own stream, this leaves it open. It syncs as it goes, so that little is left to wait for at the end. */
function createFileWriter(file: FileHandle): Writable {
  let [unsynced, syncing] = [0, Promise.resolve()];
  const write = async (pieces: Buffer[]): Promise<void> => {
    const size = pieces.reduce((sum, { length }) => sum + length, 0);
    const { bytesWritten } = await file.writev(pieces);
    if (bytesWritten < size) await file.appendFile(Buffer.concat(pieces).subarray(bytesWritten));
    if ((unsynced += size) < SYNC_BYTES) return;
    await syncing;
    [unsynced, syncing] = [0, file.datasync()];
    // It is awaited later.
    syncing.catch(() => {});
  };
  return new Writable({
    highWaterMark: BUFFERED_BYTES,
    writev: (pieces, done) => void write(pieces.map(({ chunk }) => chunk as Buffer)).then(() => done(), done),
    final: (done) => void syncing.then(() => file.sync()).then(() => done(), done),
  });
}
