import { didYouMean } from '../../errors/index.js';
import { memoize } from '../../runtime/index.js';
import { withinLimit, Writer } from '../../wire/index.js';
import { FAMILY_ALIASES } from './aliases.generated.js';
import { badType, typeArgument } from './arguments.js';
import { readBinaryType, writeBinaryType } from './binary.js';
import type { DataType, TypeDefinition, TypeRegistry, TypeSyntax } from './data-type.js';
import { FAMILIES } from './families.js';
import { quotedEnd, unquote } from './quoting.js';

const TOKEN = /\s*([-+]?[\w.$]+|\S|$)/y;
const INTEGER = /^[-+]?\d+$/;

/** Parses a type name. Results are shared, and must not be changed. */
export const parseType: (text: string) => DataType = memoize(500, (text) => new TypeParser(text).parse());

const REGISTRY: TypeRegistry = {
  parse: (text) => parseType(text),
  readBinary: readBinaryType,
  toBinary(type) {
    const out = new Writer();
    writeBinaryType(out, type);
    return out.written;
  },
};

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
    const type: TypeSyntax = {
      ...{ text: '', name: FAMILY_ALIASES[word.toUpperCase()] ?? word, inner: [], names: [], literals: [] },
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
    type.text = hasArguments ? `${type.name}(${argumentTexts.join(', ')})` : type.name;
    return defineType(type);
  }

  /** Adds one argument to `type`, and gives its text. */
  #argument(type: TypeSyntax, index: number, depth: number): string {
    const { name: family } = type;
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
      if (isNamed) type.names.push(unquoteName(first));
      return isNamed ? `${first} ${inner.text}` : inner.text;
    }
    return first;
  }

  #label(type: TypeSyntax): string {
    const label = this.#take();
    if (!label.startsWith("'")) throw this.#unexpected(label);
    const code = this.#accept('=') ? this.#integer() : (type.labels.at(-1)?.[1] ?? 0) + 1;
    type.labels.push([unquote(label), code]);
    return `${label} = ${code}`;
  }

  #skipClause(type: TypeSyntax): string {
    const first = this.#take();
    if (first.toUpperCase() !== 'REGEXP' || !this.#token.startsWith("'")) {
      type.skipped.paths.push(unquoteName(first));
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

function unquoteName(token: string): string {
  return /^["`]/.test(token) ? unquote(token).toString() : token;
}

function defineType(syntax: TypeSyntax): DataType {
  const { text, name } = syntax;
  const { expand, define = defineUnknown, isWrapper } = FAMILIES.get(name) ?? {};
  const expanded = expand?.(syntax);
  if (expanded !== undefined) return parseType(expanded);
  return { ...define(syntax, REGISTRY), text, family: isWrapper ? typeArgument(syntax).family : name, syntax };
}

function defineUnknown({ text, name }: TypeSyntax): TypeDefinition {
  return {
    kind: 'unknown',
    createCodec() {
      throw badType(text, `there is no such family of types.${didYouMean(name, FAMILIES.keys())}`);
    },
  };
}
