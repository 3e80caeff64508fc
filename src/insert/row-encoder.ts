// Spreads a row's values over a block's columns.
import { hasToJson } from '../columns/index.js';
import { show, unknownKeyHint, UsageError } from '../errors/index.js';
import type { AnyRow } from '../results/index.js';
import { compile, getField, isRecord, MAX_COMPILED_COLUMNS } from '../runtime/index.js';
import type { BlockBuilder } from './block-builder.js';
import { NestedColumns } from './nested-columns.js';
import { cacheKeyFor, createRunEncoder, readSource, type RunEncoder } from './run-encoder.js';
import { isComputed } from './schema.js';

/** Adds a row's values, and gives the bytes that the block then has. */
type RowWriter = (row: never) => number;

/** Adds rows to a block, each an object or an array. */
export class RowEncoder {
  /** Is shown each row that was added, with its Nested columns as arrays, and may read the keys that were ignored. */
  onRow: ((fields: AnyRow | unknown[], given: AnyRow, ignoredKeys: readonly string[]) => void) | undefined;
  readonly #block: BlockBuilder;
  readonly #isByKey: boolean;
  readonly #nested: NestedColumns | undefined;
  readonly #names: string[];
  readonly #known: Set<string>;
  /** The keys of the last object that was checked. The next one usually has the same. */
  #checkedKeys: string[] = [];
  #ignoredKeys: string[] = [];
  #writeObject: RowWriter | undefined;
  #writeArray: RowWriter | undefined;
  /** `null` where code cannot be generated. */
  #encodeRun: RunEncoder | null | undefined;
  /** The rows of a run, after their check. */
  readonly #run: AnyRow[] = [];
  #runHasArrays: boolean = false;

  /** `isByKey` says that the block's columns have no order that the caller could know. */
  constructor(block: BlockBuilder, isByKey: boolean) {
    const nested = new NestedColumns(block);
    this.#block = block;
    this.#isByKey = isByKey;
    this.#nested = nested.names.length > 0 ? nested : undefined;
    this.#names = block.target.columns.map((column) => column.name);
    this.#known = new Set([...this.#names, ...nested.names]);
  }

  /** Gives the bytes that the block then has. */
  add(row: unknown): number {
    const bytes = Array.isArray(row) ? this.#addArray(row) : this.#addObject(row);
    this.#block.rows++;
    return bytes;
  }

