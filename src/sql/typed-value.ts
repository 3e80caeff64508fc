// Values whose type is given: `{name:Type}` and `typed()`. Each first goes through its codec, as in an insert, since the
// server would silently wrap or cut it.
import {
  type Builder,
  type CodecContext,
  containsType,
  createCodec,
  createContext,
  type DataType,
  formatClock,
  fractionOf,
  fromUser,
  hasMembers,
  type InstantText,
  quoteString,
  readColumn,
  secondsOf,
  structureOf,
  valueText,
  writeColumn,
} from '../columns/index.js';
import { parseNow, Reader, Writer } from '../wire/index.js';

/** What writing a value into SQL needs. */
export interface LiteralContext {
  values: CodecContext;
  /** Whether a `Date` is in the session's zone, and not in UTC. */
  hasSessionCalendar?: boolean;
  /** Sends a table of one column, `value`, with the query, and gives its name. Absent where SQL may outlive the query. */
  attach?: ((type: string, content: Builder) => string) | undefined;
}

/** The server takes ten digits as seconds since 1970. How it reads others depends on its settings. */
const EPOCH_DIGITS = 10;

/** The value of a server-side parameter, as a field of TSV. Nothing if that text would not be exact. */
export function parameterText(type: DataType, value: unknown, { values }: LiteralContext): string | undefined {
  if (hasMembers(type)) return undefined;
  let isExact = true;
  const text = valueText(type, normalise(type, value, values), (date, digits) => {
    const seconds = secondsOf(date);
    isExact &&= seconds >= 0 && seconds < 10 ** EPOCH_DIGITS;
    return String(seconds).padStart(EPOCH_DIGITS, '0') + fractionOf(date, digits);
  });
  if (!isExact) return undefined;
  return text === 'NULL' ? '\\N' : text.startsWith("'") ? text.slice(1, -1) : text;
}

/** An expression of exactly this type and value. */
export function typedLiteral(type: DataType, value: unknown, context: LiteralContext): string {
  if (hasMembers(type)) return binaryLiteral(type, value, context);
  const { family, inner } = structureOf(type);
  const utcText: InstantText = (date, digits) => formatClock(secondsOf(date)) + fractionOf(date, digits);
  const text = valueText(type, normalise(type, value, context.values), utcText, family === 'Map');
  const quoted = text === 'NULL' || text.startsWith("'") ? text : quoteString(text);
  // Text cannot be cast to a Map, but an array of pairs can.
  const parsed = family === 'Map' ? `Array(Tuple(${inner.map(inUtc).join(', ')}))` : inUtc(type);
  const cast = `CAST(${quoted}, ${quoteString(parsed)})`;
  return parsed === type.text ? cast : `CAST(${cast}, ${quoteString(type.text)})`;
}

/**
 * Text cannot say which member a value is: the server would guess, and `'7'` would become a number.
 * A readonly user may read an attached table, but not call `format`.
 */
function binaryLiteral(type: DataType, value: unknown, { values, attach }: LiteralContext): string {
  const content = encode(type, value, values);
  const inline = (): string => {
    const block = new Writer();
    block.raw(Uint8Array.of(1, 1)); // one column, one row
    block.string('value');
    block.string(type.text);
    writeColumn(content, block);
    return `format(Native, ${quoteString(block.written)})`;
  };
  // A scalar subquery makes its result Nullable, unless that is an array.
  return `(SELECT [value] FROM ${attach?.(type.text, content) ?? inline()})[1]`;
}

function encode(type: DataType, value: unknown, context: CodecContext): Builder {
  const builder = fromUser(() => createCodec(type, context)).builder();
  builder.push(value);
  return builder;
}

/** Writes the value and reads it back, which checks it and leaves one form for each type. */
function normalise(type: DataType, value: unknown, context: CodecContext): unknown {
  const bytes = new Writer();
  writeColumn(encode(type, value, context), bytes);
  const canonical = createContext(
    { decode: { string: 'bytes', date: 'string', map: 'entries' }, queryTz: 'UTC' },
    'UTC',
  );
  return parseNow(readColumn(createCodec(type, canonical), new Reader(bytes.written), 1)).slice(0, 1)[0];
}

/** The type with its instants in UTC, where no clock time is repeated or skipped. */
function inUtc(named: DataType): string {
  if (!containsType(named, ({ family }) => family.startsWith('DateTime'))) return named.text;
  const { family, inner, literals } = structureOf(named);
  if (family === 'DateTime') return "DateTime('UTC')";
  if (family === 'DateTime64') return `DateTime64(${literals[0]}, 'UTC')`;
  return family === 'LowCardinality' ? inUtc(inner[0]!) : `${family}(${inner.map(inUtc).join(', ')})`;
}
