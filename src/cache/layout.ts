// The cache's tables. Their names carry the layout's version: a new layout must use new tables, and still read these.
import type { Queryable } from '../client/index.js';
import { type Sql, sql } from '../sql/index.js';

/** The tables of one database. */
export interface Tables {
  /** A row for each record: its fields as JSON texts. */
  records: Sql;
  /** A row for each result, written after all its records. A result without one does not exist. */
  entries: Sql;
}

/** What is known of a field, from all its values. */
export interface Field {
  name: string;
  /** `number` if any value is one; `numberText` or `time` if all are the text of a number or a time, or blank. */
  kind: 'number' | 'numberText' | 'time' | 'text';
  /** Whether any value is a number, or the text of one. */
  hasNumbers: boolean;
  /** The most digits after the point, or -1 if some number is beyond a decimal. */
  scale: number;
}

/** A stored result. */
export interface Entry {
  total: number;
  fields: Field[];
  isExpired: boolean;
  expiresAt: string;
}

/** The most digits on either side of the point of a number that is compared exactly. */
export const EXACT_DIGITS = 30;

/** A day, or a time in ISO 8601 or ClickHouse's own form. */
export const TIME_PATTERN =
  '[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}([.][0-9]+)?)?(Z|[+-][0-9]{2}:?[0-9]{2})?)?';

/** The tables in this database, or else in the connection's. */
export function tablesIn(database: string | undefined): Tables {
  const table = (name: string): Sql => (database === undefined ? sql.id(name) : sql.id(database, name));
  return { records: table('result_cache_v1_records'), entries: table('result_cache_v1_entries') };
}

/**
 * Records are deleted an hour after they expire, so that a running query never sees only some of them. Entries stay for
 * 30 days, so that a late query can be told that its result expired.
 */
export async function createTables(
  db: Queryable,
  { records, entries }: Tables,
  signal: AbortSignal | undefined,
): Promise<void> {
  const statements = [
    sql`CREATE TABLE IF NOT EXISTS ${records} (
          cache_key String, position UInt64, record Map(LowCardinality(String), String), expires_at DateTime64(3, 'UTC')
        ) ENGINE = MergeTree PARTITION BY toDate(expires_at) ORDER BY (cache_key, position)
        TTL toDateTime(expires_at) + INTERVAL 1 HOUR`,
    sql`CREATE TABLE IF NOT EXISTS ${entries} (
          cache_key String, total UInt64, expires_at DateTime64(3, 'UTC'),
          fields Array(Tuple(name String, kind String, hasNumbers Bool, scale Int8))
        ) ENGINE = MergeTree ORDER BY cache_key TTL toDateTime(expires_at) + INTERVAL 30 DAY`,
  ];
  for (const statement of statements) await db.execute(statement, { signal });
}

/** The records of one result, as `table WHERE ...`. */
export function storedRecords({ records }: Tables, cacheKey: string): Sql {
  return sql`${records} WHERE cache_key = ${cacheKey}`;
}

/** Makes a result visible. `declared` are fields that exist even if no record has them. */
export function commitStatement(tables: Tables, cacheKey: string, expiresAt: Date, declared: string[]): Sql {
  const stored = storedRecords(tables, cacheKey);
  const number = '^"?-?[0-9]+([.][0-9]+)?(e[-+]?[0-9]+)?"?$';
  const decimal = `^"?-?[0-9]{1,${EXACT_DIGITS}}([.][0-9]{1,${EXACT_DIGITS}})?"?$`;
  const instant = `^"${TIME_PATTERN}"$`;
  return sql`
    INSERT INTO ${tables.entries} (cache_key, total, expires_at, fields)
    SELECT ${cacheKey}, (SELECT count() FROM ${stored}), ${expiresAt},
      arrayMap(item -> item.2, arraySort(groupArray((first, (name, kind, hasNumbers, scale)))))
    FROM (
      SELECT name, min((position, place)) AS first,
        multiIf(max(isNumber AND NOT startsWith(json, '"')), 'number',
          max(isNumber) AND min(isNumber OR isBlank), 'numberText',
          max(isInstant) AND min(isInstant OR isBlank), 'time', 'text') AS kind,
        max(isNumber) AS hasNumbers,
        if(max(isNumber AND NOT match(json, ${decimal})), -1, maxIf(length(extract(json, '[.]([0-9]+)')), isNumber)) AS scale
      FROM (
        SELECT position, place, name, json, match(json, ${number}) AS isNumber, match(json, ${instant}) AS isInstant,
          json IN ('null', '""') AS isBlank
        FROM (
          SELECT position, mapKeys(record) AS names, mapValues(record) AS jsons FROM ${stored}
          UNION ALL SELECT 0, CAST(${declared}, 'Array(String)') AS declared, arrayMap(name -> 'null', declared)
        ) ARRAY JOIN names AS name, jsons AS json, arrayEnumerate(names) AS place
      ) GROUP BY name
    )`;
}
