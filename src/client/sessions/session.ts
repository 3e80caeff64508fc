import { NetworkError } from '../../errors/index.js';
import { type Connection, nameOf } from '../../protocol/index.js';
import type { Statement } from '../../sql/index.js';
import type { Config } from '../config.js';

/** Tells the user that a session's state is gone. Unlike other network errors, it is never retried. */
export class SessionLostError extends NetworkError {
  constructor({ connection }: Session) {
    super(
      `The session on ${nameOf(connection.address)} was lost, and with it what SET, USE or a temporary table had left ` +
        'there. This call was not sent. The next one starts a new session.',
    );
  }
}

/** A connection, and what the server remembers for it. */
export class Session {
  readonly connection: Connection;
  readonly openedAt: number = performance.now();
  lastUsedAt: number = performance.now();
  /** Whether a statement has left something in it, so that no other session can take its place. */
  hasState: boolean = false;
  /** Whether such a statement was sent. One that fails can still leave a part of its work. */
  mayHaveState: boolean = false;
  /** Pending while a stopped query is being wound up. */
  halting: Promise<void> | undefined;
  /** What the user's profile and `SET` have changed. */
  readonly #settings: Map<string, string | undefined>;

  constructor(connection: Connection) {
    this.connection = connection;
    this.#settings = new Map(connection.hello.settings);
  }

  setting(name: string): string | undefined {
    return this.#settings.get(name);
  }

  /** Takes note of a statement that has run. */
  note({ changesSession, operation, settings }: Statement): void {
    this.hasState ||= changesSession;
    if (operation === 'SET') for (const [name, value] of settings) this.#settings.set(name, value);
  }

  /** Pings if there is reason for doubt. The ping cannot be aborted: that would cost a session that may be sound. */
  async isUsable({ pingAfterIdleMs, pingTimeoutMs }: Config): Promise<boolean> {
    const { connection } = this;
    if (!connection.isOpen) return false;
    if (!connection.isDoubtful && performance.now() - this.lastUsedAt < pingAfterIdleMs) return true;
    try {
      await connection.ping(pingTimeoutMs);
      this.lastUsedAt = performance.now();
      return true;
    } catch {
      return false;
    }
  }
}
