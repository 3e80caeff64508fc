// The binary encoding of types, which precedes each value of a Dynamic in the row encoding. Most families declare theirs
// in `codes`. The irregular ones are here.
import { ProtocolError } from '../../errors/index.js';
import { type Parse, type Reader, withinLimit, type Writer } from '../../wire/index.js';
import { INTERVAL_UNITS } from '../families/integer.js';
import { badType } from './arguments.js';
import type { BinaryField, DataType, TypeSyntax } from './data-type.js';
import { FAMILIES } from './families.js';
import { escape, quoteString } from './quoting.js';

const [INTERVAL, STATE, DYNAMIC, BY_NAME, SIMPLE_STATE, JSON_TYPE] = [0x22, 0x25, 0x2b, 0x2c, 0x2e, 0x30];
const UNSIGNED_PARAMETER = 0x01;

const FAMILIES_BY_CODE = new Map(
  [...FAMILIES].flatMap(([name, { codes = {} }]) =>
    Object.entries(codes).map(([code, fields]) => [Number(code), { name, fields }] as const),
  ),
);

/** Reads an encoded type, and gives its name. */
export function* readBinaryType(input: Reader, depth: number = 1): Parse<string> {
  withinLimit(depth, 'levels of nesting');
  const code = yield* input.uint8();
  const family = FAMILIES_BY_CODE.get(code);
  if (!family) return yield* readIrregular(input, code, depth);
  const parts: string[] = [];
  for (const field of family.fields) parts.push(...(yield* readField(input, field, depth)));
  return family.fields.length > 0 ? `${family.name}(${parts.join(', ')})` : family.name;
}

function* readField(input: Reader, field: BinaryField, depth: number): Parse<string[]> {
  switch (field) {
    case 'uint8':
    case 'varint':
      return [String(yield* input[field]())];
    case 'string':
      return [yield* readQuoted(input)];
    case 'type':
      return [yield* readBinaryType(input, depth + 1)];
    case 'types':
      return yield* input.list(() => readBinaryType(input, depth + 1));
    case 'namedTypes':
      return yield* input.list(function* (): Parse<string> {
        return `${yield* readName(input)} ${yield* readBinaryType(input, depth + 1)}`;
      });
    default: {
      const width = field === 'labels8' ? 1 : 2;
      return yield* input.list(function* (): Parse<string> {
        return `${yield* readQuoted(input)} = ${input.bytes.readIntLE(yield* input.skip(width), width)}`;
      });
    }
  }
}

function* readIrregular(input: Reader, code: number, depth: number): Parse<string> {
  switch (code) {
    case INTERVAL:
      return `Interval${INTERVAL_UNITS[yield* input.uint8()]}`;
    case STATE:
      // The codec of an aggregate state refuses to read one inside a Dynamic, so the arguments need not be parsed.
      return 'AggregateFunction';
    case DYNAMIC: {
      const maxTypes = yield* input.uint8();
      return maxTypes === 32 ? 'Dynamic' : `Dynamic(max_types=${maxTypes})`;
    }
    case BY_NAME:
      return yield* input.string();
    case SIMPLE_STATE: {
      const name = yield* input.string();
      const parameters = (yield* input.list(() => readParameter(input))).join(', ');
      const types = yield* readField(input, 'types', depth);
      return `SimpleAggregateFunction(${name}${parameters && `(${parameters})`}, ${types.join(', ')})`;
    }
    case JSON_TYPE: {
      yield* input.uint8(); // the version
      const [maxPaths, maxTypes] = [yield* input.varint(), yield* input.uint8()];
      const parts = [
        ...(maxTypes === 32 ? [] : [`max_dynamic_types=${maxTypes}`]),
        ...(maxPaths === 1024 ? [] : [`max_dynamic_paths=${maxPaths}`]),
        ...(yield* readField(input, 'namedTypes', depth)),
        ...(yield* input.list(() => readName(input))).map((path) => `SKIP ${path}`),
        ...(yield* input.list(() => readQuoted(input))).map((pattern) => `SKIP REGEXP ${pattern}`),
      ];
      return parts.length > 0 ? `JSON(${parts.join(', ')})` : 'JSON';
    }
    default:
      throw new ProtocolError(`Unknown type code ${code} in a Dynamic or JSON value.`);
  }
}

