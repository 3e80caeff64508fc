import { misfit } from '../../errors/index.js';
import { LIMITS } from '../../wire/index.js';
import type { Codec } from '../codec.js';
import { type CodecContext, createContext } from '../context.js';
import { UTF8 } from '../text-encoding.js';
import { jsonText } from '../text/json-text.js';
import { readAs, type TypeScriptOf } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes, kindOf } from '../values/kind.js';
import { leafCodec, type WriteValue } from './leaf.js';
import { StringBuilder } from './string-builder.js';
import { stringParser } from './string-reader.js';

/** String: a length and that many bytes for each value. */
export function stringCodec(context: CodecContext, write?: WriteValue): Codec {
  const parse = stringParser(context.decode.string === 'bytes' ? undefined : context.encoding);
  const takesUtf8 = context.encoding === UTF8 && !write;
  const writeAny = write ?? stringWriter(context);
  return leafCodec(parse, { builder: () => new StringBuilder(writeAny, takesUtf8), typeScript: stringType(context) });
}

/** Text that is not valid in its encoding is read as a `Buffer` all the same. Few tables have any, so the type leaves it out. */
export function stringType({ decode }: CodecContext): TypeScriptOf {
  return readAs(decode.string === 'bytes' ? 'Buffer' : 'string', 'Uint8Array');
}

function stringWriter(context: CodecContext): WriteValue {
  const { encoding, wellFormed } = context;
  return (out, value) => {
    if (typeof value === 'string' && encoding === UTF8) return out.string(wellFormed(value));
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
