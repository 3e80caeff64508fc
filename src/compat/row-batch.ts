// Rows that are kept as a list for each position in a row. V8 collects a few long lists much faster than an object for
// each row, and our encoder works on columns anyway.
import { MAX_COMPILED_COLUMNS, setOwn } from '../runtime/index.js';
import type { JsonCopier } from './json-copier.js';

/** The keys of an object, or the length of an array. Any other value has no shape, and is kept whole. */
type Shape = readonly string[] | number | undefined;

/** Copies of some values of an insert. */
export class RowBatch {
  readonly #capacity: number;
  readonly #lists: unknown[][] = [];
  readonly #shapes: Shape[] = [];
  #keys: string[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get isFull(): boolean {
    return this.#shapes.length === this.#capacity;
  }

  addObject(object: Record<string, unknown>, copier: JsonCopier): void {
    const row = this.#shapes.length;
    let keys = this.#keys;
    let position = 0;
    for (const key in object) {
      // Unlike `Object.hasOwn`, this form costs nothing in a `for in` loop.
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      const value = copier.copyField(object[key], key, 1);
      if (value === undefined) continue;
      // Rows share one array of keys for as long as they have the same.
      if (key !== keys[position]) (keys = keys === this.#keys ? keys.slice(0, position) : keys).push(key);
      this.#list(position++)[row] = value;
    }
    this.#shapes.push((this.#keys = position < keys.length ? keys.slice(0, position) : keys));
  }

  addArray(items: readonly unknown[], copier: JsonCopier): void {
    const row = this.#shapes.length;
    for (let index = 0; index < items.length; index++)
      this.#list(index)[row] = copier.copy(items[index], index, 1) ?? null;
    this.#shapes.push(items.length);
  }

  /** Adds a value that is a copy already. */
  addWhole(value: unknown): void {
    this.#list(0)[this.#shapes.length] = value;
    this.#shapes.push(undefined);
  }

  /** The values as they were added. */
  rows(): unknown[] {
    const lists = this.#lists;
    return this.#shapes.map((shape, row) => {
      if (shape === undefined) return lists[0]![row];
      if (typeof shape === 'number') return lists.slice(0, shape).map((list) => list[row]);
      const object = {};
      shape.forEach((key, position) => setOwn(object, key, lists[position]![row]));
      return object;
    });
  }

  /** The values for each of these names, with `undefined` where a row has none. Gives nothing if a row has anything else. */
  columns(names: readonly string[], isCompact: boolean): unknown[][] | undefined {
    const [lists, shapes] = [this.#lists, this.#shapes];
    for (const list of lists) list.length = shapes.length;
    if (isCompact) return shapes.every((shape) => shape === names.length) ? lists : undefined;
    const indexes = new Map(names.map((name, index) => [name, index]));
    const isUniform = shapes.every((shape) => shape === shapes[0]);
    const columns = new Array<unknown[] | undefined>(names.length);
    for (let row = 0; row < (isUniform ? 1 : shapes.length); row++) {
      const keys = shapes[row];
      if (typeof keys !== 'object') return undefined;
      for (let position = 0; position < keys.length; position++) {
        const column = indexes.get(keys[position]!);
        if (column === undefined) return undefined;
        if (isUniform) columns[column] = lists[position];
        else (columns[column] ??= new Array<unknown>(shapes.length))[row] = lists[position]![row];
      }
    }
    const absent = new Array<unknown>(shapes.length);
    return Array.from(columns, (values) => values ?? absent);
  }

  /** A list that grows is slower, but a value with very many keys is a whole document, and will stay the only one. */
  #list(position: number): unknown[] {
    return (this.#lists[position] ??= new Array<unknown>(position < MAX_COMPILED_COLUMNS ? this.#capacity : 0));
  }
}
