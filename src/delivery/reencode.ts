// Makes a batch from some rows of another: a part of it, or all of it for a table that has changed.
import { type ColumnCodecs, LOSSLESS_VALUES, sharedCodecs, type ValueOptions } from '../columns/index.js';
import { createTarget, type Target } from '../insert/index.js';
import { Pacer } from '../runtime/index.js';
import { Reader } from '../wire/index.js';
import { Batch } from './batch.js';
import { Batcher } from './batcher.js';
import { BufferPool } from './buffer-pool.js';
import { RowRecorder } from './row-recorder.js';

/** The new batch, and the rows that its table cannot hold. */
interface Reencoded {
  batch: Batch;
  /** Their indexes in the old batch. */
  refused: number[];
  /** Why the first of them was refused. */
  error?: unknown;
}

/** Takes the rows whose index `isTaken`. A block that is taken whole, for the same target, is not touched. */
export async function reencode(
  from: Batch,
  isTaken: (index: number) => boolean,
  { token = from.token, target = from.target }: { token?: string; target?: Target } = {},
): Promise<Reencoded> {
  const result: Reencoded = { batch: new Batch(target, token), refused: [] };
  const recorder = new RowRecorder(from.target);
  const rules = { maxRows: Infinity, maxBytes: Infinity, buffers: new BufferPool() };
  const batcher = new Batcher(forDecodedValues(target, from.target, recorder.names), rules, ({ chunks }) =>
    chunks.forEach((chunk) => result.batch.add(chunk)),
  );
  const pacer = new Pacer();
  let first = 0;
  for (const chunk of from.chunks) {
    const taken = Array.from({ length: chunk.block.rows }, (_, row) => isTaken(first + row));
    if (target === from.target && !taken.includes(false)) result.batch.add(chunk);
    else if (taken.includes(true)) {
      const originals = new Reader(chunk.originals);
      for (const [index, row] of chunk.block.toRows(withOptions(from.target, LOSSLESS_VALUES)).entries()) {
        recorder.read(originals, row);
        try {
          if (taken[index]) batcher.add([row]);
        } catch (error) {
          result.error ??= error;
          result.refused.push(first + index);
        }
        if (index % 256 === 0 && pacer.isDue) await pacer.pause();
      }
      batcher.cut();
    }
    first += chunk.block.rows;
  }
  return result;
}

/** The codecs of a target, with other options. */
export function withOptions({ codecs }: Target, options: ValueOptions): ColumnCodecs {
  return sharedCodecs({ ...codecs.options, ...options }, codecs.context.sessionZone);
}

/** A value that was read back from a block is in the lossless form, and only an original one in the user's own. */
function forDecodedValues(target: Target, old: Target, kept: readonly string[]): Target {
  const decoded = new Set(old.columns.map(({ name }) => name));
  for (const name of kept) decoded.delete(name);
  const lossless = createTarget(target.columns, target.schema, withOptions(target, LOSSLESS_VALUES));
  return {
    ...target,
    columns: target.columns.map((column, index) => (decoded.has(column.name) ? lossless.columns[index]! : column)),
  };
}
