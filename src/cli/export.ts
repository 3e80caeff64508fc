import type { FileFormat } from '../etl/index.js';
import type { Command } from './command.js';
import { countOf, ProgressBar } from './progress-bar.js';
import { parseStatementOptions, readSql, STATEMENT_FLAGS, writeResult } from './statement.js';
import { say } from './terminal.js';

/** `clickhouse-native export`. */
export const exportCommand: Command = {
  summary: "Writes a query's result to a file. A name that ends in .gz compresses it with gzip.",
  args: ['SQL', 'FILE'],
  flags: {
    format: { value: 'FORMAT', help: "csv, tsv, jsonl, json or parquet. By default it follows the file's name." },
    ...STATEMENT_FLAGS,
  },
  example: '"SELECT * FROM orders" orders.parquet',

  async run(call) {
    const [statement, path, bar] = [await readSql(call.args[0], call), call.args[1]!, new ProgressBar()];
    const options = {
      ...parseStatementOptions(statement, call, bar),
      format: call.flag('format')?.toLowerCase() as FileFormat | undefined,
    };
    const { rows } = await writeResult(call, statement, path, options, bar);
    say(`Wrote ${countOf(rows, 'row')} to ${path}.`);
  },
};
