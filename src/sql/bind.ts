// Puts values into a statement: as literals for `%(name)s`, `%s` and templates, and beside it for `{name:Type}`.
import { escape, fromUser, isDate, parseType, quoteName, quoteString, wellFormed } from '../columns/index.js';
import { ConversionError, didYouMean, show, UsageError } from '../errors/index.js';
import { getField } from '../runtime/index.js';
import { tokenEnd, asKeyword, type Token } from './lexer.js';
import { asKeys, isFraction, literalAt, type LiteralOptions, normalise } from './literal.js';
import { LONG_LIST_BYTES, memberArrays } from './member-list.js';
import { type PlaceholderContext, PlaceholderContexts } from './placeholder-context.js';
import { analyse, type Statement } from './statement.js';
import { Sql, tupleIn, TupleValue } from './template.js';
import { typedLiteral, typedParameter } from './typed-value.js';

/** An object for `%(name)s` and `{name:Type}`, or an array for `%s`. */
export type QueryParams = Readonly<Record<string, unknown>> | readonly unknown[] | object;

/**
 * The value of a `{name:Type}` as text that the server parses, unchecked, as it does over HTTP. With no text, the
 * placeholder is left for the server to fill or to refuse.
 */
export class ParameterText {
  constructor(readonly text: string | undefined) {}
}

/** What binding needs to know of the session. */
export interface BindContext extends Omit<LiteralOptions, 'onInstant' | 'textToSql'> {
  /** Whether the server takes parameters beside the statement. If not, they become literals too. */
  serverTakesParameters: boolean;
  /** Whether `SET param_name` has given the parameter a value. */
  isSetInSession(name: string): boolean;
}

/** A statement as it is sent. */
export interface BoundQuery {
  text: string;
  /** The server-side parameters, quoted for the wire. */
  parameters: Map<string, string>;
  /** The places where a `Date` went as an instant, and may be meant as a day. */
  instants: string[];
}

