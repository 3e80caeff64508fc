import { Pool, type Queryable } from '../client/index.js';
import type { PoolOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import type { AnyRow, Shape } from '../results/index.js';
import { isRecord } from '../runtime/index.js';
import { BaseCursor } from './cursor.js';
import { InterfaceError } from './errors.js';

/** Each streaming cursor holds a connection, and code that is ported from Python expects no limit. */
const MAX_CONNECTIONS = 100;

/** A DSN, the options of a `Pool`, or both. */
export interface ConnectOptions extends PoolOptions {
  /** Such as `clickhouse://user:password@host:9000/database`. The other options override it. */
  dsn?: string;
}

/** A source of cursors, with a pool of sessions for them. */
export class Connection implements AsyncDisposable {
  readonly #pool: Pool;
  #isClosed: boolean = false;

  /** The same as {@link connect}. */
  constructor(target: string | ConnectOptions) {
    const { dsn, ...options }: ConnectOptions = isRecord(target) ? target : { dsn: target as string };
    if (!dsn && !options.host) throw new InterfaceError('connect() needs a DSN or a host.');
    try {
      this.#pool = new Pool(dsn || undefined, { maxConnections: MAX_CONNECTIONS, ...options });
    } catch (cause) {
      throw cause instanceof UsageError ? new InterfaceError(cause.message, { cause }) : cause;
    }
  }

  /** Whether {@link close} was called. */
  get is_closed(): boolean {
    return this.#isClosed;
  }

  /** A new cursor, whose rows are arrays. */
  cursor(): Cursor;
  /** A new cursor of this class, such as `DictCursor`. */
  cursor<Made extends Cursor<unknown>>(cursor_factory: new (connection: Connection) => Made): Made;
  cursor(cursor_factory: new (connection: Connection) => Cursor<unknown> = Cursor): Cursor<unknown> {
    return new cursor_factory(this);
  }

  /** Does nothing: each statement takes effect when it runs. */
  commit(): Promise<void> {
    return this.#isClosed ? Promise.reject(closed()) : Promise.resolve();
  }

  /** Does nothing: what has run cannot be undone. */
  rollback(): Promise<void> {
    return this.commit();
  }

  /** Closes all cursors, stops what they are running, and disconnects. Safe to call twice. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.#pool.close({ timeoutMs: 0 });
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  openSession(): { session: Queryable; close(): Promise<void> } {
    if (this.#isClosed) throw closed();
    return this.#pool.openSession();
  }
}

/** Runs statements on a session of its own, and fetches their rows as arrays. */
export class Cursor<Row = unknown[]> extends BaseCursor<Row, Connection> {}

/** A cursor whose rows are objects. */
export class DictCursor<Row = AnyRow> extends Cursor<Row> {
  /** @internal */
  protected override shape: Shape = 'objects';
}

/** Makes a connection from a DSN or options. It connects on first use. */
export function connect(target: string | ConnectOptions): Connection {
  return new Connection(target);
}

function closed(): InterfaceError {
  return new InterfaceError('The connection is closed.');
}
