import { ConversionError, invalidValue } from '../../errors/index.js';
import { isPlainObject } from '../../runtime/index.js';
import { Writer } from '../../wire/index.js';
import { type Builder, type Codec, takeColumn } from '../codec.js';
import type { CodecContext } from '../context.js';
import { badType, byBytes } from '../types/arguments.js';
import type { TypeSyntax } from '../types/data-type.js';
import { checkDepth } from '../types/infer.js';
import { containsType } from '../types/structure.js';
import { hasToJson, jsonForm } from '../values/json-form.js';
import { parseJsonWithRepeats, REPEATED_FIELDS } from '../values/json.js';
import { NULL_TAG } from './dynamic-builder.js';

/** The versions of a JSON column's layout. The flattened one has a column for every path, and no shared data. */
export const [JSON_V1, AS_TEXT, JSON_V2, FLATTENED_JSON] = [0, 1, 2, 3];

interface PathColumn {
  builder: Builder;
  /** How many rows it holds. Rows that lack the path are filled in when a later one has it. */
  rows: number;
  /** The row that first had it. */
  since: number;
}

/** Writes objects path by path. JSON text would be simpler, but would turn a string like a date into a Date. */
export class JsonBuilder implements Builder {
  readonly #type: TypeSyntax;
  readonly #context: CodecContext;
  readonly #dynamic: Codec;
  readonly #skipPatterns: RegExp[];
  readonly #typed = new Map<string, PathColumn>();
  readonly #decimalPaths: Set<string>;
  readonly #untyped = new Map<string, PathColumn>();
  #rows: number = 0;
  #valueBytes: number = 0;

  constructor(type: TypeSyntax, typed: ReadonlyMap<string, Codec>, dynamic: Codec, context: CodecContext) {
    this.#type = type;
    this.#context = context;
    this.#dynamic = dynamic;
    this.#skipPatterns = type.skipped.patterns.map((pattern) => toRegExp(pattern, type));
    const hasDecimal = (_: string, at: number): boolean =>
      containsType(type.inner[at]!, ({ kind }) => kind === 'decimal');
    this.#decimalPaths = new Set(type.names.filter(hasDecimal));
    for (const [path, codec] of typed) this.#typed.set(path, { builder: codec.builder(), rows: 0, since: 0 });
  }

  get size(): number {
    return this.#valueBytes + this.#rows * (this.#typed.size + this.#untyped.size);
  }

