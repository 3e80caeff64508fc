// Keeps values as the caller gave them. Encoding can lose something that a later form of the table would hold: the
// milliseconds of a time, the digits of a Float32, or a key that is no column yet.
import { containsType, parseType } from '../columns/index.js';
import type { Target, TargetColumn } from '../insert/index.js';
import type { AnyRow } from '../results/index.js';
import { getField, setOwn } from '../runtime/index.js';
import type { Reader, Writer } from '../wire/index.js';
import { readValue, writeValue } from './value-bytes.js';

/** Writes the values of some columns, row by row, and then the keys that were ignored. */
export class RowRecorder {
  readonly names: readonly string[];
  readonly #columns: readonly number[];
  readonly #ignoresKeys: boolean;
  /** Whether a column is named like something that every object inherits, which takes a slower way to read. */
  readonly #hasInheritedName: boolean;

  /** `isKept` chooses the columns. By default they are those whose type can lose something. */
  constructor(target: Target, isKept: (column: TargetColumn) => boolean = (column) => canLose(column, target)) {
    this.#columns = target.columns.flatMap((column, index) => (isKept(column) ? [index] : []));
    this.names = this.#columns.map((index) => target.columns[index]!.name);
    this.#hasInheritedName = this.names.some((name) => name in Object.prototype);
    this.#ignoresKeys = target.codecs.context.ignoreUnknownKeys ?? false;
  }

  /** Whether it writes nothing at all. */
  get isIdle(): boolean {
    return this.names.length === 0 && !this.#ignoresKeys;
  }

  write(out: Writer, fields: AnyRow | unknown[], given: AnyRow, ignoredKeys: readonly string[]): void {
    const { names } = this;
    if (Array.isArray(fields)) for (const column of this.#columns) writeValue(out, fields[column]);
    else for (const name of names) writeValue(out, this.#hasInheritedName ? getField(fields, name) : fields[name]);
    if (!this.#ignoresKeys) return;
    for (const key of ignoredKeys) {
      const start = out.length;
      try {
        writeValue(out, key);
        writeValue(out, getField(given, key));
      } catch {
        // No column could take this value, so leaving it out loses nothing.
        out.length = start;
      }
    }
    writeValue(out, undefined);
  }

  /** Puts the values of the next row into `row`. */
  read(input: Reader, row: AnyRow = {}): AnyRow {
    for (const name of this.names) setOwn(row, name, readValue(input));
    for (let key; this.#ignoresKeys && (key = readValue(input)) !== undefined;)
      setOwn(row, key as string, readValue(input));
    return row;
  }
}

function canLose({ type }: TargetColumn, { codecs: { options } }: Target): boolean {
  return containsType(parseType(type), (part) => {
    if (part.kind === 'float') return part.bits < 64;
    if (part.kind === 'decimal') return (options.decimalRounding ?? 'error') !== 'error';
    if (part.kind === 'tuple') return options.ignoreUnknownKeys === true;
    return part.kind === 'date' || part.kind === 'instant' || part.kind === 'time';
  });
}
