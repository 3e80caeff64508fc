// The fast path of inserts: many values are written by one loop, which makes a call only for an unusual value. One call
// for each value would cost more than most values take to write.
import { compile } from '../../runtime/index.js';
import { setInt64, type Writer, writeText } from '../../wire/index.js';
import type { Builder, Slots, UsualCase } from '../codec.js';
import { pushElement } from './element.js';
import type { ParsePlain } from './plain-text.js';

type RunWriter = (builder: Builder, values: readonly unknown[], count: number) => void;

/** Longer text is no usual spelling of a value that has a fixed width. */
const MAX_PLAIN_LENGTH = 40;
const TEXT_RUN_VALUES = 256;
const runBytes = Buffer.allocUnsafeSlow(TEXT_RUN_VALUES * MAX_PLAIN_LENGTH * 3);
const bigint = new BigUint64Array(1);

/** What the source of a {@link UsualCase} may use. `halves` shares its memory with `bigint`. */
const HELPERS = { setInt64, bigint, halves: new Int32Array(bigint.buffer), pushElement };

/** Adds the first `count` values, of which any may be `TYPE_DEFAULT`. The builder may overwrite them. */
export function pushRun(builder: Builder, values: unknown[], count: number): void {
  if (builder.pushRun) builder.pushRun(values, count);
  else for (let index = 0; index < count; index++) pushElement(builder, values[index], false);
}

/** The usual case of a type that is stored as an integer. `test` must leave a safe integer in `stored`. */
export function integerCase(test: string, width: number): UsualCase {
  return { test, store: width === 8 ? 'setInt64(view, at, stored)' : `view.setInt${width * 8}(at, stored | 0, true)` };
}

/**
 * The source that fills the slots of the builder called `name`, in three parts for a loop over `i` from 0 to `count`.
 * `step` writes `value`, and runs `pushUnusual` if no usual case applies.
 */
export function slotSource(
  { width, cases }: Slots,
  name: string,
  pushUnusual: string,
): { before: string; step: string; after: string } {
  const [out, start] = [`${name}Out`, `${name}Start`];
  const usual = cases.map(({ test, store }) => `if (${test}) { ${store}; } else `).join('');
  return {
    // An unusual value is pushed into its reserved slot, so the writer does not grow and the view stays valid.
    before: `const ${out} = ${name}.slots.out, ${start} = ${out}.reserve(count * ${width}), ${name}View = ${out}.view;`,
    step: `{ const view = ${name}View, at = ${start} + i * ${width}; let stored;
      ${usual} { ${out}.length = at; ${pushUnusual}; } }`,
    after: `${out}.length = ${start} + count * ${width};`,
  };
}

/** Compiles a function whose source has parts from {@link slotSource}. The rest is as for `compile`. */
export function compileLoop<F>(source: string, cacheKey: string): F | undefined {
  return compile<(helpers: typeof HELPERS) => F>(
    `({ ${Object.keys(HELPERS).join()} }) => ${source}`,
    cacheKey,
  )?.(HELPERS);
}

/** The loop that fills these slots from a list of values. */
export function createRunWriter(slots: Slots): RunWriter | undefined {
  const { before, step, after } = slotSource(slots, 'builder', 'pushElement(builder, value, false)');
  return compileLoop(
    `function writeRun(builder, values, count) {
      ${before} for (let i = 0; i < count; i++) { const value = values[i]; ${step} } ${after}
    }`,
    '',
  );
}

/** The loop for text. Many texts are turned into bytes by one native call, which is faster than reading their characters. */
export function pushTexts(builder: Builder, out: Writer, parse: ParsePlain, values: unknown[], count: number): void {
  for (let from = 0; from < count; from += TEXT_RUN_VALUES) {
    const to = Math.min(count, from + TEXT_RUN_VALUES);
    let joined = '';
    for (let index = from, value; index < to; index++) if (isShortText((value = values[index]))) joined += value;
    const isAscii = writeText(runBytes, joined, 0, runBytes.length) === joined.length;
    for (let index = from, at = 0; index < to; index++) {
      const value = values[index];
      if (!(isAscii && isShortText(value) && parse(out, runBytes, at, (at += value.length))))
        pushElement(builder, value, false);
    }
  }
}

function isShortText(value: unknown): value is string {
  return typeof value === 'string' && value.length <= MAX_PLAIN_LENGTH;
}
