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
import { wrongKind } from './numbers.js';

/** The versions of a JSON column's layout. The flattened one has a column for every path, and no shared data. */
export const [JSON_V1, AS_TEXT, JSON_V2, FLATTENED_JSON] = [0, 1, 2, 3];

interface PathColumn {
  builder: Builder;
  /** How many rows it holds. Rows that lack the path are filled in when a later one has it. */
  rows: number;
  /** The row that first had it. */
  since: number;
}

/** What has been looked up for a key at one place in the objects, so that its path is joined and hashed only once. */
interface PathNode {
  path: string;
  isTyped: boolean;
  column: PathColumn | undefined;
  children: Map<string, PathNode>;
}

/** Writes objects path by path. JSON text would be simpler, but would turn a string like a date into a Date. */
export class JsonBuilder implements Builder {
  readonly #type: TypeSyntax;
  readonly #context: CodecContext;
  readonly #dynamic: Codec;
  readonly #skipPatterns: RegExp[];
  readonly #typed = new Map<string, PathColumn>();
  readonly #decimalPaths: Set<string>;
  #untyped = new Map<string, PathColumn>();
  /** The paths of the block before. Their builders are empty, and have already grown to the size of a block. */
  #spare = new Map<string, PathColumn>();
  /** The keys at the top. It is cleared with `#untyped`, to whose columns it points. */
  readonly #nodes = new Map<string, PathNode>();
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
    if (!isPlainObject(object)) throw wrongKind(value, this.#type.text, this.#context, 'an object', `'{"a": 1}'`);
    const exact = isText && this.#decimalPaths.size > 0 ? parseJsonWithRepeats(value, true) : undefined;
    this.#pushFields(object, undefined, this.#context.depth, exact);
    this.#rows++;
  }

  pushDefault(): void {
    this.#rows++;
  }

  truncate(count: number): void {
    for (const [path, { since }] of this.#untyped) if (since >= count) this.#untyped.delete(path);
    this.#nodes.clear();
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
    [this.#spare, this.#untyped] = [this.#untyped, new Map()];
    this.#nodes.clear();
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
  #pushFields(object: Record<string, unknown>, parent: PathNode | undefined, depth: number, exact: unknown): void {
    checkDepth(object, depth);
    // V8 reads the keys and values of `for in` from the hidden class, and drops this form of the test for own keys.
    for (const key in object)
      if (Object.prototype.hasOwnProperty.call(object, key))
        this.#pushField(this.#findNode(parent, key), object[key], depth, exact && (exact as typeof object)[key]);
    if (!(REPEATED_FIELDS in object)) return;
    for (const [key, value] of object[REPEATED_FIELDS] as [string, unknown][]) {
      const node = this.#findNode(parent, key);
      // The server takes a key twice if one of its values is an object and the other is not.
      if (isPlainObject(value) === isPlainObject(object[key])) this.#skipRepeated(node.path, value);
      else this.#pushField(node, value, depth, undefined);
    }
  }

  #findNode(parent: PathNode | undefined, key: string): PathNode {
    const nodes = parent ? parent.children : this.#nodes;
    let node = nodes.get(key);
    if (node) return node;
    const path = (parent ? `${parent.path}.` : '') + (this.#context.escapesDots ? key.replaceAll('.', '%2E') : key);
    const column = this.#typed.get(path);
    nodes.set(key, (node = { path, isTyped: column !== undefined, column, children: new Map() }));
    return node;
  }

  #pushField(node: PathNode, given: unknown, depth: number, exact: unknown): void {
    const { path, isTyped } = node;
    const value = isTyped || typeof given !== 'object' ? given : this.#toJsonForm(given);
    // JSON keeps no null. A typed path then has its type's default, as it has when the key is missing.
    if (value === undefined || value === null) return;
    if (!isTyped && isPlainObject(value)) return this.#pushFields(value, node, depth + 1, exact);
    const column = (node.column ??= this.#addPath(path));
    if (column) this.#pushValue(column, path, exact && this.#decimalPaths.has(path) ? exact : value, isTyped);
  }

  /** The server applies the type's SKIP clauses only to text, so they are applied here. */
  #addPath(given: string): PathColumn | undefined {
    const path = this.#context.wellFormed(given);
    if (this.#untyped.has(path)) return this.#untyped.get(path);
    if (this.#type.skipped.paths.some((skipped) => path === skipped || path.startsWith(`${skipped}.`)))
      return undefined;
    if (this.#skipPatterns.some((pattern) => pattern.test(path))) return undefined;
    const column = { builder: this.#spare.get(path)?.builder ?? this.#dynamic.builder(), rows: 0, since: this.#rows };
    this.#spare.delete(path);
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
