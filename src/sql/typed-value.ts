// Values whose type is given: `{name:Type}` and `typed()`. Each first goes through its codec, as in an insert, since the
// server would wrap or cut it without a word.
import {
  type CodecContext,
  containsType,
  createCodec,
  createContext,
  type DataType,
  formatClock,
  formatFraction,
  fromUser,
  innerType,
  isVariantLike,
  quoteString,
  readColumn,
  structureOf,
  timeZone,
  writeColumn,
  zoneArgument,
  type ZonedDate,
} from '../columns/index.js';
import { parseNow, Reader, Writer } from '../wire/index.js';

/** The server takes at most ten digits as seconds since 1970. */
const MAX_EPOCH_SECONDS = 9_999_999_999n;

/** Whether text cannot say which member a value is. The server would guess, and `'7'` would become a number. */
export function needsBinaryForm(type: DataType): boolean {
  return containsType(type, (inner) => isVariantLike(inner) || inner.family === 'JSON');
}

/** The value of a server-side parameter, as a field of TSV. */
export function parameterText(type: DataType, value: unknown, context: CodecContext): string {
  const text = toText(type, normalise(type, value, context), context);
  return text === 'NULL' ? '\\N' : text.startsWith("'") ? text.slice(1, -1) : text;
}

/** An expression of exactly this type and value. */
export function typedLiteral(type: DataType, value: unknown, context: CodecContext): string {
  if (needsBinaryForm(type)) {
    const block = new Writer();
    block.raw(Uint8Array.of(1, 1)); // one column, one row
    block.string('value');
    block.string(type.text);
    encode(type, value, context, block);
    return `(SELECT tuple(*) FROM format(Native, ${quoteString(block.written)})).1`;
  }
  const text = toText(type, normalise(type, value, context), context);
  return `CAST(${text === 'NULL' || text.startsWith("'") ? text : quoteString(text)}, ${quoteString(type.text)})`;
}

function encode(type: DataType, value: unknown, context: CodecContext, out: Writer): void {
  const builder = fromUser(() => createCodec(type, context)).builder();
  builder.push(value);
  writeColumn(builder, out);
}

/** Writes the value and reads it back, which checks it and leaves one form for each type. */
function normalise(type: DataType, value: unknown, context: CodecContext): unknown {
  const bytes = new Writer();
  encode(type, value, context, bytes);
  const canonical = createContext(
    { decode: { string: 'bytes', date: 'string', map: 'entries' }, queryTz: 'UTC' },
    'UTC',
  );
  return parseNow(readColumn(createCodec(type, canonical), new Reader(bytes.written), 1)).slice(0, 1)[0];
}

/** The text of a normalised value as it stands inside an array: quoted, unless it is a number or has brackets. */
function toText(named: DataType, value: unknown, context: CodecContext): string {
  if (value === null) return 'NULL';
  const type = structureOf(named);
  const inner = (index: number, item: unknown): string => toText(innerType(type, index), item, context);
  switch (type.family) {
    case 'Nullable':
    case 'LowCardinality':
      return inner(0, value);
    case 'Array':
    case 'QBit':
      return `[${(value as unknown[]).map((item) => inner(0, item)).join(',')}]`;
    case 'Map':
      return `{${(value as unknown[][]).map(([key, item]) => `${inner(0, key)}:${inner(1, item)}`).join(',')}}`;
    case 'Tuple': {
      const fields = value as Record<string | number, unknown>;
      return `(${type.inner.map((_, index) => inner(index, fields[type.names[index] ?? index])).join(',')})`;
    }
    case 'DateTime':
    case 'DateTime64':
      return `'${instantText(value as ZonedDate, type, context)}'`;
    case 'Decimal':
      return value as string;
    default:
      if (typeof value === 'number') return numberText(value);
      return typeof value === 'string' || Buffer.isBuffer(value) ? quoteString(value) : String(value);
  }
}

/** A number as the server reads it. */
export function numberText(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value > 0 ? 'inf' : '-inf';
  if (Object.is(value, -0)) return '-0.0';
  // With an exponent it stays a float. As digits it would be an integer of another value.
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? value.toExponential() : String(value);
}

/** Seconds since 1970 mean the same in any zone. Clock text serves where the server misreads them. */
function instantText(date: ZonedDate, type: DataType, context: CodecContext): string {
  const digits = type.family === 'DateTime' ? 0 : (type.literals[0] as number);
  const nanos = date.epochNanoseconds;
  const fractionOf = (rest: bigint): string => formatFraction(Number(rest) / 10 ** (9 - digits), digits);
  const magnitude = nanos < 0n ? -nanos : nanos;
  const whole = magnitude / 1_000_000_000n;
  // `-0.5` would lose its sign.
  if (whole <= MAX_EPOCH_SECONDS && (nanos >= 0n || whole > 0n)) {
    return (nanos < 0n ? '-' : '') + String(whole).padStart(10, '0') + fractionOf(magnitude % 1_000_000_000n);
  }
  const seconds = Math.floor(date.getTime() / 1000);
  const offset = timeZone(zoneArgument(type) ?? context.sessionZone).offsetAt(seconds);
  return formatClock(seconds + offset) + fractionOf(nanos - BigInt(seconds) * 1_000_000_000n);
}
