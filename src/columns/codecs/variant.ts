import { ConversionError, misfit, ProtocolError } from '../../errors/index.js';
import { parseNow, Writer } from '../../wire/index.js';
import { type Builder, type Codec, sizeOfAll } from '../codec.js';
import type { CodecContext, InnerCodec } from '../context.js';
import { badType, byBytes, type DataType, fromUser, valueType } from '../types/data-type.js';
import { parseType } from '../types/parse.js';
import { jsonForm } from '../values/json-form.js';
import { kindOf, type ValueKind } from '../values/kind.js';
import { TypedValue } from '../values/typed.js';
import { BASIC_MODE, countMembers, memberOf, NULL_DISCRIMINATOR, openVariant, readMemberRow } from './members.js';

/** The families that may take each kind of value. Those that read back as that kind come first. */
const PREFERENCES: Partial<Record<ValueKind, RegExp[]>> = {
  boolean: [/^Bool$/],
  number: [/^U?Int(8|16|32)$/, /^Float64$/, /Float/, /^U?Int\d/, /^Decimal$/, /^Interval/],
  bigint: [/^U?Int64$/, /^U?Int(128|256)$/, /^Interval/, /^U?Int/, /^Decimal$/, /Float/],
  string: [/^String$/, /^Enum/, /^(UUID|IPv4)$/, /^(IPv6|Decimal|Time|Time64)$/, /^FixedString$/, /./],
  bytes: [/^String$/, /^FixedString$/, /^Array$/],
  date: [/^DateTime64$/, /^DateTime$/, /^Date/],
  array: [/^(Point|Array|Nested)$/, /^(LineString|Polygon|MultiPolygon)$/, /^(Tuple|QBit|Ring|Multi)/, /^Map$/],
  map: [/^Map$/],
  object: [/^Tuple$/, /^JSON$/, /^Map$/],
};

/** Variant. The server numbers the members in the order of their names. */
export function variantCodec(type: DataType, context: CodecContext, innerCodec: InnerCodec): Codec {
  const types = type.inner.toSorted((a, b) => byBytes(a.text, b.text));
  if (types.length >= NULL_DISCRIMINATOR + 1) throw badType(type.text, 'it has too many members');
  const members = types.map((member) => memberOf(member.text, innerCodec(member, { isMember: true }), context));
  const codecs = members.map((member) => member.codec);
  let choose: ((value: unknown) => number) | undefined;
  return {
    open: (input) => openVariant(members, input),
    readRow(input) {
      const discriminator = parseNow(input.uint8());
      if (discriminator === NULL_DISCRIMINATOR) return null;
      if (discriminator >= members.length) throw new ProtocolError(`${type.text} has no member ${discriminator}.`);
      return readMemberRow(members[discriminator]!, input);
    },
    typeScript: (side) => [
      ...members.flatMap(({ codec, label }) => (label === undefined ? codec.typeScript(side) : 'TypedValue')),
      'null',
    ],
    builder() {
      choose ??= memberChooser(type, types, innerCodec, context);
      return new VariantBuilder(codecs, choose, context.converts);
    },
  };
}

/** Prefers a member that holds the value exactly, and then one that may parse or round it. */
function memberChooser(
  variant: DataType,
  types: DataType[],
  innerCodec: InnerCodec,
  context: CodecContext,
): (value: unknown) => number {
  // Conversions come last, since with them a member of Strings takes anything.
  const literal = { converts: false, isLenient: false, nullAsDefault: false, ignoreUnknownKeys: false };
  const exact = types.map((type) => innerCodec(type, { ...literal, exact: true, parsesText: false }));
  const lenient = context.exact ? [] : types.map((type) => innerCodec(type, literal));
  const converting = context.converts ? types.map((type) => innerCodec(type)) : [];
  const matching = (family: RegExp): number[] =>
    types.flatMap((type, member) => (family.test(valueType(type).family) ? [member] : []));
  const candidatesByKind = new Map(
    Object.entries(PREFERENCES).map(([kind, families]) => [kind, [...new Set(families.flatMap(matching))]]),
  );
  return (value) => {
    if (value instanceof TypedValue) {
      const { text } = fromUser(() => parseType(value.type));
      const member = types.findIndex((type) => type.text === text);
      if (member < 0) throw misfit(value, variant.text, `it has no member ${text}`);
      return member;
    }
    const candidates = candidatesByKind.get(kindOf(value)) ?? [];
    if (candidates.length === 1) return candidates[0]!;
    const member =
      candidates.find((candidate) => fits(exact[candidate], value)) ??
      candidates.find((candidate) => fits(lenient[candidate], value)) ??
      candidates.find((candidate) => fits(converting[candidate], value));
    if (member === undefined) throw misfit(value, variant.text, 'no member holds it; typed(type, value) picks one');
    return member;
  };
}

/** Whether the codec takes the value. */
export function fits(codec: Codec | undefined, value: unknown): boolean {
  try {
    codec?.builder().push(value);
    return codec !== undefined;
  } catch (error) {
    if (error instanceof ConversionError) return false;
    throw error;
  }
}

class VariantBuilder implements Builder {
  readonly #discriminators = new Writer();
  readonly #members: Builder[];
  readonly #choose: (value: unknown) => number;
  readonly #converts: boolean;

  constructor(members: readonly Codec[], choose: (value: unknown) => number, converts: boolean) {
    this.#converts = converts;
    this.#members = members.map((member) => member.builder());
    this.#choose = choose;
  }

  get size(): number {
    return this.#discriminators.length + sizeOfAll(this.#members);
  }

  push(given: unknown): void {
    const value = this.#converts && typeof given === 'object' ? jsonForm(given) : given;
    if (value === null) return this.pushDefault();
    const member = this.#choose(value);
    this.#discriminators.uint8(member);
    this.#members[member]!.push(value instanceof TypedValue ? value.value : value);
  }

  pushDefault(): void {
    this.#discriminators.uint8(NULL_DISCRIMINATOR);
  }

  truncate(count: number): void {
    this.#discriminators.length = count;
    const counts = countMembers(this.#discriminators.written, this.#members.length);
    this.#members.forEach((member, index) => member.truncate(counts[index]!));
  }

  writePrefix(out: Writer): void {
    out.int64(BASIC_MODE);
    for (const member of this.#members) member.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    this.#discriminators.moveTo(out);
    for (const member of this.#members) member.writeData(out);
  }
}
