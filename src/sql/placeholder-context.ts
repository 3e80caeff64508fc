// Where a placeholder stands. In some places the server takes a literal in a way of its own.
import { isName, isPlaceholder, joinTokens, asKeyword, unquoteToken, type Token } from './lexer.js';

/** What the tokens around a placeholder say about its value. */
export type PlaceholderContext =
  /** On the right of `IN`. `width` is that of a tuple on the left, and `isWhole` says that no other member is listed. */
  | { kind: 'member'; width: number | undefined; isWhole: boolean }
  /** Compared with a tuple. */
  | { kind: 'tuple' }
  /** A partition, or the argument of a parameterised view. The server parses its text for a type that only it knows. */
  | { kind: 'parsed'; name: string }
  /** Where the server compares stored numbers, so that the value must have the very type of this SQL expression. */
  | { kind: 'like'; operand: string; part: 'whole' | 'element' | 'key' | 'array' }
  /** The whole of the new value that an UPDATE gives this column. */
  | { kind: 'assignment'; column: string }
  /** Passed to a function or given an alias, and not compared. A function such as `toHour` may then use a `Date`'s zone. */
  | { kind: 'argument' }
  | { kind: 'plain' };

/** The left side of an `IN`. */
export interface Membership {
  /** The index of the operand's first token. It is absent where other operators make that uncertain. */
  start: number | undefined;
  /** The index of `IN`, or of the `NOT` or `GLOBAL` before it. */
  operator: number;
  /** The number of elements, if the operand is a tuple. */
  width: number | undefined;
  /** The operand, or each of its elements, if that is only a column's name. */
  columns: (string | undefined)[];
}

/** The name of every {@link PlaceholderContext} in a `PARTITION` clause. */
export const PARTITION = 'PARTITION';

const BEFORE_BRACKET = /^(SELECT|WHERE|PREWHERE|HAVING|QUALIFY|ON|AND|OR|NOT|WHEN|THEN|ELSE|BY|DISTINCT|TUPLE)$/;
const CLAUSE = /^(SELECT|FROM|JOIN|ON|USING|WHERE|PREWHERE|HAVING|QUALIFY|BY|LIMIT|SETTINGS|WITH)$/;
const BEFORE_CONDITION = /^(SELECT|WITH|WHERE|PREWHERE|HAVING|QUALIFY|ON|AND|OR|NOT|WHEN|THEN|ELSE|BY|DISTINCT|,)$/;
/** These bind no tighter than `IN` does, or end a construct that has conditions inside it. */
const LOOSE_OPERATOR = /^([<>=!]|IS|IN|LIKE|ILIKE|REGEXP|BETWEEN|CASE|END|AS|FROM)$/;
const COMPARISON = /^[<>=!]$/;
/** What the second argument of each function is to the first. */
const LOOKUPS = new Map<string, 'element' | 'key' | 'whole'>([
  ...['HAS', 'INDEXOF', 'COUNTEQUAL'].map((name) => [name, 'element'] as const),
  ...['MAPCONTAINS', 'MAPCONTAINSKEY'].map((name) => [name, 'key'] as const),
  ...['HASANY', 'HASALL', 'HASSUBSTR'].map((name) => [name, 'whole'] as const),
]);

/** Finds the places of a statement's placeholders. */
export class PlaceholderContexts {
  readonly #tokens: readonly Token[];
  /** For each token, the index of the bracket that it stands in, or -1. */
  readonly #parents: number[] = [];
  /** For each bracket, the index of its other half. */
  readonly #partners = new Map<number, number>();

  constructor(tokens: readonly Token[]) {
    this.#tokens = tokens;
    const open: number[] = [];
    tokens.forEach(({ text }, index) => {
      const opener = text === ')' || text === ']' ? open.pop() : undefined;
      if (opener !== undefined) this.#partners.set(opener, index).set(index, opener);
      this.#parents.push(open.at(-1) ?? -1);
      if (text === '(' || text === '[') open.push(index);
    });
  }

