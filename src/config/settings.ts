import { isMap, quoteString, wellFormed } from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { isPlainObject } from '../runtime/index.js';

/** The value of a setting. An object is for one that is a Map, such as `additional_table_filters`. */
export type SettingValue = string | number | bigint | boolean | Readonly<Record<string, string>>;

type Count = number | bigint | string;
type Flag = boolean | 0 | 1;

/** ClickHouse settings. Common ones are listed for completion; any other name is allowed, and the server checks it. */
export interface Settings {
  /** Lets the server gather small inserts into larger ones. */
  async_insert?: Flag;
  /** With `async_insert`, whether success means "stored" (the default) or only "queued". */
  wait_for_async_insert?: Flag;
  /** An insert into a Distributed table returns only when every shard has its rows. */
  distributed_foreground_insert?: Flag;
  /** Adds the minimum and maximum of each column, as `result.extremes`. */
  extremes?: Flag;
  /** Reads every table as with `FINAL`. */
  final?: Flag;
  /** `null` for a column that is not Nullable means its default. */
  input_format_null_as_default?: Flag;
  /** Inserts with the same token are stored once, where the table deduplicates. */
  insert_deduplication_token?: string;
  /** An outer join gives NULL for a missing match, instead of the type's default. */
  join_use_nulls?: Flag;
  /** Text for the column `log_comment` of `system.query_log`. */
  log_comment?: string;
  /** The most rows in a block that the server sends. */
  max_block_size?: Count;
  /** The server's own limit on the query's time, in seconds. */
  max_execution_time?: Count;
  /** The server's limit on the query's memory, in bytes. */
  max_memory_usage?: Count;
  /** The most rows in the result. */
  max_result_rows?: Count;
  /** The most rows that the query may read. */
  max_rows_to_read?: Count;
  /** The most threads for the query. */
  max_threads?: Count;
  /** 1 or 2 makes `ALTER ... UPDATE` and `DELETE` wait until they are done. */
  mutations_sync?: 0 | 1 | 2 | 3;
  /** How the server compresses what it sends, when compression is on. */
  network_compression_method?: 'LZ4' | 'LZ4HC' | 'ZSTD' | 'NONE' | (string & {});
  /** 1 allows only reads; 2 also allows changing settings. */
  readonly?: 0 | 1 | 2;
  /** The least serious log lines that are sent to `onLog`. */
  send_logs_level?: 'none' | 'fatal' | 'error' | 'warning' | 'information' | 'debug' | 'trace' | 'test';
  /** The zone of times whose type names none. */
  session_timezone?: string;
  /** Answers from the server's query cache where it can. */
  use_query_cache?: Flag;
  [name: string]: SettingValue | undefined;
}

/** The settings as the server takes them, on top of `base`. */
export function settingsToText(
  settings: Settings | undefined,
  base: ReadonlyMap<string, string> = new Map(),
): ReadonlyMap<string, string> {
  if (!settings) return base;
  const texts = new Map(base);
  for (const [name, value] of Object.entries(settings)) {
    if (value === undefined) continue;
    // On the wire, an empty name ends the list.
    if (name === '') throw new UsageError('A setting needs a name.');
    texts.set(name, formatSetting(name, value));
  }
  return texts;
}

function formatSetting(name: string, value: unknown): string {
  if (/^(string|number|bigint|boolean)$/.test(typeof value))
    return wellFormed(String(typeof value === 'boolean' ? Number(value) : value));
  const entries = isMap(value) ? [...value] : isPlainObject(value) ? Object.entries(value) : undefined;
  if (entries?.flat().every((text) => typeof text === 'string'))
    return `{${entries.map((entry) => (entry as string[]).map(quoteString).join(':')).join()}}`;
  throw new UsageError(
    `The setting "${name}" must be text, a number or a boolean, or for a Map an object of texts. It is ${show(value)}.`,
  );
}
