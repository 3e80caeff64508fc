// Whether a table can drop an insert that it has seen, and the settings that make it do so.
import type { Queryable, QueryOptions, Settings } from '../client/index.js';
import { LOSSLESS_VALUES } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { analyse, keywordOf, type Sql, sql } from '../sql/index.js';

/** Each is sent only if the server knows it. */
const REQUIRED_SETTINGS: Settings = { insert_deduplicate: 1, deduplicate_insert: 'enable', async_insert: 0 };

/** How a table deduplicates. */
export interface Deduplication {
  /** How many inserts it remembers. */
  window: number;
  /** The table setting that says so. */
  windowSetting: string;
  settings: Settings;
}

/** Throws a `UsageError` for a table that would store a repeated batch twice. */
export async function checkDeduplication(db: Queryable, table: Sql, options: QueryOptions): Promise<Deduplication> {
  const firstColumn = async (query: Sql): Promise<string[]> => {
    const { data } = await db.execute(query, { ...options, ...LOSSLESS_VALUES, shape: 'arrays' });
    return data.map(([value]) => String(value));
  };
  const [definition = ''] = await firstColumn(sql`SHOW CREATE TABLE ${table}`);
  const { tokens, settings } = analyse(definition);
  const engine =
    tokens.find((_, index) => keywordOf(tokens[index - 2]) === 'ENGINE' && tokens[index - 1]!.text === '=')?.text ??
    'a view';
  if (!engine.endsWith('MergeTree')) {
    throw new UsageError(
      `load needs a table that deduplicates inserts, and ${table.text} is ${engine}. Use a Replicated MergeTree table, ` +
        'or a plain one with the setting non_replicated_deduplication_window.',
    );
  }
  const isReplicated = /^(Replicated|Shared)/.test(engine);
  const windowSetting = `${isReplicated ? '' : 'non_'}replicated_deduplication_window`;
  const defaults = sql.id('system', `${isReplicated ? 'replicated_' : ''}merge_tree_settings`);
  const window = Number(
    settings.get(windowSetting) ??
      (await firstColumn(sql`SELECT value FROM ${defaults} WHERE name = ${windowSetting}`))[0],
  );
  if (!(window > 0)) {
    throw new UsageError(
      `${table.text} does not deduplicate inserts, so a retry could store rows twice. Turn that on with: ` +
        `ALTER TABLE ${table.text} MODIFY SETTING ${windowSetting} = 10000`,
    );
  }
  const known = await firstColumn(
    sql`SELECT name FROM system.settings WHERE name IN ${Object.keys(REQUIRED_SETTINGS)}`,
  );
  return { window, windowSetting, settings: Object.fromEntries(known.map((name) => [name, REQUIRED_SETTINGS[name]])) };
}
