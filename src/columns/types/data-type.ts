// What the rest of the driver knows of a ClickHouse type. The files in `families/` define the types.
import type { Parse, Reader } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';

/** The kinds of type whose values hold no other values. */
type ScalarKind =
  | { kind: 'integer'; bits: number; signed: boolean }
  | { kind: 'interval'; unit: string }
  | { kind: 'float'; bits: 16 | 32 | 64 }
  | { kind: 'decimal'; precision: number; scale: number }
  | { kind: 'boolean' }
  /** `length` is the size in bytes of a FixedString. */
  | { kind: 'string'; length: number | undefined }
  | { kind: 'enum'; bits: 8 | 16; labels: readonly [label: Buffer, code: number][] }
  | { kind: 'date'; bits: 16 | 32 }
  /** `precision` is the number of digits after the seconds, here and in a time. */
  | { kind: 'instant'; bits: 32 | 64; precision: number; zone: string | undefined }
  | { kind: 'time'; bits: 32 | 64; precision: number }
  | { kind: 'uuid' }
  | { kind: 'ip'; version: 4 | 6 }
  | { kind: 'nothing' }
  /** The internal state of an aggregate function. Two states are compatible if they have the same `signature`. */
  | { kind: 'state'; signature: string }
  /** A family that the driver does not know. A table may have such a column, but it cannot be read or written. */
  | { kind: 'unknown' };

/** The kinds of type whose values are made of other values. */
type CompoundKind =
  /** `length` is the fixed number of elements of a QBit. */
  | { kind: 'array'; element: DataType; length?: number }
  | { kind: 'map'; key: DataType; value: DataType }
  /** `names` is empty if the elements have none. */
  | { kind: 'tuple'; elements: readonly DataType[]; names: readonly string[] }
  | { kind: 'variant'; members: readonly DataType[] }
  | { kind: 'dynamic' }
  | { kind: 'json'; typedPaths: ReadonlyMap<string, DataType> };

/** What a family says about one of its types. */
export type TypeDefinition = (ScalarKind | CompoundKind) & {
  /** Call it through `createCodec` of `column-codecs.ts`, which also applies decorators such as the user's parsers. */
  createCodec(context: CodecContext, inner: InnerCodec): Codec;
  /** The text of a scalar as it was read, with no quotes or escapes. Where this is absent, `String` gives it. */
  toText?(value: never): string;
  /** The text of some valid value, for asking the server about a query that has a parameter of this type. */
  example?: string;
  isNullable?: boolean;
  isLowCardinality?: boolean;
};

/**
 * A parsed type. Code outside `columns/` switches on its `kind`, and never looks at its name.
 * Wrappers have no kind of their own: `LowCardinality(Nullable(String))` is a string with two flags set.
 */
export type DataType = TypeDefinition & {
  /** The whole name, spelt as the server spells it. */
  text: string;
  /** The name without arguments or wrappers, such as `Array`. The option `parsers` is keyed by it. */
  family: string;
  syntax: TypeSyntax;
};

/** The types of one kind. */
export type TypeOfKind<Kind extends DataType['kind']> = Extract<DataType, { kind: Kind }>;

/** The types whose values hold no other values. */
export type ScalarType = TypeOfKind<ScalarKind['kind']>;

/** A type's name, taken apart. Each family uses the fields that its arguments need, and the others are empty. */
export interface TypeSyntax {
  text: string;
  /** The word before the brackets. */
  name: string;
  /** Arguments that are types. */
  inner: DataType[];
  /** The names of `inner`: a Tuple's elements, or the typed paths of a JSON type. */
  names: string[];
  /** Arguments that are numbers or strings, such as a precision or a zone. */
  literals: (number | string)[];
  /** Arguments such as `max_dynamic_paths=8`. */
  settings: Map<string, number>;
  /** An Enum's labels and codes. */
  labels: [Buffer, number][];
  /** The `SKIP` clauses of a JSON type. */
  skipped: { paths: string[]; patterns: string[] };
}

/** An argument in the binary encoding of a type. */
export type BinaryField = 'uint8' | 'varint' | 'string' | 'type' | 'types' | 'namedTypes' | 'labels8' | 'labels16';

/** A family of types, such as Decimal. */
export interface Family {
  /** Throws a `ProtocolError` for arguments that make no sense. */
  define(syntax: TypeSyntax, types: TypeRegistry): TypeDefinition;
  /** Gives the server's spelling of a short form that people write, such as `Decimal(9, 2)` for `Decimal32(2)`. */
  expand?(syntax: TypeSyntax): string | undefined;
  /** The codes that stand for its types inside a Dynamic or JSON value, each with the arguments that follow it. */
  codes?: Record<number, readonly BinaryField[]>;
  /** Chooses among codes that have the same arguments. */
  chooseCode?(syntax: TypeSyntax): number;
  /** Set if it only wraps another type, and leaves that type's values as they are. */
  isWrapper?: true;
}

/** Families by name. One that has only `expand` is another spelling of a real one. */
export type Families = Record<string, Family | Required<Pick<Family, 'expand'>>>;

/** Lets a family refer to other types. It cannot import these functions, because they depend on all families. */
export interface TypeRegistry {
  parse(text: string): DataType;
  /** Reads the binary encoding of a type, and gives the type's name. */
  readBinary(input: Reader): Parse<string>;
  toBinary(type: DataType): Uint8Array;
}

/** Makes the codec of an inner type, in the outer type's context with these changes. */
export type InnerCodec = (type: DataType, changes?: Partial<CodecContext>) => Codec;
