import type { Config } from '../config/index.js';
import { brand, NetworkError } from '../errors/index.js';
import { type Connection, formatAddress } from '../protocol/index.js';
import type { Statement } from '../sql/index.js';

/** After this long without a word, a connection may have been dropped on the way. */
const QUIET_MS = 1000;

/** Tells the user that a session's state is gone. Unlike other network errors, it is never retried. */
export class SessionLostError extends NetworkError {
  static {
    brand(this, 'SessionLostError');
  }

  constructor({ connection }: Session) {
    super(
      `The session on ${formatAddress(connection.address)} was lost, and with it what SET, USE or a temporary table had left ` +
        'there. This call has changed nothing. The next one starts a new session.',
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
  cancellation: Promise<void> | undefined;
  /** The optional settings that the server has refused. All sessions of a client share them. */
  readonly forbiddenSettings: Set<string>;
  /** What the user's profile and `SET` have changed. */
  readonly #settings: Map<string, string | undefined>;

  constructor(connection: Connection, profile: ReadonlyMap<string, string>, forbiddenSettings: Set<string>) {
    this.forbiddenSettings = forbiddenSettings;
    this.connection = connection;
    this.#settings = new Map(profile);
  }

  setting(name: string): string | undefined {
    return this.#settings.get(name);
  }

  /** Takes note of a statement that has run. */
  note({ changesSession, operation, settings }: Statement): void {
    this.hasState ||= changesSession;
    if (operation === 'SET') for (const [name, value] of settings) this.#settings.set(name, value);
  }

  /** Whether the server may have let go of the connection unnoticed: it was idle, or its last statement failed. */
  isSuspect({ pingAfterIdleMs = QUIET_MS }: Config): boolean {
    return this.connection.isDoubtful || performance.now() - this.lastUsedAt >= pingAfterIdleMs;
  }
}
