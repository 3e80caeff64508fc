import { once } from 'node:events';
import { UsageError } from '../errors/index.js';
import type { FileFormat } from '../etl/index.js';
import type { BlockReader } from '../results/index.js';
import { checkValue, is } from '../runtime/index.js';
import { analyse, splitScript, toSql } from '../sql/index.js';
import type { Call, Command } from './command.js';
import { ProgressBar } from './progress-bar.js';
import { parseStatementOptions, readSql, STATEMENT_FLAGS, writeResult } from './statement.js';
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
    const statements = splitScript(toSql(await readSql(call.args[0], call))).map(({ query }) => query.text);
    if (statements.length === 0) throw new UsageError('The SQL is empty.');
    const bar = new ProgressBar();
    let results = 0;
    // Even an empty JSON array or Parquet file for a statement such as SET would spoil the output.
    const shouldWrite = async (result: BlockReader): Promise<boolean> => {
      if (!(await result.readHeader())) return false;
      if (format === 'parquet' && ++results > 1)
        throw new UsageError('A Parquet file holds one result, and the SQL has a second. Only the first was written.');
      return true;
    };
    for (const [index, statement] of statements.entries()) {
      await bar.during(print(statement, format, call, bar, shouldWrite)).catch((error: NodeJS.ErrnoException) => {
        // A closed pipe is no error, unless it keeps a statement that writes from running.
        const isWorkLeft = statements.slice(index + 1).some((later) => !analyse(later).isRead);
        if (error.code !== 'EPIPE' || !isWorkLeft) throw error;
        throw new UsageError(`The output was closed, so the statements after number ${index + 1} have not run.`);
      });
    }
  },
};

async function print(
  statement: string,
  format: string,
  call: Call,
  bar: ProgressBar,
  shouldWrite: (result: BlockReader) => Promise<boolean>,
): Promise<void> {
  const { escapeFormulas, ...options } = parseStatementOptions(statement, call, bar);
  if (format === 'table') {
    for await (const table of resultTables(call.client(), statement, options)) {
      bar.clear();
      if (!process.stdout.write(table)) await once(process.stdout, 'drain');
    }
    return;
  }
  // Rows that stream to the same terminal would run into the bar.
  const onProgress = process.stdout.isTTY ? undefined : options.onProgress;
  // With no --format, the reader is another program, which would take the apostrophe for data.
  const guards = escapeFormulas && call.has('format');
  await writeResult(
    call,
    statement,
    textOutput(),
    { ...options, escapeFormulas: guards, onProgress, format: format as FileFormat },
    bar,
    shouldWrite,
  );
}
