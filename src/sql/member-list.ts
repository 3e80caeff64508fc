// The right side of `IN` as typed arrays, for lists that cannot be written as one literal: long ones, and fractions.
import {
  hasBrackets,
  hasMembers,
  inferType,
  isBytes,
  isDate,
  parseType,
  quoteString,
  TypedValue,
} from '../columns/index.js';
import { mayBeDay } from './dates.js';
import { fractionTypeFor, isFraction, needsDateTime64 } from './literal.js';
import type { Membership } from './placeholder-context.js';
import { TupleValue } from './template.js';
import { type LiteralContext, typedLiteral } from './typed-value.js';

/** A list of about this size is sent beside its statement, of which the server takes 256 KiB by default. */
export const LONG_LIST_BYTES = 2 ** 14;
/**
 * The server treats an array of up to 1 MiB as a constant, whose members it converts to the type of the left side, as
 * it does for a literal. A larger array, a subquery and an external table are each compared by other rules.
 */
const CONSTANT_BYTES = 2 ** 19;
const VALUE_BYTES = 32;

/**
 * Arrays that together hold the members, as SQL. Gives nothing if the members are best left as literals, or have no
 * common type, or if they need several arrays and the left side cannot be repeated for each.
 */
export function memberArrays(
  members: readonly unknown[],
  { start, columns }: Membership,
  context: LiteralContext,
): string[] | undefined {
  const isKeys = members[0] instanceof TupleValue;
  const rows = members.map((member) => (member instanceof TupleValue ? member.items : [member]));
  if (members.some((member, at) => member instanceof TupleValue !== isKeys || rows[at]!.length !== rows[0]!.length))
    return undefined;
  const fields = (rows[0] ?? []).map((_, at) => rows.map((row) => row[at]));
  const needsExactText = fields.map((values, at) => columns[at] !== undefined && values.some(isFraction));
  const sizes = rows.map((row) => row.reduce((sum: number, value) => sum + estimateBytes(value), 0));
  const isLong = context.textToSql && sizes.reduce((sum, size) => sum + size, 0) > LONG_LIST_BYTES;
  const types = isLong || needsExactText.includes(true) ? fields.map(commonType) : [undefined];
  if (!types.every((type) => type !== undefined)) return undefined;

  const arrayOf = (parts: string[]): string => `Array(${isKeys ? `Tuple(${parts.join(', ')})` : parts[0]})`;
  const type = parseType(arrayOf(types));
  const exactTypes = columns.flatMap((column, at) => (needsExactText[at] ? [fractionTypeFor(column!)] : []));
  const pattern = arrayOf(types.map((part, at) => (needsExactText[at] ? part.replace('Float64', '{}') : part)));
  // As for a short list, an instant that may not fit the left side's type goes behind a function.
  const isCompared = fields.some((values) => values.some(needsDateTime64) && !values.every(mayBeDay));
  const parts = splitBySize(rows, sizes, isLong ? CONSTANT_BYTES : Infinity);
  if (parts.length > 1 && start === undefined) return undefined;
  return parts.map((part) => {
    const values = part.map((row) => (isKeys ? row.map(unwrap) : unwrap(row[0])));
    const array = typedLiteral(type, values, context);
    const exact = exactTypes.length > 0 ? `_CAST(${array}, format(${quoteString(pattern)}, ${exactTypes}))` : array;
    return isCompared ? `identity(${exact})` : exact;
  });
}

function unwrap(value: unknown): unknown {
  return value instanceof TypedValue ? value.value : value;
}

function estimateBytes(given: unknown): number {
  const value = unwrap(given);
  return VALUE_BYTES + (typeof value === 'string' || isBytes(value) ? Buffer.byteLength(value) : 0);
}

/** The scalar type that the server would give these values as literals, or a wider one of the same kind. */
function commonType(given: unknown[]): string | undefined {
  const values = given.filter((value) => unwrap(value) !== null);
  const isScalar = (value: unknown): boolean => typeof value !== 'object' || isDate(value) || isBytes(value);
  if (!values.every((value) => value instanceof TypedValue || isScalar(value))) return undefined;
  const named = new Set(values.map((value) => (value instanceof TypedValue ? value.type : undefined)));
  if (named.size > 1) return undefined;
  const type = parseType([...named][0] ?? inferMemberType(values));
  if (hasBrackets(type) || hasMembers(type)) return undefined;
  return values.length < given.length && !type.isNullable ? `Nullable(${type.text})` : type.text;
}

function inferMemberType(values: unknown[]): string {
  if (values.length === 0) return 'Nothing';
  if (values.every(isDate) && !values.some(needsDateTime64)) return "DateTime('UTC')";
  if (values.every(mayBeDay)) return 'Date32';
  const type = inferType(values).slice('Array('.length, -1);
  return type === 'Int64' && values.every((value) => (value as number) >= 0) ? 'UInt64' : type;
}

function splitBySize<Item>(items: Item[], sizes: number[], maxSize: number): Item[][] {
  const parts: Item[][] = [];
  let size = Infinity;
  items.forEach((item, at) => {
    if (parts.length === 0 || size + sizes[at]! > maxSize) [parts[parts.length], size] = [[], 0];
    parts.at(-1)!.push(item);
    size += sizes[at]!;
  });
  return parts;
}