function* readName(input: Reader): Parse<string> {
  const name = yield* input.string();
  return /^(?!skip$)[a-z_]\w*$/i.test(name) ? name : `\`${escape(name, '`')}\``;
}

function* readQuoted(input: Reader): Parse<string> {
  const bytes = yield* input.blob();
  const text = bytes.toString();
  return quoteString(text.includes('\uFFFD') ? bytes : text);
}

/** The functions that SimpleAggregateFunction allows take only unsigned integers, such as a size. */
function* readParameter(input: Reader): Parse<string> {
  if ((yield* input.uint8()) !== UNSIGNED_PARAMETER)
    throw new ProtocolError('Unknown parameter of a SimpleAggregateFunction.');
  return String(yield* input.varint());
}

/** Writes the encoding of a type. */
export function writeBinaryType(out: Writer, type: DataType): void {
  const { syntax } = type;
  const { codes, chooseCode } = FAMILIES.get(syntax.name) ?? {};
  if (!codes) return writeIrregular(out, type);
  const code = chooseCode?.(syntax) ?? Number(Object.keys(codes).find((key) => fits(codes[Number(key)]!, syntax)));
  if (!codes[code]) throw badType(type.text, 'it has more arguments than its family takes');
  out.uint8(code);
  const [literals, inner] = [[...syntax.literals], [...syntax.inner]];
  for (const field of codes[code]) {
    if (field === 'uint8' || field === 'varint') out[field](literals.shift() as number);
    else if (field === 'string') out.string(literals.shift() as string);
    else if (field === 'type') writeBinaryType(out, inner.shift()!);
    else if (field === 'types' || field === 'namedTypes') writeTypes(out, syntax);
    else {
      out.varint(syntax.labels.length);
      for (const [label, value] of syntax.labels) {
        out.string(label);
        out.integer(value, field === 'labels8' ? 1 : 2);
      }
    }
  }
}

/** Whether the fields have a place for each of the type's literals, and for the names of its elements. */
function fits(fields: readonly BinaryField[], { literals, names }: TypeSyntax): boolean {
  const places = fields.filter((field) => field === 'uint8' || field === 'varint' || field === 'string');
  return places.length === literals.length && fields.includes('namedTypes') === names.length > 0;
}

function writeTypes(out: Writer, { inner, names }: TypeSyntax): void {
  out.varint(inner.length);
  inner.forEach((type, index) => {
    if (names.length > 0) out.string(names[index]!);
    writeBinaryType(out, type);
  });
}

function writeIrregular(out: Writer, type: DataType): void {
  const { name, settings, skipped } = type.syntax;
  if (name.startsWith('Interval')) {
    out.raw(Uint8Array.of(INTERVAL, INTERVAL_UNITS.indexOf(name.slice('Interval'.length))));
  } else if (name === 'Dynamic') {
    out.raw(Uint8Array.of(DYNAMIC, settings.get('max_types') ?? 32));
  } else if (name === 'JSON') {
    out.raw(Uint8Array.of(JSON_TYPE, 0));
    out.varint(settings.get('max_dynamic_paths') ?? 1024);
    out.uint8(settings.get('max_dynamic_types') ?? 32);
    writeTypes(out, type.syntax);
    for (const texts of [skipped.paths, skipped.patterns]) {
      out.varint(texts.length);
      for (const text of texts) out.string(text);
    }
  } else {
    // The server reads any other type, such as a geo type, by its name.
    out.uint8(BY_NAME);
    out.string(type.text);
  }
}
