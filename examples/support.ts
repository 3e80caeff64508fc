// What the examples share. Copy this file along with any of them.
import type { Query, Queryable } from 'clickhouse-native';
import { startServer } from 'clickhouse-native/embedded';

/** Prints a query's result as a table. */
export async function print(db: Queryable, query: Query): Promise<void> {
  const { data, columnsWithTypes } = await db.execute(query, { decode: 'json' });
  if (columnsWithTypes.length > 0) console.table(data);
  else console.log('Done.');
}

/** Shows a line that the next one replaces, if stderr is a terminal. Empty text takes it away. */
export function showStatus(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r${text}\x1b[K`);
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
