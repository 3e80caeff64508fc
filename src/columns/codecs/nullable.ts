import { ConversionError } from '../../errors/index.js';
import { parseNow, type Reader, Writer } from '../../wire/index.js';
import type { Builder, Codec, Column } from '../codec.js';
import type { CodecContext } from '../context.js';
import { printNull } from '../text/plain.js';
import { type DataType, valueType } from '../types/data-type.js';

/** Nullable: a byte for each row that says whether it is NULL, then the inner column with a filler in those rows. */
export function nullableCodec(inner: Codec, isNull: (value: unknown) => boolean): Codec {
  return {
    *open(input) {
      const parseValues = yield* inner.open(input);
      return function* (input, rows) {
        const nullsAt = yield* input.skip(rows);
        const column = yield* parseValues(input, rows);
        const { inPlace } = column;
        return {
          slice: (start, end) => sliceNullable(input, nullsAt, column, start, end),
          printer(quotes) {
            const print = column.printer?.(quotes);
            return (
              print && ((out, row) => (input.bytes[nullsAt + row] === 0 ? print(out, row) : printNull(out, quotes)))
            );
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
export function nullTest(inner: DataType, context: CodecContext): (value: unknown) => boolean {
  const { family, labels } = valueType(inner);
  const holdsEmptyText = family.endsWith('String') || labels.some(([label]) => label.length === 0);
  return holdsEmptyText || !context.parsesText ? (value) => value === null : (value) => value === null || value === '';
}

function sliceNullable({ bytes }: Reader, nullsAt: number, column: Column, start: number, end: number): unknown[] {
  const values = new Array<unknown>(end - start);
  try {
    const present = column.slice(start, end);
    for (let row = start; row < end; row++)
      values[row - start] = bytes[nullsAt + row] === 0 ? present[row - start] : null;
  } catch (error) {
    // A filler can be anything, such as an Enum code with no label. Make only the values that count.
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
