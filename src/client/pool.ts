import { isDeepStrictEqual } from 'node:util';
import { type CloseOptions, resolveCloseTimeout, type PoolOptions, resolveConfig } from '../config/index.js';
import { brand } from '../errors/index.js';
import { type PoolStats, SessionHolder, SessionPool } from '../sessions/index.js';
import { Queryable } from './queryable.js';

const sharedPools = new Set<Pool>();

/** Many connections behind the methods of one client. Each call acquires one; calls that find none wait in order. */
export class Pool extends Queryable implements AsyncDisposable {
  static {
    brand(this, 'Pool');
  }

  readonly #sessions: SessionPool;

  /** Takes a DSN such as `clickhouse://user:password@host:9000/database`, and options that override it. */
  constructor(url?: string | URL, options?: PoolOptions);
  /** Takes options alone. */
  constructor(options: PoolOptions);
  constructor(first?: string | URL | PoolOptions, second?: PoolOptions) {
    const config = resolveConfig('pool', first, second);
    const sessions = new SessionPool(config, config.limits);
    super(sessions);
    this.#sessions = sessions;
  }

  /** The process's one pool for this configuration, however it is spelt. Once that is closed, a new one. */
  static shared(url?: string | URL, options?: PoolOptions): Pool;
  /** The same, for options alone. */
  static shared(options: PoolOptions): Pool;
  static shared(first?: string | URL | PoolOptions, second?: PoolOptions): Pool {
    const pool = new Pool(first as string, second);
    const wanted = pool.#sessions.config;
    for (const shared of sharedPools) {
      const { config } = shared.#sessions;
      // Two TLS contexts look alike, whatever certificates they hold.
      if (config.connection.tls?.secureContext !== wanted.connection.tls?.secureContext) continue;
      if (isDeepStrictEqual(config, wanted)) return shared;
    }
    sharedPools.add(pool);
    return pool;
  }

  /** How many connections there are, and how many calls wait for one. */
  get stats(): PoolStats {
    return this.#sessions.stats;
  }

  /** Flushes inserters, refuses new calls, lets running and waiting ones finish up to a deadline, and disconnects. */
  async close(options: CloseOptions = {}): Promise<void> {
    const timeoutMs = resolveCloseTimeout(options);
    sharedPools.delete(this);
    await this.closeAfterInserters(timeoutMs, (leftMs) => this.#sessions.close(leftMs));
  }

  /** Calls {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * A session that takes a connection only while a call runs, or while it has state. For cursors.
   * @internal
   */
  openSession(): { session: Queryable; close(): Promise<void> } {
    const holder = new SessionHolder(this.#sessions);
    return { session: new Queryable(holder), close: () => holder.close('The session is closed.') };
  }
}
