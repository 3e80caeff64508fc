// The columns of a table that would hold some files. Each is read whole, so that no later row can fail to fit.
import { parseJson } from '../columns/index.js';
import { ConversionError } from '../errors/index.js';
import { isPlainObject, untilAborted } from '../runtime/index.js';
import { readDelimited } from './delimited/read.js';
import { FileError } from './file-error.js';
import { Input } from './input.js';
import { jsonTexts } from './json-reader.js';
import { FILE_LIMITS, isDelimited, type ReadOptions, resolveReadFormat } from './options.js';
import { parquetTypes } from './parquet/read.js';
import { BrokenRow, simplified } from './records.js';
import { isMarker } from './spelling/cells.js';
import { ColumnGuess } from './spelling/guess.js';
import { TextSource } from './text-source.js';

/** A column that the files have. */
export interface InferredColumn {
  name: string;
  /** More than one if Parquet files differ in it, from each other or from the text files. */
  types: string[];
  /** Why it is text, if an option would give it another type. */
  advice: string | undefined;
}

/** How the files are looked through. */
interface InferOptions extends ReadOptions {
  /** Without this, the first row that has the wrong form is an error. */
  allowsBadRows: boolean;
  signal: AbortSignal;
  onProgress?(input: Input): void;
  /** Is told of a header that may also be a row of data. */
  onAssumedHeader?(file: string, line: number): void;
}

/** What one file says of a column: its type in Parquet, and otherwise what its values show. */
type Evidence = string | ColumnGuess;

/** The columns for the files at these paths, matched by name. */
export async function inferColumns(paths: readonly string[], options: InferOptions): Promise<InferredColumn[]> {
  const columns = new Map<string, Evidence[]>();
  for (const path of paths) {
    const earlier = new Map([...columns.keys()].map((name) => [simplified(name), name]));
    const found = await inspect(path, { ...options, format: resolveReadFormat(path, options.format) });
    for (const [own, evidence] of found) {
      const similar = earlier.get(simplified(own));
      const name = columns.has(own) || similar === undefined || found.has(similar) ? own : similar;
      columns.set(name, [...(columns.get(name) ?? []), evidence]);
    }
    checkColumnCount(columns.size, path);
  }
  if (columns.size === 0) throw new FileError('It has no columns to make a table from.', { file: paths[0]! });
  return [...columns].map(([name, all]) => {
    const [guess, ...others] = all.filter((evidence) => typeof evidence !== 'string');
    for (const other of others) guess!.merge(other);
    if (guess && all.length < paths.length) guess.hasEmpty = true;
    const declared = all.filter((evidence) => typeof evidence === 'string');
    const guessed = !guess || (guess.isEmpty && declared.length > 0) ? [] : [guess.type()];
    return { name, types: [...new Set([...declared, ...guessed])], advice: guess?.advice() };
  });
}

async function inspect(path: string, options: InferOptions): Promise<ReadonlyMap<string, Evidence>> {
  const input = new Input(path);
  const work = async (): Promise<ReadonlyMap<string, Evidence>> => {
    await input.open();
    // An input that is opened after the abort would be read to its end, and never closed.
    options.signal.throwIfAborted();
    if (options.format === 'parquet') return parquetTypes(input);
    const guesses = await (isDelimited(options.format) ? guessDelimited : guessJson)(input, options);
    const separators = new Set([...guesses.values()].flatMap((guess) => guess.separator ?? []));
    for (const guess of guesses.values()) guess.settle(separators.size === 1 ? [...separators][0] : undefined);
    return guesses;
  };
  return untilAborted(work(), options.signal).finally(() => input.close());
}

async function guessDelimited(input: Input, options: InferOptions): Promise<Map<string, ColumnGuess>> {
  const { fields, delimiter, layout, batches } = await readDelimited(
    new TextSource(input, options),
    undefined,
    options,
  );
  checkColumnCount(fields.length, input.file);
  if (layout!.isHeaderAssumed) options.onAssumedHeader?.(input.file, layout!.headerLine!);
  const markers = new Set(options.nullValues);
  const guesses = fields.map(() => new ColumnGuess(options, delimiter));
  for await (const { rows, lines } of batches({})) {
    rows.forEach((cells, row) => {
      if (!(cells instanceof BrokenRow))
        guesses.forEach((guess, index) => guess.addCell(isMarker(cells[index], markers) ? null : cells[index]));
      else if (!options.allowsBadRows) throw new FileError(cells.problem, { file: input.file, line: lines[row] });
    });
    options.onProgress?.(input);
  }
  // A cell with neither a name nor a value is only a spare delimiter. With no header, that holds for the last cells alone.
  const end = guesses.findLastIndex((guess) => !guess.isEmpty) + 1;
  const isSpare = (index: number): boolean =>
    fields[index]!.isUnnamed === true && (layout!.headerLine === undefined ? index >= end : guesses[index]!.isEmpty);
  return new Map(fields.flatMap((field, index) => (isSpare(index) ? [] : [[field!.name, guesses[index]!]])));
}

async function guessJson(input: Input, options: InferOptions): Promise<Map<string, ColumnGuess>> {
  const columns = new Map<string, { guess: ColumnGuess; rows: number }>();
  const markers = new Set(options.nullValues);
  let count = 0;
  for await (const { texts, lines } of jsonTexts(new TextSource(input, options), options)) {
    texts.forEach((text, index) => {
      const row = parseRow(text, options.columns);
      for (const [key, value] of Object.entries(row ?? {})) {
        if (!columns.has(key)) columns.set(key, { guess: new ColumnGuess(options, undefined), rows: 0 });
        checkColumnCount(columns.size, input.file, lines[index]);
        columns.get(key)!.rows++;
        try {
          columns.get(key)!.guess.addValue(isMarker(value, markers) ? null : value);
        } catch (error) {
          if (!(error instanceof ConversionError)) throw error;
          throw new FileError(error.message, { file: input.file, line: lines[index], column: key });
        }
      }
      count += Number(row !== undefined);
    });
    options.onProgress?.(input);
  }
  for (const { guess, rows } of columns.values()) guess.hasEmpty ||= rows < count;
  return new Map([...columns].map(([name, { guess }]) => [name, guess]));
}

function checkColumnCount(count: number, file: string, line?: number): void {
  if (count > FILE_LIMITS.columns)
    throw new FileError(
      `It has more than ${FILE_LIMITS.columns} columns or keys, which is the limit for a new table.`,
      { file, line },
    );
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
