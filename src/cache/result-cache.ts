import { randomUUID } from 'node:crypto';
import type { Queryable } from '../client/index.js';
import { DAY_SECONDS, LOSSLESS_VALUES, parseType } from '../columns/index.js';
import type { QueryOptions, Rows, Settings } from '../config/index.js';
import { ServerError, show, UsageError } from '../errors/index.js';
import type { Destination } from '../etl/destination.js';
import { type ExportFormat, type ExportResult, exportTable } from '../etl/export-rows.js';
import { Source } from '../insert/index.js';
import { checkOptions, checkValue, getField, is } from '../runtime/index.js';
import { analyse, type Query, type QueryParams, sql, subquery, toSql } from '../sql/index.js';
import {
  commitStatement,
  createTables,
  type Entry,
  type Field,
  storedRecords,
  type Tables,
  tablesIn,
} from './layout.js';
import { type CacheQuery, checkQuestion } from './question.js';
import { type CachedRecord, fromStored, JSON_SETTINGS, type StoredRecord, toStored } from './records.js';
import { toStatement } from './statement.js';

const PREVIEW_RECORDS = 10;
/** Async inserts are off, because a result is queried right after it is stored, and queued rows would not be visible yet. */
const SETTINGS: Settings = { ...JSON_SETTINGS, async_insert: 0 };

/** The options of a {@link ResultCache}. */
export interface CacheOptions {
  /** How long a result can be queried, from when storing it began. 7 days by default. */
  ttlSeconds?: number;
  /** The database for the cache's two tables. By default the connection's. */
  database?: string;
}

/** What storing gives. */
export interface Stored {
  /** The key to ask by. */
  cacheKey: string;
  /** The number of records. */
  total: number;
  /** The first ten. */
  preview: CachedRecord[];
}

/** Keeps large results in ClickHouse, so that a caller with little room can ask small questions of them. */
export class ResultCache {
  readonly #db: Queryable;
  readonly #ttlSeconds: number;
  readonly #tables: Tables;

  /** The tables are created when the first result is stored. */
  constructor(db: Queryable, options: CacheOptions = {}) {
    checkOptions('cache', options, { ttlSeconds: is.integer(1, 3650 * DAY_SECONDS), database: is.name });
    this.#db = db;
    this.#ttlSeconds = options.ttlSeconds ?? 7 * DAY_SECONDS;
    this.#tables = tablesIn(options.database);
  }

