// Whether a table can drop an insert that it has seen, and the settings that make it do so.
import type { Queryable } from '../client/index.js';
import { LOSSLESS_VALUES } from '../columns/index.js';
import type { QueryOptions, Settings } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { analyse, keywordOf, type Sql, sql, textOf } from '../sql/index.js';

/** Each is sent only if the server knows it. */
const REQUIRED_SETTINGS: Settings = {
  insert_deduplicate: 1,
  deduplicate_insert: 'enable',
  deduplicate_blocks_in_dependent_materialized_views: 1,
  async_insert: 0,
};

type Ask = (query: Sql) => Promise<string[][]>;

/** What a table's or a view's definition says. */
interface Definition {
  name: [database: string, table: string];
  engine: string;
  /** How many parts it remembers. */
  window: number;
  /** The table setting that says so. */
  windowSetting: string;
}

/** How a table deduplicates. */
export interface Deduplication extends Definition {
  settings: Settings;
  /** The materialized views on it whose targets do not. */
  unsafeViews: string[];
}

/** Throws a `UsageError` for a table that would store a repeated batch twice. */
export async function checkDeduplication(db: Queryable, table: Sql, options: QueryOptions): Promise<Deduplication> {
  const ask: Ask = async (query) =>
    (await db.execute<string[]>(query, { ...options, ...LOSSLESS_VALUES, shape: 'arrays' })).data;
  const definition = await definitionOf(table, ask);
  const { name, engine, window, windowSetting } = definition;
  if (!engine.endsWith('MergeTree')) {
    throw new UsageError(
      `load needs a table that deduplicates inserts, and ${table.text} is ${engine}. Use a Replicated MergeTree table, ` +
        'or a plain one with the setting non_replicated_deduplication_window.',
    );
  }
  if (window === 0) {
    throw new UsageError(
      `${table.text} does not deduplicate inserts, so a retry could store rows twice. Turn that on with: ` +
        `ALTER TABLE ${table.text} MODIFY SETTING ${windowSetting} = 10000`,
    );
  }

  const unsafeViews: string[] = [];
  const views = await ask(sql`SELECT dependencies_database, dependencies_table FROM system.tables
    ARRAY JOIN dependencies_database, dependencies_table WHERE database = ${name[0]} AND name = ${name[1]}`);
  for (const [database, view] of views) {
    // A user who may write to the table need not be allowed to look at its views.
    const target = await definitionOf(sql.id(database!, view!), ask).catch(() => undefined);
    if (target?.window === 0 && target.engine !== 'Null') unsafeViews.push(`${database}.${view}`);
  }
  const known = await ask(sql`SELECT name FROM system.settings WHERE name IN ${Object.keys(REQUIRED_SETTINGS)}`);
  return {
    ...definition,
    unsafeViews,
    settings: Object.fromEntries(known.map(([setting]) => [setting, REQUIRED_SETTINGS[setting!]])),
  };
}

/** For a materialized view with a target table, the definition of that. */
async function definitionOf(table: Sql, ask: Ask): Promise<Definition> {
  const { tokens, settings } = analyse((await ask(sql`SHOW CREATE TABLE ${table}`))[0]![0]!);
  const nameAt = (index: number): [string, string] => [textOf(tokens[index]!), textOf(tokens[index + 2]!)];
  // CREATE MATERIALIZED VIEW db.view TO db.table
  if (keywordOf(tokens[1]) === 'MATERIALIZED' && keywordOf(tokens[6]) === 'TO')
    return definitionOf(sql.id(...nameAt(7)), ask);

  const engine =
    tokens.find((_, index) => keywordOf(tokens[index - 2]) === 'ENGINE' && tokens[index - 1]!.text === '=')?.text ??
    'a view';
  const isReplicated = /^(Replicated|Shared)/.test(engine);
  const windowSetting = `${isReplicated ? '' : 'non_'}replicated_deduplication_window`;
  const defaults = sql.id('system', `${isReplicated ? 'replicated_' : ''}merge_tree_settings`);
  const window = engine.endsWith('MergeTree')
    ? (settings.get(windowSetting) ??
      (await ask(sql`SELECT value FROM ${defaults} WHERE name = ${windowSetting}`))[0]?.[0])
    : 0;
  return { name: nameAt(2), engine, window: Number(window) || 0, windowSetting };
}
