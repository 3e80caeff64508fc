// Whether a table can drop an insert that it has seen.
import type { Queryable } from '../client/index.js';
import { LOSSLESS_VALUES } from '../columns/index.js';
import type { StopOptions } from '../config/index.js';
import { type Ask, type Definition, parseDefinition, readDefinition, unlessDenied } from '../delivery/index.js';
import { UsageError } from '../errors/index.js';
import type { Schema } from '../insert/index.js';
import { joinTokens, lex, type Sql, sql, type Token, unquoteToken } from '../sql/index.js';

/** Functions that may give the same row another value when it is sent again. */
const NONDETERMINISTIC =
  /^(rand|generate(UUID|ULID|Snowflake|Serial|Random)|now|today$|yesterday$|current_?(timestamp|date)$|UTC_?timestamp$|rowNumberIn|block(Number|Size)$|(initial_?)?query_?id$|hostName$|uptime$)/i;

/** How a table deduplicates. */
interface Deduplication extends Pick<Definition, 'window' | 'windowSetting'> {
  isSharded: boolean;
  /** What may store rows twice, though the table itself will not. */
  warnings: string[];
  /** Columns of the sharding key whose defaults differ each time, so that every row must have them. */
  requiredColumns: string[];
}

/** Throws a `UsageError` for a table that would store a repeated batch twice. */
export async function checkDeduplication(db: Queryable, table: Sql, options: StopOptions): Promise<Deduplication> {
  const ask: Ask = async (query) =>
    (await db.execute<string[]>(query, { ...options, ...LOSSLESS_VALUES, shape: 'arrays' })).data;
  const definition = await readDefinition(table, ask);
  const isSharded = definition.engine === 'Distributed';
  const requiredColumns = isSharded ? checkShardingKey(definition, await db.describeTable(table, options)) : [];
  const stores = isSharded ? await readShardDefinitions(definition, ask) : [definition];
  for (const store of stores) checkStore(store, isSharded ? sql.id(...store.name) : table, isSharded);

  const warnings = await viewWarnings(
    [definition.name, ...stores.slice(0, Number(isSharded)).map(({ name }) => name)],
    ask,
    db,
  );
  if (stores.length === 0) {
    warnings.push(
      `load may not look at the shards of ${table.text}, so it cannot tell whether their tables deduplicate inserts. ` +
        'If they do not, a retry or a rerun would store rows twice. GRANT REMOTE ON *.* lets it check.',
    );
  }
  return {
    window: Math.min(...stores.map(({ window }) => window)),
    windowSetting: (stores[0] ?? definition).windowSetting,
    isSharded,
    warnings,
    requiredColumns,
  };
}

function checkStore({ engine, window, windowSetting }: Definition, table: Sql, isShard: boolean): void {
  const where = isShard ? ' on a shard' : '';
  if (!engine.endsWith('MergeTree')) {
    throw new UsageError(
      `load needs a table that deduplicates inserts, and ${table.text}${where} is ${engine}. Use a Replicated MergeTree ` +
        'table, or a plain one with the setting non_replicated_deduplication_window.',
    );
  }
  if (window > 0) return;
  throw new UsageError(
    `${table.text}${where} does not deduplicate inserts, so a retry could store rows twice. Turn that on` +
      `${isShard ? ' for every shard' : ''} with: ALTER TABLE ${table.text} MODIFY SETTING ${windowSetting} = 10000`,
  );
}

/** Each shard drops only what it has seen itself, so a row must go to the same one every time. */
function checkShardingKey({ name, engineArguments: [, , , key = []] }: Definition, schema: Schema): string[] {
  const referencedColumns = (tokens: readonly Token[]): Schema =>
    schema.filter((column) => tokens.some((token) => token.kind !== 'string' && unquoteToken(token) === column.name));
  const isNondeterministic = (tokens: readonly Token[], depth: number = 0): boolean =>
    tokens.some((token, at) => tokens[at + 1]?.text === '(' && NONDETERMINISTIC.test(token.text)) ||
    referencedColumns(tokens).some(
      ({ kind, expression = '' }) =>
        /^(MATERIALIZED|ALIAS)$/.test(kind) &&
        depth < schema.length &&
        isNondeterministic([...lex(expression)], depth + 1),
    );
  if (!isNondeterministic(key))
    return referencedColumns(key).flatMap(({ name, expression = '' }) =>
      isNondeterministic([...lex(expression)]) ? [name] : [],
    );
  throw new UsageError(
    `The sharding key of ${name.join('.')}, ${joinTokens(key)}, may send a row to another shard each time, so a retry ` +
      'could store it twice. Shard by the values of the row, as with cityHash64(id), or load into the table of one shard.',
  );
}

/** The table on each shard. A user who may not ask the cluster gets this server's own, if it has one. */
async function readShardDefinitions({ engineArguments }: Definition, ask: Ask): Promise<Definition[]> {
  const [cluster, database, table] = engineArguments.map(([token]) => token && unquoteToken(token));
  const inDatabase = database ? sql`database = ${database}` : sql`database = currentDatabase()`;
  const from = (source: Sql): Sql =>
    sql`SELECT DISTINCT create_table_query FROM ${source} WHERE ${inDatabase} AND name = ${table}`;
  const rows =
    (await unlessDenied(ask(from(sql`cluster(${cluster}, system.tables)`)))) ?? (await ask(from(sql`system.tables`)));
  const visible = rows.filter(([statement]) => statement);
  return Promise.all(visible.map(([statement]) => parseDefinition(statement!, ask)));
}

async function viewWarnings(tables: Definition['name'][], ask: Ask, { serverInfo }: Queryable): Promise<string[]> {
  const [major = 0, minor = 0] = serverInfo!.version.split('.').map(Number);
  const views = await unlessDenied(
    ask(sql`SELECT dependencies_database, dependencies_table FROM system.tables
    ARRAY JOIN dependencies_database, dependencies_table WHERE (database, name) IN ${tables}`),
  );
  const warnings: string[] = [];
  for (const [database, view] of views ?? []) {
    // A user who may write to the table need not be allowed to look at its views.
    const target = await readDefinition(sql.id(database!, view!), ask).catch(() => undefined);
    if (target?.window === 0 && !/^(Null|Distributed)$/.test(target.engine)) {
      warnings.push(
        `The target of the materialized view ${database}.${view} does not deduplicate inserts, so a retry or a rerun would store its rows twice.`,
      );
    } else if (major * 100 + minor < 2407) {
      warnings.push(
        `Before ClickHouse 24.7, deduplication can drop rows of the materialized view ${database}.${view} that are no repeats. Check its target after the load.`,
      );
    }
  }
  return warnings;
}
