// Reads a value of a known type from JSON, or from ClickHouse's own text: `['a', NULL]`, `(1, 2)`, `{'k': 1}`.
// `JSON.parse` will not do. It rounds long numbers, turns 1.10 into 1.1, and reorders or drops the keys of a Map.
import {
  coreOf,
  type DataType,
  hasBrackets,
  isDecimalText,
  jsonForm,
  parseJson,
  quotedEnd,
  scaleDecimalText,
  TYPE_DEFAULT,
} from '../columns/index.js';
import { didYouMean, misfit } from '../errors/index.js';
import { unescaped } from './delimited/split.js';

const [QUOTE, APOSTROPHE, COMMA, COLON, BACKSLASH] = [0x22, 0x27, 0x2c, 0x3a, 0x5c];
const [OPEN_ROUND, OPEN_SQUARE, OPEN_CURLY] = [0x28, 0x5b, 0x7b];
const CLOSERS: Record<number, number | undefined> = { [OPEN_ROUND]: 0x29, [OPEN_SQUARE]: 0x5d, [OPEN_CURLY]: 0x7d };
const JSON_SPELLINGS: Record<string, string | undefined> = { NULL: 'null', '(': '[', ')': ']' };
const BARE = /[^\s,:"'()[\]{}]+/y;
const WORDS = new Map<string, unknown>([
  ['null', null],
  ['NULL', null],
  ['None', null],
  ['true', true],
  ['false', false],
]);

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
    const key = this.#isQuoted() ? this.quoted() : this.bare();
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
      if (this.#isQuoted()) this.quoted();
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
    return misfit(this.text, this.what, `expected ${expected} at character ${at + 1}`);
  }

  #isQuoted(): boolean {
    const code = this.peek();
    return code === QUOTE || code === APOSTROPHE;
  }
}

/** Reads one value, in a form that the type's codec takes and checks. */
type ValueParser = (scanner: Scanner) => unknown;

/** The parser of a type. */
export function valueParser(named: DataType, skipsUnknown: boolean | undefined): ValueParser {
  const type = coreOf(named);
  const inner = hasBrackets(type) ? type.inner.map((item) => valueParser(item, skipsUnknown)) : [];
  if (type.family === 'Tuple') return orNull(tupleParser(type, inner, skipsUnknown));
  if (type.family === 'Map') return orNull(mapParser(inner[0]!, inner[1]!));
  return inner.length > 0 ? orNull(arrayParser(inner[0]!)) : scalarParser(type);
}

function parseWhole(parse: ValueParser, text: string, what: string): unknown {
  const scanner = new Scanner(text, what);
  const value = parse(scanner);
  scanner.expect(-1);
  return value;
}

function orNull(parse: ValueParser): ValueParser {
  return (scanner) => {
    if (CLOSERS[scanner.peek()]) return parse(scanner);
    const { at } = scanner;
    const raw = scanner.raw();
    if (WORDS.get(raw) === null) return null;
    // Some tools write a nested value as text.
    if (raw.startsWith('"')) return parseWhole(parse, parseJson(raw) as string, scanner.what);
    throw scanner.fail('a bracket', at);
  };
}

function arrayParser(parseItem: ValueParser): ValueParser {
  return (scanner) => {
    const items: unknown[] = [];
    for (const closer = scanner.open('"["', OPEN_SQUARE); scanner.hasItem(closer, items.length);)
      items.push(parseItem(scanner));
    return items;
  };
}

function tupleParser({ names }: Pick<DataType, 'names'>, parsers: ValueParser[], skipsUnknown?: boolean): ValueParser {
  return (scanner) => {
    const hasKeys = names.length > 0 && scanner.peek() === OPEN_CURLY;
    const closer = hasKeys ? scanner.open('', OPEN_CURLY) : scanner.open('"(" or "["', OPEN_ROUND, OPEN_SQUARE);
    const values: unknown[] = hasKeys ? names.map(() => TYPE_DEFAULT) : [];
    for (let count = 0; scanner.hasItem(closer, count); count++) {
      const key = hasKeys ? scanner.key() : undefined;
      const index = key === undefined ? count : names.indexOf(key);
      if (index >= 0) values[index] = parsers[index] ? parsers[index](scanner) : scanner.raw();
      else if (skipsUnknown) scanner.raw();
      else
        throw misfit(
          key,
          'the Tuple',
          `it has no such element.${didYouMean(key!, names) || ' To skip it, set ignoreUnknownKeys.'}`,
        );
    }
    return values;
  };
}

/** Gives entries, which keep the order of keys and those that repeat. */
function mapParser(parseKey: ValueParser, parseValue: ValueParser): ValueParser {
  const parsePairs = arrayParser(tupleParser({ names: [] }, [parseKey, parseValue]));
  return (scanner) => {
    if (scanner.peek() === OPEN_SQUARE) return parsePairs(scanner);
    const entries: unknown[] = [];
    for (const closer = scanner.open('"{"', OPEN_CURLY); scanner.hasItem(closer, entries.length);) {
      const key = parseKey(scanner);
      scanner.expect(COLON);
      entries.push([key, parseValue(scanner)]);
    }
    return entries;
  };
}

function scalarParser({ family }: DataType): ValueParser {
  const isText = /^(String|FixedString)$/.test(family);
  const isUntyped = /^(Dynamic|Variant)$/.test(family);
  return (scanner) => {
    const code = scanner.peek();
    if (code === QUOTE || code === APOSTROPHE) return scanner.quoted();
    if (CLOSERS[code]) {
      const raw = scanner.raw();
      if (isUntyped) return parseUntyped(raw);
      return /^\{\s*"type":\s*"Buffer"/.test(raw) && family !== 'JSON' ? jsonForm(parseJson(raw)) : raw;
    }
    const word = scanner.bare();
    const known = word.charCodeAt(0) > 0x39 ? WORDS.get(word) : undefined;
    if (known !== undefined) return known;
    if (!isDecimalText(word)) {
      if (/^[+-]?(nan|inf|infinity)$/i.test(word)) return isUntyped ? Number(word.replace(/inf$/i, 'Infinity')) : word;
      throw scanner.fail('a value', scanner.at - word.length);
    }
    if (isText) return word;
    if (isUntyped) return parseJson(word);
    // A double holds any number of 15 digits as it was written.
    if (word.length <= 15 && !/e/i.test(word)) return Number(word);
    return family.includes('Int') ? (scaleDecimalText(word, 0) ?? word) : word;
  };
}

/** A value of a Dynamic or a Variant, in which brackets are JSON's or ClickHouse's. */
export function parseUntyped(text: string): unknown {
  const asJson = text.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[()]|NULL/gs, (token) => {
    if (token.startsWith("'")) return JSON.stringify(String(unescaped(token.slice(1, -1))));
    return JSON_SPELLINGS[token] ?? token;
  });
  return parseJson(asJson);
}

/** Gives the value in a text such as `[1, 2]` or `{'a': 1}`, in a form that the type's codec takes and checks. */
export function textReader(type: DataType, skipsUnknown?: boolean): (text: string) => unknown {
  const parse = valueParser(type, skipsUnknown);
  return (text) => parseWhole(parse, text, type.text);
}
