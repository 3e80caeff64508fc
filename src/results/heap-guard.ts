// A full heap ends the process, and cannot be caught. So a result that is kept whole is refused just before.
import { UsageError } from '../errors/index.js';
import { builtIn } from '../runtime/index.js';

const MiB = 2 ** 20;
/** The share of the old generation at which a result is refused. From 80%, V8 ends the process if collections free little. */
const BRINK = 0.75;
/** A longer array is a fatal error in V8, whatever the heap's size. */
const MAX_ROWS = 100_000_000;
const ROWS_BETWEEN_CHECKS = 4096;
const BYTES_BETWEEN_CHECKS = 128 * 1024;
const SLOT_BYTES = 8;

let collectGarbage: (() => void) | undefined;

/** Watches the heap while one result grows. */
export class HeapGuard {
  #rows: number = 0;
  #uncheckedRows: number = 0;
  #uncheckedBytes: number = 0;
  #leastUsed: number = Infinity;

  /** Notes more rows, and throws if the heap is nearly full. At the end, `arrays` arrays will each list all rows. */
  add(rows: number, wireBytes: number, arrays: number): void {
    this.#rows += rows;
    this.#uncheckedRows += rows;
    this.#uncheckedBytes += wireBytes;
    if (this.#uncheckedRows < ROWS_BETWEEN_CHECKS && this.#uncheckedBytes < BYTES_BETWEEN_CHECKS) return;
    this.#uncheckedRows = this.#uncheckedBytes = 0;

    const reserved = this.#rows * arrays * SLOT_BYTES;
    if (this.#rows <= MAX_ROWS || arrays === 0) {
      if (!this.#isPast(BRINK, reserved)) return;
      // What is in use includes garbage, and only a collection tells how much.
      (collectGarbage ??= exposeGc())();
      if (!this.#isPast(BRINK - 0.05, reserved)) return;
    }
    throw new UsageError(
      `The result does not fit in memory: the heap is nearly full after ${this.#rows} rows. ` +
        'Stream it with executeIter, or select less.',
    );
  }

  #isPast(share: number, reserved: number): boolean {
    const { used_heap_size: used, heap_size_limit: total } = builtIn('node:v8').getHeapStatistics();
    const limit = oldGenerationLimit(total);
    this.#leastUsed = Math.min(this.#leastUsed, used);
    // A process that lives near its limit can still take a result that fits in half of what is left.
    return used + reserved > Math.max(limit * share, (this.#leastUsed + limit) / 2);
  }
}

/** V8 reports only the sum of both generations, and the young one's part differs between versions of Node. */
function oldGenerationLimit(total: number): number {
  const flags = [
    ...`${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g),
  ];
  const { resourceLimits } = builtIn('node:worker_threads');
  const declared = Number(flags.at(-1)?.[1] ?? resourceLimits.maxOldGenerationSizeMb ?? 0) * MiB;
  return declared > 0 && declared < total ? declared : total * 0.9;
}

function exposeGc(): () => void {
  if (globalThis.gc) return globalThis.gc;
  const { setFlagsFromString } = builtIn('node:v8');
  setFlagsFromString('--expose-gc');
  const gc = builtIn('node:vm').runInNewContext('gc') as () => void;
  setFlagsFromString('--no-expose-gc');
  return gc;
}
