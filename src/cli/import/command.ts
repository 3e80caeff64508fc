import { createReadStream } from 'node:fs';
import { ConversionError, UsageError } from '../../errors/index.js';
import { importWithReport } from '../../etl/import-file.js';
import { FileError, type ImportOptions } from '../../etl/index.js';
import { inferColumns, Input } from '../../formats/index.js';
import { sql, tableName } from '../../sql/index.js';
import type { Call, Command } from '../command.js';
import { countOf, ProgressBar } from '../progress-bar.js';
import { printable, say } from '../terminal.js';
import { createTable } from './create-table.js';
import { IMPORT_FLAGS, parseImportOptions, withFlags } from './flags.js';
import { describeReading } from './report.js';

const RAW_FLAGS = ['raw', 'columns', 'setting', 'timeout-ms'];

/** `clickhouse-native import`. */
export const importCommand: Command = {
  summary: 'Loads CSV, TSV, JSON or Parquet files into a table. With - as FILE, it reads stdin.',
  args: ['FILE...', 'TABLE'],
  flags: {
    create: { help: 'Makes the table from the files first, and prints its definition.' },
    'skip-bad-rows': { help: 'Reports each row that cannot be stored, and goes on.' },
    raw: { value: 'FORMAT', help: 'Lets the server parse the files, in any of its formats, such as ORC or Avro.' },
    ...IMPORT_FLAGS,
  },
  example: 'orders.csv orders --create',

  async run(call) {
    const [paths, table] = [call.args.slice(0, -1), call.args.at(-1)!];
    const options = { ...parseImportOptions(call), signal: call.signal };
    // A misspelt name should fail before any file is stored.
    for (const path of paths) if (path !== '-') await new Input(path).open();
    const work = call.has('raw') ? importRaw : call.has('create') ? createAndImport : importFiles;
    await work(call, paths, table, options).catch((error: unknown) => {
      throw error instanceof FileError ? new Error(withFlags(error.message), { cause: error }) : error;
    });
  },
};

async function importFiles(call: Call, paths: string[], table: string, options: ImportOptions): Promise<void> {
  const bar = new ProgressBar();
  const onBadRow = (error: Error): void => {
    bar.clear();
    say(withFlags(error.message));
  };
  for (const path of paths) {
    const [{ rows, badRows }, report] = await bar.during(
      importWithReport(call.client(), table, path === '-' ? process.stdin : path, {
        ...options,
        // Under one id, a batch that two files have in common would be stored only once.
        jobId: options.jobId && (paths.length > 1 ? `${options.jobId}/${path}` : options.jobId),
        onBadRow: call.has('skip-bad-rows') ? onBadRow : undefined,
        onProgress: ({ bytes, totalBytes, rows }) => bar.update(bytes, totalBytes, countOf(rows, 'row')),
      }),
    );
    const file = path === '-' ? 'stdin' : path;
    for (const line of describeReading(file, report)) say(withFlags(line));
    const [from, skipped] = [
      paths.length > 1 ? ` from ${file}` : '',
      badRows > 0 ? `, and skipped ${countOf(badRows, 'row')}` : '',
    ];
    say(`Imported ${countOf(rows, 'row')}${from} into ${table}${skipped}.`);
  }
}

/** Reads each file once to choose the types, and once to import it. */
async function createAndImport(call: Call, paths: string[], table: string, options: ImportOptions): Promise<void> {
  if (paths.includes('-'))
    throw new UsageError('--create reads the file twice, so it cannot take stdin. Save it as a file.');
  const [db, name, { signal }] = [call.client(), tableName(table), call];
  const [exists] = (await db.execute<[number]>(sql`EXISTS TABLE ${name}`, { signal, shape: 'arrays' })).data[0]!;
  if (exists && options.jobId) return importFiles(call, paths, table, options);
  if (exists) throw new UsageError(`The table ${table} already exists. To add to it, leave out --create.`);
  const bar = new ProgressBar();
  const onProgress = ({ bytes, totalBytes, file }: Input): void =>
    bar.update(bytes, totalBytes, printable(`Choosing types from ${file}`));
  const notes: string[] = [];
  const onAssumedHeader = (file: string, line: number): void =>
    void notes.push(`Nothing shows that line ${line} of ${file} is not data. If it is, set header: false.`);
  const columns = await bar.during(
    inferColumns(paths, { ...options, allowsBadRows: call.has('skip-bad-rows'), signal, onProgress, onAssumedHeader }),
  );
  const definition = await createTable(db, name, columns, options.jobId !== undefined, signal);
  try {
    await importFiles(call, paths, table, options);
  } catch (error) {
    // A job that was only interrupted keeps its table, so that a rerun can go on from there.
    if (!options.jobId || error instanceof ConversionError)
      await db.execute(sql`DROP TABLE ${name}`).then(
        () => paths.length > 1 && say(`Dropped ${table} again.`),
        () => say(`The table ${table} could not be dropped again.`),
      );
    throw error;
  }
  for (const { name: column, advice } of columns)
    if (advice) notes.push(`The column ${JSON.stringify(column)} is text. ${advice}`);
  for (const note of notes) say(withFlags(note));
  process.stdout.write(`${printable(definition)};\n`);
}

async function importRaw(call: Call, paths: string[], table: string, options: ImportOptions): Promise<void> {
  const other = Object.keys(importCommand.flags).find((name) => !RAW_FLAGS.includes(name) && call.has(name));
  if (other) throw new UsageError(`With --raw the server reads the file, so --${other} cannot be used.`);
  const { columns, settings, timeoutMs, signal } = options;
  for (const path of paths) {
    const data = path === '-' ? process.stdin : createReadStream(path);
    await call.client().insertRaw(table, data, { format: call.flag('raw')!, columns, settings, timeoutMs, signal });
    say(`Imported ${path === '-' ? 'stdin' : path} into ${table}.`);
  }
}
