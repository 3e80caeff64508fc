// What the examples share.
import type { Query, Queryable } from 'clickhouse-native';
import { startServer } from 'clickhouse-native/embedded';
// These are parts of the command line, and no public API.
import { resultTables, tableText } from '../src/cli/table.js';

export { ProgressBar, rowCount } from '../src/cli/progress-bar.js';
export { tableText };

/** Prints a query's result as `clickhouse-native query` does. */
export async function print(db: Queryable, query: Query): Promise<void> {
  let output = '';
  // The package's class and that of the source have the same methods, but the compiler tells them apart.
  for await (const table of resultTables(db as never, query)) output += table;
  process.stdout.write(output || 'Done.\n');
}

/** The server that CLICKHOUSE_URL names, or else an embedded one that ends with this process. */
export async function serverUrl(): Promise<string> {
  return process.env.CLICKHOUSE_URL || (await startServer()).url;
}

/** Runs an example. If it fails, prints the reason without a stack. */
export async function main(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    console.error(String(error));
    process.exitCode = 1;
  }
}
