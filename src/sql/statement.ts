// What the driver must know about a statement: whether it may be repeated, wants rows, or changes the session.
import { UsageError } from '../errors/index.js';
import { memoize } from '../runtime/index.js';
import { tokenEnd, isPlaceholder, joinTokens, asKeyword, lex, unquoteToken, type Token } from './lexer.js';

/** A statement's tokens, and what they say about it. */
export interface Statement {
  /** All tokens up to any inline data, which is not SQL. */
  readonly tokens: readonly Token[];
  /** The first keyword, or `INSERT` where a `WITH` comes before that. */
  readonly operation: string;
  /** Whether it only reads, so that running it twice is harmless. */
  readonly isRead: boolean;
  /** Whether it is a SELECT, which can also stand as a subquery. */
  readonly isSelect: boolean;
  /** Whether it is an INSERT whose rows the client must send. */
  readonly awaitsRows: boolean;
  /** The index of an INSERT's `VALUES` keyword among the tokens, or -1. */
  readonly valuesAt: number;
  /** Whether inline data in a format of its own follows the tokens. */
  readonly hasData: boolean;
  /** Set if the server would silently ignore a part of the statement. It is the message for the user. */
  readonly problem: string | undefined;
  /** Whether it leaves something in the session: a setting, a database, a temporary table, a transaction. */
  readonly changesSession: boolean;
  /** What `SET`, or a `SETTINGS` clause outside subqueries, assigns. `undefined` stands for `DEFAULT`. */
  readonly settings: ReadonlyMap<string, string | undefined>;
}

const SELECTS = new Set(['SELECT', 'WITH', 'FROM']);
const READS = new Set([...SELECTS, 'SHOW', 'DESCRIBE', 'DESC', 'EXISTS', 'EXPLAIN']);
const SESSION_CHANGES = new Set(['SET', 'USE', 'BEGIN', 'START', 'EXECUTE']);
const MAX_REMEMBERED_LENGTH = 4096;

const analyseOnce = memoize(500, analyseNow);

/** Analyses a statement. Results are shared. */
export function analyse(sql: string): Statement {
  return sql.length <= MAX_REMEMBERED_LENGTH ? analyseOnce(sql) : analyseNow(sql);
}

/** Throws a `UsageError` for a statement that would not do all that it says. */
export function checkRunnable({ problem }: Statement): void {
  if (problem) throw new UsageError(problem);
}

function findProblem(tokens: readonly Token[]): string | undefined {
  const isPath = (token: Token | undefined): boolean => token?.kind === 'string' || isPlaceholder(token);
  const namesFile = (first: string, second: string): boolean =>
    tokens.some(
      (token, at) => asKeyword(token) === second && asKeyword(tokens[at - 1]) === first && isPath(tokens[at + 1]),
    );
  if (tokens.some((token, at) => token.text !== ';' && tokens[at - 1]?.text === ';'))
    return 'This text has more than one statement, and the server takes one at a time. Use run() of clickhouse-native/etl.';
  if (namesFile('INTO', 'OUTFILE'))
    return 'INTO OUTFILE is done by clickhouse-client, not by the server. Use exportRows() of clickhouse-native/etl.';
  if (namesFile('FROM', 'INFILE'))
    return 'FROM INFILE is done by clickhouse-client, not by the server. Use importFile() of clickhouse-native/etl.';
  return undefined;
}

function analyseNow(sql: string): Statement {
  const tokens: Token[] = [];
  const outer: Token[] = [];
  const insert = new InsertTracker();
  let depth = 0;
  for (const token of lex(sql)) {
    tokens.push(token);
    if (token.text === ')') depth--;
    if (depth === 0) outer.push(token);
    if (token.text === '(') depth++;
    if (insert.reachesData(tokens, depth)) break;
  }
  const first = asKeyword(tokens.find((token) => token.kind === 'word')) ?? '';
  const operation = insert.isInsert && first === 'WITH' ? 'INSERT' : first;
  const isRead = READS.has(operation);
  const makesTemporary = outer.some(
    (token, index) =>
      asKeyword(token) === 'TEMPORARY' && /^(CREATE|REPLACE|ATTACH)$/.test(asKeyword(outer[index - 1]) ?? ''),
  );
  return {
    tokens,
    operation,
    isRead,
    isSelect: SELECTS.has(operation),
    awaitsRows: operation === 'INSERT' && insert.awaitsRows(tokens, sql),
    valuesAt: insert.valuesAt,
    hasData: insert.hasData,
    problem: findProblem(tokens),
    changesSession: SESSION_CHANGES.has(operation) || makesTemporary,
    settings: parseAssignments(outer, operation),
  };
}

