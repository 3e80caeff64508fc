// Parses text as a value of a known type. It reads JSON, and ClickHouse's own text: `['a', NULL]`, `(1, 2)`, `{'k':
// 1}`. `JSON.parse` will not do: it rounds long numbers, turns 1.10 into 1.1, and reorders or drops the keys of a Map.
import { isUtf8 } from 'node:buffer';
import {
  containsType,
  createCodec,
  createContext,
  type DataType,
  fits,
  hasBrackets,
  isDecimalText,
  jsonForm,
  parseJson,
  parseType,
  scaleDecimalText,
  TYPE_DEFAULT,
  TypedValue,
  type TypeOfKind,
} from '../columns/index.js';
import { ConversionError, didYouMean, invalidValue } from '../errors/index.js';
import {
  APOSTROPHE,
  CLOSERS,
  COLON,
  OPEN_CURLY,
  OPEN_ROUND,
  OPEN_SQUARE,
  QUOTE,
  Scanner,
  unescaped,
} from './scanner.js';

const JSON_SPELLINGS: Record<string, string | undefined> = { NULL: 'null', '(': '[', ')': ']' };
const WORDS = new Map<string, unknown>([
  ['null', null],
  ['NULL', null],
  ['None', null],
  ['true', true],
  ['false', false],
]);

/** Reads one value, in a form that the type's codec takes and checks. */
type ValueParser = (scanner: Scanner) => unknown;

/** The parser of a type. */
export function valueParser(type: DataType, skipsUnknown: boolean | undefined): ValueParser {
  const inner = (part: DataType): ValueParser => {
    const [parse, absent] = [valueParser(part, skipsUnknown), innerNull(part)];
    return absent === null ? parse : (scanner) => parse(scanner) ?? absent;
  };
  if (type.kind === 'tuple') return orNull(tupleParser(type.names, type.elements.map(inner), skipsUnknown));
  if (type.kind === 'map') return orNull(mapParser(inner(type.key), inner(type.value)));
  if (type.kind === 'variant') {
    const read = variantReader(type);
    return (scanner) => (scanner.isQuoted() ? scanner.quoted() : read(scanner.raw(), readUntyped));
  }
  return type.kind === 'array' ? orNull(arrayParser(inner(type.element))) : scalarParser(type);
}

/** What a null inside a list, a map or a tuple stands for. Where that is itself a list or the like, which cannot be NULL, an empty one. */
export function innerNull(type: DataType | undefined): unknown {
  return type && !type.isNullable && (hasBrackets(type) || type.kind === 'json') ? TYPE_DEFAULT : null;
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

function tupleParser(names: readonly string[], parsers: ValueParser[], skipsUnknown?: boolean): ValueParser {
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
        throw invalidValue(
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
  const parsePairs = arrayParser(tupleParser([], [parseKey, parseValue]));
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

function scalarParser({ kind }: DataType): ValueParser {
  const isText = kind === 'string';
  const isUntyped = kind === 'dynamic';
  return (scanner) => {
    const code = scanner.peek();
    if (code === QUOTE || code === APOSTROPHE) return scanner.quoted();
    if (CLOSERS[code]) {
      const raw = scanner.raw();
      if (isUntyped) return parseUntyped(raw);
      return /^\{\s*"type":\s*"Buffer"/.test(raw) && kind !== 'json' ? jsonForm(parseJson(raw)) : raw;
    }
    const word = scanner.bare();
    const known = word.charCodeAt(0) > 0x39 ? WORDS.get(word) : undefined;
    if (known !== undefined) return known;
    if (!isDecimalText(word)) {
      if (/^[+-]?(nan|inf|infinity)$/i.test(word)) return isUntyped ? Number(word.replace(/inf.*/i, 'Infinity')) : word;
      throw scanner.fail('a value', scanner.at - word.length);
    }
    if (isText) return word;
    if (isUntyped) return parseJson(word);
    // A double holds any number of 15 digits as it was written.
    if (word.length <= 15 && !/e/i.test(word)) return Number(word);
    return kind === 'integer' || kind === 'interval' ? (scaleDecimalText(word, 0) ?? word) : word;
  };
}

const readUntyped = (text: string): unknown => parseWhole(scalarParser(parseType('Dynamic')), text, 'a Variant');

/**
 * Gives the reader of a Variant's text. The reader first tries `guess`, which parses the text without a type. If no
 * member holds that value, or it may have lost a Decimal's digits, the first member that can read the text gets it.
 */
export function variantReader(
  type: TypeOfKind<'variant'>,
): (text: string, guess: (text: string) => unknown) => unknown {
  const context = createContext({}, 'UTC');
  const codec = createCodec(type, context);
  const hasDecimal = containsType(type, ({ kind }) => kind === 'decimal');
  // A String takes any text, so it comes last.
  const members = type.members
    .toSorted((a, b) => Number(a.kind === 'string') - Number(b.kind === 'string'))
    .map((member) => ({ name: member.text, read: hasBrackets(member) ? textReader(member) : String }));
  const tryRead = (read: () => unknown): unknown => {
    try {
      const value = read();
      return fits(codec, value) ? value : undefined;
    } catch (error) {
      if (error instanceof ConversionError) return undefined;
      throw error;
    }
  };
  return (text, guess) => {
    const guessed = tryRead(() => guess(text));
    if (guessed !== undefined && (typeof guessed === 'string' || !hasDecimal || !/(?=[\d.]{17})\d+\./.test(text)))
      return guessed;
    let value: unknown;
    for (const { name, read } of members) value ??= tryRead(() => new TypedValue(name, read(text)));
    return value ?? guess(text);
  };
}

/** Whether the text is a list in ClickHouse's own form, whose backslashes belong to the strings inside it. */
export function isQuotedList(text: string): boolean {
  try {
    return /^\[[^"'\\]*'/.test(text) && Array.isArray(parseUntyped(text));
  } catch {
    return false;
  }
}

/** A value of a Dynamic or a Variant, in which brackets are JSON's or ClickHouse's. */
export function parseUntyped(text: string): unknown {
  const asJson = text.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[()]|NULL/gs, (token) => {
    if (token.startsWith("'")) {
      const content = unescaped(token.slice(1, -1));
      if (typeof content !== 'string' && !isUtf8(content))
        throw invalidValue(text, 'Dynamic', 'a string in it is not UTF-8');
      return JSON.stringify(String(content));
    }
    return JSON_SPELLINGS[token] ?? token;
  });
  return parseJson(asJson);
}

/** Gives the value in a text such as `[1, 2]` or `{'a': 1}`, in a form that the type's codec takes and checks. */
export function textReader(type: DataType, skipsUnknown?: boolean): (text: string) => unknown {
  const parse = valueParser(type, skipsUnknown);
  return (text) => parseWhole(parse, text, type.text);
}
