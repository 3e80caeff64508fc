// Log and ProfileEvents packets. Each is a block with columns of fixed names.
import { ColumnCodecs, type Values } from '../../columns/index.js';
import { ProtocolError } from '../../errors/index.js';
import type { Block } from './block.js';

const LOG_LEVELS = [
  'fatal',
  'critical',
  'error',
  'warning',
  'notice',
  'information',
  'debug',
  'trace',
  'test',
] as const;

/** A line of the server's log. The setting `send_logs_level` asks for them. */
export interface LogEntry {
  /** When it was written. */
  time: Date;
  /** The server that wrote it. */
  host: string;
  /** The query that it is about. */
  queryId: string;
  /** The thread that wrote it. */
  threadId: number;
  /** How serious it is. */
  level: (typeof LOG_LEVELS)[number];
  /** The part of the server that wrote it. */
  source: string;
  /** The message. */
  text: string;
}

/** A change of one of the server's counters, or the level of a gauge. */
export interface ProfileEvent {
  name: string;
  value: number;
  isGauge: boolean;
}

/** Codecs for these blocks, which the user's `decode` options must not change. */
export function telemetryCodecs(): ColumnCodecs {
  return new ColumnCodecs({}, 'UTC');
}

/** The lines of a Log block. */
export function readLogEntries(block: Block): LogEntry[] {
  const seconds = readNamedColumn(block, 'event_time');
  const micros = readNamedColumn(block, 'event_time_microseconds');
  const host = readNamedColumn(block, 'host_name');
  const queryId = readNamedColumn(block, 'query_id');
  const thread = readNamedColumn(block, 'thread_id');
  const priority = readNamedColumn(block, 'priority');
  const source = readNamedColumn(block, 'source');
  const text = readNamedColumn(block, 'text');
  return Array.from({ length: block.rows }, (_, row) => ({
    time: new Date(Number(seconds[row]) + Number(micros[row]) / 1000),
    host: String(host[row]),
    queryId: String(queryId[row]),
    threadId: Number(thread[row]),
    level: LOG_LEVELS[Number(priority[row]) - 1] ?? 'test',
    source: String(source[row]),
    text: String(text[row]),
  }));
}

/** The events of a ProfileEvents block. Thread 0 stands for the whole query; other threads would count twice. */
export function readProfileEvents(block: Block): ProfileEvent[] {
  const thread = readNamedColumn(block, 'thread_id');
  const type = readNamedColumn(block, 'type');
  const name = readNamedColumn(block, 'name');
  const value = readNamedColumn(block, 'value');
  const events: ProfileEvent[] = [];
  for (let row = 0; row < block.rows; row++) {
    if (Number(thread[row]) !== 0) continue;
    const isGauge = type[row] === 'gauge' || type[row] === 2;
    events.push({ name: String(name[row]), value: Number(value[row]), isGauge });
  }
  return events;
}

function readNamedColumn(block: Block, name: string): Values {
  if (block.rows === 0) return [];
  const column = block.columns.find((candidate) => candidate.name === name);
  if (!column) throw new ProtocolError(`A block of the server's logs or counters lacks the column "${name}".`);
  return column.data.slice(0, block.rows);
}
