import { misfit } from '../../errors/index.js';
import { LIMITS, SHORT_TEXT, type Writer, writeText } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { type CodecContext, createContext } from '../context.js';
import { UTF8 } from '../text-encoding.js';
import { jsonText } from '../text/json-text.js';
import { readAs, type TypeScriptOf } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes, kindOf } from '../values/kind.js';
import { leafCodec, type WriteValue } from './leaf.js';
import { RUN_BYTES, skipStrings, stringParser } from './string-reader.js';

/** Up to this length, copying bytes in JavaScript is faster than a native call. */
const SHORT_BYTES = 96;

/** String: a length and that many bytes for each value. */
export function stringCodec(context: CodecContext, write?: WriteValue): Codec {
  const parse = stringParser(context.decode.string === 'bytes' ? undefined : context.encoding);
  const parsePlain = context.encoding === UTF8 && !write ? copyString : undefined;
  const endOf = (bytes: Buffer, count: number): number => skipStrings(bytes, 0, count);
  return leafCodec(parse, {
    width: 1,
    endOf,
    write: write ?? stringWriter(context),
    parsePlain,
    typeScript: stringType(context),
  });
}

/** Text that is not valid in its encoding is read as a `Buffer` all the same. Few tables have any, so the type leaves it out. */
export function stringType({ decode }: CodecContext): TypeScriptOf {
  return readAs(decode.string === 'bytes' ? 'Buffer' : 'string', 'Uint8Array');
}

function copyString(out: Writer, from: Buffer, start: number, end: number): boolean {
  out.varint(end - start);
  let to = out.reserve(end - start);
  const { bytes } = out;
  if (end - start > SHORT_BYTES) from.copy(bytes, to, start, end);
  else for (let at = start; at < end; at++) bytes[to++] = from[at]!;
  return true;
}

function stringWriter(context: CodecContext): WriteValue {
  const { encoding, wellFormed } = context;
  return (out, value) => {
    if (typeof value === 'string' && encoding === UTF8) return writeUtf8(out, value, wellFormed);
    const bytes = toBytes(value, 'String', context);
    if (bytes.length > LIMITS['bytes in a string']) throw misfit(value, 'String', 'it is longer than 1 GiB');
    out.string(bytes);
  };
}

/** String, read as UTF-8 whatever the options say. */
export const TEXT_CODEC: Codec = stringCodec(createContext({}, 'UTC'));

/** String, read as bytes whatever the options say. */
export const BYTES_CODEC: Codec = stringCodec(createContext({ decode: { string: 'bytes' } }, 'UTC'));

/** The bytes that a value of String or FixedString is stored as. */
export function toBytes(value: unknown, type: string, context: CodecContext): Uint8Array {
  const content = typeof value === 'string' || isBytes(value) || !context.converts ? value : toContent(value);
  if (typeof content === 'string') return context.encoding.encode(context.wellFormed(content));
  if (isBytes(content)) return content;
  const others = context.converts ? ', or a value that JSON can hold' : '';
  throw misfit(value, type, `expected a string or a Buffer${others}`);
}

/** The text of a value, as JSON spells it. Nothing for one that JSON would turn into `null` or drop. */
function toContent(value: unknown): unknown {
  const form = jsonForm(value);
  switch (kindOf(form)) {
    case 'string':
    case 'bytes':
      return form;
    case 'number':
      return Number.isFinite(form) ? String(form) : undefined;
    case 'date':
      return (form as Date).toJSON();
    case 'boolean':
    case 'bigint':
    case 'array':
    case 'map':
    case 'object':
      return jsonText(form);
    default:
      return undefined;
  }
}

/** The fast path of `out.string(UTF8.encode(text))`: it bets on ASCII, where the length is known without a native call. */
function writeUtf8(out: Writer, text: string, wellFormed: (text: string) => string): void {
  const { length } = text;
  const start = out.length;
  if (length <= SHORT_TEXT) {
    out.reserve(length + 1);
    const { bytes } = out;
    let seen = 0;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      seen |= code;
      bytes[start + 1 + index] = code;
    }
    bytes[start] = length;
    if (seen < 0x80) return;
  } else if (length <= RUN_BYTES) {
    const prefix = length < 0x80 ? 1 : 2;
    // With room for the worst case, text that is not ASCII shows by its size.
    const at = out.reserve(prefix + length * 3) + prefix;
    const { bytes } = out;
    const size = writeText(bytes, text, at, length * 3);
    out.length = at + size;
    const fitsPrefix = size < 0x80 || (prefix === 2 && size < 0x4000);
    bytes[start] = prefix === 1 ? size : size | 0x80;
    if (prefix === 2) bytes[start + 1] = size >> 7;
    if (fitsPrefix && (size === length || text.isWellFormed())) return;
  }
  out.length = start;
  out.string(wellFormed(text));
}
