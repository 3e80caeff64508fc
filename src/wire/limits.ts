import { ProtocolError } from '../errors/index.js';

const MiB = 2 ** 20;

/** The most that a peer may send. Each limit is far above anything real, and the manual lists them. */
export const LIMITS = {
  'bytes in a compressed frame': 64 * MiB,
  'bytes in a name or a message': 16 * MiB,
  'bytes in a string': 1024 * MiB,
  'bytes in a block': 2047 * MiB,
  'values in a column': 100_000_000,
  'columns in a block': 100_000,
  'items in a list': 1_000_000,
  'levels of nesting': 200,
} as const;

/** What is limited. */
export type Limit = keyof typeof LIMITS;

/** Gives `count` back, unless it is past the limit. */
export function withinLimit(count: number, limit: Limit): number {
  if (count <= LIMITS[limit]) return count;
  throw new ProtocolError(`Found ${count} ${limit}, past the limit of ${LIMITS[limit]}. The data is probably damaged.`);
}
