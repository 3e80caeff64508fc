// What the definition of a table says about inserts that fail or are repeated.
import { LOSSLESS_VALUES } from '../columns/index.js';
import type { StopOptions } from '../config/index.js';
import { ServerError } from '../errors/index.js';
import { createJob, Execution } from '../execution/index.js';
import { BatchReader, collect } from '../results/index.js';
import { isOn } from '../runtime/index.js';
import type { ConnectionSource } from '../sessions/index.js';
import { analyse, asKeyword, lex, type Sql, sql, type Token, unquoteToken } from '../sql/index.js';

/** Runs a query of the driver's own, and gives its rows. */
export type Ask = (query: Sql) => Promise<string[][]>;

/** The engine of a table, and how it deduplicates. */
export interface Definition {
  name: [database: string, table: string];
  engine: string;
  /** The tokens of each argument of the engine. */
  engineArguments: Token[][];
  /** How many parts it remembers. */
  window: number;
  /** The table setting that says so. */
  windowSetting: string;
  isPartitioned: boolean;
  /** The functions of its sorting key, indexes, projections and TTL, in lower case. They run while parts are written. */
  lateFunctions: ReadonlySet<string>;
  /** Whether the parts of a Nested column must have equal lengths. */
  sharesNestedOffsets: boolean;
}

/** The operators that can throw, by the names under which an error reports them. */
const OPERATORS: Record<string, string> = { '%': 'modulo', '/': 'divide', '*': 'multiply', '+': 'plus', '-': 'minus' };

/** Asks on these connections. The user's settings and value options could change the answers, so it goes without them. */
export function askThrough(connections: ConnectionSource, { signal, timeoutMs }: StopOptions): Ask {
  const config = { ...connections.config, settings: new Map(), values: LOSSLESS_VALUES };
  return async (query) => {
    const execution = new Execution(createJob(query, { signal, timeoutMs }, config), connections);
    return (await collect<unknown, string[][]>(new BatchReader(execution, { shape: 'arrays' }, false))).data;
  };
}

/** The defaults of the oldest supported server, for a user who may not read those of this one. */
const [REPLICATED_WINDOW, PLAIN_WINDOW] = [1000, 0];

/** The definition of a table. For a materialized view with a target table, that of the target. */
export async function readDefinition(table: Sql, ask: Ask): Promise<Definition> {
  return parseDefinition((await ask(sql`SHOW CREATE TABLE ${table}`))[0]![0]!, ask);
}

/** Like {@link readDefinition}, from the text of a CREATE statement. */
export async function parseDefinition(statement: string, ask: Ask): Promise<Definition> {
  const { tokens, settings } = analyse(statement);
  const nameAt = (index: number): [string, string] => [unquoteToken(tokens[index]!), unquoteToken(tokens[index + 2]!)];
  // CREATE MATERIALIZED VIEW db.view TO db.table
  if (asKeyword(tokens[1]) === 'MATERIALIZED' && asKeyword(tokens[6]) === 'TO')
    return readDefinition(sql.id(...nameAt(7)), ask);

  const at = tokens.findIndex(
    (_, index) => asKeyword(tokens[index - 2]) === 'ENGINE' && tokens[index - 1]!.text === '=',
  );
  const engine = tokens[at]?.text ?? 'a view';
  const isReplicated = /^(Replicated|Shared)/.test(engine);
  const windowSetting = `${isReplicated ? '' : 'non_'}replicated_deduplication_window`;
  const defaultWindow = async (): Promise<unknown> => {
    const defaults = sql.id('system', `${isReplicated ? 'replicated_' : ''}merge_tree_settings`);
    const rows = await unlessDenied(ask(sql`SELECT value FROM ${defaults} WHERE name = ${windowSetting}`));
    return rows?.[0]?.[0] ?? (isReplicated ? REPLICATED_WINDOW : PLAIN_WINDOW);
  };
  const window = engine.endsWith('MergeTree') ? Number(settings.get(windowSetting) ?? (await defaultWindow())) || 0 : 0;
  return {
    ...{ name: nameAt(2), engine, engineArguments: argumentsAt(tokens, at + 1), window, windowSetting },
    isPartitioned: /^PARTITION BY /m.test(statement),
    lateFunctions: findLateFunctions(statement),
    sharesNestedOffsets: isOn(settings.get('share_nested_offsets') ?? '1'),
  };
}

/** The server prints each column, constraint and clause on a line of its own. */
function findLateFunctions(statement: string): Set<string> {
  const late = statement.replace(/^(?: {4}(?:`(?!.* TTL )|CONSTRAINT )|PARTITION BY ).*$/gm, '');
  return new Set([...lex(late)].map(({ text }) => OPERATORS[text] ?? text.toLowerCase()));
}

/** The answer, or nothing if the user lacks a grant for the question. */
export function unlessDenied<T>(answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) =>
    error instanceof ServerError && error.codeName === 'ACCESS_DENIED' ? undefined : Promise.reject(error),
  );
}

function argumentsAt(tokens: readonly Token[], open: number): Token[][] {
  if (tokens[open]?.text !== '(') return [];
  const found: Token[][] = [[]];
  let depth = 1;
  for (const token of tokens.slice(open + 1)) {
    depth += Number(token.text === '(') - Number(token.text === ')');
    if (depth === 0) break;
    if (depth === 1 && token.text === ',') found.push([]);
    else found.at(-1)!.push(token);
  }
  return found;
}
