// The fast path of inserts: a builder takes a run of values in one loop, with its position in a local variable, and leaves
// that loop only for an unusual value. One call for each value would cost more than most values take to write.
import { type Writer, writeText } from '../../wire/index.js';
import type { Builder } from '../codec.js';
import { pushElement } from './element.js';
import type { ParsePlain } from './plain-text.js';

/** Appends values from `from` on while they are usual, and gives the index of the first that it has not appended. */
export type WriteRun = (out: Writer, values: readonly unknown[], from: number, to: number) => number;

/** A type's loops, by the `typeof` of the values that each takes. */
export type RunWriters = Partial<Record<string, WriteRun>>;

/** Longer text is no usual spelling of a value that has a fixed width. */
const MAX_PLAIN_LENGTH = 40;
const TEXT_RUN_VALUES = 256;
const runBytes = Buffer.allocUnsafeSlow(TEXT_RUN_VALUES * MAX_PLAIN_LENGTH * 3);

/** Adds the first `count` values, of which any may be `TYPE_DEFAULT`. The builder may overwrite them. */
export function pushRun(builder: Builder, values: unknown[], count: number): void {
  if (builder.pushRun) builder.pushRun(values, count);
  else for (let index = 0; index < count; index++) pushElement(builder, values[index], false);
}

/** The loop for text. Many texts are turned into bytes by one native call, which is faster than reading their characters. */
export function textRunWriter(parsePlain: ParsePlain, write: (out: Writer, value: unknown) => void): WriteRun {
  return (out, values, from, to) => {
    let [end, joined] = [from, ''];
    for (const limit = Math.min(to, from + TEXT_RUN_VALUES); end < limit; end++) {
      const value = values[end];
      if (typeof value !== 'string' || value.length > MAX_PLAIN_LENGTH) break;
      joined += value;
    }
    const isAscii = writeText(runBytes, joined, 0, runBytes.length) === joined.length;
    for (let index = from, at = 0; index < end; index++) {
      const text = values[index] as string;
      if (!isAscii || !parsePlain(out, runBytes, at, (at += text.length))) write(out, text);
    }
    return end;
  };
}
