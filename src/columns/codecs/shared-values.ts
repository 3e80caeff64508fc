// In their first layout, Dynamic and JSON have columns only up to a limit of types or paths. Each other value goes into a
// shared column as a string: its type, and then itself in the row encoding.
import { getField, isPlainObject, memoize } from '../../runtime/index.js';
import { parseNow, Reader, Writer } from '../../wire/index.js';
import { type Builder, type Codec, readColumn, writeColumn } from '../codec.js';
import { createContext, type InnerCodec, LOSSLESS_VALUES } from '../context.js';
import { UTF8 } from '../text-encoding.js';
import { type DataType, innerType } from '../types/data-type.js';
import { parseType } from '../types/parse.js';
import { structureOf } from '../types/structure.js';
import { writeBinaryType } from '../types/write-binary.js';
import { TypedValue } from '../values/typed.js';

const LOSSLESS = {
  decode: createContext(LOSSLESS_VALUES, 'UTC').decode,
  json: undefined,
  encoding: UTF8,
  escapesDots: false,
};

/** Turns the columns that are past the limit into shared values. */
export class SharedValues {
  readonly #codecOf: (type: string) => Codec;

  constructor(innerCodec: InnerCodec) {
    this.#codecOf = memoize(100, (type) => innerCodec(parseType(type), LOSSLESS));
  }

  /** Empties a builder of this type, and gives the encoding of each of its values, or `null` for a NULL. */
  take(type: string, builder: Builder, rows: number): (Buffer | null)[] {
    const column = new Writer();
    writeColumn(builder, column);
    const values = parseNow(readColumn(this.#codecOf(type), new Reader(column.written), rows)).slice(0, rows);
    return Array.from<unknown, Buffer | null>(values, (value) => {
      if (value === null) return null;
      const out = new Writer();
      this.#write(out, parseType('Dynamic'), type === 'Dynamic' ? value : new TypedValue(type, value));
      return out.written;
    });
  }

  #write(out: Writer, named: DataType, value: unknown): void {
    const type = structureOf(named);
    const inner = (index: number, item: unknown): void => this.#write(out, innerType(type, index), item);
    switch (type.family) {
      case 'Dynamic': {
        const member = parseType(value instanceof TypedValue ? value.type : 'Nothing');
        writeBinaryType(out, member);
        return value instanceof TypedValue ? this.#write(out, member, value.value) : undefined;
      }
      case 'Nullable':
        out.uint8(value === null ? 1 : 0);
        return value === null ? undefined : inner(0, value);
      case 'LowCardinality':
        return inner(0, value);
      case 'Array':
        out.varint((value as unknown[]).length);
        return (value as unknown[]).forEach((item) => inner(0, item));
      case 'Map':
        out.varint((value as unknown[]).length);
        return (value as unknown[][]).forEach((entry) => entry.forEach((item, side) => inner(side, item)));
      case 'Tuple':
        return type.inner.forEach((_, index) =>
          inner(index, (value as Record<string, unknown>)[type.names[index] ?? index]),
        );
      case 'JSON':
        return this.#writeObject(out, type, value as Record<string, unknown>);
      default: {
        const builder = this.#codecOf(type.text).builder();
        builder.push(value);
        builder.writeData(out);
      }
    }
  }

  #writeObject(out: Writer, { names, inner }: DataType, object: Record<string, unknown>): void {
    const pathsOf = (fields: Record<string, unknown>, prefix: string): [string, unknown][] =>
      Object.keys(fields).flatMap((key): [string, unknown][] => {
        const [path, value] = [prefix + key, getField(fields, key)];
        return isPlainObject(value) && !names.includes(path) ? pathsOf(value, `${path}.`) : [[path, value]];
      });
    const entries = pathsOf(object, '');
    out.varint(entries.length);
    for (const [path, value] of entries) {
      out.string(path);
      this.#write(out, inner[names.indexOf(path)] ?? parseType('Dynamic'), value);
    }
  }
}