/** Follows an INSERT token by token, since the lexer must stop where data in another format begins. */
class InsertTracker {
  valuesAt: number = -1;
  #phase: 'none' | 'target' | 'select' | 'input' | 'values' | 'data' = 'none';

  get isInsert(): boolean {
    return this.#phase !== 'none';
  }

  get hasData(): boolean {
    return this.#phase === 'data';
  }

  /** Takes note of the last token, and says whether inline data follows it. */
  reachesData(tokens: readonly Token[], depth: number): boolean {
    const back = (count: number): string | undefined => asKeyword(tokens.at(-count)) ?? tokens.at(-count)?.text;
    // A table may be called `values` or `format`.
    const isName = (count: number): boolean => /^(INTO|TABLE|FUNCTION|\.)$/.test(back(count + 1) ?? '');
    const phase = this.#phase;
    if (phase === 'values') return false;
    if (phase === 'none') {
      if (back(1) === 'INTO' && back(2) === 'INSERT') this.#phase = 'target';
    } else if (phase === 'select') {
      if (back(1) === '(' && back(2) === 'INPUT') this.#phase = 'input';
    } else if (depth === 0 && back(1) === 'VALUES' && !isName(1)) {
      // `FORMAT Values` ends in this word too, and its data is SQL as well.
      this.#phase = 'values';
      this.valuesAt = tokens.length - 1;
    } else if (depth === 0 && back(2) === 'FORMAT' && !isName(2) && tokens.at(-1)!.kind === 'word') {
      this.#phase = 'data';
    } else if (
      phase === 'target' &&
      /^(SELECT|FROM|WITH)$/.test(back(1)!) &&
      !isName(1) &&
      (depth === 0 || back(2) === '(')
    ) {
      this.#phase = 'select';
    }
    return this.#phase === 'data';
  }

  awaitsRows(tokens: readonly Token[], sql: string): boolean {
    if (this.#phase === 'values') return tokens.slice(this.valuesAt + 1).every((token) => token.text === ';');
    if (this.#phase === 'data') return /^[\s;]*$/.test(sql.slice(tokenEnd(tokens.at(-1)!)));
    return this.#phase !== 'select';
  }
}

function parseAssignments(tokens: readonly Token[], operation: string): Map<string, string | undefined> {
  const settings = new Map<string, string | undefined>();
  tokens.forEach((token, index) => {
    if (operation === 'SET' ? index > 0 : asKeyword(token) !== 'SETTINGS') return;
    for (let at = index + 1; tokens[at]; at++) {
      const isTimeZone = asKeyword(tokens[at]) === 'TIME' && asKeyword(tokens[at + 1]) === 'ZONE';
      const name = isTimeZone ? 'session_timezone' : unquoteToken(tokens[at]!);
      at += isTimeZone ? 2 : 1;
      // A name alone turns its setting on.
      const value = tokens[at]?.text === '=' ? tokens[at + 1] : isTimeZone ? tokens[at] : undefined;
      settings.set(name, !value ? '1' : asKeyword(value) === 'DEFAULT' ? undefined : unquoteToken(value));
      while (tokens[at] && tokens[at]!.text !== ',') at++;
    }
  });
  return settings;
}

/** The statement with each literal as `?`, for traces: literals can be passwords or personal data. */
export function withoutLiterals({ tokens }: Statement): string {
  // A number such as 0x1F or 1_000 is a word to the lexer.
  return joinTokens(tokens, ({ kind, text }) => (kind === 'string' || /^\d/.test(text) ? '?' : text));
}
