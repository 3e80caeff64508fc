// The two forms in which rows that were given up are handed back.
import { parseType, type ValueOptions, withStatesAsStrings } from '../columns/index.js';
import { gapFlags, Plan } from '../insert/index.js';
import type { AnyRow } from '../results/index.js';
import { Pacer } from '../runtime/index.js';
import { Writer } from '../wire/index.js';
import type { Batch } from './batch.js';
import { reencode, withOptions } from './reencode.js';

/** The rows as objects. JSON is the default, since such rows usually go to a log or a queue. */
export async function toObjects(batch: Batch, decode: ValueOptions['decode'] = 'json'): Promise<AnyRow[]> {
  const [codecs, pacer] = [withOptions(batch.target, { decode }), new Pacer()];
  const parts: AnyRow[][] = [];
  for (const { block } of batch.chunks) {
    parts.push(block.toRows(codecs));
    if (pacer.isDue) await pacer.pause();
  }
  return parts.flat();
}

/** The rows in the format Native. A block cannot mark single cells, so rows that lack other columns get other blocks. */
export async function toNative(batch: Batch): Promise<Buffer> {
  const { columns } = batch.target;
  const patterns = batch.chunks.flatMap(({ block }) => {
    const partial = columns.flatMap(({ fill }, column) => (fill === undefined ? [gapFlags(block, column)] : []));
    return Array.from({ length: block.rows }, (_, row) => partial.map((flags) => flags[row]).join(''));
  });
  const out = new Writer();
  for (const pattern of new Set(patterns)) {
    const { batch: alike } = await reencode(batch, (index) => patterns[index] === pattern);
    for (const { block } of alike.chunks) {
      // For a column that is left out and has no DEFAULT, the server would store zero, which most Enums do not have.
      const { listed } = Plan.for(
        batch.target,
        block.presence.map((rows, column) => (columns[column]!.fill === undefined ? rows : 'all')),
      );
      out.varint(listed.length);
      out.varint(block.rows);
      for (const column of listed) {
        const { name, type, isCast } = columns[column]!;
        out.string(name);
        out.string(isCast ? withStatesAsStrings(parseType(type)) : type);
        block.content(column).writeData(out);
      }
    }
  }
  return Buffer.from(out.written);
}
