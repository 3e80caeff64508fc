// Puts values into a statement: as literals for `%(name)s`, `%s` and templates, and beside it for `{name:Type}`.
import { fromUser, isDate, parseType, quoteName, quoteString, wellFormed } from '../columns/index.js';
import { ConversionError, didYouMean, show, UsageError } from '../errors/index.js';
import { getField } from '../runtime/index.js';
import { tokenEnd, asKeyword, type Token } from './lexer.js';
import { literalAt, type LiteralOptions } from './literal.js';
import { type PlaceholderContext, PlaceholderContexts } from './placeholder-context.js';
import { analyse, type Statement } from './statement.js';
import { Sql, tupleIn } from './template.js';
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
export interface BindContext extends Omit<LiteralOptions, 'onInstant'> {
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
  #positionalsSeen: number = 0;
  #templateValuesSeen: number = 0;
  #contexts: PlaceholderContexts | undefined;
  /** The index of the token that is being bound. */
  #at: number = 0;

  constructor(query: Sql, params: QueryParams | undefined, context: BindContext) {
    this.#query = query;
    this.#statement = analyse(query.text);
    this.#positional = Array.isArray(params) ? params : undefined;
    this.#named = Array.isArray(params) ? {} : ((params ?? {}) as Record<string, unknown>);
    this.#context = { ...context, onInstant: (name) => this.#instants.push(name) };
  }

  bind(): BoundQuery {
    const source = wellFormed(this.#query.text);
    const { tokens } = this.#statement;
    const positionals = tokens.filter((token, index) => this.#isPositional(token, tokens[index - 1])).length;
    if (positionals !== (this.#positional?.length ?? 0)) {
      const given = this.#positional ? `params has ${this.#positional.length} values` : 'params is not an array';
      throw new UsageError(
        `The statement has ${positionals} %s, but ${given}. A %s in quotes or a comment is only text, and ? and $1 are no placeholders.`,
      );
    }
    let text = '';
    let copied = 0;
    for (this.#at = 0; this.#at < tokens.length; this.#at++) {
      const token = tokens[this.#at]!;
      const replacement = this.#replacementFor(token);
      if (replacement === undefined) continue;
      const space = (at: number): string => (MERGES.test(source[at] ?? '') ? ' ' : '');
      const touchesLast = copied > 0 && copied === token.start;
      text += source.slice(copied, token.start) + (touchesLast ? ' ' : space(token.start - 1)) + replacement;
      copied = tokenEnd(token);
      text += space(copied);
    }
    if (this.#templateValuesSeen < this.#query.values.size) {
      throw new UsageError('A ${value} of the sql template stands in quotes, a comment or inline data. Move it out.');
    }
    return { text: text + source.slice(copied), parameters: this.#parameters, instants: this.#instants };
  }

  #isPositional(token: Token, previous: Token | undefined): boolean {
    if (token.kind !== 'positional') return false;
    if (this.#positional || !previous) return true;
    return previous.kind === 'symbol' ? !/[)\]?]/.test(previous.text) : BEFORE_OPERAND.test(asKeyword(previous) ?? '');
  }

  #replacementFor(token: Token): string | undefined {
    if (token.kind === 'typed') return this.#bindTyped(token.text);
    if (token.kind === 'named') {
      const name = token.text.slice(2, -2);
      return this.#literal(name, this.#lookUp(name));
    }
    if (token.kind === 'positional' && this.#positional) {
      return this.#literal(String(this.#positionalsSeen), this.#positional[this.#positionalsSeen++]);
    }
    if (token.text !== '?' || !this.#query.values.has(token.start)) return undefined;
    return this.#literal(String(this.#templateValuesSeen++), this.#query.values.get(token.start));
  }

  #literal(name: string, value: unknown): string {
    if (!(value instanceof Sql) || tupleIn(value)) {
      return naming(name, () =>
        literalAt(typeof value === 'object' ? this.#placeholderContext() : { kind: 'plain' }, value, this.#context),
      );
    }
    if (analyse(value.text).tokens.some(({ text }) => text === ';'))
      throw new UsageError('A fragment that is passed as a parameter must not hold a semicolon.');
    // The line break ends any comment that the fragment ends in.
    return `${bind(value, undefined, { ...this.#context, serverTakesParameters: false }).text}\n`;
  }

  #placeholderContext(): PlaceholderContext {
    return (this.#contexts ??= new PlaceholderContexts(this.#statement.tokens)).at(this.#at);
  }

  /** Gives nothing if the placeholder stays in the text. */
  #bindTyped(placeholder: string): string | undefined {
    const [name, typeName] = splitPlaceholder(placeholder);
    if (!(name in this.#named) && (this.#definesView() || this.#context.isSetInSession(name))) return undefined;
    const value = this.#lookUp(name);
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
      const quoted = text !== undefined && context.serverTakesParameters ? quoteString(text) : undefined;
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
    const { tokens, isRead } = this.#statement;
    return !isRead && tokens.slice(1, 5).some((token) => asKeyword(token) === 'VIEW');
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
