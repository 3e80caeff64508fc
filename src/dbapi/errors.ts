// PEP 249's tree of errors. Its names shadow two of JavaScript's own.
import { brand, ClickHouseError, ConversionError, UsageError } from '../errors/index.js';

/** An important warning. The driver raises none. */
export class Warning extends globalThis.Error {
  static {
    brand(this, 'dbapi.Warning');
  }

  override name: string = 'Warning';
}

/** The base of all other errors here. `cause` is the driver's own error, if there was one. */
export class Error extends ClickHouseError {
  static {
    brand(this, 'dbapi.Error');
  }

  override name: string = 'Error';
}

/** The interface was misused: a connection or cursor is closed, or cannot be made from these options. */
export class InterfaceError extends Error {
  static {
    brand(this, 'dbapi.InterfaceError');
  }

  override name: string = 'InterfaceError';
}

/** The base of the errors that concern the database. */
export class DatabaseError extends Error {
  static {
    brand(this, 'dbapi.DatabaseError');
  }

  override name: string = 'DatabaseError';
}

/** A value does not fit its type. */
export class DataError extends DatabaseError {
  static {
    brand(this, 'dbapi.DataError');
  }

  override name: string = 'DataError';
}

/** The server failed a statement, or the network failed. */
export class OperationalError extends DatabaseError {
  static {
    brand(this, 'dbapi.OperationalError');
  }

  override name: string = 'OperationalError';
}

/** Never raised: a failed constraint is an `OperationalError`, like any error of the server. */
export class IntegrityError extends DatabaseError {
  static {
    brand(this, 'dbapi.IntegrityError');
  }

  override name: string = 'IntegrityError';
}

/** Never raised. */
export class InternalError extends DatabaseError {
  static {
    brand(this, 'dbapi.InternalError');
  }

  override name: string = 'InternalError';
}

/** The call is wrong: a parameter is missing, or there is a fetch before any execute. */
export class ProgrammingError extends DatabaseError {
  static {
    brand(this, 'dbapi.ProgrammingError');
  }

  override name: string = 'ProgrammingError';
}

/** Never raised. */
export class NotSupportedError extends DatabaseError {
  static {
    brand(this, 'dbapi.NotSupportedError');
  }

  override name: string = 'NotSupportedError';
}

/** One of the driver's errors as PEP 249 knows it. Any other, such as that of a row source, stays as it is. */
export function translate(cause: unknown): unknown {
  if (cause instanceof Error || !(cause instanceof ClickHouseError)) return cause;
  const Kind =
    cause instanceof ConversionError ? DataError : cause instanceof UsageError ? ProgrammingError : OperationalError;
  const error = new Kind(cause.message, { cause });
  if (cause.rowsSent !== undefined) error.rowsSent = cause.rowsSent;
  return error;
}
