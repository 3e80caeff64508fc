// Runs a statement whose result is wanted in a format, and chooses who writes that format.
import { type DecodeOptions, LOSSLESS_VALUES } from '../columns/index.js';
import { fileContent, valuesFor } from '../formats/index.js';
import { analyse, asKeyword } from '../sql/index.js';
import type { Call } from './call.js';
import { delimitedChunks } from './delimited-body.js';
import { type Format, isJson } from './formats.js';
import { openJsonBody } from './json-body.js';
import type { Body } from './result-set.js';
import { openServerBody } from './server-body.js';

/** Of CSV and TSV, so much is written at once that V8 never has to move its text to the old generation. */
const DELIMITED_WINDOW_BYTES = 2 ** 19;

/** Runs the statement up to the start of its result. `asText` says that nobody will ask for its bytes. */
export async function openBody(call: Call, statement: string, format: Format, asText: boolean): Promise<Body> {
  if (/^Parquet$/i.test(format.name)) {
    const answer = call.start(statement, valuesFor('parquet'));
    return answer.toBody(fileContent(answer.blocks, 'parquet', undefined, () => {}));
  }
  const settings = await call.serverSettings(statement);
  if (analyse(statement).isRead && (format.cells === 'other' || settings.unfollowed))
    return openServerBody(call, withoutFormatClause(statement), format, settings);
  const { output } = settings;
  const isClock = output.date_time_output_format === 'simple';
  const decode: DecodeOptions = { ...LOSSLESS_VALUES.decode, date: 'string', dateTime: isClock ? 'string' : 'date' };
  // With a `queryTz`, times are read as `ZonedDate`. Any zone will do, since only the form `simple` shows local time.
  const options = { decode, queryTz: isClock ? undefined : 'UTC' };
  if (isJson(format)) return openJsonBody(call.start(statement, options), format, output);
  const answer = call.start(statement, options, ({ rows, bytes }) =>
    Math.ceil((DELIMITED_WINDOW_BYTES * rows) / bytes),
  );
  return answer.toBody(delimitedChunks(answer, format, output, asText));
}

/** A statement's FORMAT clause, which is last but for any settings. */
export function findFormatClause(statement: string): { name: string; start: number } | undefined {
  const { tokens } = analyse(statement);
  const at = tokens.findLastIndex(
    (token, index) => asKeyword(token) === 'FORMAT' && tokens[index + 1]?.kind === 'word',
  );
  const [keyword, name, next] = at < 0 ? [] : tokens.slice(at, at + 3);
  const isLast = next === undefined || next.text === ';' || asKeyword(next) === 'SETTINGS';
  // A column may be called `format`.
  return name && isLast && !/^(ASC|DESC|END|SETTINGS)$/.test(asKeyword(name)!)
    ? { name: name.text, start: keyword!.start }
    : undefined;
}

function withoutFormatClause(statement: string): string {
  return statement.slice(
    0,
    findFormatClause(statement)?.start ?? analyse(statement).tokens.find(({ text }) => text === ';')?.start,
  );
}