  /**
   * The fast path of {@link add} for rows of an array. Says whether it has added them. If not, it has
   * added none, and `add` must take them one by one, which also finds the first bad row.
   */
  addRun(rows: readonly unknown[], start: number, count: number): boolean {
    const [block, run, names] = [this.#block, this.#run, this.#names];
    if (this.#nested || this.onRow || this.#encodeRun === null) return false;
    if (!this.#encodeRun) this.#runHasArrays = Array.isArray(rows[start]) && !this.#isByKey;
    try {
      for (let index = 0; index < count; index++) {
        const row = rows[start + index];
        if (this.#runHasArrays && !(Array.isArray(row) && row.length === names.length)) return false;
        run[index] = this.#runHasArrays || this.#hasCheckedKeys(row) ? (row as AnyRow) : this.#checked(row);
      }
      this.#encodeRun ??= createRunEncoder(block, this.#runHasArrays ? [...names.keys()] : names, run[0]!) ?? null;
      if (!this.#encodeRun) return false;
      this.#encodeRun(run, count);
    } catch {
      block.truncate(block.rows);
      return false;
    }
    block.rows += count;
    return true;
  }

  #addArray(row: unknown[]): number {
    if (this.#isByKey)
      throw this.#badRow('is an array, among rows with keys. Name "columns" to say what an array holds.');
    if (row.length !== this.#names.length) {
      throw this.#badRow(`has ${row.length} values for ${this.#names.length} columns: ${show(this.#names)}.`);
    }
    this.#writeArray ??= createRowWriter(this.#block, [...this.#names.keys()]);
    const bytes = this.#writeArray(row as never);
    this.onRow?.(row, {}, []);
    return bytes;
  }

  #addObject(given: unknown): number {
    const row = this.#hasCheckedKeys(given) ? (given as AnyRow) : this.#checked(given);
    const flat = this.#nested ? this.#nested.flatten(row, this.#block.rowIndex) : row;
    this.#writeObject ??= createRowWriter(this.#block, this.#names);
    const bytes = this.#writeObject(flat as never);
    this.onRow?.(flat, row, this.#ignoredKeys);
    return bytes;
  }

  /** The fast path of {@link #checked}: `for in` reads the keys from the hidden class, and makes no array. */
  #hasCheckedKeys(row: unknown): boolean {
    if (typeof row !== 'object') return false;
    const keys = this.#checkedKeys;
    let count = 0;
    for (const key in row) if (key !== keys[count++]) return false;
    return count > 0;
  }

  #checked(row: unknown, mayConvert: boolean = true): AnyRow {
    if (!isRecord(row)) throw this.#badRow(`is ${show(row)}, not an object or an array.`);
    const { ignoreUnknownKeys, converts } = this.#block.target.codecs.context;
    const keys = Object.keys(row);
    const unknownKeys = keys.filter((key) => !this.#known.has(key));
    // A model of an ORM keeps its fields elsewhere, and has only `toJSON` to show them.
    const hidesFields = unknownKeys.length === keys.length && !this.#names.some((name) => name in row);
    if (mayConvert && converts && hasToJson(row) && (hidesFields || (unknownKeys.length > 0 && !ignoreUnknownKeys)))
      return this.#checked(row.toJSON(), false);
    const unknownKey = unknownKeys.find((key) => row[key] !== undefined);
    if (unknownKey !== undefined && !ignoreUnknownKeys) throw this.#unknownKey(unknownKey);
    if (ignoreUnknownKeys) for (const key of unknownKeys) this.#block.assumptions.ignoredKeys.add(key);
    this.#checkedKeys = mayConvert && (unknownKeys.length === 0 || ignoreUnknownKeys) ? keys : [];
    this.#ignoredKeys = unknownKeys;
    return row;
  }

  #unknownKey(key: string): UsageError {
    const { schema } = this.#block.target;
    const column = schema.find(({ name }) => name === key);
    const problem = column && isComputed(column) ? 'the server computes' : 'is no column of the insert';
    const hint = unknownKeyHint(key, this.#known);
    return this.#badRow(`has the key ${JSON.stringify(key)}, which ${problem}.${hint}`);
  }

  #badRow(problem: string): UsageError {
    return new UsageError(`Row ${this.#block.rowIndex} ${problem}`);
  }
}

/** In generated code each column has call sites of its own, where V8 inlines its builder. A loop shares one among all. */
function createRowWriter(block: BlockBuilder, keys: readonly (string | number)[]): RowWriter {
  const generate =
    keys.length <= MAX_COMPILED_COLUMNS &&
    compile<(block: BlockBuilder) => RowWriter>(generateRowWriter(keys), cacheKeyFor(block));
  if (generate) return generate(block);
  return (row) => {
    keys.forEach((key, column) => {
      try {
        block.push(column, getField(row, String(key)));
      } catch (error) {
        throw block.locate(error, column);
      }
    });
    return block.bytes;
  };
}

function generateRowWriter(keys: readonly (string | number)[]): string {
  const steps = keys.map((key, column) => {
    return `column = ${column}; value = ${readSource(key)};
      if (value === undefined || value === null) block.push(${column}, value); else b${column}.push(value);`;
  });
  return `(block) => {
    const [${keys.map((_, column) => `b${column}`).join()}] = block.builders;
    return function spreadRow(row) {
      let column, value;
      try { ${steps.join('\n')} } catch (error) { throw block.locate(error, column); }
      return ${keys.map((_, column) => `b${column}.size`).join(' + ')};
    };
  }`;
}
