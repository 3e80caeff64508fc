// Turns columns of values into rows. A generated literal gives all rows one hidden class, and is several times faster
// than a loop over the names.
import { compile, MAX_COMPILED_COLUMNS, setOwn } from '../runtime/index.js';
import type { InPlace, Values } from './codec.js';

/** Makes `count` rows from one array of values for each column. */
export type RecordMaker = (columns: readonly Values[], count: number) => unknown[];

/** Makes `count` rows of a block, from `start` on. `columns` has the values of the columns that are not read in place. */
export type BlockRecordMaker = (columns: readonly (Values | undefined)[], count: number, start: number) => unknown[];

/** The keys of objects, or the number of values in arrays. */
type RecordForm = readonly string[] | number;

type Generated = (
  columns: readonly (Values | undefined)[],
  count: number,
  start?: number,
  view?: DataView,
  positions?: number[],
) => unknown[];

/** Makes objects with these keys. See `compile` for `cacheKey`. */
export function objectMaker(names: readonly string[], cacheKey: string): RecordMaker {
  return (
    generate(names, [], cacheKey) ??
    ((columns, count) =>
      Array.from({ length: count }, (_, row) => {
        const record: Record<string, unknown> = {};
        names.forEach((name, index) => setOwn(record, name, columns[index]![row]));
        return record;
      }))
  );
}

/** Makes arrays of `width` values. See `compile` for `cacheKey`. */
export function arrayMaker(width: number, cacheKey: string): RecordMaker {
  return (
    generate(width, [], cacheKey) ??
    ((columns, count) => Array.from({ length: count }, (_, row) => columns.map((values) => values[row])))
  );
}

/**
 * The fast path of {@link objectMaker} and {@link arrayMaker}, for one block.
 * Gives nothing if none of its columns can be read in place, or if code cannot be generated.
 */
export function inPlaceMaker(
  form: RecordForm,
  inPlaceColumns: readonly (InPlace | undefined)[],
  cacheKey: string,
): BlockRecordMaker | undefined {
  const input = inPlaceColumns.find(Boolean)?.input;
  const make = input && generate(form, inPlaceColumns, cacheKey);
  const positions = inPlaceColumns.flatMap((column) => column?.positions ?? []);
  return make ? (columns, count, start) => make(columns, count, start, input.view, positions) : undefined;
}

function generate(
  form: RecordForm,
  inPlaceColumns: readonly (InPlace | undefined)[],
  cacheKey: string,
): Generated | null {
  const width = typeof form === 'number' ? form : form.length;
  if (width > MAX_COMPILED_COLUMNS) return null;
  const constants: string[] = [];
  let positions = 0;
  const values = Array.from({ length: width }, (_, index) => {
    const column = inPlaceColumns[index];
    if (!column) constants.push(`const c${index} = columns[${index}];`);
    const names = column?.positions.map(() => {
      constants.push(`const p${positions} = positions[${positions}] | 0;`);
      return `p${positions++}`;
    });
    return column ? column.source(names!) : `c${index}[i]`;
  });
  // In a literal, only a computed `__proto__` is an ordinary key.
  const keySource = (name: string): string => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name));
  const literal =
    typeof form === 'number'
      ? `[${values.join(', ')}]`
      : `{ ${form.map((name, index) => `${keySource(name)}: ${values[index]}`).join(', ')} }`;
  const source = `function makeRecords(columns, count, start = 0, view, positions) {
    ${constants.join(' ')}
    const records = new Array(count);
    for (let i = 0, row = start; i < count; i++, row++) records[i] = ${literal};
    return records;
  }`;
  return compile<Generated>(source, cacheKey);
}
