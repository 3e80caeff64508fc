import type * as arrow from 'apache-arrow';
import { CALL_CHECKS, type CallOptions, checkCall, type ColumnBatch, type Queryable } from '../client/index.js';
import { LOSSLESS_VALUES, parseType } from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import type { QueryInfo } from '../results/index.js';
import { setOwn } from '../runtime/index.js';
import { type Query, sql, tableName } from '../sql/index.js';
import { toValues } from './to-values.js';

/** A table, a batch, or any number of either, such as a `RecordBatchReader`. */
export type ArrowData =
  | (arrow.Table | arrow.RecordBatch)
  | Iterable<arrow.Table | arrow.RecordBatch>
  | AsyncIterable<arrow.Table | arrow.RecordBatch>;

/** Inserts Arrow data, matching its fields to columns by name. Each value is checked, as by `insertColumns`. */
export async function insertArrow(
  db: Queryable,
  table: Query,
  data: ArrowData,
  options: CallOptions = {},
): Promise<QueryInfo> {
  checkCall('insert', options, CALL_CHECKS);
  const { signal, timeoutMs } = options;
  const described = await db.execute<{ name: string; type: string }>(sql`DESCRIBE TABLE ${tableName(table)}`, {
    ...LOSSLESS_VALUES,
    signal,
    timeoutMs,
  });
  const types = new Map(described.data.map(({ name, type }) => [name, parseType(type)]));

  async function* columnBatches(): AsyncIterable<ColumnBatch> {
    for await (const batch of batchesOf(data)) {
      const columns: Record<string, ArrayLike<unknown>> = {};
      batch.schema.fields.forEach((field, index) => {
        if (Object.hasOwn(columns, field.name)) throw new UsageError(`Two Arrow fields are named "${field.name}".`);
        setOwn(columns, field.name, toValues(field, batch.data.children[index]!, types.get(field.name)));
      });
      if (batch.numRows > 0) yield columns;
    }
  }
  return db.insertColumns(table, columnBatches(), options);
}

/** By shape and not by class, since the caller's copy of `apache-arrow` may be another. */
async function* batchesOf(data: unknown, isNested: boolean = false): AsyncIterable<arrow.RecordBatch> {
  const given = Object(data) as object;
  if ('batches' in given) yield* (given as arrow.Table).batches;
  else if ('numRows' in given && 'schema' in given) yield given as arrow.RecordBatch;
  else if (!isNested && (Symbol.iterator in given || Symbol.asyncIterator in given)) {
    for await (const item of given as AsyncIterable<unknown>) yield* batchesOf(item, true);
  } else throw new UsageError(`Expected an Arrow table or record batch, not ${show(data)}.`);
}
