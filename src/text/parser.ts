// The one way from text to a value of a known type. It reads JSON, or from ClickHouse's own text: `['a', NULL]`, `(1, 2)`, `{'k': 1}`.
// `JSON.parse` will not do. It rounds long numbers, turns 1.10 into 1.1, and reorders or drops the keys of a Map.
import { type DataType, isDecimalText, jsonForm, parseJson, scaleDecimalText, TYPE_DEFAULT } from '../columns/index.js';
import { didYouMean, invalidValue } from '../errors/index.js';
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
  const inner = (part: DataType): ValueParser => valueParser(part, skipsUnknown);
  if (type.kind === 'tuple') return orNull(tupleParser(type.names, type.elements.map(inner), skipsUnknown));
  if (type.kind === 'map') return orNull(mapParser(inner(type.key), inner(type.value)));
  return type.kind === 'array' ? orNull(arrayParser(inner(type.element))) : scalarParser(type);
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
  const isUntyped = kind === 'dynamic' || kind === 'variant';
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
      if (/^[+-]?(nan|inf|infinity)$/i.test(word)) return isUntyped ? Number(word.replace(/inf$/i, 'Infinity')) : word;
      throw scanner.fail('a value', scanner.at - word.length);
    }
    if (isText) return word;
    if (isUntyped) return parseJson(word);
    // A double holds any number of 15 digits as it was written.
    if (word.length <= 15 && !/e/i.test(word)) return Number(word);
    return kind === 'integer' || kind === 'interval' ? (scaleDecimalText(word, 0) ?? word) : word;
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
