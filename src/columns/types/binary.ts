// The binary encoding of types, which precedes each value in a shared variant and in JSON's shared data.
import { ProtocolError } from '../../errors/index.js';
import { type Parse, type Reader, withinLimit } from '../../wire/index.js';
import { escape, quoteString } from './quoting.js';

/** The types that are a code alone. */
export const PLAIN_TYPES: Record<number, string | undefined> = {
  ...{ 0x00: 'Nothing', 0x01: 'UInt8', 0x02: 'UInt16', 0x03: 'UInt32', 0x04: 'UInt64', 0x05: 'UInt128' },
  ...{ 0x06: 'UInt256', 0x07: 'Int8', 0x08: 'Int16', 0x09: 'Int32', 0x0a: 'Int64', 0x0b: 'Int128', 0x0c: 'Int256' },
  ...{ 0x0d: 'Float32', 0x0e: 'Float64', 0x0f: 'Date', 0x10: 'Date32', 0x11: 'DateTime', 0x15: 'String' },
  ...{ 0x1d: 'UUID', 0x28: 'IPv4', 0x29: 'IPv6', 0x2d: 'Bool', 0x31: 'BFloat16', 0x32: 'Time' },
};

/** The units of the Interval types, in the order of their codes. */
export const INTERVAL_UNITS: readonly string[] =
  'Nanosecond Microsecond Millisecond Second Minute Hour Day Week Month Quarter Year'.split(' ');

/** Reads an encoded type, and gives its name. */
export function* readBinaryType(input: Reader, depth: number = 1): Parse<string> {
  withinLimit(depth, 'levels of nesting');
  const code = yield* input.uint8();
  return PLAIN_TYPES[code] ?? (yield* readWithArguments(input, code, () => readBinaryType(input, depth + 1)));
}

function* readWithArguments(input: Reader, code: number, type: () => Parse<string>): Parse<string> {
  const list = function* (item: () => Parse<string>): Parse<string> {
    return (yield* input.list(item)).join(', ');
  };
  const named = function* (): Parse<string> {
    return `${yield* readName(input)} ${yield* type()}`;
  };
  if (code >= 0x19 && code <= 0x1c) return `Decimal(${yield* input.uint8()}, ${yield* input.uint8()})`;
  switch (code) {
    case 0x12:
      return `DateTime(${yield* readQuoted(input)})`;
    case 0x13:
      return `DateTime64(${yield* input.uint8()})`;
    case 0x14:
      return `DateTime64(${yield* input.uint8()}, ${yield* readQuoted(input)})`;
    case 0x16:
      return `FixedString(${yield* input.varint()})`;
    case 0x17:
      return `Enum8(${yield* list(() => readLabel(input, 1))})`;
    case 0x18:
      return `Enum16(${yield* list(() => readLabel(input, 2))})`;
    case 0x1e:
      return `Array(${yield* type()})`;
    case 0x1f:
      return `Tuple(${yield* list(type)})`;
    case 0x20:
      return `Tuple(${yield* list(named)})`;
    case 0x22:
      return `Interval${INTERVAL_UNITS[yield* input.uint8()]}`;
    case 0x23:
      return `Nullable(${yield* type()})`;
    case 0x25:
      // Its codec refuses it, so the arguments need not be read.
      return 'AggregateFunction';
    case 0x26:
      return `LowCardinality(${yield* type()})`;
    case 0x27:
      return `Map(${yield* type()}, ${yield* type()})`;
    case 0x2a:
      return `Variant(${yield* list(type)})`;
    case 0x2b: {
      const maxTypes = yield* input.uint8();
      return maxTypes === 32 ? 'Dynamic' : `Dynamic(max_types=${maxTypes})`;
    }
    case 0x2c:
      return yield* input.string();
    case 0x2e: {
      const name = yield* input.string();
      const parameters = yield* list(() => readParameter(input));
      return `SimpleAggregateFunction(${name}${parameters && `(${parameters})`}, ${yield* list(type)})`;
    }
    case 0x2f:
      return `Nested(${yield* list(named)})`;
    case 0x30:
      return yield* readJson(input, named);
    case 0x34:
      return `Time64(${yield* input.uint8()})`;
    case 0x36:
      return `QBit(${yield* type()}, ${yield* input.varint()})`;
    case 0x37:
      return `QBit(${yield* type()}, ${yield* input.varint()}, ${yield* input.varint()})`;
    default:
      throw new ProtocolError(`Unknown type code ${code} in a Dynamic or JSON value.`);
  }
}

function* readJson(input: Reader, named: () => Parse<string>): Parse<string> {
  yield* input.uint8(); // the version
  const maxPaths = yield* input.varint();
  const maxTypes = yield* input.uint8();
  const parts = [
    ...(maxTypes === 32 ? [] : [`max_dynamic_types=${maxTypes}`]),
    ...(maxPaths === 1024 ? [] : [`max_dynamic_paths=${maxPaths}`]),
    ...(yield* input.list(named)),
    ...(yield* input.list(() => readName(input))).map((path) => `SKIP ${path}`),
    ...(yield* input.list(() => readQuoted(input))).map((pattern) => `SKIP REGEXP ${pattern}`),
  ];
  return parts.length > 0 ? `JSON(${parts.join(', ')})` : 'JSON';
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

function* readLabel(input: Reader, width: number): Parse<string> {
  return `${yield* readQuoted(input)} = ${input.bytes.readIntLE(yield* input.skip(width), width)}`;
}

/** The functions that SimpleAggregateFunction allows take only unsigned integers, such as a size. */
function* readParameter(input: Reader): Parse<string> {
  if ((yield* input.uint8()) !== 0x01) throw new ProtocolError('Unknown parameter of a SimpleAggregateFunction.');
  return String(yield* input.varint());
}