  at(index: number): PlaceholderContext {
    return (
      this.#member(index) ??
      this.#parsed(index) ??
      this.#lookup(index) ??
      this.#assignment(index) ??
      this.#fillBound(index) ?? {
        kind: this.#facesTuple(index) ? 'tuple' : this.#isArgument(index) ? 'argument' : 'plain',
      }
    );
  }

  /** What stands before the `IN` at this index. */
  membershipAt(index: number): Membership {
    let operator = index;
    while (/^(NOT|GLOBAL)$/.test(this.#word(operator - 1))) operator--;
    const open = this.#partners.get(operator - 1);
    const width = this.#tupleWidth(open);
    const start = this.#conditionStart(operator);
    const operand = this.#tokens.slice(...(width ? [open! + 1, operator - 1] : [start ?? operator, operator]));
    const parts: Token[][] = [[]];
    for (const token of operand) {
      if (token.text === ',') parts.push([]);
      else parts.at(-1)!.push(token);
    }
    const isColumn = (part: Token[]): boolean =>
      part.length % 2 === 1 && part.every((token, at) => (at % 2 ? token.text === '.' : isName(token)));
    const isFlat = parts.length === (width ?? 1);
    return {
      start,
      operator,
      width,
      columns: parts.map((part) => (isFlat && isColumn(part) ? joinTokens(part) : undefined)),
    };
  }

  #conditionStart(end: number): number | undefined {
    let at = end - 1;
    for (; at > this.#parents[end]!; at--) {
      const word = this.#word(at - 1) === '.' ? '' : this.#word(at);
      const isArrow = word === '>' && this.#word(at - 1) === '-';
      const isCast = this.#word(at - 1) === ':' || this.#word(at + 1) === ':';
      if (BEFORE_CONDITION.test(word) || isArrow) break;
      if (LOOSE_OPERATOR.test(word) || (word === ':' && !isCast) || (word === '?' && this.#endsOperand(at - 1)))
        return undefined;
      if (word === ')' || word === ']') at = this.#partners.get(at) ?? at;
    }
    return at + 1 < end ? at + 1 : undefined;
  }

  /** After such a token, a `?` is the conditional operator and no placeholder. */
  #endsOperand(index: number): boolean {
    const word = this.#word(index);
    return this.#tokens[index]?.kind === 'symbol' ? /[)\]?]/.test(word) : !BEFORE_CONDITION.test(word);
  }

  #assignment(index: number): PlaceholderContext | undefined {
    const isWhole = /^(UPDATE|SET|,)$/.test(this.#word(index - 3)) && /^(,|WHERE|IN)$/.test(this.#word(index + 1));
    if (!isWhole || this.#word(index - 1) !== '=' || !/^(ALTER|UPDATE)$/.test(this.#word(0))) return undefined;
    const clause = this.#before(index, (at) => /^(UPDATE|WHERE|SETTINGS?|SELECT)$/.test(this.#word(at)));
    if (this.#word(clause) !== 'UPDATE' || !this.#isName(index - 2)) return undefined;
    return { kind: 'assignment', column: this.#tokens[index - 2]!.text };
  }

  #word(index: number): string {
    return asKeyword(this.#tokens[index]) ?? this.#tokens[index]?.text ?? '';
  }

  /** The start of the list, tuple or array that a value is written in, and of those around that. */
  #listsAround(index: number): number[] {
    const starts = [index];
    for (let at = this.#parents[index]!; at >= 0; at = this.#parents[at]!) {
      const isCall = this.#tokens[at - 1]?.kind === 'word' && !/^(IN|TUPLE|PARTITION)$/.test(this.#word(at - 1));
      if (isCall || /^(SELECT|WITH)$/.test(this.#word(at + 1))) break;
      starts.push(this.#word(at - 1) === 'TUPLE' ? at - 1 : at);
    }
    return starts;
  }

  #member(index: number): PlaceholderContext | undefined {
    const starts = this.#listsAround(index);
    const depth = starts.findIndex((start) => this.#word(start - 1) === 'IN');
    if (depth < 0) return undefined;
    const isWhole = depth === 0 || (depth === 1 && starts[1] === index - 1 && this.#word(index + 1) === ')');
    return { kind: 'member', width: depth > 1 ? undefined : this.membershipAt(starts[depth]! - 1).width, isWhole };
  }

  #parsed(index: number): PlaceholderContext | undefined {
    const start = this.#listsAround(index).at(-1)!;
    if (this.#word(start - 1) === PARTITION) return { kind: 'parsed', name: PARTITION };
    const call = this.#parents[start]!;
    const isArgument = this.#word(start - 1) === '=' && /^[(,]$/.test(this.#word(start - 3));
    if (call < 0 || !isArgument || this.#word(call + 2) !== '=' || !this.#isName(call - 1)) return undefined;
    const clause = this.#before(call, (at) => CLAUSE.test(this.#word(at)));
    const isTable = /^(FROM|JOIN)$/.test(this.#word(clause)) && this.#word(clause - 1) !== 'ARRAY';
    return isTable ? { kind: 'parsed', name: unquoteToken(this.#tokens[start - 2]!) } : undefined;
  }

  /** `m[value]`, or either argument of a function such as `has`. */
  #lookup(index: number): PlaceholderContext | undefined {
    const open = this.#parents[index]!;
    const close = this.#partners.get(open) ?? -1;
    const [isFirst, isLast] = [open === index - 1, close === index + 1];
    if (this.#word(open) === '[')
      return isFirst && isLast ? this.#like(this.#operandBefore(open), open, 'key') : undefined;
    const part = LOOKUPS.get(this.#word(open - 1));
    if (!part || this.#word(isFirst ? index + 1 : index - 1) !== ',') return undefined;
    if (isFirst) return this.#like(index + 2, close, part === 'whole' ? part : 'array');
    return isLast ? this.#like(open + 1, index - 1, part) : undefined;
  }

  #fillBound(index: number): PlaceholderContext | undefined {
    if (!/^(FROM|TO)$/.test(this.#word(index - 1))) return undefined;
    const start = this.#before(index, (at) => /^(BY|,|SELECT)$/.test(this.#word(at))) + 1;
    const words = this.#tokens.slice(start, index).map((_, at) => this.#word(start + at));
    const length = words.findIndex((word, at) => /^(ASC|DESC|NULLS|COLLATE|WITH)$/.test(word) && at > 0);
    // In `ORDER BY 1` the number is a column's position, so its type is not that of the column being filled.
    if (!words.includes('FILL') || this.#tokens[start]!.kind === 'number') return undefined;
    const place = this.#like(start, start + length, 'whole');
    return place && { ...place, operand: `assumeNotNull(${place.operand})` };
  }

  #facesTuple(index: number): boolean {
    let [before, after] = [index - 1, index + 1];
    while (COMPARISON.test(this.#word(before))) before--;
    while (COMPARISON.test(this.#word(after))) after++;
    if (this.#word(after) === 'TUPLE') after++;
    const onLeft = before < index - 1 && this.#tupleWidth(this.#partners.get(before));
    return Boolean(onLeft || (after > index + 1 && this.#tupleWidth(after)));
  }

  #isArgument(index: number): boolean {
    const [before, after] = [this.#word(index - 1), this.#word(index + 1)];
    if (COMPARISON.test(before) || COMPARISON.test(after) || /^(BETWEEN|AND)$/.test(before)) return false;
    let open = this.#parents[index]!;
    while (open >= 0 && (this.#word(open) === '[' || !this.#isName(open - 1))) open = this.#parents[open]!;
    const isCall =
      open >= 0 && !BEFORE_BRACKET.test(this.#word(open - 1)) && !/^(VALUES|IN)$/.test(this.#word(open - 1));
    return isCall || after === 'AS' || after === ':';
  }

  /** The number of elements, if a tuple begins at this bracket. */
  #tupleWidth(open: number | undefined): number | undefined {
    if (open === undefined || this.#word(open) !== '(' || /^(SELECT|WITH)$/.test(this.#word(open + 1)))
      return undefined;
    if (this.#isName(open - 1) && !BEFORE_BRACKET.test(this.#word(open - 1))) return undefined;
    let width = 1;
    for (let at = open + 1; at < this.#partners.get(open)!; at++)
      width += Number(this.#parents[at] === open && this.#word(at) === ',');
    return width > 1 || this.#word(open - 1) === 'TUPLE' ? width : undefined;
  }

  /** Where the name, call or subscript that ends before `end` begins. */
  #operandBefore(end: number): number {
    let start = end;
    while (/^[)\]]$/.test(this.#word(start - 1))) start = this.#partners.get(start - 1) ?? 0;
    if (!this.#isName(start - 1) || BEFORE_BRACKET.test(this.#word(start - 1))) return start;
    for (start--; this.#word(start - 1) === '.';) start -= 2;
    return start;
  }

  /** The operand is written a second time, so it must hold no placeholder. */
  #like(
    start: number,
    end: number,
    part: 'whole' | 'element' | 'key' | 'array',
  ): (PlaceholderContext & { kind: 'like' }) | undefined {
    const tokens = this.#tokens.slice(Math.max(start, 0), end);
    if (end <= start || tokens.some(isPlaceholder)) return undefined;
    return { kind: 'like', operand: joinTokens(tokens), part };
  }

  /** The nearest token before `index`, in the same brackets, that passes the test. */
  #before(index: number, test: (at: number) => boolean): number {
    const parent = this.#parents[index]!;
    let at = index - 1;
    while (at > parent && (this.#parents[at] !== parent || !test(at))) at--;
    return at;
  }

  #isName(index: number): boolean {
    return isName(this.#tokens[index]);
  }
}
