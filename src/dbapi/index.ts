// PEP 249, in its own spelling, so that code written for Python's clickhouse_driver.dbapi ports line for line.
export { connect, Connection, type ConnectOptions, Cursor, DictCursor } from './connection.js';
export type { Column } from './description.js';
export {
  DatabaseError,
  DataError,
  Error,
  IntegrityError,
  InterfaceError,
  InternalError,
  NotSupportedError,
  OperationalError,
  ProgrammingError,
  Warning,
} from './errors.js';
export * from './types.js';

/** The version of PEP 249. */
export const apilevel = '2.0';
/** Module and connections may be shared between concurrent tasks; a cursor may not. */
export const threadsafety = 2;
/** Placeholders are `%(name)s`. `%s` and `{name:Type}` work too. */
export const paramstyle = 'pyformat';