/** After one of these words an operand must follow, so `%s` cannot be "modulo the column s". */
const BEFORE_OPERAND = /^(SELECT|WHERE|AND|OR|NOT|IN|LIKE|ILIKE|LIMIT|OFFSET|BY|BETWEEN|WHEN|THEN|ELSE|FROM|INTERVAL)$/;
/** A literal that touched one of these could merge with it: into a comment, a longer string, another number. */
const MERGES = /[\w$.'"`-]/;

/** Binds `params`, and the values of a template. Throws a `UsageError` or a `ConversionError` for a bad one. */
export function bind(query: Sql, params: QueryParams | undefined, context: BindContext): BoundQuery {
  return new Binder(query, params, context).bind();
}

/** The name and the type of each `{name:Type}` in a statement. */
export function listPlaceholders(statement: string): [name: string, type: string][] {
  return analyse(statement).tokens.flatMap(({ kind, text }) => (kind === 'typed' ? [splitPlaceholder(text)] : []));
}

function splitPlaceholder(placeholder: string): [name: string, type: string] {
  const colon = placeholder.indexOf(':');
  return [placeholder.slice(1, colon).trim(), placeholder.slice(colon + 1, -1).trim()];
}

class Binder {
  readonly #query: Sql;
  readonly #statement: Statement;
  readonly #named: Record<string, unknown>;
  readonly #positional: readonly unknown[] | undefined;
  readonly #context: BindContext & LiteralOptions;
  readonly #instants: string[] = [];
  readonly #parameters = new Map<string, string>();
  /** The name and the value of each placeholder that has no type, by the index of its token. */
  readonly #values = new Map<number, [name: string, value: unknown]>();
  /** The bound statement so far: a piece for each token, with the space before it. */
  readonly #pieces: string[] = [];
  #contexts: PlaceholderContexts | undefined;
  /** The index of the token that is being bound. */
  #at: number = 0;

  constructor(query: Sql, params: QueryParams | undefined, context: BindContext) {
    this.#query = query;
    this.#statement = analyse(query.text);
    this.#positional = Array.isArray(params) ? params : undefined;
    this.#named = Array.isArray(params) ? {} : ((params ?? {}) as Record<string, unknown>);
    this.#context = {
      ...context,
      onInstant: (name) => this.#instants.push(name),
      textToSql: context.serverTakesParameters && !this.#definesView() ? (text) => this.#textToSql(text) : undefined,
    };
  }

  bind(): BoundQuery {
    const source = wellFormed(this.#query.text);
    const { tokens } = this.#statement;
    this.#findValues();
    let [copied, wasReplaced] = [0, false];
    for (this.#at = 0; this.#at < tokens.length; this.#at++) {
      const token = tokens[this.#at]!;
      const gap = source.slice(copied, token.start);
      const replacement = this.#bindList(gap) ?? this.#replacementFor(token);
      const isReplaced = replacement !== undefined;
      const mayMerge = isReplaced
        ? wasReplaced || MERGES.test(source[token.start - 1] ?? '')
        : wasReplaced && MERGES.test(token.text[0]!);
      this.#pieces[this.#at] = (gap || (mayMerge ? ' ' : '')) + (replacement ?? token.text);
      [copied, wasReplaced] = [tokenEnd(tokens[this.#at]!), isReplaced];
    }
    const text = this.#pieces.join('') + source.slice(copied);
    return { text, parameters: this.#parameters, instants: this.#instants };
  }

  #findValues(): void {
    const { tokens } = this.#statement;
    const positionals = tokens.flatMap((token, at) => (this.#isPositional(token, tokens[at - 1]) ? [at] : []));
    if (positionals.length !== (this.#positional?.length ?? 0)) {
      const given = this.#positional ? `params has ${this.#positional.length} values` : 'params is not an array';
      throw new UsageError(
        `The statement has ${positionals.length} %s, but ${given}. A %s in quotes or a comment is only text, and ? and $1 are no placeholders.`,
      );
    }
    positionals.forEach((at, index) => this.#values.set(at, [String(index), this.#positional![index]]));
    let templateValues = 0;
    tokens.forEach(({ kind, text, start }, at) => {
      if (kind === 'named') this.#values.set(at, [text.slice(2, -2), this.#lookUp(text.slice(2, -2))]);
      else if (text === '?' && this.#query.values.has(start))
        this.#values.set(at, [String(templateValues++), this.#query.values.get(start)]);
    });
    if (templateValues < this.#query.values.size)
      throw new UsageError('A ${value} of the sql template stands in quotes, a comment or inline data. Move it out.');
  }

  #isPositional(token: Token, previous: Token | undefined): boolean {
    if (token.kind !== 'positional') return false;
    if (this.#positional || !previous) return true;
    return previous.kind === 'symbol' ? !/[)\]?]/.test(previous.text) : BEFORE_OPERAND.test(asKeyword(previous) ?? '');
  }

  #replacementFor(token: Token): string | undefined {
    if (token.kind === 'typed') return this.#bindTyped(token.text);
    const found = this.#values.get(this.#at);
    return found && this.#literal(...found);
  }

  /**
   * Binds the whole list that begins at this token, if it follows `IN` and needs more than literals, and moves to its
   * last token. A list that takes several arrays repeats the left side for each.
   */
  #bindList(gap: string): string | undefined {
    const { tokens } = this.#statement;
    const first = this.#at;
    const list = asKeyword(tokens[first - 1]) === 'IN' ? this.#readList(first) : undefined;
    const next = list && tokens[list.end];
    if (!list || (next && next.kind !== 'word' && !/^[,;)\]]$/.test(next.text))) return undefined;
    const membership = this.#placeholderContexts().membershipAt(first - 1);
    const { start, operator, width } = membership;
    const given = list.value instanceof TupleValue ? list.value.items : list.value;
    const members = [width ? asKeys(given, width, true) : given].flat();
    const arrays = naming(list.name, () => memberArrays(members, membership, this.#context));
    if (!arrays) return undefined;
    this.#at = list.end - 1;
    if (arrays.length === 1) return arrays[0];
    const left = this.#pieces.splice(start!).join('');
    const isNegated = tokens.slice(operator, first).some((token) => asKeyword(token) === 'NOT');
    this.#pieces[start!] = ` (${left}`;
    return `${arrays.join(` ${isNegated ? 'AND' : 'OR'} ${left}${gap} `)})`;
  }

  /** The value of a placeholder, or of brackets that hold nothing but such values, and the index after it. */
  #readList(start: number): { name: string; value: unknown; end: number } | undefined {
    const { tokens } = this.#statement;
    const found = this.#values.get(start);
    if (found) {
      const [name, value] = found;
      if (value instanceof Sql && !tupleIn(value)) return undefined;
      return { name, value: naming(name, () => normalise(value)), end: start + 1 };
    }
    if (!/^[([]$/.test(tokens[start]?.text ?? '')) return undefined;
    const items: unknown[] = [];
    for (let at = start, item; (item = this.#readList(at + 1)); at = item.end) {
      items.push(item.value);
      const after = tokens[item.end]?.text;
      if (after === ',') continue;
      if (after !== ')' && after !== ']') return undefined;
      const value = after === ']' ? items : items.length === 1 ? item.value : new TupleValue(items);
      return { name: item.name, value, end: item.end + 1 };
    }
    return undefined;
  }

  /** Long text goes beside the statement, where `max_query_size` does not limit it. */
  #textToSql(text: string): string {
    if (text.length < LONG_LIST_BYTES / 16) return quoteString(text);
    // A user's own names are sent behind one underscore, and cannot begin with a digit.
    const name = `_${this.#parameters.size}`;
    this.#parameters.set(name, quoteString(escape(text)));
    return `{${name}:String}`;
  }

  #literal(name: string, value: unknown): string {
    if (!(value instanceof Sql) || tupleIn(value)) {
      return naming(name, () =>
        literalAt(
          typeof value === 'object' || isFraction(value) ? this.#placeholderContext() : { kind: 'plain' },
          value,
          this.#context,
        ),
      );
    }
    if (analyse(value.text).tokens.some(({ text }) => text === ';'))
      throw new UsageError('A fragment that is passed as a parameter must not hold a semicolon.');
    // The line break ends any comment that the fragment ends in.
    return `${bind(value, undefined, { ...this.#context, serverTakesParameters: false }).text}\n`;
  }

  #placeholderContext(): PlaceholderContext {
    return this.#placeholderContexts().at(this.#at);
  }

  #placeholderContexts(): PlaceholderContexts {
    return (this.#contexts ??= new PlaceholderContexts(this.#statement.tokens));
  }

  /** Gives nothing if the placeholder stays in the text. */
  #bindTyped(placeholder: string): string | undefined {
    const [name, typeName] = splitPlaceholder(placeholder);
    if (!(name in this.#named) && (this.#definesView() || this.#context.isSetInSession(name))) return undefined;
    const value = this.#lookUp(name);
    // A plain view stores its placeholders, for its callers to fill, so they must keep their names.
    if (this.#definesView() && !this.#hasKeyword('MATERIALIZED') && typeName !== 'Identifier') return undefined;
    if (value instanceof ParameterText) return this.#bindText(name, typeName, value);
    const context = this.#context;
    return naming(name, () => {
      const type = typeName === 'Identifier' ? undefined : fromUser(() => parseType(typeName));
      const identifier = type ? '' : quoteName(value as string);
      const text = type ? typedParameter(type, value, context) : (value as string);
      // Two places need a literal instead of a parameter: the value of a setting, where the server substitutes none,
      // and a Date in a `parsed` place such as a view's argument, which the server would pass on as clock text.
      if (
        [...this.#statement.settings.values()].includes(placeholder) ||
        (isDate(value) && type?.kind === 'instant' && this.#placeholderContext().kind === 'parsed')
      )
        return literalAt(this.#placeholderContext(), value, context);
      const quoted = text !== undefined && context.textToSql ? quoteString(text) : undefined;
      // Servers up to 26.6 read parameters as settings, and fail on a name such as `limit`. No setting begins with `_`.
      const sentAs = `_${name}`;
      // The value becomes a literal if it cannot be a parameter, or if the same name was already bound under another
      // type with different text, since each name is sent only once.
      if (quoted === undefined || (this.#parameters.get(sentAs) ?? quoted) !== quoted) {
        return type ? typedLiteral(type, value, context) : identifier;
      }
      this.#parameters.set(sentAs, quoted);
      return `{${sentAs}:${typeName}}`;
    });
  }

  #bindText(name: string, typeName: string, { text }: ParameterText): string | undefined {
    if (text === undefined) return undefined;
    if (!this.#context.serverTakesParameters)
      throw new UsageError('This server, or a SET statement, takes no parameters as text.');
    // The underscore keeps servers up to 26.6 from taking the name for a setting.
    this.#parameters.set(`_${name}`, quoteString(text));
    return `{_${name}:${typeName}}`;
  }

  #definesView(): boolean {
    return /^(CREATE|ATTACH|REPLACE)$/.test(this.#statement.operation) && this.#hasKeyword('VIEW');
  }

  /** Whether the word is among those that say which kind of statement this is. */
  #hasKeyword(word: string): boolean {
    return this.#statement.tokens.slice(1, 5).some((token) => asKeyword(token) === word);
  }

  #lookUp(name: string): unknown {
    const value = getField(this.#named, name);
    if (value !== undefined) return value;
    const names = Object.keys(this.#named);
    if (names.includes(name))
      throw new UsageError(`Parameter ${JSON.stringify(name)} is undefined. For NULL, pass null.`);
    const hint = this.#positional
      ? ' Named parameters need an object, not an array.'
      : didYouMean(name, names) || (names.length > 0 ? ` It has ${show(names)}.` : '');
    throw new UsageError(`Parameter ${JSON.stringify(name)} is missing from params.${hint}`);
  }
}

function naming<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const prefix = `Parameter ${/^\d+$/.test(name) ? name : JSON.stringify(name)}: `;
    if (error instanceof ConversionError)
      throw new ConversionError(prefix + error.message, { column: name, value: error.value });
    throw error instanceof UsageError ? new UsageError(prefix + error.message) : error;
  }
}
