// The columns of a table that would hold a file. The whole file is read, so that no later row can fail to fit.
import { parseJson, parseType } from '../columns/index.js';
import { isPlainObject, untilAborted } from '../runtime/index.js';
import { readHeader } from './delimited/read.js';
import { FileError } from './file-error.js';
import { Input } from './input.js';
import { jsonTexts } from './json-reader.js';
import type { ReadOptions } from './options.js';
import { parquetFields } from './parquet/read.js';
import { readRecords, readRows } from './read-rows.js';
import { BrokenRow, type Field } from './records.js';
import { ColumnGuess } from './spelling/guess.js';
import { TextSource } from './text-source.js';

const STRING = parseType('String');

/**
 * The columns for the file at this path. `options.format` must be given. It throws where an import would, for a spelling
 * that is in doubt or a row that is broken, so that no table is made for a file that cannot be read.
 */
export async function inferFields(
  path: string,
  options: ReadOptions,
  allowsBadRows: boolean,
  signal: AbortSignal,
): Promise<Field[]> {
  const inputs: Input[] = [];
  const open = async (): Promise<Input> => {
    const input = new Input(path);
    inputs.push(input);
    await input.open();
    // An input that is opened after the abort would be read to its end, and never closed.
    signal.throwIfAborted();
    return input;
  };
  const close = async (): Promise<unknown> => Promise.all(inputs.map((input) => input.close()));
  const infer = async (): Promise<Field[]> => {
    const isJson = options.format === 'json' || options.format === 'jsonl';
    if (options.format === 'parquet') return await parquetFields(await open());
    const guesses = isJson ? await guessJson(await open(), options) : await guessDelimited(open, options);
    if (guesses.size === 0) throw new FileError('It has no columns to make a table from.', { file: path });
    const fields = [...guesses].map(([name, guess]) => ({ name, type: parseType(guess.type()) }));
    for await (const { bad } of (await readRows(await open(), fields, options)).batches)
      if (bad[0] && !allowsBadRows) throw bad[0].error;
    return fields;
  };
  return untilAborted(infer(), signal).finally(close);
}

async function guessDelimited(open: () => Promise<Input>, options: ReadOptions): Promise<Map<string, ColumnGuess>> {
  const names = options.columns ?? (await readHeader(new TextSource(await open(), options), options));
  if (names.length === 0) return new Map();
  const { fields, delimiter, batches } = await readRecords(
    await open(),
    names.map((name) => ({ name, type: STRING })),
    options,
  );
  const guesses = fields.map((field) => field && new ColumnGuess(options, delimiter));
  for await (const { rows } of batches) {
    for (const cells of rows)
      if (!(cells instanceof BrokenRow)) guesses.forEach((guess, index) => guess?.addCell(cells[index]));
  }
  return new Map(fields.flatMap((field, index) => (field ? [[field.name, guesses[index]!]] : [])));
}

async function guessJson(input: Input, options: ReadOptions): Promise<Map<string, ColumnGuess>> {
  const guesses = new Map<string, ColumnGuess>();
  let count = 0;
  for await (const { texts } of jsonTexts(new TextSource(input, options), options)) {
    for (const text of texts) {
      const row = parseRow(text, options.columns);
      if (!row) continue;
      for (const key of Object.keys(row)) {
        if (guesses.has(key)) continue;
        guesses.set(key, new ColumnGuess(options, undefined));
        if (count > 0) guesses.get(key)!.addValue(null);
      }
      for (const [key, guess] of guesses) guess.addValue(Object.hasOwn(row, key) ? row[key] : null);
      count++;
    }
  }
  return guesses;
}

/** Nothing for a row that is broken. The import reports that one. */
function parseRow(text: string, columns: ReadOptions['columns']): Record<string, unknown> | undefined {
  try {
    const row = parseJson(text, true);
    if (columns && Array.isArray(row))
      return Object.fromEntries(columns.map((name, index) => [name, row[index] ?? null]));
    return isPlainObject(row) ? row : undefined;
  } catch {
    return undefined;
  }
}
