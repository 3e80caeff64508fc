import { misfit, ProtocolError } from '../../errors/index.js';
import { memoize } from '../../runtime/index.js';
import { type Parse, parseNow, Reader, type Writer } from '../../wire/index.js';
import type { Builder, Codec } from '../codec.js';
import type { CodecContext, InnerCodec } from '../context.js';
import { indexWidth } from '../dictionary.js';
import { readBinaryType } from '../types/binary.js';
import { acceptsNull, byBytes, fromUser } from '../types/data-type.js';
import { checkDepth, inferType, type JsonTyping } from '../types/infer.js';
import { parseType } from '../types/parse.js';
import { typeNameOf } from '../types/quoting.js';
import { deepJsonForm } from '../values/json-form.js';
import { TypedValue } from '../values/typed.js';
import { countMembers, type Member, memberOf, openMembers, openVariant, readMemberRow } from './members.js';
import { BYTES_CODEC } from './string.js';

const [V1, V2, FLATTENED] = [1, 2, 3];
/** The unlisted member for values whose type did not get a column. Each is a string: its type, then itself. */
const SHARED_VARIANT = 'SharedVariant';

/** Dynamic: a Variant whose members are listed in each block. `json` is given on a JSON column's paths. */
export function dynamicCodec(context: CodecContext, innerCodec: InnerCodec, json?: JsonTyping): Codec {
  const memberNamed = memoize(1000, (name) => memberOf(name, innerCodec(parseType(name), { isMember: true }), context));
  const readRow = (input: Reader): unknown => {
    const type = parseNow(readBinaryType(input));
    return type === 'Nothing' ? null : readMemberRow(memberNamed(type), input);
  };
  const shared: Member = { codec: encodedValuesCodec(readRow), label: undefined };

  return {
    *open(input) {
      const version = yield* input.uint64();
      if (![V1, V2, FLATTENED].includes(version))
        throw new ProtocolError(`Unknown version ${version} of a Dynamic column.`);
      if (version === V1) yield* input.varint(); // the most types
      const names = yield* input.list(function* (): Parse<string> {
        return typeNameOf(yield* input.blob());
      });
      if (version === FLATTENED) {
        return yield* openMembers(names.map(memberNamed), input, indexWidth(names.length), names.length);
      }
      const sorted = [...names, SHARED_VARIANT].sort(byBytes);
      const members = sorted.map((name) => (name === SHARED_VARIANT ? shared : memberNamed(name)));
      return yield* openVariant(members, input);
    },
    readRow,
    builder: () =>
      new DynamicBuilder(
        (value) => {
          checkDepth(value, context.depth);
          return value instanceof TypedValue ? chosenType(value) : inferType(value, json);
        },
        (type) => fromUser(() => memberNamed(type)).codec,
        context.converts,
      ),
  };
}

/** Reads a String column whose strings each hold one value in the row encoding. */
export function encodedValuesCodec(readRow: (input: Reader) => unknown): Codec {
  return {
    ...BYTES_CODEC,
    *open(input) {
      const parseStrings = yield* BYTES_CODEC.open(input);
      return function* (input, rows) {
        const strings = yield* parseStrings(input, rows);
        return {
          slice: (start, end) => (strings.slice(start, end) as Buffer[]).map((bytes) => readRow(new Reader(bytes))),
        };
      };
    },
  };
}

function chosenType(value: TypedValue): string {
  const type = fromUser(() => parseType(value.type));
  if (acceptsNull(type)) throw misfit(value, 'Dynamic', 'its member cannot itself hold NULL; name the inner type');
  return type.text;
}

/** Writes the flattened layout, which has no limit on types and no shared part: the server sorts that out. */
class DynamicBuilder implements Builder {
  size: number = 0;
  readonly #typeOf: (value: unknown) => string;
  readonly #codecOf: (type: string) => Codec;
  readonly #converts: boolean;
  readonly #members = new Map<string, { index: number; builder: Builder }>();
  /** Each row's member, or -1 for NULL, whose code is known only when all members are. */
  #discriminators: number[] = [];

  constructor(typeOf: (value: unknown) => string, codecOf: (type: string) => Codec, converts: boolean) {
    this.#converts = converts;
    this.#typeOf = typeOf;
    this.#codecOf = codecOf;
  }

  push(given: unknown): void {
    const value = typeof given === 'object' && this.#converts ? deepJsonForm(given) : given;
    if (value === null) return this.pushDefault();
    const type = this.#typeOf(value);
    let member = this.#members.get(type);
    if (!member)
      this.#members.set(type, (member = { index: this.#members.size, builder: this.#codecOf(type).builder() }));
    const { builder, index } = member;
    const before = builder.size;
    builder.push(value instanceof TypedValue ? value.value : value);
    this.#discriminators.push(index);
    this.size += builder.size - before + 1;
  }

  pushDefault(): void {
    this.#discriminators.push(-1);
    this.size++;
  }

  truncate(count: number): void {
    this.size = this.#discriminators.length = count;
    const counts = countMembers(this.#discriminators, this.#members.size);
    // Members are in the order of their first use, so those that lose all rows are the last.
    for (const [type, { index, builder }] of this.#members) {
      builder.truncate(counts[index]!);
      if (counts[index] === 0) this.#members.delete(type);
      else this.size += builder.size;
    }
  }

  writePrefix(out: Writer): void {
    out.int64(FLATTENED);
    out.varint(this.#members.size);
    for (const type of this.#members.keys()) out.string(type);
    for (const { builder } of this.#members.values()) builder.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    const nullCode = this.#members.size;
    const width = indexWidth(nullCode);
    for (const index of this.#discriminators) out.integer(index < 0 ? nullCode : index, width);
    for (const { builder } of this.#members.values()) builder.writeData(out);
    this.#members.clear();
    this.#discriminators = [];
    this.size = 0;
  }
}
