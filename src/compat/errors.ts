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

/** The error that the official client would give for the same fault. One that it cannot have stays as it is. */
export function officialError(cause: unknown): Error {
  if (cause instanceof ServerError) {
    // Over HTTP the message ends so, before the name of the code.
    const message = cause.message.replace(` (${cause.codeName})`, '').replace(/\.?$/, '. ');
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
