import { type ClientOptions, type CloseOptions, resolveCloseTimeout, resolveConfig } from '../config/index.js';
import { brand } from '../errors/index.js';
import { succeedsWithin } from '../runtime/index.js';
import { SessionHolder, SessionPool } from '../sessions/index.js';
import { Queryable } from './queryable.js';

/** One server session. It connects on first use, and runs calls one at a time, in the order in which they were made. */
export class Client extends Queryable implements AsyncDisposable {
  static {
    brand(this, 'Client');
  }

  readonly #sessions: SessionPool;
  readonly #holder: SessionHolder;

  /** Takes a DSN such as `clickhouse://user:password@host:9000/database`, and options that override it. */
  constructor(url?: string | URL, options?: ClientOptions);
  /** Takes options alone. */
  constructor(options: ClientOptions);
  constructor(first?: string | URL | ClientOptions, second?: ClientOptions) {
    const config = resolveConfig('client', first, second);
    const sessions = new SessionPool(config, {
      // Only one is in use at a time. The others wait for their host's turn.
      maxConnections: config.roundRobin ? config.addresses.length : 1,
      acquireTimeoutMs: Infinity,
      idleTimeoutMs: Infinity,
      maxLifetimeMs: Infinity,
    });
    const holder = new SessionHolder(sessions);
    super(holder);
    this.#sessions = sessions;
    this.#holder = holder;
  }

  /** Cancels an unfinished stream, flushes inserters, lets other calls finish up to a deadline, and disconnects. */
  async close(options: CloseOptions = {}): Promise<void> {
    const timeoutMs = resolveCloseTimeout(options);
    const message = 'The client is closed.';
    this.#holder.cancelStream(message);
    await this.closeAfterInserters(timeoutMs, async (leftMs) => {
      await succeedsWithin(leftMs, this.#holder.close(message));
      await this.#sessions.close(0);
    });
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
