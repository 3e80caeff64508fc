// The fast path for the rows of an array: generated loops add a few hundred rows to a block at once.
import { compileLoop, pushRun, slotSource } from '../columns/index.js';
import type { AnyRow } from '../results/index.js';
import { getField } from '../runtime/index.js';
import type { BlockBuilder } from './block-builder.js';

/** V8 optimises a short function sooner, and keeps more of its variables in registers. */
const COLUMNS_IN_LOOP = 12;

type Loop = (block: BlockBuilder, rows: readonly AnyRow[], count: number, lists: unknown[][]) => void;

/** Adds the values of the first `count` rows, whose keys have been checked. After an error the block must be truncated. */
export type RunEncoder = (rows: readonly AnyRow[], count: number) => void;

/**
 * `keys` has the key or the index of each column in a row, and `sample` shows what the values are like. Gives nothing
 * where code cannot be generated.
 */
export function createRunEncoder(
  block: BlockBuilder,
  keys: readonly (string | number)[],
  sample: AnyRow,
): RunEncoder | undefined {
  // Numbers and Dates go straight to their bytes. Other values are gathered in a list for their builder, which can then
  // convert many texts in one native call.
  const lists = block.builders.map(({ slots }, column): unknown[] | undefined =>
    slots && typeof getField(sample, String(keys[column])) !== 'string' ? undefined : [],
  );
  const loops: Loop[] = [];
  for (let first = 0; first < keys.length; first += COLUMNS_IN_LOOP) {
    const parts = keys.slice(first, first + COLUMNS_IN_LOOP).map((key, index) => {
      const column = first + index;
      const { before, step, after } = lists[column] ? listSource(column) : directSource(block, column);
      return { before, step: `{ const value = ${readSource(key)}; ${step} }`, after };
    });
    const join = (part: keyof (typeof parts)[0]): string => parts.map((source) => source[part]).join('\n');
    const source = `function encodeRun(block, rows, count, lists) {
      ${join('before')}
      for (let i = 0; i < count; i++) { const row = rows[i]; ${join('step')} }
      ${join('after')}
    }`;
    const loop = compileLoop<Loop>(source, cacheKeyFor(block));
    if (!loop) return undefined;
    loops.push(loop);
  }
  return (rows, count) => {
    for (const loop of loops) loop(block, rows, count, lists as unknown[][]);
    lists.forEach((values, column) => values && pushRun(block.builders[column]!, values, count));
  };
}

function directSource({ builders }: BlockBuilder, column: number): ReturnType<typeof slotSource> {
  const source = slotSource(builders[column]!.slots!, `b${column}`, `block.push(${column}, value, block.rows + i)`);
  return { ...source, before: `const b${column} = block.builders[${column}]; ${source.before}` };
}

function listSource(column: number): ReturnType<typeof slotSource> {
  const step = `list${column}[i] = value ?? block.fillGap(${column}, value, block.rows + i);`;
  return { before: `const list${column} = lists[${column}];`, step, after: '' };
}

/** The key under which the code for a block's rows is compiled. */
export function cacheKeyFor(block: BlockBuilder): string {
  return block.target.columns.map((column) => column.type).join();
}

/** The expression that reads a field of `row`, but not one that every object inherits. */
export function readSource(key: string | number): string {
  const name = JSON.stringify(key);
  return key in Object.prototype ? `(Object.hasOwn(row, ${name}) ? row[${name}] : undefined)` : `row[${name}]`;
}
