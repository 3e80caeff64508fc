// What a query publishes through `node:diagnostics_channel`.
import { type Channel, channel } from 'node:diagnostics_channel';
import type { QueryInfo } from '../results/index.js';

/** A message on the channel `clickhouse-native:query`. */
export interface QueryEvent {
  /** Each query has one `start`, perhaps a `retry`, and then `end` or `error`. */
  type: 'start' | 'retry' | 'end' | 'error';
  /** The statement, with `?` for each literal and without the values of parameters. */
  query: string;
  /** The query's id, time and counters. The same object in all its events. */
  info: QueryInfo;
  /** Why it is retried, has failed or was stopped. */
  error?: unknown;
}

/** Carries {@link QueryEvent}. */
export const queryChannel: Channel = channel('clickhouse-native:query');
