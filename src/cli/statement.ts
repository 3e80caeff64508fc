// What `query` and `export` share: the SQL, its parameters, and how a result is written.
import { text } from 'node:stream/consumers';
import { fromUser, hasBrackets, parseType } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { exportTable, exportWith } from '../etl/export-rows.js';
import type { Destination, ExportOptions, ExportResult, FileFormat } from '../etl/index.js';
import type { BlockReader, Progress } from '../results/index.js';
import { untilAborted } from '../runtime/index.js';
import { listPlaceholders } from '../sql/index.js';
import { guard, textReader } from '../text/index.js';
import { type Call, type Flag, splitAssignment } from './command.js';
import { countOf, type ProgressBar } from './progress-bar.js';
import { say } from './terminal.js';

/** The flags that `query` and `export` both have. */
export const STATEMENT_FLAGS: Record<string, Flag> = {
  param: {
    value: 'NAME=VALUE',
    help: 'The value of {NAME:Type} in the SQL. It may be repeated. \\N is NULL.',
    repeats: true,
  },
  'keep-formulas': { help: 'In CSV and TSV, puts no apostrophe before text that a spreadsheet would run.' },
};

/** The SQL in an argument, or else on stdin. */
export async function readSql(argument: string | undefined, { signal }: Call): Promise<string> {
  if (argument !== undefined && argument !== '-') return argument;
  if (process.stdin.isTTY) throw new UsageError('Give the SQL as an argument, or on stdin.');
  return untilAborted(text(process.stdin), signal).finally(() => process.stdin.destroy());
}

/** The options for running a statement and writing its result. */
export function parseStatementOptions(statement: string, call: Call, bar: ProgressBar): ExportOptions {
  const types = new Map(listPlaceholders(statement));
  const params = call.all('param').map((assignment) => {
    const [name, value] = splitAssignment('param', assignment);
    const typeName = types.get(name);
    const type = typeName === undefined || typeName === 'Identifier' ? undefined : fromUser(() => parseType(typeName));
    if (value === '\\N') return [name, null];
    return [name, type && hasBrackets(type) ? textReader(type)(value) : value];
  });
  const onProgress = (progress: Progress): void => bar.update(progress.rows, progress.totalRows, String(progress));
  return {
    params: Object.fromEntries(params),
    signal: call.signal,
    onProgress,
    escapeFormulas: !call.has('keep-formulas'),
  };
}

/** Writes a statement's result, unless `shouldWrite` declines it, and says how many cells have got an apostrophe. */
export async function writeResult(
  call: Call,
  statement: string,
  destination: Destination,
  options: ExportOptions,
  bar: ProgressBar,
  shouldWrite: (result: BlockReader) => Promise<boolean> = async () => true,
): Promise<ExportResult> {
  let count = 0;
  const counting = (cell: string): string => {
    const guarded = guard(cell);
    count += guarded.length - cell.length;
    return guarded;
  };
  const write = async (result: BlockReader, format: FileFormat): Promise<ExportResult> =>
    (await shouldWrite(result)) ? exportTable(result, destination, format, options, counting) : { rows: 0 };
  const result = await bar.during(exportWith(call.client(), statement, destination, options, write));
  if (count > 0)
    say(
      `Put an apostrophe before ${countOf(count, 'cell')} that a spreadsheet would run as a formula. To leave it out, pass --keep-formulas.`,
    );
  return result;
}
