import { once } from 'node:events';
import { UsageError } from '../errors/index.js';
import { exportRows, type FileFormat } from '../etl/index.js';
import { checkValue, is } from '../runtime/index.js';
import { splitScript, toSql } from '../sql/index.js';
import type { Command } from './command.js';
import { ProgressBar } from './progress-bar.js';
import { optionsOf, sqlOf, STATEMENT_FLAGS } from './statement.js';
import { resultTables } from './table.js';
import { textOutput } from './terminal.js';

/** `clickhouse-native query`. */
export const queryCommand: Command = {
  summary: 'Runs SQL, from an argument or from stdin, and prints the result.',
  args: ['[SQL]'],
  flags: {
    format: {
      value: 'FORMAT',
      help: 'table, tsv, csv, jsonl, json or parquet. By default table on a terminal, and tsv in a pipe.',
    },
    ...STATEMENT_FLAGS,
  },
  example: `"SELECT * FROM orders WHERE id = {id:UInt32}" --param id=7`,

  async run(call) {
    const { isTTY } = process.stdout;
    const format = call.flag('format')?.toLowerCase() ?? (isTTY ? 'table' : 'tsv');
    checkValue('--format', format, is.oneOf('table', 'tsv', 'csv', 'jsonl', 'json', 'parquet'));
    if (format === 'parquet' && isTTY)
      throw new UsageError('Parquet is not text. Send it to a file, or use the command export.');
    const statements = splitScript(toSql(await sqlOf(call.args[0], call))).map(({ query }) => query.text);
    if (statements.length === 0) throw new UsageError('The SQL is empty.');
    const bar = new ProgressBar();
    for (const statement of statements) {
      const { escapeFormulas, ...options } = optionsOf(statement, call, bar);
      if (format === 'table') await bar.during(printTables(resultTables(call.client(), statement, options), bar));
      else {
        // Rows that stream to the same terminal would run into the bar.
        const onProgress = isTTY ? undefined : options.onProgress;
        await bar.during(
          exportRows(call.client(), statement, textOutput(), {
            ...options,
            escapeFormulas,
            onProgress,
            format: format as FileFormat,
          }),
        );
      }
    }
  },
};

async function printTables(tables: AsyncIterable<string>, bar: ProgressBar): Promise<void> {
  for await (const table of tables) {
    bar.clear();
    if (!process.stdout.write(table)) await once(process.stdout, 'drain');
  }
}
