// A table as a target, for callers that encode rows before they insert them.
import { type ColumnCodecs, sharedCodecs, type WriteRules } from '../columns/index.js';
import { type InsertOptions, isOn } from '../config/index.js';
import { didYouMean, UsageError } from '../errors/index.js';
import { createJob, type Job, settingOf, timedOut } from '../execution/index.js';
import { Deadline } from '../runtime/index.js';
import { type Lender, type Session, SessionHolder } from '../sessions/index.js';
import type { Sql } from '../sql/index.js';
import { describe, type Schema, type TableColumn } from './schema.js';
import { type Target, targetOf, writableColumns } from './target.js';

/** Asks the server for the columns that an insert with these options would fill. */
export function lookUpTarget(lender: Lender, table: Sql, options: InsertOptions): Promise<Target> {
  const job = createJob('', options, lender.config);
  const deadline = new Deadline().follow(options.signal).follow(lender.shutdown);
  return deadline
    .expireAfter(job.timeoutMs, () => timedOut(job.timeoutMs))
    .run(async (signal) => {
      const holder = await SessionHolder.pinned(lender, { deadline });
      try {
        const schema = await describe(holder, table, signal);
        const session = await holder.session(signal);
        const columns = options.columns?.map((name) => columnNamed(name, schema, table)) ?? writableColumns(schema);
        return targetOf(columns, schema, codecsFor(job, session, { ignoreUnknownKeys: options.ignoreUnknownKeys }));
      } finally {
        void holder.close('The table has been looked up.');
      }
    });
}

/** The codecs with which a job writes rows on a session. */
export function codecsFor(job: Job, session: Session, rules: WriteRules): ColumnCodecs {
  const setting = (name: string): string | undefined => settingOf(name, job.statement, job.settings, session);
  const options = { ...job.values, ...rules, nullAsDefault: isOn(setting('input_format_null_as_default')) };
  return sharedCodecs(options, setting('session_timezone') || session.timezone);
}

function columnNamed(name: string, schema: Schema, table: Sql): TableColumn {
  const column = schema.find((candidate) => candidate.name === name);
  if (column) return column;
  const names = schema.map((candidate) => candidate.name);
  throw new UsageError(`${table.text} has no column ${JSON.stringify(name)}.${didYouMean(name, names)}`);
}
