// Values whose type is given: `{name:Type}` and `typed()`. Each first goes through its codec, as in an insert, since the
// server would silently wrap or cut it.
import {
  acceptsNull,
  type Builder,
  type CodecContext,
  createCodec,
  createContext,
  type DataType,
  fromUser,
  hasMembers,
  holdsStates,
  notNullable,
  parseType,
  quoteString,
  takeColumn,
  withStatesAsStrings,
  writeColumn,
} from '../columns/index.js';
import { castLiteral, parameterText } from '../text/index.js';
import { Writer } from '../wire/index.js';

const CANONICAL = createContext(
  { decode: { string: 'bytes', date: 'string', map: 'entries' }, queryTz: 'UTC', statesAreCast: true },
  'UTC',
);

/** What writing a value into SQL needs. */
export interface LiteralContext {
  values: CodecContext;
  /** Whether a `Date` is in the session's zone, and not in UTC. */
  hasSessionCalendar?: boolean;
  /** Sends a table of one column, `value`, with the query, and gives its name. Absent where SQL may outlive the query. */
  attach?: ((type: string, content: Builder) => string) | undefined;
  /** Makes an expression of the text of an array, a Map or a tuple. By default that is a string literal. */
  textToSql?: ((text: string) => string) | undefined;
}

/** The value of a server-side parameter. Gives nothing if no text would be exact. */
export function typedParameter(type: DataType, value: unknown, { values }: LiteralContext): string | undefined {
  return hasMembers(type) || holdsStates(type) ? undefined : parameterText(type, roundTrip(type, value, values));
}

/** An expression of exactly this type and value. */
export function typedLiteral(type: DataType, value: unknown, context: LiteralContext): string {
  if (holdsStates(type)) {
    const stored = roundTrip(type, value, { ...context.values, statesAreCast: true });
    return `CAST(${castLiteral(parseType(withStatesAsStrings(type)), stored)}, ${quoteString(type.text)})`;
  }
  return hasMembers(type)
    ? binaryLiteral(type, value, context)
    : castLiteral(type, roundTrip(type, value, context.values), context.textToSql);
}

/**
 * Sends a value that holds a Variant, Dynamic or JSON as Native bytes. From text the server would guess the member, and
 * `'7'` would become a number. An attached table is preferred, since a readonly user may not call `format`.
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
  // A scalar subquery makes its result Nullable unless it is an array, so the value is wrapped in one and taken out again.
  return `(SELECT [value] FROM ${attach?.(type.text, content) ?? inline()})[1]`;
}

function encode(type: DataType, value: unknown, context: CodecContext): Builder {
  const builder = fromUser(() => createCodec(type, context)).builder();
  if (value === null && !acceptsNull(type)) throw notNullable(type.text);
  builder.push(value);
  return builder;
}

/** Writes the value and reads it back, which checks it and leaves one form for each type. */
function roundTrip(type: DataType, value: unknown, context: CodecContext): unknown {
  const builder = encode(type, value, context);
  return takeColumn(createCodec(type, CANONICAL), builder, 1).slice(0, 1)[0];
}
