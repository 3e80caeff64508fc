// Turns columns of values into rows. A generated literal gives all rows one hidden class, and is several times faster
// than a loop over the names.
import { compile, MAX_COMPILED_COLUMNS, setOwn } from '../runtime/index.js';
import type { Values } from './codec.js';

/** Makes `count` rows from one array of values for each column. */
export type RecordMaker = (columns: readonly Values[], count: number) => unknown[];

/** Makes objects with these keys. See `compile` for `purpose`. */
export function objectMaker(names: readonly string[], purpose: string): RecordMaker {
  // In a literal, only a computed `__proto__` is an ordinary key.
  const keys = names.map((name) => (name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)));
  const literal = `{ ${keys.map((key, index) => `${key}: c${index}[i]`).join(', ')} }`;
  return (
    generate(names.length, literal, purpose) ??
    ((columns, count) =>
      Array.from({ length: count }, (_, row) => {
        const record: Record<string, unknown> = {};
        names.forEach((name, index) => setOwn(record, name, columns[index]![row]));
        return record;
      }))
  );
}

/** Makes arrays of `width` values. See `compile` for `purpose`. */
export function arrayMaker(width: number, purpose: string): RecordMaker {
  const literal = `[${Array.from({ length: width }, (_, index) => `c${index}[i]`).join(', ')}]`;
  return (
    generate(width, literal, purpose) ??
    ((columns, count) => Array.from({ length: count }, (_, row) => columns.map((values) => values[row])))
  );
}

function generate(width: number, literal: string, purpose: string): RecordMaker | null {
  if (width > MAX_COMPILED_COLUMNS) return null;
  const source = `function makeRecords(columns, count) {
    ${Array.from({ length: width }, (_, index) => `const c${index} = columns[${index}];`).join(' ')}
    const records = new Array(count);
    for (let i = 0; i < count; i++) records[i] = ${literal};
    return records;
  }`;
  return compile<RecordMaker>(source, purpose);
}
