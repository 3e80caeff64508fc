// A result in a format that only the server can spell. The query is wrapped in `formatRow`, which gives each row as a string.
import { parseType, quoteString } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { isOn } from '../runtime/index.js';
import { analyse } from '../sql/index.js';
import { Writer } from '../wire/index.js';
import type { Answer } from './answer.js';
import type { Call } from './call.js';
import type { Format } from './formats.js';
import type { Body } from './result-set.js';
import type { ServerSettings } from './server-settings.js';

/** In these a result is its rows one after another. `formatRow` would make a whole document of each row in most others. */
const ROW_FORMATS =
  /^(CustomSeparated|RowBinary|Values|TSKV|MsgPack|BSONEachRow|Protobuf|RawBLOB|Pretty(JSONEachRow|JSONLines|NDJSON))$/i;
const CUSTOM_FRAME = [
  'format_custom_result_before_delimiter',
  'format_custom_row_between_delimiter',
  'format_custom_result_after_delimiter',
] as const;

/** Runs `select`, which has no FORMAT clause, and gives its body. */
export async function openServerBody(
  call: Call,
  select: string,
  format: Format,
  settings: ServerSettings,
): Promise<Body> {
  checkWritable(select, format, settings);
  const { base, headerLines } = format;
  const isCustom = /^CustomSeparated$/i.test(base);
  const [before = '', between = '', after = ''] = isCustom
    ? CUSTOM_FRAME.map((name) => settings.values[name])
    : ['', /^Values$/i.test(base) ? ',' : ''];
  // Inside a subquery the statement's own settings would not reach `formatRow`, which would also put the frame round each row.
  const frameOff = isCustom ? CUSTOM_FRAME.filter((name) => settings.values[name]).map((name) => [name, '']) : [];
  const options = {
    decode: { string: 'bytes' },
    settings: Object.fromEntries([...settings.ofStatement, ...frameOff]),
  } as const;
  const formatRow = (row: string): string => `formatRow(${quoteString(base)}, ${row})`;

  let header: Buffer[] = [];
  if (headerLines > 0) {
    const columns = await call.ask<{ name: string; type: string }>(`DESCRIBE (${select}\n)`);
    const cells = [columns.map(({ name }) => name), columns.map(({ type }) => parseType(type).text)];
    const lines = cells.slice(0, headerLines).map((line) => formatRow(line.map(quoteString).join()));
    const [spelt] = await call.ask<{ lines: Buffer[] }>(`SELECT [${lines.join()}] AS lines`, {
      ...options,
      settings: { ...settings.ofFormats, ...options.settings },
    });
    header = spelt!.lines;
    if (/^RowBinary$/i.test(base)) header[0] = Buffer.concat([varint(columns.length), header[0]!]);
  }
  const answer = call.start(`SELECT ${formatRow('*')} FROM (${select}\n)`, options);
  return answer.toBody(joinRows(answer, header, [before, between, after]));
}

async function* joinRows({ blocks }: Answer, header: Buffer[], frame: string[]): AsyncIterable<Uint8Array> {
  const [before, between, after] = frame.map((text) => Buffer.from(text)) as [Buffer, Buffer, Buffer];
  let count = 0;
  const separated = (rows: Buffer[]): Buffer =>
    Buffer.concat(rows.flatMap((row) => (count++ > 0 ? [between, row] : [row])));
  yield Buffer.concat([before, ...header.flatMap((line) => [line, between])]);
  for await (const { columns, start, end } of blocks) yield separated(columns[0]!.data.slice(start, end) as Buffer[]);
  yield after;
}

function varint(value: number): Buffer {
  const out = new Writer();
  out.varint(value);
  return out.written;
}

/** Throws if `formatRow` cannot give this result. */
function checkWritable(select: string, format: Format, { values, unfollowed }: ServerSettings): void {
  const { name, base, cells } = format;
  const hasRows = cells === 'other' ? ROW_FORMATS.test(base) : format.layout === 'lines' && !format.hasEvents;
  const hasJsonRows = hasRows && /JSON/i.test(base);
  // With this setting `formatRow` would put each row in an array of its own.
  const isOneArray = hasJsonRows && isOn(values['output_format_json_array_of_rows']);
  if (hasRows && !isOneArray && analyse(select).isSelect) return;
  if (cells !== 'other' || (unfollowed && hasJsonRows))
    throw new UsageError(
      `This client cannot write this result as the setting ${unfollowed} asks. Set it to 0 for the call.`,
    );
  if (hasRows)
    throw new UsageError(
      `Only the result of a SELECT can be given as ${name}. Use a JSON, CSV or TabSeparated format.`,
    );
  const advice = /^Arrow/i.test(name)
    ? 'Pass client.native to queryArrow() of clickhouse-native/arrow.'
    : 'Use a JSON, CSV or TabSeparated format, or client.native.execute().';
  throw new UsageError(`Over the native protocol the server cannot write ${name}. ${advice}`);
}
