// Spreads a row's values over a block's columns.
import { didYouMean, show, UsageError } from '../../errors/index.js';
import { compile, getField, isRecord, MAX_COMPILED_COLUMNS } from '../../runtime/index.js';
import type { BlockBuilder } from './block-builder.js';

/** What to do with keys that are none of the block's columns. */
export interface KeyRules {
  ignoreUnknownKeys?: boolean | undefined;
  /** Columns of the table that the statement leaves out, since the first row did. */
  leftOut?: readonly string[];
  /** MATERIALIZED and ALIAS columns. */
  computed?: readonly string[];
}

/** Adds a row's values, and gives the bytes that the block then has. */
type Spread = (row: never) => number;

/** Adds rows to a block, each an object or an array. */
export class RowEncoder {
  readonly #block: BlockBuilder;
  readonly #rules: KeyRules;
  readonly #names: string[];
  readonly #known: Set<string>;
  /** The keys of the last object that was checked. The next one usually has the same. */
  #checkedKeys: string[] = [];
  #spreadObject: Spread | undefined;
  #spreadArray: Spread | undefined;

  constructor(block: BlockBuilder, rules: KeyRules) {
    this.#block = block;
    this.#rules = rules;
    this.#names = block.columns.map((column) => column.name);
    this.#known = new Set([...this.#names, ...(rules.leftOut ?? [])]);
  }

  /** Gives the bytes that the block then has. */
  add(row: unknown): number {
    const bytes = Array.isArray(row) ? this.#addArray(row) : this.#addObject(row);
    this.#block.rows++;
    return bytes;
  }

  #addArray(row: unknown[]): number {
    if (this.#rules.leftOut)
      throw this.#badRow('is an array, and the first row an object. Name "columns" to mix them.');
    if (row.length !== this.#names.length) {
      throw this.#badRow(`has ${row.length} values for ${this.#names.length} columns: ${show(this.#names)}.`);
    }
    return (this.#spreadArray ??= spreader(this.#block, [...this.#names.keys()]))(row as never);
  }

  #addObject(row: unknown): number {
    if (!this.#hasCheckedKeys(row)) this.#checkKeys(row);
    for (const name of this.#rules.leftOut ?? []) {
      if (getField(row as Record<string, unknown>, name) === undefined) continue;
      throw this.#badRow(
        `has ${JSON.stringify(name)}, which the first row lacks. The server fills that column for all rows of an ` +
          'insert or none: give it in every row, or insert the two kinds of row separately.',
      );
    }
    return (this.#spreadObject ??= spreader(this.#block, this.#names))(row as never);
  }

  /** The fast path of {@link #checkKeys}: `for in` reads the keys from the hidden class, and makes no array. */
  #hasCheckedKeys(row: unknown): boolean {
    if (typeof row !== 'object') return false;
    const keys = this.#checkedKeys;
    let count = 0;
    for (const key in row) if (key !== keys[count++]) return false;
    return count > 0;
  }

  #checkKeys(row: unknown): void {
    if (!isRecord(row)) throw this.#badRow(`is ${show(row)}, not an object or an array.`);
    const keys = Object.keys(row);
    const stranger = this.#rules.ignoreUnknownKeys ? undefined : keys.find((key) => !this.#known.has(key));
    if (stranger !== undefined) {
      const problem = this.#rules.computed?.includes(stranger) ? 'the server computes' : 'is no column of the insert';
      const hint = didYouMean(stranger, this.#known) || ' To drop such keys, set ignoreUnknownKeys.';
      throw this.#badRow(`has the key ${JSON.stringify(stranger)}, which ${problem}.${hint}`);
    }
    this.#checkedKeys = keys;
  }

  #badRow(problem: string): UsageError {
    return new UsageError(`Row ${this.#block.rowIndex} ${problem}`);
  }
}

/** In generated code each column has call sites of its own, where V8 inlines its builder. A loop shares one among all. */
function spreader(block: BlockBuilder, keys: readonly (string | number)[]): Spread {
  const generate =
    keys.length <= MAX_COMPILED_COLUMNS && compile<(block: BlockBuilder) => Spread>(sourceOf(keys), purposeOf(block));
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

function purposeOf(block: BlockBuilder): string {
  return block.columns.map((column) => column.type).join();
}

function sourceOf(keys: readonly (string | number)[]): string {
  const steps = keys.map((key, column) => {
    const name = JSON.stringify(key);
    const read = key in Object.prototype ? `Object.hasOwn(row, ${name}) ? row[${name}] : undefined` : `row[${name}]`;
    return `column = ${column}; value = ${read};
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
