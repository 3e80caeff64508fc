import { brand } from '../errors/index.js';
import type { BatchReader } from './batch-reader.js';
import { HeapGuard } from './heap-guard.js';
import type { QueryInfo } from './query-info.js';
import type { AnyRow, ShapedRows, Shaper } from './shapes.js';

/** A whole result, in memory. Iterating over it gives its rows. */
export class QueryResult<Row = AnyRow, Data = Row[]> implements Iterable<Row> {
  static {
    brand(this, 'QueryResult');
  }

  /** The rows; or with `shape: 'columns'`, the values of each column. */
  readonly data: Data;
  /** The name and type of each column, also when there are no rows. */
  readonly columnsWithTypes: [name: string, type: string][];
  /** The row that `WITH TOTALS` adds. */
  readonly totals: Row | undefined;
  /** The rows that the setting `extremes` adds. */
  readonly extremes: { min: Row; max: Row } | undefined;
  /** The query's id, time and counters. */
  readonly info: QueryInfo;
  readonly #shaper: Shaper;

  /** @internal */
  constructor(reader: BatchReader, data: ShapedRows) {
    this.data = data as Data;
    this.columnsWithTypes = reader.columnsWithTypes;
    this.totals = reader.totals as Row | undefined;
    this.extremes = reader.extremes as { min: Row; max: Row } | undefined;
    this.info = reader.source.info;
    this.#shaper = reader.shaper;
  }

  /** The rows, one by one. With `shape: 'columns'` they are objects. */
  [Symbol.iterator](): Iterator<Row> {
    return (this.#shaper.rows(this.data as ShapedRows) as Iterable<Row>)[Symbol.iterator]();
  }
}

/** Reads all that is left. */
export async function collect<Row, Data>(reader: BatchReader): Promise<QueryResult<Row, Data>> {
  const batches: ShapedRows[] = [];
  const guard = new HeapGuard();
  for (let window; (window = await reader.next());) {
    if (window.rows === 0) continue;
    batches.push(window.batch);
    try {
      guard.add(window.rows, window.wireBytes, reader.shaper.joinedArrays);
    } catch (error) {
      void reader.source.stop(error);
      throw error;
    }
  }
  return new QueryResult(reader, reader.shaper.join(batches));
}
