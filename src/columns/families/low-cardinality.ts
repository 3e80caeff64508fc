import { ProtocolError } from '../../errors/index.js';
import { withinLimit, Writer } from '../../wire/index.js';
import { type Builder, type Codec, readColumn, toColumnValues } from '../codec.js';
import { TYPE_DEFAULT } from '../codecs/element.js';
import { cachingPrinter } from '../codecs/plain-text.js';
import { Dictionary, indexWidth, parseIndexes } from '../dictionary.js';
import { typeArgument } from '../types/arguments.js';
import type { Families } from '../types/data-type.js';
import { nullTest } from './nullable.js';

const VERSION = 1;
/** The flags that say "a new dictionary follows". The low byte beside them is log2 of the width of an index. */
const OWN_DICTIONARY = 0x600;

/** LowCardinality. */
export const LOW_CARDINALITY_FAMILIES: Families = {
  LowCardinality: {
    isWrapper: true,
    codes: { 0x26: ['type'] },
    define(syntax) {
      const type = typeArgument(syntax);
      return {
        ...type,
        isLowCardinality: true,
        createCodec: (context, inner) =>
          lowCardinalityCodec(type.createCodec(context, inner), type.isNullable ? nullTest(type, context) : undefined),
      };
    },
  },
};

/**
 * LowCardinality: a dictionary for each block, then an index for each row.
 * `isNull` is given for a Nullable type. Its dictionary holds the plain type, and slot 0 stands for NULL.
 */
function lowCardinalityCodec(inner: Codec, isNull?: (value: unknown) => boolean): Codec {
  const entry = inner.nonNull ?? inner;
  const nullSlot = isNull ? 0 : -1;
  return {
    *open(input) {
      const version = yield* input.uint64();
      if (version !== VERSION) throw new ProtocolError(`Unknown version ${version} of a LowCardinality column.`);
      return function* (input, rows) {
        if (rows === 0) return { slice: () => toColumnValues(inner, []), writeRow() {} };
        const flags = yield* input.uint64();
        if ((flags & 0x300) !== 0x200) throw new ProtocolError('A LowCardinality column has no dictionary of its own.');
        const size = withinLimit(yield* input.uint64(), 'values in a column');
        const entries = yield* readColumn(entry, input, size);
        const dictionary = new Dictionary(entries, size);
        const count = yield* input.uint64();
        if (count !== rows) throw new ProtocolError(`A LowCardinality column has ${count} indexes for ${rows} rows.`);
        const indexAt = yield* parseIndexes(input, rows, 2 ** (flags & 0xff));
        return {
          writeRow(out, row) {
            const index = indexAt(row);
            if (isNull) out.uint8(index === nullSlot ? 1 : 0);
            if (index !== nullSlot) entries.writeRow(out, index);
          },
          slice(start, end) {
            const values = new Array<unknown>(end - start);
            for (let row = start; row < end; row++) {
              const index = indexAt(row);
              values[row - start] = index === nullSlot ? null : dictionary.at(index);
            }
            return toColumnValues(inner, values);
          },
          printer(quotes) {
            const printEntry = entries.printer?.(quotes);
            if (!printEntry) return undefined;
            const print = cachingPrinter((out, at, index) =>
              index === nullSlot ? out.textAt(at, quotes.null) : index < size ? printEntry(out, at, index) : -1,
            );
            return (out, at, row) => print(out, at, indexAt(row));
          },
        };
      };
    },
    readRow: (input) => inner.readRow(input),
    builder: () => new LowCardinalityBuilder(entry.builder(), isNull),
    arrayType: inner.arrayType,
    typeScript: inner.typeScript,
  };
}

class LowCardinalityBuilder implements Builder {
  readonly #entries: Builder;
  readonly #isNull: ((value: unknown) => boolean) | undefined;
  readonly #slots = new Map<unknown, number>();
  readonly #indexes = new Writer();
  /** Slot 0 holds the default value, or stands for NULL. */
  #entryCount: number = 1;

  constructor(entries: Builder, isNull: ((value: unknown) => boolean) | undefined) {
    this.#entries = entries;
    this.#isNull = isNull;
    entries.pushDefault();
  }

  get size(): number {
    return this.#indexes.length + this.#entries.size;
  }

  push(value: unknown): void {
    this.#indexes.int32(this.#slots.get(value) ?? this.#add(value));
  }

  pushRun(values: unknown[], count: number): void {
    const at = this.#indexes.reserve(count * 4);
    const { view } = this.#indexes;
    for (let index = 0; index < count; index++) {
      const value = values[index];
      view.setInt32(at + index * 4, this.#slots.get(value) ?? (value === TYPE_DEFAULT ? 0 : this.#add(value)), true);
    }
  }

  pushDefault(): void {
    this.#indexes.int32(0);
  }

  truncate(count: number): void {
    const { view } = this.#indexes;
    this.#indexes.length = count * 4;
    // Entries are in the order of their first use, so those of the dropped rows are the last.
    let last = 0;
    for (let at = 0; at < count * 4; at += 4) last = Math.max(last, view.getInt32(at, true));
    this.#entries.truncate((this.#entryCount = last + 1));
    for (const [value, slot] of this.#slots) if (slot > last) this.#slots.delete(value);
  }

  writePrefix(out: Writer): void {
    out.int64(VERSION);
  }

  writeData(out: Writer): void {
    const { view, length } = this.#indexes;
    if (length === 0) return;
    const width = indexWidth(this.#entryCount - 1);
    out.int64(OWN_DICTIONARY | Math.log2(width));
    out.int64(this.#entryCount);
    this.#entries.writeData(out);
    out.int64(length / 4);
    for (let at = 0; at < length; at += 4) out.integer(view.getInt32(at, true), width);

    this.#indexes.clear();
    this.#slots.clear();
    this.#entries.pushDefault();
    this.#entryCount = 1;
  }

  #add(value: unknown): number {
    if (this.#isNull?.(value)) return 0;
    this.#entries.push(value);
    // Objects are not remembered, since the caller may change and reuse one, and neither is zero, since a Map cannot
    // tell 0 from -0. They get a new entry each time, and the server merges the repeats.
    if (typeof value !== 'object' && value !== 0) this.#slots.set(value, this.#entryCount);
    return this.#entryCount++;
  }
}
