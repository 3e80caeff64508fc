// A result as CSV or TabSeparated, byte for byte as the server writes it.
import { type DataType, NO_QUOTE, parseType } from '../columns/index.js';
import { type Layout, layoutWriter } from '../formats/index.js';
import { isOn } from '../runtime/index.js';
import { createFormatter, OUTPUT_DEFAULTS, type OutputSettings, ServerOutput } from '../text/index.js';
import type { Answer } from './answer.js';
import type { Format } from './formats.js';

/** The columns' own printers spell values as the server does while these settings have their usual values. */
const PRINTER_SETTINGS = ['date_time_output_format', 'bool_true_representation', 'bool_false_representation'] as const;

/** The answer as text, or else as bytes. */
export async function* delimitedChunks(
  answer: Answer,
  format: Format,
  settings: OutputSettings,
  asText: boolean,
): AsyncIterable<string | Uint8Array> {
  if (!(await answer.blocks.readHeader())) return;
  const output = new ServerOutput(settings, hideBytes);
  const isCsv = format.cells === 'csv';
  const dialect = isCsv
    ? output.csv()
    : format.cells === 'tsv'
      ? output.tsv()
      : output.raw(settings.format_tsv_null_representation);
  const delimiter = isCsv ? settings.format_csv_delimiter : '\t';
  const lineEnd = isOn(settings[`output_format_${isCsv ? 'csv' : 'tsv'}_crlf_end_of_line`]) ? '\r\n' : '\n';
  const columns = answer.blocks.columnsWithTypes.map(([name, type]) => ({ name, type: parseType(type) }));
  const spreads = dialect.tuple && isOn(settings.output_format_csv_header_serialize_tuple_into_separate_columns);
  const headed = spreads ? columns.flatMap(spreadTuples) : columns;
  const spellName = createFormatter(parseType('String'), dialect) as (name: string) => string;
  const header = [headed.map(({ name }) => name), headed.map(({ type }) => type.text)].slice(0, format.headerLines);
  const quote = isCsv ? '"'.charCodeAt(0) : NO_QUOTE;
  const trimsZeros = !isOn(settings.output_format_decimal_trailing_zeros);
  const layout: Layout = {
    head: header.map((cells) => cells.map(spellName).join(delimiter) + lineEnd).join(''),
    formats: columns
      .map(({ type }) => createFormatter(type, dialect))
      .map((spell) => (value) => restoreBytes(spell(value))),
    delimiter: delimiter.charCodeAt(0),
    quotes: PRINTER_SETTINGS.every((name) => settings[name] === OUTPUT_DEFAULTS[name])
      ? { text: quote, list: quote, word: quote, null: dialect.null, trimsZeros }
      : undefined,
    endRow: (out) => (lineEnd === '\n' ? out.uint8(0x0a) : out.text(lineEnd)),
    tail: '',
  };
  const writer = layoutWriter(layout, (bytes) => (asText ? bytes.toString() : Buffer.from(bytes)));
  for await (const window of answer.blocks) yield* writer.add(window, window.firstRow);
  yield* writer.end();
  for (const summary of [answer.totals, answer.extremes]) {
    if (!summary) continue;
    yield Buffer.from('\n');
    const summaryColumns = summary.columns.map((values) => ({ name: '', data: { slice: () => values } }));
    yield* writer.add({ columns: summaryColumns, start: 0, end: summary.count }, 0);
  }
}

/** In the header of CSV, each element of a Tuple has a column of its own. */
function spreadTuples({ name, type }: { name: string; type: DataType }): { name: string; type: DataType }[] {
  if (type.kind !== 'tuple' || type.elements.length === 0) return [{ name, type }];
  return type.elements.flatMap((element, index) =>
    spreadTuples({ name: `${name}.${type.names[index] ?? index + 1}`, type: element }),
  );
}

/** Formatters work on text, so each byte past ASCII of a string that is not UTF-8 travels as a lone surrogate. */
function hideBytes(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(0xdc00 + byte.charCodeAt(0)));
}

function restoreBytes(text: string): string | Buffer {
  if (text.isWellFormed()) return text;
  return Buffer.concat(
    text.split(/(\p{Surrogate}+)/u).map((part, index) => Buffer.from(part, index % 2 ? 'latin1' : 'utf8')),
  );
}
