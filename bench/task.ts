import type { Table } from './tables.js';

/** One measurement, as it is handed to a new process. */
export interface Task {
  contender: 'native' | 'peer' | 'compat' | 'floor';
  work: string;
  table: Table;
  /** What is selected from, or inserted into, if not the table or its twin. */
  from?: string;
  /** One of several ways in which the peer can do the work. */
  mode?: string;
  compression?: boolean;
  count?: number;
  /** The rows of each small insert. */
  rows?: number;
  /** The idle time before each small call. It is not counted. */
  pauseMs?: number;
  /** The file that is read or written. */
  path?: string;
  watchesStalls?: boolean;
  server: Ports;
  /** Where a copy goes. */
  target?: Ports;
}

export interface Ports {
  port: number;
  httpPort: number;
}

export interface Measurement {
  wallMs: number;
  cpuMs: number;
  peakMb: number;
  stallMs: number;
  /** The 99th percentile of a service's answers. */
  p99Ms: number;
  checksum: number | string | undefined;
}

/** Prepares, and gives the work to be timed. That gives a checksum, unless the server is asked for one, or figures of its own. */
export type Work = (
  task: Task,
) => Promise<(pause: () => Promise<void>) => Promise<number | void | Partial<Measurement>>>;
