import { invalidValue, ProtocolError } from '../../errors/index.js';
import { memoize } from '../../runtime/index.js';
import { type Parse, parseNow, Reader } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import {
  DynamicBuilder,
  type DynamicRules,
  FLATTENED,
  NULL_TAG,
  SHARED_VARIANT,
  V1,
  V2,
} from '../codecs/dynamic-builder.js';
import { type Member, createMember, openMembers, openVariant, readMemberRow } from '../codecs/members.js';
import type { CodecContext } from '../context.js';
import { indexWidth } from '../dictionary.js';
import { byBytes, fromUser } from '../types/arguments.js';
import type { Families, InnerCodec, TypeRegistry } from '../types/data-type.js';
import { checkTypeDepth, inferType, type JsonTyping } from '../types/infer.js';
import { decodeTypeName } from '../types/quoting.js';
import { acceptsNull } from '../types/structure.js';
import { TypedValue } from '../values/typed.js';
import { BYTES_CODEC } from './string.js';

/** Dynamic. */
export const DYNAMIC_FAMILIES: Families = {
  Dynamic: {
    define: ({ settings }, types) => ({
      kind: 'dynamic',
      createCodec: (context, inner) => dynamicCodec(context, inner, types, settings.get('max_types')),
    }),
  },
};

/** A Variant whose members are listed in each block. `json` is given on a JSON column's paths. */
export function dynamicCodec(
  context: CodecContext,
  innerCodec: InnerCodec,
  types: TypeRegistry,
  maxTypes: number = 32,
  json?: JsonTyping,
): Codec {
  const memberNamed = memoize(1000, (name) => {
    const type = types.parse(name);
    let tag: Uint8Array | undefined;
    return createMember(name, innerCodec(type, { isMember: true }), context, () => (tag ??= types.toBinary(type)));
  });
  const readRow = (input: Reader): unknown => {
    const type = parseNow(types.readBinary(input));
    return type === 'Nothing' ? null : readMemberRow(memberNamed(type), input);
  };
  // A shared value begins with its own type.
  const shared: Member = { codec: encodedValuesCodec(readRow), label: undefined, tag: () => new Uint8Array() };
  const rules: DynamicRules = {
    chooseType(value) {
      checkTypeDepth(value, context.depth);
      return value instanceof TypedValue ? chosenType(value, types) : inferType(value, json);
    },
    memberFor: (type) => fromUser(() => memberNamed(type)),
    converts: context.converts,
    maxTypes: context.writesV1 ? maxTypes : undefined,
  };

  return {
    *open(input) {
      const version = yield* input.uint64();
      if (![V1, V2, FLATTENED].includes(version))
        throw new ProtocolError(`Unknown version ${version} of a Dynamic column.`);
      if (version === V1) yield* input.varint(); // the most types
      const names = yield* input.list(function* (): Parse<string> {
        return decodeTypeName(yield* input.blob());
      });
      if (version === FLATTENED) {
        return yield* openMembers(names.map(memberNamed), input, indexWidth(names.length), names.length, NULL_TAG);
      }
      const sorted = [...names, SHARED_VARIANT].sort(byBytes);
      const members = sorted.map((name) => (name === SHARED_VARIANT ? shared : memberNamed(name)));
      return yield* openVariant(members, input, NULL_TAG);
    },
    readRow,
    typeScript: () => ['unknown'],
    builder: () => new DynamicBuilder(rules),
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
          writeRow: (out, row) => out.raw(strings.slice(row, row + 1)[0] as Buffer),
          slice: (start, end) => (strings.slice(start, end) as Buffer[]).map((bytes) => readRow(new Reader(bytes))),
        };
      };
    },
  };
}

function chosenType(value: TypedValue, types: TypeRegistry): string {
  const type = fromUser(() => types.parse(value.type));
  if (acceptsNull(type))
    throw invalidValue(value, 'Dynamic', 'its member cannot itself hold NULL; name the inner type');
  return type.text;
}
