import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../errors/index.js';
import { untilAborted } from '../runtime/index.js';

/** A file's path, or a stream. A stream is ended on success and destroyed on failure, but for stdout and stderr. */
export type Destination = string | URL | NodeJS.WritableStream;

/** Writes the text. A file gets its name only when it is whole, so until then an older one stays as it is. */
export async function writeTo(
  destination: Destination,
  text: AsyncIterable<string>,
  signal: AbortSignal | undefined,
): Promise<void> {
  const pipeTo = (stream: NodeJS.WritableStream): Promise<void> =>
    untilAborted(
      pipeline(text, stream, { signal, end: stream !== process.stdout && stream !== process.stderr }),
      signal,
    );
  if (typeof destination !== 'string' && !(destination instanceof URL)) {
    if (typeof destination?.write !== 'function')
      throw new UsageError('The destination must be a path or a writable stream.');
    return pipeTo(destination);
  }
  const given = destination instanceof URL ? fileURLToPath(destination) : destination;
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
      for await (const chunk of text) await file.appendFile(chunk);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(partial, path);
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}
