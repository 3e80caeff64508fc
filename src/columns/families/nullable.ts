import { ConversionError, invalidValue } from '../../errors/index.js';
import { parseNow, type Reader, Writer } from '../../wire/index.js';
import type { Builder, Codec, Column } from '../codec.js';
import { fixedWidthCodec, readEach } from '../codecs/fixed-width.js';
import { TYPE_DEFAULT } from '../codecs/element.js';
import { pushRun } from '../codecs/runs.js';
import type { CodecContext } from '../context.js';
import { typeArgument } from '../types/arguments.js';
import type { DataType, Families } from '../types/data-type.js';
import { holdsEmptyText } from '../types/structure.js';
import { readAs } from '../typescript.js';

/** Nullable, and Nothing, which is the type of a bare NULL. */
export const NULLABLE_FAMILIES: Families = {
  Nullable: {
    isWrapper: true,
    codes: { 0x23: ['type'] },
    define(syntax) {
      const type = typeArgument(syntax);
      return {
        ...type,
        isNullable: true,
        createCodec: (context, inner) => nullableCodec(type.createCodec(context, inner), nullTest(type, context)),
      };
    },
  },
  Nothing: { codes: { 0x00: [] }, define: () => ({ kind: 'nothing', createCodec: nothingCodec }) },
};

/** Nothing has a filler byte for each row. */
function nothingCodec(): Codec {
  return fixedWidthCodec({
    typeScript: readAs('null'),
    width: 1,
    read: readEach(1, () => null),
    write(out, value) {
      if (value !== null) throw invalidValue(value, 'Nothing', 'expected null');
      out.uint8(0);
    },
  });
}

/** Nullable: a byte for each row that says whether it is NULL, then the inner column with a filler in those rows. */
function nullableCodec(inner: Codec, isNull: (value: unknown) => boolean): Codec {
  return {
    *open(input) {
      const parseValues = yield* inner.open(input);
      return function* (input, rows) {
        const nullsAt = yield* input.skip(rows);
        const column = yield* parseValues(input, rows);
        const { inPlace } = column;
        return {
          slice: (start, end) => sliceNullable(input, nullsAt, column, start, end),
          writeRow(out, row) {
            const isNull = input.bytes[nullsAt + row] !== 0;
            out.uint8(isNull ? 1 : 0);
            if (!isNull) column.writeRow(out, row);
          },
          printer(quotes) {
            const print = column.printer?.(quotes);
            if (!print) return undefined;
            return (out, at, row) =>
              input.bytes[nullsAt + row] === 0 ? print(out, at, row) : out.textAt(at, quotes.null);
          },
          inPlace: inPlace && {
            input,
            positions: [nullsAt, ...inPlace.positions],
            source: ([nulls, ...rest]) => `(view.getUint8(${nulls} + row) === 0 ? ${inPlace.source(rest)} : null)`,
          },
        };
      };
    },
    readRow: (input) => (parseNow(input.uint8()) ? null : inner.readRow(input)),
    builder: () => new NullableBuilder(inner.builder(), isNull),
    nonNull: inner,
    typeScript: (side) => [...inner.typeScript(side), 'null'],
  };
}

/** Gives the test for values that mean NULL. Empty text does too, unless the inner type can hold it. */
export function nullTest(type: DataType, context: CodecContext): (value: unknown) => boolean {
  return holdsEmptyText(type) || !context.parsesText
    ? (value) => value === null
    : (value) => value === null || value === '';
}

function sliceNullable({ bytes }: Reader, nullsAt: number, column: Column, start: number, end: number): unknown[] {
  const values = new Array<unknown>(end - start);
  try {
    const present = column.slice(start, end);
    for (let row = start; row < end; row++)
      values[row - start] = bytes[nullsAt + row] === 0 ? present[row - start] : null;
  } catch (error) {
    // The inner column has a filler in each NULL row, which may be invalid, such as an Enum code with no label. So
    // convert again, row by row, and skip the NULLs.
    if (!(error instanceof ConversionError)) throw error;
    for (let row = start; row < end; row++) {
      values[row - start] = bytes[nullsAt + row] === 0 ? column.slice(row, row + 1)[0] : null;
    }
  }
  return values;
}

class NullableBuilder implements Builder {
  readonly #nulls = new Writer();
  readonly #values: Builder;
  readonly #isNull: (value: unknown) => boolean;
  readonly pushPlain: Builder['pushPlain'];

  constructor(values: Builder, isNull: (value: unknown) => boolean) {
    this.#values = values;
    this.#isNull = isNull;
    const { pushPlain } = values;
    this.pushPlain =
      pushPlain &&
      ((bytes, start, end) => {
        if (!pushPlain(bytes, start, end)) return false;
        this.#nulls.uint8(0);
        return true;
      });
  }

  get size(): number {
    return this.#nulls.length + this.#values.size;
  }

  push(value: unknown): void {
    if (this.#isNull(value)) return this.pushDefault();
    this.#nulls.uint8(0);
    this.#values.push(value);
  }

  pushRun(values: unknown[], count: number): void {
    const at = this.#nulls.reserve(count);
    const { bytes } = this.#nulls;
    for (let index = 0; index < count; index++) {
      const isNull = values[index] === TYPE_DEFAULT || this.#isNull(values[index]);
      bytes[at + index] = isNull ? 1 : 0;
      if (isNull) values[index] = TYPE_DEFAULT;
    }
    pushRun(this.#values, values, count);
  }

  pushDefault(): void {
    this.#nulls.uint8(1);
    this.#values.pushDefault();
  }

  truncate(count: number): void {
    this.#nulls.length = count;
    this.#values.truncate(count);
  }

  writePrefix(out: Writer): void {
    this.#values.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    this.#nulls.moveTo(out);
    this.#values.writeData(out);
  }
}
