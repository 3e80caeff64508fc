// What a pool publishes through `node:diagnostics_channel`.
import { type Channel, channel } from 'node:diagnostics_channel';

/** A pool's connections at one moment. */
export interface PoolStats {
  /** `idle` and `inUse` together. */
  total: number;
  /** Open, and free for the next call. */
  idle: number;
  /** Lent to a call, or being opened for one. */
  inUse: number;
  /** Calls that wait for a connection. */
  waiting: number;
}

/** A message on the channel `clickhouse-native:pool`. */
export interface PoolEvent {
  /** A connection was opened or closed; or a call began to wait for one, got one or gave it back. */
  type: 'connect' | 'disconnect' | 'wait' | 'acquire' | 'release';
  /** The pool, just after. */
  stats: PoolStats;
  /** The server, for `connect` and `disconnect`. */
  host?: string;
  /** Its port. */
  port?: number;
  /** Why a connection was closed: it broke, timed out, had session state, or its pool was closed. */
  reason?: 'broken' | 'expired' | 'state' | 'closed' | undefined;
}

/** Carries {@link PoolEvent}. */
export const poolChannel: Channel = channel('clickhouse-native:pool');
