import { invalidValue } from '../../errors/index.js';
import { LIMITS } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { fixedWidthCodec, leafCodec, readEach, type WriteValue } from '../codecs/fixed-width.js';
import { StringBuilder } from '../codecs/string-builder.js';
import { stringParser } from '../codecs/string-reader.js';
import { type CodecContext, createContext } from '../context.js';
import { copyBytes, UTF8 } from '../text-encoding.js';
import { numberArgument } from '../types/arguments.js';
import type { Families } from '../types/data-type.js';
import { readAs, type TypeScriptSource } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { jsonText } from '../values/json-text.js';
import { isBytes, classifyValue } from '../values/kind.js';

/** String and FixedString. */
export const STRING_FAMILIES: Families = {
  String: {
    codes: { 0x15: [] },
    // The example is a time zone, because a String parameter whose value the server checks is most often one.
    define: () => ({
      kind: 'string',
      length: undefined,
      example: 'UTC',
      createCodec: (context) => stringCodec(context),
    }),
  },
  FixedString: {
    codes: { 0x16: ['varint'] },
    define(syntax) {
      const length = numberArgument(syntax, 0, 1, 0xffffff);
      return { kind: 'string', length, createCodec: (context) => fixedStringCodec(syntax.text, length, context) };
    },
  },
};

/** String: a length and that many bytes for each value. */
export function stringCodec(context: CodecContext, write?: WriteValue): Codec {
  const parse = stringParser(context.decode.string === 'bytes' ? undefined : context.encoding);
  const takesUtf8 = context.encoding === UTF8 && !write;
  const writeAny = write ?? stringWriter(context);
  return leafCodec(parse, { builder: () => new StringBuilder(writeAny, takesUtf8), typeScript: stringType(context) });
}

/** FixedString. Text is read without its zero padding. Bytes keep the padding, since there it may be data. */
function fixedStringCodec(type: string, width: number, context: CodecContext): Codec {
  const { encoding, decode } = context;
  // In UTF-16 and UTF-32, zero bytes can be the end of the last character.
  const unit = encoding.extendsAscii ? 1 : encoding.encode('a').length;

  const toText = (bytes: Buffer, at: number): string | undefined => {
    let size = width;
    while (size > 0 && bytes[at + size - 1] === 0) size--;
    return encoding.decode(bytes, at, at + Math.min(width, Math.ceil(size / unit) * unit));
  };

  return fixedWidthCodec({
    typeScript: stringType(context),
    width,
    read: readEach(width, ({ bytes }, at) => {
      return (decode.string === 'text' ? toText(bytes, at) : undefined) ?? copyBytes(bytes, at, at + width);
    }),
    write(out, value) {
      const bytes = toBytes(value, type, context);
      if (bytes.length > width) throw invalidValue(value, type, `it takes ${bytes.length} bytes`);
      out.raw(bytes);
      out.fill(0, width - bytes.length);
    },
  });
}

/** Text that is not valid in its encoding is read as a `Buffer` all the same. Few tables have any, so the type leaves it out. */
function stringType({ decode }: CodecContext): TypeScriptSource {
  return readAs(decode.string === 'bytes' ? 'Buffer' : 'string', 'Uint8Array');
}

function stringWriter(context: CodecContext): WriteValue {
  const { encoding, wellFormed } = context;
  return (out, value) => {
    if (typeof value === 'string' && encoding === UTF8) return out.string(wellFormed(value));
    const bytes = toBytes(value, 'String', context);
    if (bytes.length > LIMITS['bytes in a string']) throw invalidValue(value, 'String', 'it is longer than 1 GiB');
    out.string(bytes);
  };
}

/** String, read as UTF-8 whatever the options say. */
export const TEXT_CODEC: Codec = stringCodec(createContext({}, 'UTC'));

/** String, read as bytes whatever the options say. */
export const BYTES_CODEC: Codec = stringCodec(createContext({ decode: { string: 'bytes' } }, 'UTC'));

/** The bytes that a value of String or FixedString is stored as. */
function toBytes(value: unknown, type: string, context: CodecContext): Uint8Array {
  const content = typeof value === 'string' || isBytes(value) || !context.converts ? value : toContent(value);
  if (typeof content === 'string') return context.encoding.encode(context.wellFormed(content));
  if (isBytes(content)) return content;
  const others = context.converts ? ', or a value that JSON can hold' : '';
  throw invalidValue(value, type, `expected a string or a Buffer${others}`);
}

/** The text of a value, as JSON spells it. Nothing for one that JSON would turn into `null` or drop. */
function toContent(value: unknown): unknown {
  const form = jsonForm(value);
  switch (classifyValue(form)) {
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
