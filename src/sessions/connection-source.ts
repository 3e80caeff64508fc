// Every call acquires a session. A `SessionPool` lends many at once; a `SessionHolder` lends one, to one call at a time.
import type { Config } from '../config/index.js';
import type { Address } from '../protocol/index.js';
import type { Deadline } from '../runtime/index.js';
import type { Hosts } from './hosts.js';
import type { Session } from './session.js';

/** What an insert is doing with its source of rows, which may itself be waiting for the insert's session. */
export interface SourceActivity {
  /** `asking` while the source's own code runs, then `waiting` until it answers. */
  readonly state: 'idle' | 'asking' | 'waiting';
  /** How often it was asked. */
  readonly pulls: number;
}

/** A call that wants a session. */
export interface AcquireRequest {
  deadline: Deadline;
  /** The host that it wants. Another serves only if that one does not answer. */
  host?: Address | undefined;
  /** Whether it goes on only as fast as the user reads. */
  isStream?: boolean | undefined;
  /** The sources of rows that it reads while it has the session. */
  sources?: readonly SourceActivity[] | undefined;
}

/** The right to one session. */
export interface Lease {
  /**
   * The session, ready for a query. One that is broken is replaced, unless it had state.
   * `callerPings` promises that a Ping goes ahead of the statement if the session is suspect.
   */
  session(signal: AbortSignal, callerPings?: boolean): Promise<Session>;
  /** Whether the session may have state, and must then outlive the call. */
  readonly mayHaveState: boolean;
  /** Must be called once. */
  release(): void;
}

/** Lends sessions in the order in which they are asked for. */
export interface ConnectionSource {
  readonly config: Config;
  readonly hosts: Hosts;
  /** Aborts when running calls must stop, because the client or pool is closing. */
  readonly shutdown: AbortSignal;
  acquire(request: AcquireRequest): Promise<Lease>;
}
