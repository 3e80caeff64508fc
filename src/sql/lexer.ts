// Enough of ClickHouse's lexer to tell SQL from the text inside strings, quoted names, heredocs and comments.
import { quotedEnd, unquote } from '../columns/index.js';

/** `named` is `%(name)s`, `positional` is `%s`, and `typed` is `{name:Type}`. */
type TokenKind = 'word' | 'number' | 'string' | 'name' | 'symbol' | 'named' | 'positional' | 'typed';

/** A piece of SQL other than space or a comment. */
export interface Token {
  kind: TokenKind;
  text: string;
  start: number;
}

const SPACE_OR_LINE_COMMENT = /\s+|(?:--|\/\/|#[ !])[^\n]*/y;
const HEREDOC_TAG = /\$\w*\$/y;
const TYPED_START = /\{\s*[A-Za-z_]\w*\s*:\s*(?=[A-Za-z])/y;
const PATTERNS: [TokenKind, RegExp][] = [
  ['number', /\d+(?:\.\d*)?(?:e[+-]?\d+)?(?![\w$])/iy],
  ['word', /[\w$]+/y],
  ['named', /%\([^()\s]+\)s(?![\w$])/y],
  ['positional', /%s(?![\w$])/y],
  ['symbol', /%%|[^]/y],
];
const QUOTES: Record<string, TokenKind | undefined> = { "'": 'string', '"': 'name', '`': 'name' };
const TYPOGRAPHIC_QUOTES: Record<string, [TokenKind, string] | undefined> = {
  '‘': ['string', '’'],
  '“': ['name', '”'],
};

/** The tokens of `sql`, from an index on. What is left open runs to the end, and the server will refuse it. */
export function* lex(sql: string, from: number = 0): Generator<Token, void, void> {
  for (let start = skipBlank(sql, from); start < sql.length;) {
    const [kind, end] = tokenAt(sql, start);
    yield { kind, text: sql.slice(start, end), start };
    start = skipBlank(sql, end);
  }
}

/** The index after a token. */
export function tokenEnd(token: Token): number {
  return token.start + token.text.length;
}

/** The token in upper case, if it is a bare word. */
export function asKeyword(token: Token | undefined): string | undefined {
  return token?.kind === 'word' ? token.text.toUpperCase() : undefined;
}

/** Whether the token is a bare word or a quoted name. */
export function isName(token: Token | undefined): boolean {
  return token?.kind === 'word' || token?.kind === 'name';
}

/** Whether the token may stand for a value. In a `sql` template, a `?` does. */
export function isPlaceholder(token: Token | undefined): boolean {
  return token?.kind === 'named' || token?.kind === 'positional' || token?.kind === 'typed' || token?.text === '?';
}

/** What the token stands for, without its quotes. */
export function unquoteToken({ kind, text }: Token): string {
  if (kind !== 'string' && kind !== 'name') return text;
  if (QUOTES[text[0]!]) return unquote(text).toString();
  const quoteLength = text.startsWith('$') ? text.indexOf('$', 1) + 1 : 1;
  return text.slice(quoteLength, -quoteLength);
}

/** The tokens as SQL again, with one space wherever they had space or a comment between them. */
export function joinTokens(tokens: readonly Token[], show = (token: Token): string => token.text): string {
  return tokens
    .map((token, at) => (at > 0 && tokenEnd(tokens[at - 1]!) < token.start ? ' ' : '') + show(token))
    .join('');
}

/** Whether text that followed `sql` on the same line would be part of a comment. */
export function endsInComment(sql: string): boolean {
  return (
    /--|\/\/|#/.test(sql.slice(sql.lastIndexOf('\n') + 1)) && tokenEnd([...lex(`x ${sql} x`)].at(-1)!) < sql.length + 4
  );
}

function tokenAt(sql: string, start: number): [TokenKind, number] {
  const first = sql[start]!;
  const quoted = QUOTES[first];
  if (quoted) return [quoted, orEnd(sql, quotedEnd(sql, start))];
  const typographic = TYPOGRAPHIC_QUOTES[first];
  if (typographic) return [typographic[0], orEnd(sql, sql.indexOf(typographic[1], start) + 1)];
  const special = first === '$' ? heredocEnd(sql, start) : first === '{' ? typedEnd(sql, start) : 0;
  if (special > 0) return [first === '$' ? 'string' : 'typed', special];
  const [kind, pattern] = PATTERNS.find(([, candidate]) => matchEnd(candidate, sql, start) > 0)!;
  return [kind, pattern.lastIndex];
}

function skipBlank(sql: string, at: number): number {
  for (;;) {
    const end = sql.startsWith('/*', at) ? blockCommentEnd(sql, at) : matchEnd(SPACE_OR_LINE_COMMENT, sql, at);
    if (end === 0) return at;
    at = end;
  }
}

/** Block comments nest. */
function blockCommentEnd(sql: string, at: number): number {
  let depth = 0;
  do {
    const step = sql.startsWith('/*', at) ? 1 : sql.startsWith('*/', at) ? -1 : 0;
    depth += step;
    at += step === 0 ? 1 : 2;
  } while (depth > 0 && at < sql.length);
  return at;
}

function heredocEnd(sql: string, start: number): number {
  const tagEnd = matchEnd(HEREDOC_TAG, sql, start);
  const closing = tagEnd > 0 ? sql.indexOf(sql.slice(start, tagEnd), tagEnd) : -1;
  return closing < 0 ? 0 : closing + tagEnd - start;
}

/** The index after a `{name:Type}`, or 0. Quoted text is skipped, since an Enum's labels may hold braces. */
function typedEnd(sql: string, start: number): number {
  for (let at = matchEnd(TYPED_START, sql, start); at > 0 && at < sql.length && sql[at] !== '{';) {
    if (sql[at] === '}') return at + 1;
    at = QUOTES[sql[at]!] ? quotedEnd(sql, at) : at + 1;
  }
  return 0;
}

function matchEnd(pattern: RegExp, sql: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(sql) ? pattern.lastIndex : 0;
}

function orEnd(sql: string, end: number): number {
  return end > 0 ? end : sql.length;
}
