import { Readable } from 'node:stream';

/**
 * Keeps the error of a Node stream from being uncaught while the stream waits to be read. Reading the stream still
 * throws that error. Any other value is left alone.
 */
export function deferStreamError(source: unknown): void {
  if (source instanceof Readable) source.on('error', () => {});
}
