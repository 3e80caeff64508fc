// The contract between a type and the rest of the driver. Parsing a column makes no JavaScript values: a whole block of
// them would outlive the young generation, and collecting them there costs more than making them.
import { type Parse, parseNow, Reader, Writer } from '../wire/index.js';
import type { Print, Quotes } from './codecs/plain-text.js';
import type { TypeScriptSource } from './typescript.js';

/** The arrays in which fixed-width numbers are read. */
export type TypedArray =
  | (Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array)
  | (BigInt64Array | BigUint64Array | Float32Array | Float64Array);

/** The constructor of a {@link TypedArray}. */
export interface TypedArrayType {
  new (length: number): TypedArray;
  readonly name: string;
  readonly BYTES_PER_ELEMENT: number;
}

/** Values of one column. */
export type Values = unknown[] | TypedArray;

/** A parsed column. It points into the reader's bytes, so it is valid until the next packet is read. */
export interface Column {
  /** Makes the values of these rows. They share nothing with the reader, or with each other. */
  slice(start: number, end: number): Values;
  /** Appends one value in the row encoding, which is that of the format RowBinary. */
  writeRow(out: Writer, row: number): void;
  /** Set where a value can be read straight from the bytes into its row, with no array between. */
  readonly inPlace?: InPlace | undefined;
  /** Gives the fast path to the text of a row, for a file. See `codecs/plain-text.ts`. */
  printer?(quotes: Quotes): Print | undefined;
}

/** The fast path of {@link Column.slice}, for generated code. */
export interface InPlace {
  readonly input: Reader;
  /** Positions in the reader's bytes. */
  readonly positions: readonly number[];
  /** An expression that never throws, in terms of the DataView `view`, `row`, and these names for the positions. */
  source(positions: readonly string[]): string;
}

/** Parses the data of `rows` values. */
export type ColumnParser = (input: Reader, rows: number) => Parse<Column>;

/**
 * A usual kind of value for a fixed-width type, as source for generated code. It must write what `push` would.
 * Both parts may use the variable `stored`, and the helpers of `codecs/runs.ts`.
 */
export interface UsualCase {
  /** An expression that says whether `value` is of this kind, and valid. */
  test: string;
  /** Statements that write it at the position `at` of the DataView `view`. */
  store: string;
}

/** The bytes of a fixed-width builder, in which generated code can write each value straight to its place. */
export interface Slots {
  out: Writer;
  width: number;
  cases: readonly UsualCase[];
}

/** Collects values as bytes. After a `push` has thrown, the builder must be truncated before it is used again. */
export interface Builder {
  /** Adds a value, or throws a `ConversionError`. */
  push(value: unknown): void;
  /** Adds the value that the server gives the type by default. */
  pushDefault(): void;
  /** The fast path of `push` for many values. Call it through `pushRun` of `codecs/runs.ts`. */
  pushRun?(values: unknown[], count: number): void;
  /** Set for a type that has usual cases. See `codecs/runs.ts`. */
  readonly slots?: Slots | undefined;
  /** Adds a typed array in one copy, if its elements are exactly the type's. Says whether it did. */
  pushAll?(values: TypedArray): boolean;
  /** The fast path of `push`, for text that is still bytes. Says whether it added the value. See `codecs/plain-text.ts`. */
  pushPlain?: ((bytes: Buffer, start: number, end: number) => boolean) | undefined;
  /** Keeps the first `count` values, and drops the rest with whatever a failed `push` has left. */
  truncate(count: number): void;
  /** About how many bytes are held. */
  readonly size: number;
  /** Writes what precedes the data. All prefixes of a column come before any of its data. */
  writePrefix?(out: Writer): void;
  /** Writes the data, and leaves the builder empty. */
  writeData(out: Writer): void;
}

/** The part of a builder that writes. */
export type ColumnWriter = Pick<Builder, 'writePrefix' | 'writeData'>;

/** Reads and writes one type. */
export interface Codec {
  /** Reads the prefix, which can decide the layout of the data, and gives the parser for that data. */
  open(input: Reader): Parse<ColumnParser>;
  /** Reads one value in the row encoding, in which Dynamic and JSON keep their rarer values. Its bytes are all there. */
  readRow(input: Reader): unknown;
  builder(): Builder;
  /** The type that `clickhouse-native types` gives the values. */
  readonly typeScript: TypeScriptSource;
  /** Set where a column's values come as a typed array. */
  readonly arrayType?: TypedArrayType | undefined;
  /** Set for a Nullable: the codec of its inner type. A sparse column needs it, because it has no null map. */
  readonly nonNull?: Codec;
  /**
   * Set for a Tuple: gives its codec with each element's codec passed through `wrap`. The server chooses a layout, such
   * as sparse, for each element separately.
   */
  withElements?(wrap: (element: Codec) => Parse<Codec>): Parse<Codec>;
}

/** Reads a whole column: prefix, then data. */
export function* readColumn(codec: Codec, input: Reader, rows: number): Parse<Column> {
  return yield* (yield* codec.open(input))(input, rows);
}

/** Writes a whole column that has rows, and leaves the builder empty. */
export function writeColumn(builder: ColumnWriter, out: Writer): void {
  builder.writePrefix?.(out);
  builder.writeData(out);
}

/** Empties a builder that this codec has made, and gives its values as a column that can be read. */
export function takeColumn(codec: Codec, builder: ColumnWriter, rows: number): Column {
  const out = new Writer();
  writeColumn(builder, out);
  return parseNow(readColumn(codec, new Reader(out.written), rows));
}

/** Opens codecs one after another. */
export function* openAll(codecs: readonly Codec[], input: Reader): Parse<ColumnParser[]> {
  const parsers: ColumnParser[] = [];
  for (const codec of codecs) parsers.push(yield* codec.open(input));
  return parsers;
}

/** Parses columns of equal length one after another. */
export function* parseAll(parsers: readonly ColumnParser[], input: Reader, rows: number): Parse<Column[]> {
  const columns: Column[] = [];
  for (const parse of parsers) columns.push(yield* parse(input, rows));
  return columns;
}

/** The size of several builders together. */
export function sizeOfAll(builders: readonly Builder[]): number {
  let size = 0;
  for (const builder of builders) size += builder.size;
  return size;
}

/** The values in the kind of array that the codec gives. */
export function toColumnValues(codec: Codec, values: unknown[]): Values {
  if (!codec.arrayType) return values;
  const array = new codec.arrayType(values.length);
  array.set(values as number[] & bigint[]);
  return array;
}

/** The codec with `convert` applied to whatever it reads. The values then come in a plain array. */
export function mapValues(codec: Codec, convert: (values: Values) => unknown[]): Codec {
  const { nonNull, withElements } = codec;
  return {
    builder: () => codec.builder(),
    typeScript: codec.typeScript,
    readRow: (input) => convert([codec.readRow(input)])[0],
    *open(input) {
      const parse = yield* codec.open(input);
      return function* (input, rows) {
        const column = yield* parse(input, rows);
        return { slice: (start, end) => convert(column.slice(start, end)), writeRow: column.writeRow };
      };
    },
    nonNull: nonNull && mapValues(nonNull, convert),
    withElements:
      withElements &&
      function* (wrap) {
        return mapValues(yield* withElements(wrap), convert);
      },
  };
}
