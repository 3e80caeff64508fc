// The driver's own questions to the server, which must not be changed by what the user has set.
import type { QueryOptions } from '../config/index.js';
import { BatchReader, collect } from '../results/index.js';
import type { ConnectionSource } from '../sessions/index.js';
import type { Query } from '../sql/index.js';
import { Execution } from './execution.js';
import { createJob, type OptionalSettings } from './job.js';

/** A profile or `SET` may have turned these on, and they would cut the answer or refuse the query. */
const INTERFERING = ['limit', 'offset', 'max_result_rows', 'max_result_bytes', 'use_query_cache'];

const turnOffInterfering: OptionalSettings = ({ setting }) =>
  Object.fromEntries(INTERFERING.filter((name) => (setting(name) ?? '0') !== '0').map((name) => [name, '0']));

/** Runs a query without the client's settings and value options, and gives its rows. It is not traced. */
export async function runOwnQuery<Row>(
  connections: ConnectionSource,
  query: Query,
  options: QueryOptions,
): Promise<Row[]> {
  const config = { ...connections.config, settings: new Map(), values: {}, timeoutMs: undefined };
  const job = createJob(query, options, config, { optionalSettings: turnOffInterfering });
  return (await collect<Row, Row[]>(new BatchReader(new Execution(job, connections), {}, false))).data;
}
