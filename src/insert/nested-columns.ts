// A table keeps `items Nested(sku String, n UInt8)` as the arrays `items.sku` and `items.n`, which have equal lengths.
import { isList, jsonForm, TYPE_DEFAULT } from '../columns/index.js';
import { invalidValue, unknownKeyHint, withLocation } from '../errors/index.js';
import type { AnyRow } from '../results/index.js';
import { getField, isRecord, setOwn } from '../runtime/index.js';
import type { Assumptions, BlockBuilder } from './block-builder.js';
import type { Target, TargetColumn } from './target.js';

/** The Nested columns of a target. A row may give each as its arrays, or as one array of objects. */
export class NestedColumns {
  readonly #target: Target;
  readonly #assumptions: Assumptions;
  readonly #members = new Map<string, TargetColumn[]>();

  constructor({ target, assumptions }: BlockBuilder) {
    this.#assumptions = assumptions;
    this.#target = target;
    for (const column of target.columns) {
      if (column.nest) this.#members.set(column.nest, [...(this.#members.get(column.nest) ?? []), column]);
    }
  }

  get names(): string[] {
    return [...this.#members.keys()];
  }

  /** The row with an array for each column of each Nested column that it has any part of. */
  flatten(row: AnyRow, rowIndex: number): AnyRow {
    let flat = row;
    for (const [nest, columns] of this.#members) {
      try {
        const arrays = this.#fromItems(row, nest, columns) ?? this.#completed(row, columns);
        if (!arrays) continue;
        if (flat === row)
          flat = Object.fromEntries(this.#target.columns.map(({ name }) => [name, getField(row, name)]));
        columns.forEach(({ name }, index) => setOwn(flat, name, arrays[index]));
      } catch (error) {
        throw withLocation(error, nest, rowIndex);
      }
    }
    return flat;
  }

  #fromItems(row: AnyRow, nest: string, columns: TargetColumn[]): unknown[] | undefined {
    const given = getField(row, nest);
    const { nullAsDefault } = this.#target.codecs.context;
    if (given === null) this.#assumptions.needsFreshSchema = true;
    if (given === undefined || (given === null && nullAsDefault)) return undefined;
    if (!Array.isArray(given)) throw invalidValue(given, 'Nested', 'expected an array of objects');
    const twice = columns.find(({ name }) => getField(row, name) !== undefined);
    if (twice) throw invalidValue(given, 'Nested', `the row also has the key ${JSON.stringify(twice.name)}`);
    const keys = columns.map(({ name }) => name.slice(nest.length + 1));
    const items = Array.from(given, (item) => this.#checked(item, nest, keys));
    return keys.map((key, index) => {
      const values = items.map((item) => getField(item, key));
      if (!values.includes(undefined)) return values;
      if (values.every((value) => value === undefined)) {
        if (columns[index]!.expression) return undefined;
        this.#assumptions.needsFreshSchema = true;
      }
      return values.map((value) => (value === undefined ? TYPE_DEFAULT : value));
    });
  }

  #checked(given: unknown, nest: string, keys: string[]): AnyRow {
    const { ignoreUnknownKeys } = this.#target.codecs.context;
    const item = jsonForm(given);
    if (!isRecord(item)) throw invalidValue(given, 'Nested', 'expected an object for each item');
    const unknownKeys = Object.keys(item).filter((key) => !keys.includes(key) && item[key] !== undefined);
    if (ignoreUnknownKeys) for (const key of unknownKeys) this.#assumptions.ignoredKeys.add(`${nest}.${key}`);
    const [unknownKey] = unknownKeys;
    if (unknownKey === undefined || ignoreUnknownKeys) return item;
    const hint = unknownKeyHint(unknownKey, keys);
    throw invalidValue(item, 'Nested', `there is no element ${JSON.stringify(unknownKey)}.${hint}`);
  }

  /** As on the server, an array that is left out and has no DEFAULT gets as many defaults as the others have items. */
  #completed(row: AnyRow, columns: TargetColumn[]): unknown[] | undefined {
    const arrays = columns.map(({ name }) => getField(row, name));
    const length = arrays.find(isList)?.length;
    if (this.#target.checksNestedLengths && arrays.some((array) => isList(array) && array.length !== length))
      throw invalidValue(arrays, 'Nested', 'its arrays must have equal lengths');
    if (length === undefined || !arrays.includes(undefined)) return undefined;
    this.#assumptions.needsFreshSchema = true;
    return arrays.map((array, index) =>
      array === undefined && !columns[index]!.expression ? new Array<unknown>(length).fill(TYPE_DEFAULT) : array,
    );
  }
}

/** The keys of a row that can give this column a value. */
export function sourceKeys(column: TargetColumn, { columns }: Target): string[] {
  if (!column.nest) return [column.name];
  const givers = column.expression ? [column] : columns.filter(({ nest }) => nest === column.nest);
  return [column.nest, ...givers.map(({ name }) => name)];
}
