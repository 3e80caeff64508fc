import { memoize } from '../../runtime/index.js';
import { withinLimit } from '../../wire/index.js';
import { FAMILY_ALIASES } from './aliases.generated.js';
import { badType, type DataType } from './data-type.js';
import { quotedEnd, quoteString, unquote } from './quoting.js';

const TOKEN = /\s*([-+]?[\w.$]+|\S|$)/y;
const INTEGER = /^[-+]?\d+$/;
const DECIMAL_PRECISIONS = new Map([
  ['Decimal32', 9],
  ['Decimal64', 18],
  ['Decimal128', 38],
  ['Decimal256', 76],
]);

/** Parses a type name. Results are shared, and must not be changed. */
export const parseType: (text: string) => DataType = memoize(500, (text) => new TypeParser(text).parse());

class TypeParser {
  readonly #source: string;
  /** The token that comes next: a word, quoted text with its quotes, a symbol, or '' at the end. */
  #token: string = '';
  #tokenEnd: number = 0;

  constructor(source: string) {
    this.#source = source;
    this.#take();
  }

  parse(): DataType {
    const type = this.#type(1);
    this.#expect('');
    return type;
  }

  #type(depth: number, word: string = this.#take()): DataType {
    withinLimit(depth, 'levels of nesting');
    if (!/^[A-Za-z]\w*$/.test(word)) throw this.#unexpected(word);
    const type: DataType = {
      ...{ text: '', family: FAMILY_ALIASES[word.toUpperCase()] ?? word, inner: [], names: [], literals: [] },
      ...{ settings: new Map(), labels: [], skipped: { paths: [], patterns: [] } },
    };
    const argumentTexts: string[] = [];
    const hasArguments = this.#accept('(');
    if (hasArguments && !this.#accept(')')) {
      do argumentTexts.push(this.#argument(type, argumentTexts.length, depth + 1));
      while (this.#accept(','));
      this.#expect(')');
    }
    if (type.names.length > 0 && type.names.length !== type.inner.length) {
      throw badType(this.#source, 'only some elements have names');
    }
    const texts = normalise(type) ?? argumentTexts;
    type.text = hasArguments || texts.length > 0 ? `${type.family}(${texts.join(', ')})` : type.family;
    return type;
  }

  /** Adds one argument to `type`, and gives its text. */
  #argument(type: DataType, index: number, depth: number): string {
    const { family } = type;
    if (family === 'AggregateFunction' || (family === 'SimpleAggregateFunction' && index === 0)) return this.#opaque();
    if (family.startsWith('Enum')) return this.#label(type);
    const first = this.#take();
    if (first.startsWith("'")) type.literals.push(unquote(first).toString());
    else if (INTEGER.test(first)) type.literals.push(Number(first));
    else if (this.#accept('=')) {
      type.settings.set(first, this.#integer());
      return `${first}=${type.settings.get(first)}`;
    } else if (family === 'JSON' && first.toUpperCase() === 'SKIP') return this.#skipClause(type);
    else {
      const isNamed = /^[A-Za-z]/.test(this.#token);
      const inner = isNamed ? this.#type(depth) : this.#type(depth, first);
      type.inner.push(inner);
      if (isNamed) type.names.push(nameOf(first));
      return isNamed ? `${first} ${inner.text}` : inner.text;
    }
    return first;
  }

  #label(type: DataType): string {
    const label = this.#take();
    if (!label.startsWith("'")) throw this.#unexpected(label);
    const code = this.#accept('=') ? this.#integer() : (type.labels.at(-1)?.[1] ?? 0) + 1;
    type.labels.push([unquote(label), code]);
    return `${label} = ${code}`;
  }

  #skipClause(type: DataType): string {
    const first = this.#take();
    if (first.toUpperCase() !== 'REGEXP' || !this.#token.startsWith("'")) {
      type.skipped.paths.push(nameOf(first));
      return `SKIP ${first}`;
    }
    const pattern = this.#take();
    type.skipped.patterns.push(unquote(pattern).toString());
    return `SKIP REGEXP ${pattern}`;
  }

  /** An argument that only the server needs to understand, such as `quantiles(0.5, 0.9)`. */
  #opaque(): string {
    const start = this.#tokenEnd - this.#token.length;
    for (let open = 0; open > 0 || (this.#token !== ',' && this.#token !== ')');) {
      const token = this.#take();
      if (token === '') throw this.#unexpected(token);
      open += Number(token === '(') - Number(token === ')');
    }
    return this.#source.slice(start, this.#tokenEnd - 1).trim();
  }

  #integer(): number {
    const token = this.#take();
    if (!INTEGER.test(token)) throw this.#unexpected(token);
    return Number(token);
  }

  #accept(token: string): boolean {
    const matches = this.#token === token;
    if (matches) this.#take();
    return matches;
  }

  #expect(token: string): void {
    if (!this.#accept(token)) throw this.#unexpected(this.#token);
  }

  #take(): string {
    const taken = this.#token;
    TOKEN.lastIndex = this.#tokenEnd;
    const token = TOKEN.exec(this.#source)![1]!;
    const start = TOKEN.lastIndex - token.length;
    this.#tokenEnd = /^['"`]/.test(token) ? quotedEnd(this.#source, start) : TOKEN.lastIndex;
    if (this.#tokenEnd < 0) throw badType(this.#source, 'a quote is not closed');
    this.#token = this.#source.slice(start, this.#tokenEnd);
    return taken;
  }

  #unexpected(token: string): Error {
    return badType(this.#source, token === '' ? 'it ends too early' : `"${token.slice(0, 40)}" is out of place`);
  }
}

function nameOf(token: string): string {
  return /^["`]/.test(token) ? unquote(token).toString() : token;
}

/** Turns the short forms that people write into the server's own. Gives the argument texts where they change. */
function normalise(type: DataType): string[] | undefined {
  const { family, literals } = type;
  const precision = DECIMAL_PRECISIONS.get(family);
  if (family === 'Enum') {
    type.family = type.labels.every(([, code]) => code >= -128 && code <= 127) ? 'Enum8' : 'Enum16';
    return undefined;
  } else if (precision || family === 'Decimal') {
    type.family = 'Decimal';
    type.literals = precision ? [precision, ...literals] : [literals[0] ?? 10, literals[1] ?? 0];
  } else if (family === 'DateTime' || family === 'DateTime32') {
    if (literals[0] === 0) literals.shift();
    type.family = typeof literals[0] === 'number' ? 'DateTime64' : 'DateTime';
  } else if ((family === 'DateTime64' || family === 'Time64') && literals.length === 0) {
    literals.push(3);
  } else {
    return undefined;
  }
  return type.literals.map((literal) => (typeof literal === 'string' ? quoteString(literal) : String(literal)));
}