  /** Stores JSON-like objects, which need not have the same fields. */
  async store(records: Rows, options: { signal?: AbortSignal } = {}): Promise<Stored> {
    checkOptions('store', options, { signal: is.signal });
    const source = Source.ofRows(records);
    return this.#storing(options.signal, async (session, cacheKey, expiresAt) => {
      async function* rows(): AsyncIterable<unknown[]> {
        for (let run, position = 0; (run = await source.nextRun());) {
          for (let step; !(step = run.next()).done; position++)
            yield [cacheKey, position, toStored(step.value, position), expiresAt];
        }
      }
      await session.insert(this.#tables.records, rows(), callOptions(options.signal));
      return [];
    }).catch((error: unknown) => {
      source.close();
      throw error;
    });
  }

  /** Stores a query's result. The rows never leave the server. */
  async storeQuery(query: Query, options: { params?: QueryParams; signal?: AbortSignal } = {}): Promise<Stored> {
    checkOptions('storeQuery', options, { params: is.anything, signal: is.signal });
    if (!analyse(toSql(query).text).isSelect) throw new UsageError('storeQuery takes a SELECT.');
    const given = { ...callOptions(options.signal), params: options.params };
    return this.#storing(options.signal, async (session, cacheKey, expiresAt) => {
      const { data } = await session.execute<{ name: string; type: string }>(sql`DESCRIBE ${subquery(query)}`, given);
      // The subquery's alias is the random key. With an alias that is also a column's name, `alias.x` could mean a subcolumn.
      const result = sql.id(cacheKey);
      const pairs = data.map(({ name, type }) => {
        const column = sql`${result}.${sql.id(name)}`;
        const parsed = parseType(type);
        const isPadded = parsed.kind === 'string' && parsed.length !== undefined;
        return sql`${name}, ifNull(toJSONString(${isPadded ? sql`toString(${column})` : column}), 'null')`;
      });
      await session.execute(
        sql`INSERT INTO ${this.#tables.records}
            SELECT ${cacheKey}, rowNumberInAllBlocks(), map(${sql.join(pairs)}) AS _record, ${expiresAt} FROM ${subquery(query)} AS ${result}
            WHERE NOT throwIf(NOT isValidUTF8(arrayStringConcat(mapValues(_record))), 'A value is not text. Use hex() or base64Encode().')`,
        given,
      );
      return data.map(({ name }) => name);
    });
  }

  /** Filters, groups, sorts and limits a stored result, on the server. */
  async query(cacheKey: string, question: CacheQuery = {}): Promise<CachedRecord[]> {
    checkQuestion(question);
    const { signal } = question;
    const ask = async (session: Queryable): Promise<CachedRecord[]> => {
      const { fields } = await this.#entry(session, cacheKey, signal);
      return this.#ask(session, cacheKey, fields, question);
    };
    return this.#db.withSession(ask, { signal });
  }

  /** Writes a stored result to a file or a stream, as `exportRows` does. */
  async export(
    cacheKey: string,
    format: ExportFormat,
    destination: Destination,
    options: { escapeFormulas?: boolean; signal?: AbortSignal } = {},
  ): Promise<ExportResult> {
    checkValue('format', format, is.oneOf('csv', 'jsonl', 'json'));
    checkOptions('export', options, { escapeFormulas: is.boolean, signal: is.signal });
    const { signal } = options;
    const write = async (session: Queryable): Promise<ExportResult> => {
      const { fields } = await this.#entry(session, cacheKey, signal);
      const statement = toStatement({}, fields, storedRecords(this.#tables, cacheKey));
      const result = session.executeIter<[StoredRecord]>(statement, { ...callOptions(signal), shape: 'arrays' });
      const table = {
        columnsWithTypes: fields.map(({ name }) => [name, 'Dynamic'] as const),
        async *[Symbol.asyncIterator]() {
          for await (const batch of result) {
            const records = batch.map(([stored]) => fromStored(stored));
            const columns = fields.map(({ name }) => ({
              name,
              data: { slice: () => records.map((record) => getField(record, name)) },
            }));
            yield { columns, start: 0, end: records.length };
          }
        },
      };
      return exportTable(table, destination, format, options).finally(() => result.cancel());
    };
    return this.#db.withSession(write, { signal });
  }

  /** `write` stores the records, and gives the fields that exist even if there are none. */
  #storing(
    signal: AbortSignal | undefined,
    write: (session: Queryable, cacheKey: string, expiresAt: Date) => Promise<string[]>,
  ): Promise<Stored> {
    const store = async (session: Queryable): Promise<Stored> => {
      await createTables(session, this.#tables, signal);
      const cacheKey = randomUUID();
      // The server's clock decides when it has expired, so it also says when that is.
      const [now] = await session.execute<{ at: Date }>("SELECT now64(3, 'UTC') AS at", callOptions(signal));
      const expiresAt = new Date(now!.at.getTime() + this.#ttlSeconds * 1000);
      const declared = await write(session, cacheKey, expiresAt);
      await session.execute(commitStatement(this.#tables, cacheKey, expiresAt, declared), callOptions(signal));
      const { total, fields } = await this.#entry(session, cacheKey, signal);
      const preview = await this.#ask(session, cacheKey, fields, { limit: PREVIEW_RECORDS, signal });
      return { cacheKey, total, preview };
    };
    return this.#db.withSession(store, { signal });
  }

  async #ask(session: Queryable, cacheKey: string, fields: Field[], question: CacheQuery): Promise<CachedRecord[]> {
    const statement = toStatement(question, fields, storedRecords(this.#tables, cacheKey));
    const { data } = await session.execute<[StoredRecord]>(statement, {
      ...callOptions(question.signal),
      shape: 'arrays',
    });
    return data.map(([stored]) => fromStored(stored));
  }

  async #entry(session: Queryable, cacheKey: string, signal: AbortSignal | undefined): Promise<Entry> {
    checkValue('cacheKey', cacheKey, is.name);
    const statement = sql`SELECT toFloat64(total) AS total, fields, expires_at <= now64(3) AS isExpired, toString(expires_at) AS expiresAt
                          FROM ${this.#tables.entries} WHERE cache_key = ${cacheKey}`;
    const [entry] = await session.execute<Entry>(statement, callOptions(signal)).catch((error: unknown) => {
      if (error instanceof ServerError && error.codeName === 'UNKNOWN_TABLE') return [];
      throw error;
    });
    if (!entry) throw new UsageError(`The cache has no result under the key ${show(cacheKey)}.`);
    if (entry.isExpired)
      throw new UsageError(`The result under the key ${show(cacheKey)} expired at ${entry.expiresAt}. Store it again.`);
    return entry;
  }
}

function callOptions(signal: AbortSignal | undefined): Omit<QueryOptions, 'shape'> {
  return { ...LOSSLESS_VALUES, settings: SETTINGS, signal };
}