  push(value: unknown): void {
    const isText = typeof value === 'string' && this.#context.parsesText;
    const object = isText ? parseJsonWithRepeats(value) : this.#toJsonForm(value);
    if (!isPlainObject(object))
      throw invalidValue(value, this.#type.text, 'expected an object, or the JSON text of one');
    const exact = isText && this.#decimalPaths.size > 0 ? parseJsonWithRepeats(value, true) : undefined;
    this.#pushFields(object, '', this.#context.depth, exact);
    this.#rows++;
  }

  pushDefault(): void {
    this.#rows++;
  }

  truncate(count: number): void {
    for (const [path, { since }] of this.#untyped) if (since >= count) this.#untyped.delete(path);
    this.#rows = count;
    this.#valueBytes = 0;
    for (const column of this.#columns()) {
      column.builder.truncate((column.rows = Math.min(column.rows, count)));
      this.#valueBytes += column.builder.size;
    }
  }

  writePrefix(out: Writer): void {
    const paths = this.#listedPaths();
    out.int64(this.#context.writesV1 ? JSON_V1 : FLATTENED_JSON);
    if (this.#context.writesV1) out.varint(this.#maxPaths);
    out.varint(paths.length);
    for (const path of paths) out.string(path);
    for (const column of this.#columns(paths)) this.#catchUp(column).writePrefix?.(out);
  }

  writeData(out: Writer): void {
    for (const column of this.#columns(this.#listedPaths())) {
      column.builder.writeData(out);
      column.rows = 0;
    }
    if (this.#context.writesV1) this.#writeSharedData(out);
    this.#untyped.clear();
    this.#rows = this.#valueBytes = 0;
  }

  get #maxPaths(): number {
    return this.#type.settings.get('max_dynamic_paths') ?? 1024;
  }

  #listedPaths(): string[] {
    const paths = [...this.#untyped.keys()];
    return this.#context.writesV1 ? paths.slice(0, this.#maxPaths).sort(byBytes) : paths;
  }

  /** A Map from each path that is past the limit to its encoded value, sorted by path. */
  #writeSharedData(out: Writer): void {
    const entries = Array.from({ length: this.#rows }, (): [string, Buffer][] => []);
    for (const path of [...this.#untyped.keys()].slice(this.#maxPaths).sort(byBytes)) {
      const { builder, rows } = this.#untyped.get(path)!;
      const column = takeColumn(this.#dynamic, builder, rows);
      for (let row = 0; row < rows; row++) {
        const encoded = new Writer();
        column.writeRow(encoded, row);
        if (encoded.bytes[0] !== NULL_TAG) entries[row]!.push([path, encoded.written]);
      }
    }
    let count = 0;
    for (const { length } of entries) out.int64((count += length));
    for (const side of [0, 1]) for (const row of entries) for (const entry of row) out.string(entry[side]!);
  }

  #columns(paths: string[] = [...this.#untyped.keys()]): PathColumn[] {
    return [...this.#typed.values(), ...paths.map((path) => this.#untyped.get(path)!)];
  }

  #toJsonForm(value: unknown): unknown {
    const isReady = typeof value !== 'object' || (isPlainObject(value) && !hasToJson(value));
    return isReady || !this.#context.converts ? value : jsonForm(value);
  }

  /** `exact` is the same object with its long decimals as text, since a double would round the value of a Decimal path. */
  #pushFields(object: Record<string, unknown>, prefix: string, depth: number, exact: unknown): void {
    checkDepth(object, depth);
    for (const key of Object.keys(object))
      this.#pushField(key, object[key], prefix, depth, exact && (exact as Record<string, unknown>)[key]);
    if (!(REPEATED_FIELDS in object)) return;
    for (const [key, value] of object[REPEATED_FIELDS] as [string, unknown][]) {
      // The server takes a key twice if one of its values is an object and the other is not.
      if (isPlainObject(value) === isPlainObject(object[key])) this.#skipRepeated(prefix + key, value);
      else this.#pushField(key, value, prefix, depth, undefined);
    }
  }

  #pushField(key: string, given: unknown, prefix: string, depth: number, exact: unknown): void {
    const path = prefix + (this.#context.escapesDots ? key.replaceAll('.', '%2E') : key);
    const typed = this.#typed.get(path);
    const value = typed || typeof given !== 'object' ? given : this.#toJsonForm(given);
    // JSON keeps no null. A typed path then has its type's default, as it has when the key is missing.
    if (value === undefined || value === null) return;
    if (!typed && isPlainObject(value)) return this.#pushFields(value, `${path}.`, depth + 1, exact);
    const column = typed ?? this.#untyped.get(path) ?? this.#addPath(path);
    if (column) this.#pushValue(column, path, (this.#decimalPaths.has(path) && exact) || value, column === typed);
  }

  /** The server applies the type's SKIP clauses only to text, so they are applied here. */
  #addPath(given: string): PathColumn | undefined {
    const path = this.#context.wellFormed(given);
    if (this.#untyped.has(path)) return this.#untyped.get(path);
    if (this.#type.skipped.paths.some((skipped) => path === skipped || path.startsWith(`${skipped}.`)))
      return undefined;
    if (this.#skipPatterns.some((pattern) => pattern.test(path))) return undefined;
    const column = { builder: this.#dynamic.builder(), rows: 0, since: this.#rows };
    this.#untyped.set(path, column);
    return column;
  }

  #pushValue(column: PathColumn, path: string, value: unknown, isTyped: boolean): void {
    if (column.rows > this.#rows) return this.#skipRepeated(path, value);
    const builder = this.#catchUp(column);
    const before = builder.size;
    try {
      builder.push(value);
    } catch (error) {
      if (!isTyped || !this.#context.skipsInvalidPaths || !(error instanceof ConversionError)) throw error;
      return builder.truncate(column.rows);
    }
    column.rows++;
    this.#valueBytes += builder.size - before;
  }

  /** Throws, unless a setting says that the first value of a path wins. */
  #skipRepeated(path: string, value: unknown): void {
    if (this.#context.skipsRepeatedPaths) return;
    const advice = 'To keep the first value, turn on the setting type_json_skip_duplicated_paths';
    throw invalidValue(value, this.#type.text, `the object has the path "${path}" twice. ${advice}`);
  }

  #catchUp(column: PathColumn): Builder {
    for (; column.rows < this.#rows; column.rows++) column.builder.pushDefault();
    return column.builder;
  }
}

/** The server's patterns are RE2's, which JavaScript reads alike but for leading flags such as `(?i)`. */
function toRegExp(pattern: string, type: TypeSyntax): RegExp {
  const [, flags, body] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(pattern)!;
  try {
    return new RegExp(body!, flags);
  } catch {
    throw badType(type.text, `JavaScript cannot read the pattern ${pattern}; insert the JSON as text through input()`);
  }
}
