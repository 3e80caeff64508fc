// ClickHouse's quoted strings and names, as they appear in SQL, in type names and in parameter values.
import { isUtf8 } from 'node:buffer';
import { UsageError } from '../../errors/index.js';

const ESCAPES: Record<string, string | undefined> = {
  ...{ '\0': '\\0', '\b': '\\b', '\f': '\\f' },
  ...{ '\t': '\\t', '\n': '\\n', '\r': '\\r' },
};
const UNESCAPES: Record<string, string | undefined> = {
  ...{ 0: '\0', a: '\x07', b: '\b', e: '\x1b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', N: '' },
  ...{ '\\': '\\', "'": "'", '"': '"', '`': '`', '/': '/', '=': '=' },
};

/** The index after the quoted text that opens at `start`, or -1 if it is not closed. */
export function quotedEnd(text: string, start: number): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === quote && text[++at] !== quote) return at;
  }
  return -1;
}

/** The bytes that text with backslash escapes stands for. `quote` is the character that is written doubled. */
export function unescape(text: string, quote?: string): Buffer {
  const replace = (match: string, escaped?: string): string => {
    if (escaped === undefined) return match[0] === quote ? quote! : match;
    return escaped.length === 3 ? String.fromCharCode(parseInt(escaped.slice(1), 16)) : (UNESCAPES[escaped] ?? match);
  };
  const bytesAsText = Buffer.from(text).toString('latin1');
  return Buffer.from(bytesAsText.replace(/\\(x[\da-fA-F]{2}|.)|''|""|``/gs, replace), 'latin1');
}

/** The bytes between the quotes. */
export function unquote(quoted: string): Buffer {
  return unescape(quoted.slice(1, -1), quoted[0]);
}

/** Escapes backslashes, control characters and `quote` as the server does, in a literal or a field of TSV. */
export function escape(text: string, quote?: string): string {
  if (!/[\0-\r\\'`]/.test(text)) return text;
  return text.replace(/[\\'`\0\b\f\t\n\r]/g, (c) => ESCAPES[c] ?? (c === '\\' || c === quote ? `\\${c}` : c));
}

/** A string literal that holds exactly this text or these bytes. */
export function quoteString(value: string | Buffer): string {
  if (typeof value === 'string' && !/[^ -&(-[\]-~]/.test(value)) return `'${value}'`;
  if (typeof value === 'string') return `'${escape(wellFormed(value), "'")}'`;
  return `'${escapeHighBytes(escape(value.toString('latin1'), "'"))}'`;
}

/** A quoted identifier: any spelling stays one name. */
export function quoteName(name: string): string {
  if (typeof name !== 'string' || name === '') throw new UsageError('A name must be a string, and not empty.');
  return `\`${escape(wellFormed(name), '`')}\``;
}

/** A type name as text. An Enum's labels may hold any bytes, which become escapes that the server reads the same. */
export function decodeTypeName(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : escapeHighBytes(bytes.toString('latin1'));
}

/** Gives `text` back unless UTF-8 would change it. */
export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw new UsageError(`${JSON.stringify(text.slice(0, 100))} holds half a surrogate pair, which UTF-8 cannot store.`);
}

function escapeHighBytes(bytesAsText: string): string {
  return bytesAsText.replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
}
