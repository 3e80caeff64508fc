import { createReadStream } from 'node:fs';
import { quoteName } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { FileError, importFile, type ImportOptions } from '../etl/index.js';
import { resolveFormat, inferFields, READ_CHECKS, type ReadOptions } from '../formats/index.js';
import { checkValue } from '../runtime/index.js';
import { sql, tableName } from '../sql/index.js';
import type { Call, Command, Flag } from './command.js';
import { ProgressBar, rowCount } from './progress-bar.js';
import { printable } from './terminal.js';

/** A flag for each option of reading, and how its text becomes the option's value. */
const READ_FLAGS: { [Name in keyof ReadOptions]?: Flag & { parse?(text: string): unknown } } = {
  format: {
    value: 'FORMAT',
    help: "csv, tsv, jsonl, json or parquet. By default it follows the file's name.",
    parse: (text) => text.toLowerCase(),
  },
  encoding: { value: 'NAME', help: 'The encoding, such as windows-1252, if it is neither UTF-8 nor UTF-16.' },
  delimiter: {
    value: 'CHARACTER',
    help: 'The character between cells, if it is not one of , ; | and the tab.',
    parse: (text) => text.replace('\\t', '\t'),
  },
  quoting: { value: 'KIND', help: 'How a TSV file protects its cells: quotes or backslashes.' },
  columns: {
    value: 'A,B,C',
    help: 'The columns of a file that has no header.',
    parse: (text) => text.split(',').map((name) => name.trim()),
  },
  dateOrder: { value: 'ORDER', help: 'How to read 03/04/2026: dmy, mdy or ymd.' },
  decimalSeparator: { value: 'CHARACTER', help: 'How to read 1,234: a point or a comma.' },
  ignoreUnknownKeys: { help: 'Skips columns that the table does not have.', parse: () => true },
  maxRowLength: { value: 'COUNT', help: 'The most characters in a row. 16777216 by default.', parse: Number },
};

/** `clickhouse-native import`. */
export const importCommand: Command = {
  summary: 'Loads a CSV, TSV, JSON or Parquet file into a table. With - as FILE, it reads stdin.',
  args: ['FILE', 'TABLE'],
  flags: {
    create: { help: 'Makes the table from the file first, and prints its definition.' },
    ...Object.fromEntries(Object.entries(READ_FLAGS).map(([option, flag]) => [toFlagName(option), flag])),
    'keep-formulas': { help: 'In CSV and TSV, keeps an apostrophe that stands before a formula.' },
    'decimal-rounding': {
      value: 'MODE',
      help: 'Rounds a value that has more digits than its Decimal: nearest or down.',
    },
    'skip-bad-rows': { help: 'Reports each row that cannot be stored, and goes on.' },
    'job-id': { value: 'ID', help: 'Lets a rerun under the same id skip the rows that are stored.' },
    raw: { value: 'FORMAT', help: 'Lets the server parse the file, in any of its formats, such as Native or Avro.' },
  },
  example: 'orders.csv orders --create',

  async run(call) {
    const [path, table] = call.args as [string, string];
    if (call.has('raw')) return importRaw(call, path, table);
    const bar = new ProgressBar();
    const report = (error: Error): void => {
      bar.clear();
      process.stderr.write(`${printable(error.message)}\n`);
    };
    const options: ImportOptions = {
      ...parseReadOptions(call),
      decimalRounding: call.flag('decimal-rounding') as ImportOptions['decimalRounding'],
      jobId: call.flag('job-id'),
      signal: call.signal,
      onBadRow: call.has('skip-bad-rows') ? (error) => report(withFlags(error)) : undefined,
      onProgress: ({ bytes, totalBytes, rows }) => bar.update(bytes, totalBytes, rowCount(rows)),
    };
    try {
      if (call.has('create')) await createTable(call, path, table, options);
      const { rows, badRows } = await bar.during(
        importFile(call.client(), table, path === '-' ? process.stdin : path, options),
      );
      process.stderr.write(
        printable(
          `Imported ${rowCount(rows)} into ${table}${badRows > 0 ? `, and skipped ${rowCount(badRows)}` : ''}.\n`,
        ),
      );
    } catch (error) {
      throw error instanceof FileError ? withFlags(error) : error;
    }
  },
};

async function importRaw(call: Call, path: string, table: string): Promise<void> {
  const other = Object.keys(importCommand.flags).find((name) => name !== 'raw' && name !== 'columns' && call.has(name));
  if (other) throw new UsageError(`With --raw the server reads the file, so --${other} cannot be used.`);
  const options = { format: call.flag('raw')!, columns: parseReadOptions(call).columns, signal: call.signal };
  await call.client().insertRaw(table, path === '-' ? process.stdin : createReadStream(path), options);
  process.stderr.write(printable(`Imported ${path === '-' ? 'stdin' : path} into ${table}.\n`));
}

function parseReadOptions(call: Call): ReadOptions {
  const entries = Object.entries(READ_FLAGS).flatMap(([option, { parse = String }]) => {
    if (!call.has(toFlagName(option))) return [];
    const value = parse(call.flag(toFlagName(option))!);
    checkValue(`--${toFlagName(option)}`, value, READ_CHECKS[option as keyof ReadOptions]);
    return [[option, value]];
  });
  return { ...Object.fromEntries(entries), escapeFormulas: !call.has('keep-formulas') };
}

async function createTable(call: Call, path: string, table: string, options: ImportOptions): Promise<void> {
  if (path === '-')
    throw new UsageError('--create reads the file more than once, so it cannot take stdin. Save it as a file.');
  const fields = await inferFields(
    path,
    { ...options, format: resolveFormat(path, options.format) },
    options.onBadRow !== undefined,
    call.signal,
  );
  const columns = sql.raw(fields.map(({ name, type }) => `  ${quoteName(name)} ${type.text}`).join(',\n'));
  // A rerun must find the table, and the table must remember what it was sent.
  const [start, end] = options.jobId
    ? [' IF NOT EXISTS', '\nSETTINGS non_replicated_deduplication_window = 10000']
    : ['', ''];
  const definition = sql`CREATE TABLE${sql.raw(start)} ${tableName(table)} (\n${columns}\n) ENGINE = MergeTree ORDER BY tuple()${sql.raw(end)}`;
  await call.client().execute(definition, { signal: call.signal });
  process.stdout.write(`${printable(definition.text)};\n`);
}

function toFlagName(option: string): string {
  return option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** The error with each option of `importFile` that it names replaced by the flag for that option. */
function withFlags(error: FileError): Error {
  const asFlag = (_: string, option: string, value = ''): string => `--${toFlagName(option)}${value && ` ${value}`}`;
  const message = error.message
    .replace(/\b(format|encoding|quoting|dateOrder|decimalSeparator|decimalRounding): '([\w.,-]+)'/g, asFlag)
    .replace(/(?<=(?:set|raise) )(ignoreUnknownKeys|maxRowLength)()/g, asFlag)
    .replace(/(?:the option |(?<=set ))"columns"/, '--columns');
  return new Error(message, { cause: error });
}
