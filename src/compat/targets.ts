// Where a call runs. Over HTTP each request names its user, roles and session. Here they belong to a connection.
import { Client, Pool } from '../client/index.js';
import type { PoolOptions } from '../config/index.js';
import { defined } from '../runtime/index.js';
import type { BaseQueryParams } from './options.js';
import { Styles } from './style.js';

/** A pool, or the one connection of a session. */
export interface Target {
  db: Pool | Client;
  styles: Styles;
  /** Says that a call has ended. */
  release(): void;
}

interface Kept extends Omit<Target, 'release'> {
  calls: number;
  timer?: NodeJS.Timeout;
}

/** The pools and sessions of one client. */
export class Targets {
  readonly pool: Pool;
  readonly #options: PoolOptions;
  readonly #main: Target;
  readonly #others = new Map<string, Kept>();
  #isClosed: boolean = false;

  constructor(options: PoolOptions) {
    this.pool = new Pool(options);
    this.#options = options;
    this.#main = { db: this.pool, styles: new Styles(this.pool), release() {} };
  }

  /** The target of a call. Any but the client's own pool is closed once it has been unused for `idleMs`, like a session over HTTP. */
  take({ session_id, role, auth }: BaseQueryParams, idleMs: number): Target {
    if ((session_id ?? role ?? auth) === undefined || this.#isClosed) return this.#main;
    const key = JSON.stringify([session_id, role, auth]);
    const kept = this.#others.get(key) ?? this.#open({ session_id, role, auth });
    this.#others.set(key, kept);
    clearTimeout(kept.timer);
    kept.calls++;
    const expire = (): void => {
      this.#others.delete(key);
      void kept.db.close();
    };
    const release = (): void => {
      if (--kept.calls === 0) kept.timer = setTimeout(expire, idleMs).unref();
    };
    return { ...kept, release };
  }

  /** Lets running calls finish, up to the deadline of a pool. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const others = [...this.#others.values()];
    for (const { timer } of others) clearTimeout(timer);
    await Promise.all([this.#main, ...others].map(({ db }) => db.close()));
  }

  #open({ session_id, role, auth }: BaseQueryParams): Kept {
    const { user, password, accessToken, ...rest } = this.#options;
    let login: PoolOptions = { user, password, accessToken };
    if (auth)
      login =
        'access_token' in auth ? { accessToken: auth.access_token } : { user: auth.username, password: auth.password };
    const options: PoolOptions = { ...rest, ...defined({ ...login, role }) };
    const { maxConnections, acquireTimeoutMs, idleTimeoutMs, maxLifetimeMs, ...single } = options;
    const db = session_id === undefined ? new Pool(options) : new Client(single);
    return { db, styles: new Styles(db), calls: 0 };
  }
}
