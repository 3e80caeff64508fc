import { ConversionError, invalidValue, ProtocolError } from '../../errors/index.js';
import { parseNow, Writer } from '../../wire/index.js';
import { type Builder, type Codec, sizeOfAll } from '../codec.js';
import {
  BASIC_MODE,
  countMembers,
  createMember,
  NULL_DISCRIMINATOR,
  openVariant,
  readMemberRow,
} from '../codecs/members.js';
import type { CodecContext } from '../context.js';
import { badType, byBytes, fromUser } from '../types/arguments.js';
import type { DataType, Families, InnerCodec, TypeDefinition, TypeRegistry } from '../types/data-type.js';
import { jsonForm } from '../values/json-form.js';
import { classifyValue, type ValueKind } from '../values/kind.js';
import { TypedValue } from '../values/typed.js';

type TypeTest = (type: DataType) => boolean;

const ofKind =
  (...kinds: DataType['kind'][]): TypeTest =>
  ({ kind }) =>
    kinds.includes(kind);
const ofFamily =
  (...families: string[]): TypeTest =>
  ({ family }) =>
    families.includes(family);
const integerWithBits =
  (min: number, max: number): TypeTest =>
  (type) =>
    type.kind === 'integer' && type.bits >= min && type.bits <= max;

/** The members that may take each kind of value, best first. The best are those that read back as that kind. */
// prettier-ignore
const PREFERENCES: Partial<Record<ValueKind, TypeTest[]>> = {
  boolean: [ofKind('boolean')],
  number: [integerWithBits(8, 32), ofFamily('Float64'), ofKind('float'), ofKind('integer'), ofKind('decimal'), ofKind('interval')],
  bigint: [integerWithBits(64, 64), integerWithBits(128, 256), ofKind('interval'), ofKind('integer'), ofKind('decimal'), ofKind('float')],
  string: [
    ofFamily('String'), ofKind('enum'), ofFamily('UUID', 'IPv4'), ofKind('ip', 'decimal', 'time'), ofKind('string'), () => true,
  ],
  bytes: [ofFamily('String'), ofKind('string'), ofFamily('Array')],
  date: [ofFamily('DateTime64'), ofKind('instant'), ofKind('date')],
  array: [
    ofFamily('Point', 'Array', 'Nested'), ofFamily('LineString', 'Polygon', 'MultiPolygon'), ofKind('tuple', 'array'), ofKind('map'),
  ],
  map: [ofKind('map')],
  object: [ofFamily('Tuple'), ofKind('json'), ofKind('map')],
};

/** Variant. The server numbers the members in the order of their names. */
export const VARIANT_FAMILIES: Families = {
  Variant: {
    codes: { 0x2a: ['types'] },
    define({ text, inner }, registry) {
      const members = inner.toSorted((a, b) => byBytes(a.text, b.text));
      return defineVariant(text, members, registry);
    },
  },
};

/** A Variant of these members, which are in the order of their discriminators. */
export function defineVariant(name: string, members: DataType[], registry: TypeRegistry): TypeDefinition {
  if (members.length > NULL_DISCRIMINATOR) throw badType(name, 'it has too many members');
  return {
    kind: 'variant',
    members,
    createCodec: (context, inner) => variantCodec(name, members, context, inner, registry),
  };
}

function variantCodec(
  name: string,
  types: DataType[],
  context: CodecContext,
  innerCodec: InnerCodec,
  registry: TypeRegistry,
): Codec {
  const members = types.map((type, discriminator) =>
    createMember(type.text, innerCodec(type, { isMember: true }), context, () => Uint8Array.of(discriminator)),
  );
  const codecs = members.map((member) => member.codec);
  let choose: ((value: unknown) => number) | undefined;
  return {
    open: (input) => openVariant(members, input, NULL_DISCRIMINATOR),
    readRow(input) {
      const discriminator = parseNow(input.uint8());
      if (discriminator === NULL_DISCRIMINATOR) return null;
      if (discriminator >= members.length) throw new ProtocolError(`${name} has no member ${discriminator}.`);
      return readMemberRow(members[discriminator]!, input);
    },
    typeScript: (side) => [
      ...members.flatMap(({ codec, label }) => (label === undefined ? codec.typeScript(side) : 'TypedValue')),
      'null',
    ],
    builder() {
      choose ??= memberChooser(name, types, innerCodec, context, registry);
      return new VariantBuilder(codecs, choose, context.converts);
    },
  };
}

/** Prefers a member that holds the value exactly, and then one that may parse or round it. */
function memberChooser(
  variant: string,
  types: DataType[],
  innerCodec: InnerCodec,
  context: CodecContext,
  registry: TypeRegistry,
): (value: unknown) => number {
  // Members are first tried with conversions off. With them on, a String member would take almost any value.
  const literal = {
    ...{ isMember: true, converts: false, nullAsDefault: false, ignoreUnknownKeys: false },
    ...{ decimalRounding: undefined, skipsInvalidPaths: false },
  };
  const exact = types.map((type) => innerCodec(type, { ...literal, exact: true, parsesText: false }));
  const lenient = context.exact ? [] : types.map((type) => innerCodec(type, literal));
  const converting = context.converts ? types.map((type) => innerCodec(type)) : [];
  const matching = (test: TypeTest): number[] => types.flatMap((type, member) => (test(type) ? [member] : []));
  const candidatesByKind = new Map(
    Object.entries(PREFERENCES).map(([kind, tests]) => [kind, [...new Set(tests.flatMap(matching))]]),
  );
  return (value) => {
    if (value instanceof TypedValue) {
      const named = fromUser(() => registry.parse(value.type));
      let member = types.findIndex(({ text }) => text === named.text);
      // The names of a Tuple's elements may be quoted in several ways, and the binary encoding has only one.
      if (member < 0)
        member = types.findIndex((type) => Buffer.compare(registry.toBinary(type), registry.toBinary(named)) === 0);
      if (member < 0) throw invalidValue(value, variant, `it has no member ${named.text}`);
      return member;
    }
    const candidates = candidatesByKind.get(classifyValue(value)) ?? [];
    if (candidates.length === 1) return candidates[0]!;
    const member =
      candidates.find((candidate) => fits(exact[candidate], value)) ??
      candidates.find((candidate) => fits(lenient[candidate], value)) ??
      candidates.find((candidate) => fits(converting[candidate], value));
    if (member === undefined) throw invalidValue(value, variant, 'no member holds it; typed(type, value) picks one');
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
