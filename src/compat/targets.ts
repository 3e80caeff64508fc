// Where a call runs. Over HTTP each request names its user, roles and session. Here they belong to a connection.
import { Client, Pool } from '../client/index.js';
import type { PoolOptions } from '../config/index.js';
import { defined } from '../runtime/index.js';
import type { BaseQueryParams } from './options.js';
import { SettingsCache } from './server-settings.js';

/** A pool, or the one connection of a session. */
export interface Target {
  db: Pool | Client;
  settings: SettingsCache;
  /** Says that a call has ended. */
  release(): void;
}

interface Kept extends Omit<Target, 'release'> {
  calls: number;
  /** Whether its statements run to their end, whatever the caller does. */
  isDetached: boolean;
  timer?: NodeJS.Timeout;
}

/** The pools and sessions of one client. */
export class Targets {
  readonly #options: PoolOptions;
  readonly #others = new Map<string, Kept>();
  #main: Target;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#main = this.#openMain();
  }

  get pool(): Pool {
    return this.#main.db as Pool;
  }

  /**
   * The target of a call. Any but the client's own pool is closed once it has been unused for `idleMs`, like a session over
   * HTTP. A statement that `isDetached` may outlive its call, so it must not take one of `max_open_connections`.
   */
  take({ session_id, role, auth }: BaseQueryParams, idleMs: number, isDetached: boolean): Target {
    if ((session_id ?? role ?? auth) === undefined && !isDetached) return this.#main;
    const key = JSON.stringify([session_id ?? isDetached, role, auth]);
    const kept = this.#others.get(key) ?? this.#open({ session_id, role, auth }, isDetached);
    this.#others.set(key, kept);
    clearTimeout(kept.timer);
    kept.calls++;
    kept.isDetached ||= isDetached;
    const expire = (): void => {
      if (this.#others.get(key) === kept) this.#others.delete(key);
      void kept.db.close();
    };
    const release = (): void => {
      if (--kept.calls === 0) kept.timer = setTimeout(expire, this.#others.get(key) === kept ? idleMs : 0).unref();
    };
    return { ...kept, release };
  }

  /** Lets running calls finish, up to the deadline of a pool. A later call connects again, as it does over HTTP. */
  async close(): Promise<void> {
    const closing = [
      this.#main,
      ...[...this.#others.values()].filter(({ isDetached, calls }) => !isDetached || calls === 0),
    ];
    this.#main = this.#openMain();
    this.#others.clear();
    await Promise.all(closing.map(({ db }) => db.close()));
  }

  #openMain(): Target {
    const db = new Pool(this.#options);
    return { db, settings: new SettingsCache(db), release() {} };
  }

  #open({ session_id, role, auth }: BaseQueryParams, isDetached: boolean): Kept {
    const { user, password, accessToken, ...rest } = this.#options;
    let login: PoolOptions = { user, password, accessToken };
    if (auth)
      login =
        'access_token' in auth ? { accessToken: auth.access_token } : { user: auth.username, password: auth.password };
    const options: PoolOptions = {
      ...rest,
      ...defined({ ...login, role, maxConnections: isDetached ? Number.MAX_SAFE_INTEGER : undefined }),
    };
    const { maxConnections, acquireTimeoutMs, idleTimeoutMs, maxLifetimeMs, ...single } = options;
    const db = session_id === undefined ? new Pool(options) : new Client(single);
    return { db, settings: new SettingsCache(db), calls: 0, isDetached };
  }
}
