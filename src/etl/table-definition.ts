// What the definition of a table says about inserts that are repeated.
import { ServerError } from '../errors/index.js';
import { analyse, asKeyword, type Sql, sql, unquoteToken, type Token } from '../sql/index.js';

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
  return { name: nameAt(2), engine, engineArguments: argumentsAt(tokens, at + 1), window, windowSetting };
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
