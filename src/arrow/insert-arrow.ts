import type * as arrow from 'apache-arrow';
import type { Queryable } from '../client/index.js';
import { parseType } from '../columns/index.js';
import { CALL_CHECKS, type CallOptions, checkCall } from '../config/index.js';
import { show, UsageError } from '../errors/index.js';
import { type BatchForm, ColumnBlocks } from '../insert/index.js';
import type { QueryInfo } from '../results/index.js';
import { deferStreamError } from '../runtime/index.js';
import type { Query } from '../sql/index.js';
import { toValues } from './to-values.js';

/** A table, a batch, or any number of either, such as a `RecordBatchReader`. */
export type ArrowData =
  | (arrow.Table | arrow.RecordBatch)
  | Iterable<arrow.Table | arrow.RecordBatch>
  | AsyncIterable<arrow.Table | arrow.RecordBatch>;

const ARROW_FORM: BatchForm<arrow.RecordBatch> = {
  converts: false,
  columnNames({ schema }) {
    const names = schema.fields.map((field) => field.name);
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated !== undefined) throw new UsageError(`Two Arrow fields are named "${repeated}".`);
    return names;
  },
  columnValues({ schema, data }, name, type) {
    const index = schema.fields.findIndex((field) => field.name === name);
    return toValues(schema.fields[index]!, data.children[index]!, parseType(type));
  },
};

/** Inserts Arrow data, matching its fields to columns by name. Each value is checked, as by `insertColumns`. */
export async function insertArrow(
  db: Queryable,
  table: Query,
  data: ArrowData,
  options: CallOptions = {},
): Promise<QueryInfo> {
  checkCall('insert', options, CALL_CHECKS);
  deferStreamError(data);
  return db.insertBlocks(table, new ColumnBlocks(batchesWithRows(data), options, ARROW_FORM), options);
}

async function* batchesWithRows(data: ArrowData): AsyncIterable<arrow.RecordBatch> {
  for await (const batch of flattenBatches(data)) if (batch.numRows > 0) yield batch;
}

/** Tells tables from batches by their properties, since `instanceof` fails if the caller has another copy of `apache-arrow`. */
async function* flattenBatches(data: unknown, isNested: boolean = false): AsyncIterable<arrow.RecordBatch> {
  const given = Object(data) as object;
  if ('batches' in given) yield* (given as arrow.Table).batches;
  else if ('numRows' in given && 'schema' in given) yield given as arrow.RecordBatch;
  else if (!isNested && (Symbol.iterator in given || Symbol.asyncIterator in given)) {
    for await (const item of given as AsyncIterable<unknown>) yield* flattenBatches(item, true);
  } else throw new UsageError(`Expected an Arrow table or record batch, not ${show(data)}.`);
}
