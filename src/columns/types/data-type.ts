import { ProtocolError, show, UsageError } from '../../errors/index.js';

/** A parsed type name. Each family uses the fields that its arguments need, and leaves the rest empty. */
export interface DataType {
  /** The whole name, spelt as the server spells it. */
  text: string;
  /** The name without arguments, such as `Array`. */
  family: string;
  /** Arguments that are types. */
  inner: DataType[];
  /** The names of `inner`: a Tuple's elements, JSON's typed paths. */
  names: string[];
  /** Arguments that are numbers or strings: precision, scale, length, zone. */
  literals: (number | string)[];
  /** Arguments such as `max_dynamic_paths=8`. */
  settings: Map<string, number>;
  /** An Enum's labels and codes. */
  labels: [Buffer, number][];
  /** JSON's `SKIP` clauses. */
  skipped: { paths: string[]; patterns: string[] };
}

/** The error for a type name that makes no sense. */
export function badType(text: string, reason: string): ProtocolError {
  return new ProtocolError(`Cannot use the type ${show(text)}: ${reason.replace(/(?<![.?])$/, '.')}`);
}

/** Runs `work` on a type name that the user wrote. A bad one is then the caller's fault, not the server's. */
export function fromUser<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ProtocolError ? new UsageError(error.message) : error;
  }
}

/** The type argument at `index`, which must be there. */
export function innerType(type: DataType, index: number = 0): DataType {
  const inner = type.inner[index];
  if (!inner) throw badType(type.text, 'a type argument is missing');
  return inner;
}

/** The number argument at `index`, which must lie in the range. */
export function numberArgument(type: DataType, index: number, min: number, max: number): number {
  const value = type.literals[index];
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw badType(type.text, `argument ${index + 1} must be a number from ${min} to ${max}`);
}

/** The zone that a DateTime or DateTime64 names. */
export function zoneArgument(type: DataType): string | undefined {
  return type.literals.find((literal) => typeof literal === 'string');
}

/** The digits after the seconds of a DateTime or DateTime64. Nothing for any other type. */
export function instantDigits({ family, literals }: DataType): number | undefined {
  return family === 'DateTime64' ? (literals[0] as number) : family === 'DateTime' ? 0 : undefined;
}

/** The type without the wrappers that leave values as they are: LowCardinality and SimpleAggregateFunction. */
export function valueType(type: DataType): DataType {
  const isWrapper = type.family === 'LowCardinality' || type.family === 'SimpleAggregateFunction';
  return isWrapper ? valueType(innerType(type)) : type;
}

/** {@link valueType}, and without Nullable too. */
export function nonNullType(type: DataType): DataType {
  const plain = valueType(type);
  return plain.family === 'Nullable' ? valueType(innerType(plain)) : plain;
}

/** Whether each value of the type has a type of its own. */
function isVariantLike(type: DataType): boolean {
  return type.family === 'Variant' || type.family === 'Dynamic' || type.family === 'Geometry';
}

/** Whether `null` is a value of the type. */
export function acceptsNull(type: DataType): boolean {
  const plain = valueType(type);
  return plain.family === 'Nullable' || plain.family === 'Nothing' || isVariantLike(plain);
}

/** Whether the type, or any type inside it, passes the test. */
export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  return test(type) || type.inner.some((inner) => containsType(inner, test));
}

/** Whether values of the type, or parts of them, have types of their own. */
export function hasMembers(type: DataType): boolean {
  return containsType(type, (inner) => isVariantLike(inner) || inner.family === 'JSON');
}

/** The order in which the server sorts names: by their UTF-8 bytes. */
export function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
