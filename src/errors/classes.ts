import { brand } from './brand.js';
import { errorToJson } from './json.js';
import { SERVER_ERROR_NAMES } from './server-names.generated.js';

/** The base of every error that the driver makes. */
export class ClickHouseError extends Error {
  static {
    brand(this, 'ClickHouseError');
  }

  override name: string = 'ClickHouseError';
  /** Set when an insert fails: the rows that had been sent. The server may have kept whole blocks of them. */
  declare rowsSent?: number;
  /** Set when an inserter gives up rows: whether the server may have stored them all the same. */
  declare mayBeStored?: boolean;

  /** The name, the message and the fields, as `JSON.stringify` can write them. */
  toJSON(): Record<string, unknown> {
    return errorToJson(this);
  }
}

/** What a {@link ServerError} is made of. */
export interface ServerErrorDetails extends ErrorOptions {
  /** The server's error code. */
  code: number;
  /** The server's stack trace. */
  serverStack?: string;
  /** The id of the query that failed. */
  queryId?: string;
}

/** The names of the server's error codes that the driver knows. */
export type ServerErrorName = (typeof SERVER_ERROR_NAMES)[keyof typeof SERVER_ERROR_NAMES];

/** The server refused or failed a statement. */
export class ServerError extends ClickHouseError {
  static {
    brand(this, 'ServerError');
  }

  override name: string = 'ServerError';
  /** The server's error code, such as 60. */
  readonly code: number;
  /** The name of the code, such as `'UNKNOWN_TABLE'`; `'CODE_1234'` for a code newer than the driver. */
  readonly codeName: ServerErrorName | (string & {});
  /** The server's stack trace. */
  declare readonly serverStack: string;
  /** The id of the query that failed. Absent when the login failed. */
  readonly queryId: string | undefined;

  constructor(message: string, details: ServerErrorDetails) {
    const codeName = (SERVER_ERROR_NAMES as Record<number, string | undefined>)[details.code] ?? `CODE_${details.code}`;
    super(`${message} (${codeName})`, details);
    this.code = details.code;
    this.codeName = codeName;
    this.queryId = details.queryId;
    // Not enumerable: a page of C++ frames would bury the message in every log.
    Object.defineProperty(this, 'serverStack', { value: details.serverStack ?? '' });
  }
}

/** The connection could not be made, or was lost. */
export class NetworkError extends ClickHouseError {
  static {
    brand(this, 'NetworkError');
  }

  override name: string = 'NetworkError';
}

/** A deadline passed: of the query, the connection attempt, the server's silence or the wait for a pool. */
export class TimeoutError extends ClickHouseError {
  static {
    brand(this, 'TimeoutError');
  }

  override name: string = 'TimeoutError';
}

/** The peer sent bytes that are damaged, past a limit, or not ClickHouse's native protocol. */
export class ProtocolError extends ClickHouseError {
  static {
    brand(this, 'ProtocolError');
  }

  override name: string = 'ProtocolError';
}

/** Where a {@link ConversionError} arose. */
export interface ConversionErrorDetails extends ErrorOptions {
  /** The column's name. */
  column?: string;
  /** The row's index, counted from 0. */
  row?: number;
  /** The value that did not fit. */
  value?: unknown;
}

/** A value does not fit its ClickHouse type, or the JavaScript type that was asked for. */
export class ConversionError extends ClickHouseError {
  static {
    brand(this, 'ConversionError');
  }

  override name: string = 'ConversionError';
  /** The name of the column, or of the parameter. */
  readonly column: string | undefined;
  /** The row's index in the insert or the result, counted from 0. */
  readonly row: number | undefined;
  /** The value that did not fit. Inside an array or a map, the element. */
  readonly value: unknown;

  constructor(message: string, details: ConversionErrorDetails = {}) {
    super(message, details);
    this.column = details.column;
    this.row = details.row;
    this.value = details.value;
  }
}

/** The call itself is wrong: an option, a parameter, or the order of calls. */
export class UsageError extends ClickHouseError {
  static {
    brand(this, 'UsageError');
  }

  override name: string = 'UsageError';
}

/** A `Client` was called while one of its streaming results was started and unfinished. */
export class PartiallyConsumedQueryError extends UsageError {
  static {
    brand(this, 'PartiallyConsumedQueryError');
  }

  override name: string = 'PartiallyConsumedQueryError';
}

/** An inserter with `whenFull: 'reject'` has no room for a row. Nothing of that call was buffered. */
export class BufferFullError extends ClickHouseError {
  static {
    brand(this, 'BufferFullError');
  }

  override name: string = 'BufferFullError';
}
