// Values as JSON would carry them, without the cost of its text.
import { types } from 'node:util';
import { isBytes, isMap, isSet, objectText } from '../columns/index.js';

/** Past this depth a value is taken to contain itself. */
const MAX_DEPTH = 1000;
const NO_ITEMS: readonly unknown[] = [];

/** Makes copies. Each is what `JSON.parse(JSON.stringify(value))` gives, but it keeps a Date, bigint, Map or Buffer. */
export class JsonCopier {
  /** About the size of the JSON of all copies. */
  bytes: number = 0;
  /** Whether any copy holds something that `JSON.stringify` would refuse or spoil. */
  exceedsJson: boolean = false;

  /** `key` is what the value's `toJSON` is given. */
  copy(value: unknown, key: string | number, depth: number, callsToJson: boolean = true): unknown {
    this.bytes += typeof value === 'string' ? value.length + 8 : 8;
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    // Adding zero turns -0 into 0.
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null;
    if (typeof value !== 'object' && typeof value !== 'bigint') return undefined;
    if (depth > MAX_DEPTH) throw new TypeError('Converting circular structure to JSON');
    const { toJSON } = value as { toJSON?: unknown };
    if (toJSON === Date.prototype.toJSON && Object.getPrototypeOf(value) === Date.prototype)
      return Number.isNaN(+(value as Date)) ? null : new Date(+(value as Date));
    if (callsToJson && typeof toJSON === 'function' && !isBytes(value))
      return this.copy(toJSON.call(value, String(key)), key, depth + 1, false);
    if (Array.isArray(value)) return this.#copyItems(value, depth);
    return isCopiedObject(value) ? this.#copyFields(value, depth) : this.#copyOther(value, key, depth);
  }

  /** The fast path of {@link copy} for the field of an object, which usually stays as it is. */
  copyField(field: unknown, key: string, depth: number): unknown {
    if (typeof field === 'string') this.bytes += field.length + 16;
    else if (typeof field === 'boolean' || (typeof field === 'number' && field !== 0 && field - field === 0))
      this.bytes += 16;
    else return this.copy(field, key, depth);
    return field;
  }

  #copyItems(array: readonly unknown[], depth: number): readonly unknown[] {
    if (array.length === 0) return NO_ITEMS;
    const items = new Array<unknown>(array.length);
    for (let index = 0; index < items.length; index++) {
      const item = array[index];
      if (typeof item === 'string') this.bytes += item.length + 8;
      items[index] = typeof item === 'string' ? item : (this.copy(item, index, depth + 1) ?? null);
    }
    return items;
  }

  #copyFields(object: object, depth: number): Record<string, unknown> {
    const fields: Record<string, unknown> = { ...object };
    for (const key in fields) fields[key] = this.copyField(fields[key], key, depth + 1);
    return fields;
  }

  #copyOther(value: object | bigint, key: string | number, depth: number): unknown {
    const inner = (item: unknown): unknown => this.copy(item, key, depth + 1);
    if (typeof value !== 'bigint' && !isBytes(value) && !isMap(value)) {
      if (isSet(value) || ArrayBuffer.isView(value)) return inner(Array.from(value as Iterable<unknown>));
      if (types.isBoxedPrimitive(value)) return inner(value.valueOf());
      // The result of `JSON.rawJSON` is frozen, and a copy of it would be an ordinary object.
      return (JSON as { isRawJSON?(value: unknown): boolean }).isRawJSON?.(value)
        ? value
        : this.#copyFields(value, depth);
    }
    this.exceedsJson = true;
    if (typeof value === 'bigint') return value;
    if (isMap(value)) return new Map(Array.from(value, (entry) => inner(entry) as [unknown, unknown]));
    this.bytes += value.length;
    return Buffer.from(value);
  }
}

/** The JSON of a copy, with one character for each byte, since the strings of ClickHouse may hold any bytes. */
export function binaryJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (isBytes(value)) return JSON.stringify((value as Buffer).toString('latin1'));
  if (Array.isArray(value)) return `[${value.map(binaryJson).join()}]`;
  if (!isMap(value) && !isCopiedObject(value)) return Buffer.from(String(JSON.stringify(value))).toString('latin1');
  const entries = (isMap(value) ? [...value] : Object.entries(value as object)).filter(
    ([, item]) => item !== undefined,
  );
  return objectText(entries.map((entry) => entry.map(binaryJson)));
}

/** Whether a value of a snapshot is an ordinary object. */
export function isCopiedObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
