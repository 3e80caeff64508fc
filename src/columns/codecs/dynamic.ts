import { misfit, ProtocolError } from '../../errors/index.js';
import { memoize } from '../../runtime/index.js';
import { type Parse, parseNow, Reader } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext, InnerCodec } from '../context.js';
import { indexWidth } from '../dictionary.js';
import { readBinaryType } from '../types/binary.js';
import { acceptsNull, byBytes, fromUser } from '../types/data-type.js';
import { checkDepth, inferType, type JsonTyping } from '../types/infer.js';
import { parseType } from '../types/parse.js';
import { typeNameOf } from '../types/quoting.js';
import { TypedValue } from '../values/typed.js';
import { DynamicBuilder, type DynamicRules, FLATTENED, SHARED_VARIANT, V1, V2 } from './dynamic-builder.js';
import { type Member, memberOf, openMembers, openVariant, readMemberRow } from './members.js';
import { SharedValues } from './shared-values.js';
import { BYTES_CODEC } from './string.js';

/** Dynamic: a Variant whose members are listed in each block. `json` is given on a JSON column's paths. */
export function dynamicCodec(
  context: CodecContext,
  innerCodec: InnerCodec,
  maxTypes: number = 32,
  json?: JsonTyping,
): Codec {
  const memberNamed = memoize(1000, (name) => memberOf(name, innerCodec(parseType(name), { isMember: true }), context));
  const readRow = (input: Reader): unknown => {
    const type = parseNow(readBinaryType(input));
    return type === 'Nothing' ? null : readMemberRow(memberNamed(type), input);
  };
  const shared: Member = { codec: encodedValuesCodec(readRow), label: undefined };
  const rules: DynamicRules = {
    typeOf(value) {
      checkDepth(value, context.depth);
      return value instanceof TypedValue ? chosenType(value) : inferType(value, json);
    },
    codecOf: (type) => fromUser(() => memberNamed(type)).codec,
    converts: context.converts,
    v1: context.writesV1 ? { maxTypes, shared: new SharedValues(innerCodec) } : undefined,
  };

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
