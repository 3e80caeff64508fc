// Errors in the form that programs written for the official client look for.
import { brand, ConversionError, NetworkError, PartiallyConsumedQueryError, ServerError } from '../errors/index.js';

/** The server refused or failed a statement, or a row does not fit its table. `cause` is the driver's own error. */
export class ClickHouseError extends Error {
  static {
    brand(this, 'compat.ClickHouseError');
  }

  /** The server's error code as text, such as `'60'`. */
  readonly code: string;
  /** The name of the code, such as `'UNKNOWN_TABLE'`. */
  readonly type: string | undefined;

  constructor({ message, code, type, cause }: { message: string; code: string; type?: string; cause?: unknown }) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.type = type;
  }
}

/** The HTTP header that names the mark of an error in the middle of a response. */
export const EXCEPTION_TAG_HEADER_NAME = 'x-clickhouse-exception-tag';

/** Makes a {@link ClickHouseError} of the server's text of an error, which may be inside JSON. Other text gives a plain `Error`. */
export function parseError(input: string | Error): Error {
  const given = typeof input === 'string' ? input : input.message;
  const quoted = /^\s*[[{]/.test(given) && /"Code: \d+(?:[^"\\\n]|\\.)*"/.exec(given)?.[0];
  const text = quoted ? (JSON.parse(quoted) as string) : given;
  const code = /(?:Code|Error): (\d+)/.exec(text)?.[1];
  // An error that was passed on by other servers repeats the class of the exception, and the last is the cause.
  const causes = code === undefined ? [] : text.split('Exception: ').slice(1);
  for (let start = causes.length - 1; start >= 0; start--) {
    const cause = causes.slice(start).join('Exception: ');
    const name = [...cause.matchAll(/\(([A-Z\d_]+)\)/g)].find(([, word]) => /[A-Z]{3}/.test(word!));
    if (name) return new ClickHouseError({ message: cause.slice(0, name.index), code: code!, type: name[1] });
  }
  return typeof input === 'string' ? new Error(input) : input;
}

/** Reads the error that the server has put at the end of an HTTP response, before its length and the tag. */
export function extractErrorAtTheEndOfChunk(chunk: Uint8Array, exceptionTag: string): Error {
  const bytes = Buffer.from(chunk.subarray(0, -` ${exceptionTag}\r\n__exception__\r\n`.length));
  const lineAt = bytes.lastIndexOf('\n') + 1;
  const length = Number(bytes.toString('latin1', lineAt));
  if (!(length > 0 && length <= lineAt)) return new Error('The response ends in an error that cannot be read.');
  return parseError(bytes.toString('utf8', lineAt - length, lineAt - 1));
}

/** The error that the official client would give for the same fault. One that it cannot have stays as it is. */
export function officialError(cause: unknown): Error {
  if (cause instanceof ServerError) {
    // Over HTTP the message ends in a full stop before the name of the code.
    const text = `${cause.message.split(` (${cause.codeName})`)[0]!.replace(/\.?$/, '.')} (${cause.codeName})`;
    const { message } = parseError(`Code: ${cause.code}. DB::Exception: ${text}`);
    return new ClickHouseError({ message, code: String(cause.code), type: cause.codeName, cause });
  }
  if (cause instanceof ConversionError)
    return new ClickHouseError({
      message: cause.message,
      code: '27',
      type: 'CANNOT_PARSE_INPUT_ASSERTION_FAILED',
      cause,
    });
  if (cause instanceof PartiallyConsumedQueryError)
    return new ClickHouseError({ message: cause.message, code: '373', type: 'SESSION_IS_LOCKED', cause });
  // Such as ECONNREFUSED, by which programs decide to try again.
  if (cause instanceof NetworkError)
    return Object.assign(cause, { code: (cause.cause as { code?: string })?.code ?? 'ECONNRESET' });
  return cause as Error;
}
