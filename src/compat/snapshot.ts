// The values of an insert as they were at the call. The official client turns them into JSON at once, so a caller may
// clear or reuse them straight away. A copy is cheaper than that text, and our encoder can still read it.
import { types } from 'node:util';
import { isBytes, isMap, isSet, objectText, parseJson } from '../columns/index.js';

type Stringify = (value: unknown) => string;

/** Past this depth a value is taken to contain itself. */
const MAX_DEPTH = 1000;
const ROWS_IN_CHUNK = 256;

/** Copies of values. Each is what `JSON.parse(JSON.stringify(value))` gives, but it keeps a Date, bigint, Map or Buffer. */
export class Snapshot {
  readonly values: unknown[] = [];
  /** About the size of their JSON. */
  bytes: number = 0;
  /** What the user's own `stringify` has made of each value. */
  readonly #texts: string[] = [];
  readonly #stringify: Stringify | undefined;
  /** Whether any value holds something that `JSON.stringify` would refuse or spoil. */
  #exceedsJson: boolean = false;

  constructor(stringify: Stringify | undefined) {
    this.#stringify = stringify === JSON.stringify ? undefined : stringify;
  }

  /** Whether the values were given as text, of which they are only our reading. */
  get isText(): boolean {
    return this.#stringify !== undefined;
  }

  add(value: unknown): void {
    if (!this.#stringify) return void this.values.push(this.#copy(value, '', 0));
    const text = this.#stringify(value);
    this.bytes += text.length;
    this.#texts.push(text);
    try {
      this.values.push(parseJson(text));
    } catch {
      // The server takes more than strict JSON, and reports the rest itself.
      this.values.push(null);
    }
  }

  /** A snapshot for the next part of a stream, which begins with the same lines of header. */
  next(headerLines: number): Snapshot {
    const next = new Snapshot(this.#stringify);
    next.values.push(...this.values.slice(0, headerLines));
    next.#texts.push(...this.#texts.slice(0, headerLines));
    return next;
  }

  /** The bytes that the official client would send. */
  *chunks(): Iterable<Buffer> {
    const isBinary = this.#exceedsJson;
    const spell = this.isText ? String : isBinary ? binaryJson : JSON.stringify;
    const items = this.isText ? this.#texts : this.values;
    for (let start = 0; start < items.length; start += ROWS_IN_CHUNK) {
      let text = '';
      for (const item of items.slice(start, start + ROWS_IN_CHUNK)) text += `${spell(item)}\n`;
      yield Buffer.from(text, isBinary ? 'latin1' : 'utf8');
    }
  }

  #copy(value: unknown, key: string | number, depth: number, callsToJson: boolean = true): unknown {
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
      return this.#copy(toJSON.call(value, String(key)), key, depth + 1, false);
    if (Array.isArray(value)) {
      const items = new Array<unknown>(value.length);
      for (let index = 0; index < items.length; index++)
        items[index] = this.#copy(value[index], index, depth + 1) ?? null;
      return items;
    }
    return Object.getPrototypeOf(value) === Object.prototype
      ? this.#copyFields(value as object, depth)
      : this.#copyOther(value, key, depth);
  }

  #copyFields(object: object, depth: number): Record<string, unknown> {
    const fields: Record<string, unknown> = { ...object };
    for (const key in fields) {
      const field = fields[key];
      // This is the fast path of `#copy` for the values that stay as they are.
      if (typeof field === 'string') this.bytes += field.length + 16;
      else if (typeof field === 'boolean' || (typeof field === 'number' && field !== 0 && field - field === 0))
        this.bytes += 16;
      else fields[key] = this.#copy(field, key, depth + 1);
    }
    return fields;
  }

  #copyOther(value: object | bigint, key: string | number, depth: number): unknown {
    const inner = (item: unknown): unknown => this.#copy(item, key, depth + 1);
    if (typeof value !== 'bigint' && !isBytes(value) && !isMap(value)) {
      if (isSet(value) || ArrayBuffer.isView(value)) return inner(Array.from(value as Iterable<unknown>));
      if (types.isBoxedPrimitive(value)) return inner(value.valueOf());
      // The result of `JSON.rawJSON` is frozen, and a copy of it would be an ordinary object.
      return (JSON as { isRawJSON?(value: unknown): boolean }).isRawJSON?.(value)
        ? value
        : this.#copyFields(value, depth);
    }
    this.#exceedsJson = true;
    if (typeof value === 'bigint') return value;
    if (isMap(value)) return new Map(Array.from(value, (entry) => inner(entry) as [unknown, unknown]));
    this.bytes += value.length;
    return Buffer.from(value);
  }
}

/** The JSON of a copy, with one character for each byte, since the strings of ClickHouse may hold any bytes. */
function binaryJson(value: unknown): string {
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
