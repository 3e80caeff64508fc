// The tokens of JSON, and of ClickHouse's own text of values.
import { parseJson, quotedEnd, unescape, UTF8 } from '../columns/index.js';
import { invalidValue } from '../errors/index.js';

/** The codes of the characters that give a text its structure. */
export const [QUOTE, APOSTROPHE, COLON, OPEN_ROUND, OPEN_SQUARE, OPEN_CURLY] = [0x22, 0x27, 0x3a, 0x28, 0x5b, 0x7b];
const [COMMA, BACKSLASH] = [0x2c, 0x5c];
/** The bracket that closes each opening one. */
export const CLOSERS: Record<number, number | undefined> = {
  [OPEN_ROUND]: 0x29,
  [OPEN_SQUARE]: 0x5d,
  [OPEN_CURLY]: 0x7d,
};
const BARE = /[^\s,:"'()[\]{}]+/y;

/** A position in a text. Its methods throw a `ConversionError` for what is not there. */
export class Scanner {
  at: number = 0;

  constructor(
    readonly text: string,
    readonly what: string,
  ) {}

  /** The next character that is no space, or -1 at the end. */
  peek(): number {
    for (const { text } = this; this.at < text.length; this.at++) {
      const code = text.charCodeAt(this.at);
      if (code > 0x20) return code;
    }
    return -1;
  }

  expect(code: number): void {
    if (this.peek() !== code) throw this.fail(code < 0 ? 'the end' : `"${String.fromCharCode(code)}"`);
    this.at++;
  }

  /** Passes an opening bracket, and gives the one that will close it. */
  open(expected: string, bracket: number, other: number = bracket): number {
    const code = this.peek();
    if (code !== bracket && code !== other) throw this.fail(expected);
    this.at++;
    return CLOSERS[code]!;
  }

  /** Says whether another item follows, and passes the comma before it, or else the closing bracket. */
  hasItem(closer: number, count: number): boolean {
    if (this.peek() === closer) {
      this.at++;
      return false;
    }
    if (count > 0) this.expect(COMMA);
    return true;
  }

  /** A key and its colon. */
  key(): string {
    const key = this.isQuoted() ? this.quoted() : this.bare();
    this.expect(COLON);
    return String(key);
  }

  /** The text in quotes that begins here. */
  quoted(): string | Buffer {
    const { text, at } = this;
    const quote = text.charCodeAt(at);
    let end = at + 1;
    for (let code; end < text.length && (code = text.charCodeAt(end)) !== quote && code !== BACKSLASH;) end++;
    const isPlain = end < text.length && text.charCodeAt(end) === quote && text[end + 1] !== text[at];
    this.at = isPlain ? end + 1 : quotedEnd(text, at);
    if (isPlain) return text.slice(at + 1, end);
    if (this.at < 0) throw this.fail('a closing quote', text.length);
    const whole = text.slice(at, this.at);
    return quote === QUOTE ? (parseJson(whole) as string) : unescaped(whole.slice(1, -1), "'");
  }

  /** A number or a word. */
  bare(): string {
    this.peek();
    BARE.lastIndex = this.at;
    if (!BARE.test(this.text)) throw this.fail('a value');
    return this.text.slice(this.at, (this.at = BARE.lastIndex));
  }

  /** The text of the next value, whatever it is. */
  raw(): string {
    const closers: number[] = [];
    this.peek();
    const start = this.at;
    do {
      const code = this.peek();
      if (this.isQuoted()) this.quoted();
      else if (CLOSERS[code]) {
        closers.push(CLOSERS[code]);
        this.at++;
      } else if (code === closers.at(-1)) {
        closers.pop();
        this.at++;
      } else if (closers.length > 0 && (code === COMMA || code === COLON)) this.at++;
      else this.bare();
    } while (closers.length > 0);
    return this.text.slice(start, this.at);
  }

  fail(expected: string, at: number = this.at): Error {
    return invalidValue(this.text, this.what, `expected ${expected} at character ${at + 1}`);
  }

  isQuoted(): boolean {
    const code = this.peek();
    return code === QUOTE || code === APOSTROPHE;
  }
}

/** The text or bytes that ClickHouse's backslash escapes stand for. `quote` is the character that is written doubled. */
export function unescaped(text: string, quote?: string): string | Buffer {
  const bytes = unescape(text, quote);
  return UTF8.decode(bytes, 0, bytes.length) ?? bytes;
}
