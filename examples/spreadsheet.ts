// Reads CSV as spreadsheets save it. What the file marks is detected; what it cannot mark is an option, never a guess.
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { parse } from 'csv-parse';
import iconv from 'iconv-lite';

const MARKS = { 'utf-8': 'efbbbf', 'utf-16le': 'fffe', 'utf-16be': 'feff' };
const DELIMITERS = [',', ';', '\t', '|'];

export interface SpreadsheetOptions {
  /** For a file with no byte-order mark that is not UTF-8, such as `windows-1252`. */
  encoding?: string | undefined;
  /** The table's columns. The header may spell them in another case. */
  columns: string[];
  /** Called with the number of bytes that have been read. */
  onBytes(bytes: number): void;
}

/** The rows, as text by column name. */
export async function readSpreadsheet(
  path: string,
  options: SpreadsheetOptions,
): Promise<AsyncIterable<Record<string, string>>> {
  await using file = await open(path);
  const { buffer, bytesRead } = await file.read();
  const start = buffer.subarray(0, bytesRead);
  if (bytesRead === 0) throw new Error(`${path} is empty.`);
  if (start.toString('hex', 0, 4) === '504b0304')
    throw new Error(`${path} is a workbook or an archive. Save it as CSV.`);
  const encoding =
    Object.entries(MARKS).find(([, mark]) => start.toString('hex', 0, 3).startsWith(mark))?.[0] ??
    options.encoding ??
    'utf-8';

  // Excel may name the delimiter in a line of its own. Otherwise it is the one that the header has most of.
  const [header = ''] = iconv
    .decode(start, encoding)
    .replace(/^[\r\n]+/, '')
    .split(/[\r\n]/);
  if (header.includes('\0')) throw new Error(`${path} may be UTF-16 with no byte-order mark. Try --encoding utf-16le.`);
  const named = /^"?sep=(.)"?$/i.exec(header)?.[1];
  const delimiter = named ?? DELIMITERS.toSorted((a, b) => header.split(b).length - header.split(a).length)[0];

  const bytes = createReadStream(path);
  async function* checked(texts: AsyncIterable<string>) {
    for await (const text of texts) {
      if (text.includes('\uFFFD'))
        throw new Error(`${path} is not valid ${encoding}. Name its encoding, as in --encoding windows-1252.`);
      options.onBytes(bytes.bytesRead);
      yield text;
    }
  }
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    from_line: named ? 2 : 1,
    columns: (names: string[]) => toColumnNames(names, options.columns),
    trim: true,
    skip_empty_lines: true,
    skip_records_with_empty_values: true,
  });
  // Whoever reads the parser gets any error.
  return pipeline(
    bytes,
    iconv.decodeStream(encoding),
    (texts) => checked(texts as AsyncIterable<string>),
    parser,
    () => {},
  );
}

function toColumnNames(header: string[], columns: string[]): string[] {
  const names = header.map((name) =>
    columns.includes(name) ? name : (columns.find((column) => column.toLowerCase() === name.toLowerCase()) ?? name),
  );
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated) throw new Error(`The header has the column "${repeated}" twice.`);
  return names;
}
