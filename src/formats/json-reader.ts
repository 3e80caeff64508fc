// JSON Lines, and JSON arrays, as records.
import { ConversionError, invalidValue } from '../errors/index.js';
import { OPEN_CURLY, OPEN_SQUARE, Scanner, valueParser } from '../text/index.js';
import type { ReadOptions } from './options.js';
import { BrokenRow, type Field, FieldFinder, type RecordBatch, type Records } from './records.js';
import { countLineEnds, type TextSource } from './text-source.js';

/** What comes before the rows: `[`, or in the server's format JSON, its `meta` and the start of its `data`. */
const OPENING =
  /^\s*(?:\[|\{\s*"meta":\s*\[(?:\s*\{\s*"name":\s*"(?:[^"\\]|\\.)*",\s*"type":\s*"(?:[^"\\]|\\.)*"\s*\},?)*\s*\],\s*"data":\s*\[)/;

const MAX_BATCH_CELLS = 2 ** 18;

/** The text of some rows. */
interface JsonTexts {
  texts: string[];
  lines: number[];
  size: number;
}

/** Opens a file for these columns of a table. A row is an object, or an array in the order of `columns`. */
export function readJson(source: TextSource, table: readonly Field[], options: ReadOptions): Records {
  const { columns, ignoreUnknownKeys } = options;
  const all = new FieldFinder(table);
  const fields = columns ? all.match(columns, ignoreUnknownKeys, (problem) => source.error(problem)) : table;
  const finder = new FieldFinder(fields.filter((field) => field !== undefined));
  const parsers = fields.map((field) => field && valueParser(field.type, ignoreUnknownKeys));
  const indexes = new Map(fields.map((field, index) => [field, index]));
  indexes.delete(undefined);

  const parseRow = (text: string): unknown[] | BrokenRow => {
    const scanner = new Scanner(text, 'a row of JSON');
    const cells = new Array<unknown>(fields.length);
    let column: string | undefined;
    try {
      const hasKeys = !columns || scanner.peek() !== OPEN_SQUARE;
      const closer = scanner.open('an object', hasKeys ? OPEN_CURLY : OPEN_SQUARE);
      let count = 0;
      for (; scanner.hasItem(closer, count); count++, column = undefined) {
        const key = hasKeys ? scanner.key() : '';
        const index = hasKeys ? (indexes.get(finder.find(key)) ?? -1) : count;
        if (index < 0 && !ignoreUnknownKeys) return new BrokenRow(finder.unknown(key), text);
        column = fields[index]?.name;
        if (cells[index] !== undefined) throw invalidValue(text, 'a row', 'it has this key twice');
        if (parsers[index]) cells[index] = parsers[index](scanner);
        else scanner.raw();
      }
      scanner.expect(-1);
      return hasKeys || count === fields.length
        ? cells
        : new BrokenRow(`The row has ${count} values for ${fields.length} columns.`, text);
    } catch (error) {
      if (!(error instanceof ConversionError)) throw error;
      return new BrokenRow(error.message, text, { column, value: error.value });
    }
  };
  async function* batches(): AsyncIterable<RecordBatch> {
    // A row takes memory for each of the table's columns, however few keys it has.
    const count = Math.ceil(MAX_BATCH_CELLS / fields.length);
    for await (const { texts: all, lines, size } of jsonTexts(source, options)) {
      for (let start = 0; start === 0 || start < all.length; start += count) {
        const texts = all.slice(start, start + count);
        const share = Math.max((size * texts.length) / (all.length || 1), texts.length * fields.length);
        yield { texts, lines: lines.slice(start, start + count), size: share, rows: texts.map(parseRow) };
      }
    }
  }
  return { fields, batches };
}

/** Cuts a file into the texts of its rows. */
export async function* jsonTexts(source: TextSource, { format, columns }: ReadOptions): AsyncIterable<JsonTexts> {
  await source.fill(2 ** 18);
  // The content decides and not the file's name, since people save arrays as .jsonl and lines as .json.
  const opening = format === 'json' || !columns ? OPENING.exec(source.text)?.[0] : undefined;
  if (opening) source.take(opening.length, 1 + countLineEnds(opening));
  for (; ; await source.fill()) {
    const batch: JsonTexts = { texts: [], lines: [], size: 0 };
    const line = opening || format === 'json' ? cutValues(source, batch) : cutLines(source, batch);
    yield batch;
    const rest = source.text.slice(batch.size);
    if (opening && rest.startsWith(']')) return await checkEnd(source, batch.size, line, opening);
    if (!source.isLast) source.take(batch.size, line);
    else if (opening || rest)
      throw source.error('The file ends in the middle of its JSON. It may have been cut off.', line);
    else return;
  }
}

async function checkEnd(source: TextSource, at: number, line: number, opening: string): Promise<void> {
  for (source.take(at + 1, line); !source.isLast; await source.fill()) source.take(0, line);
  const isWrapped = opening.includes('{');
  if (isWrapped && /"exception":/.test(source.text)) throw source.error('The query that wrote this file had failed.');
  if (!isWrapped && source.text.trim())
    throw source.error('Text follows the end of the array. For arrays as rows, set "columns".');
}

function addText(batch: JsonTexts, text: string, line: number): void {
  batch.texts.push(text);
  batch.lines.push(line);
}

/** Adds each whole line to the batch, and gives the line on which the rest begins. */
function cutLines({ text, line, isLast }: TextSource, batch: JsonTexts): number {
  const lineEnd = isLast ? /\r\n?|\n|$/g : /\r?\n|\r(?!$)/g;
  for (let match; batch.size < text.length && (match = lineEnd.exec(text)); line++) {
    const row = text.slice(batch.size, match.index);
    if (row.trim()) addText(batch, row, line);
    batch.size = lineEnd.lastIndex;
  }
  return line;
}

/** Like {@link cutLines}, for values with commas or spaces between them. It stops at the bracket that closes the array. */
function cutValues(source: TextSource, batch: JsonTexts): number {
  const { text } = source;
  const tokens = /[[\]{}"\n]|\\./g;
  let [line, startLine, start, depth, isInText] = [source.line, 0, 0, 0, false];
  for (let match; (match = tokens.exec(text));) {
    const token = match[0];
    if (depth === 0) {
      if (!/^[\s,]*$/.test(text.slice(batch.size, match.index)) || /["\\}]/.test(token))
        throw source.error('Each row must be a JSON object.', line);
      [batch.size, start, startLine] = [match.index, match.index, line];
      if (token === ']') return line;
    }
    if (token === '\n') line++;
    else if (token === '"') isInText = !isInText;
    else if (!isInText && token.length === 1) depth += token === '[' || token === '{' ? 1 : -1;
    if (depth > 0) continue;
    if (token !== '\n') addText(batch, text.slice(start, tokens.lastIndex), startLine);
    batch.size = tokens.lastIndex;
  }
  if (depth === 0 && text.slice(batch.size).trim() === '') batch.size = text.length;
  return depth > 0 ? startLine : line;
}
