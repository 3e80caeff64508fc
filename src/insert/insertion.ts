// The statements of one insert. Nearly always there is one. It is a guess from the cached schema, which the server's
// header confirms. Where the header or a later row shows that it cannot serve, it ends and another takes over.
import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { type ColumnCodecs, containsType, parseType } from '../columns/index.js';
import type { InsertOptions, QueryOptions } from '../config/index.js';
import { ServerError, UsageError } from '../errors/index.js';
import {
  codecsFor,
  Execution,
  type InsertHeader,
  type Job,
  mayConnectAgain,
  type Observer,
  type SizedBlock,
  type Upload,
} from '../execution/index.js';
import type { Shape } from '../results/index.js';
import type { Session, SessionHolder } from '../sessions/index.js';
import { analyse, type InsertParts, type Sql, sql } from '../sql/index.js';
import { aim, GUARD_SETTINGS, refusesGuard, refusingUnconfirmed, wasRefused } from './at-once.js';
import type { Presence, RowBlock } from './block-builder.js';
import type { ColumnChoice, BlockSource } from './block-source.js';
import { Plan } from './plan.js';
import { describe, isSameType, type Schema, SchemaCache } from './schema.js';
import { insertFor, plainInsert } from './statement.js';
import { type Target, createTarget, writableColumns } from './target.js';

const TOKEN = 'insert_deduplication_token';
/** Each but the first follows a change of the table, or rows of a new kind. */
const MAX_STATEMENTS = 8;

/** An insert as it was called. */
export interface InsertCall {
  /** Lends the one session of the call. */
  connections: SessionHolder;
  /** Its settings, value options and timeouts. Each statement replaces the text and the upload. */
  job: Job;
  /** The user's own statement, which is tried first. */
  written: Sql | undefined;
  /** Absent if that statement is too elaborate to be written again. */
  parts: (Pick<InsertParts, 'table'> & Partial<InsertParts>) | undefined;
  feed: BlockSource;
  options: InsertOptions & QueryOptions<Shape>;
  observer: Observer;
  signal: AbortSignal;
}

/** Runs the statements of one insert. */
export class Insertion {
  readonly #call: InsertCall;
  #choice!: ColumnChoice;
  #session!: Session;
  #cache!: SchemaCache;
  #schema: Schema | undefined;
  /** Whether the server has given the schema since the last statement ended. */
  #isFresh: boolean = false;
  /** Set once the feed has made a block. From then on its target is fixed. */
  #flow: { target: Target; blocks: AsyncIterator<RowBlock>; waiting?: RowBlock | undefined } | undefined;
  /** Whether the statement must be chosen from the schema and the rows. Otherwise it is the one that the call names. */
  #needsPlan: boolean = false;
  #header: InsertHeader | undefined;
  #token: string | undefined;

  constructor(call: InsertCall) {
    this.#call = call;
  }

  async run(): Promise<void> {
    const { written, parts, feed, connections } = this.#call;
    this.#choice = written ? (parts?.columns ?? 'in order') : await feed.chooseColumns();
    this.#needsPlan = this.#choice === 'by key';
    this.#session = await this.#currentSession();
    this.#cache = SchemaCache.of(connections, this.#session);
    this.#schema = parts && this.#cache.get(parts.table);
    for (let count = 0; count < MAX_STATEMENTS; count++) {
      const { observer, options } = this.#call;
      if (count > 0) observer.info.queryId = options.queryId ?? randomUUID();
      if (await this.#step(count === 0)) return;
    }
    throw tableChanged();
  }

  /** Runs one statement, and says whether all rows are stored. */
  async #step(isFirst: boolean): Promise<boolean> {
    const { written, parts } = this.#call;
    const isKnown = this.#schema?.every(({ expression }) => expression !== undefined);
    if (this.#needsPlan && !isKnown) await this.#describe();
    const shot = isFirst ? await this.#sendAtOnce() : undefined;
    if (shot !== undefined) return shot;

    let plan = this.#needsPlan ? this.#plan(this.#target()) : undefined;
    // The header of such a statement describes `input()`, and says nothing of the table.
    if (plan?.needsInput && !this.#isFresh) {
      await this.#describe();
      plan = this.#plan(this.#target());
    }
    const names = typeof this.#choice === 'string' ? undefined : this.#choice;
    const statement = plan ? this.#buildStatement(plan) : (written ?? plainInsert(parts!.table, names, []));
    let isDone = false;
    const accept = (header: InsertHeader): AsyncIterable<SizedBlock> =>
      this.#blocks(header, plan, () => (isDone = true));
    const isGuess = plan !== undefined && !this.#isFresh;
    await this.#execute(statement, { accept }, (error) => isGuess && !this.#header && error instanceof ServerError);
    return isDone;
  }

  /** Tries to do with one round trip. Gives nothing if it sent nothing, and otherwise whether the rows are stored. */
  async #sendAtOnce(): Promise<boolean | undefined> {
    const { job, written, parts, feed, connections } = this.#call;
    // A refusal costs the connection, and with it the state of its session.
    if (!this.#schema || this.#choice === 'in order' || this.#session.mayHaveState || this.#cache.refusesGuard) return;
    if (this.#session.isSuspect(connections.config) || job.statement.settings.size > 0) return;
    if (
      feed.rules?.decorate &&
      this.#schema.some(({ type }) =>
        containsType(parseType(type), ({ kind }) => kind === 'instant' || kind === 'tuple'),
      )
    )
      return;
    const columns = this.#chosenColumns();
    const shot = columns && aim(feed, columns, this.#schema, this.#codecs(true));
    if (!shot || (written && shot.plan.routes.includes('omitted'))) return;
    // These rows cannot be sent twice. Two turns let the event loop notice a connection that was closed just now.
    await setImmediate().then(() => setImmediate());
    const mayBeStale = (error: unknown): boolean => {
      if (this.#header) return wasRefused(error, shot, this.#header);
      if (!(error instanceof ServerError)) return false;
      this.#cache.refusesGuard ||= refusesGuard(error);
      return true;
    };
    const upload = {
      ahead: shot.block,
      accept: ({ table }: InsertHeader) => void this.#cache.set(parts!.table, table),
    };
    return this.#execute(written ?? this.#buildStatement(shot.plan), upload, mayBeStale);
  }

  async *#blocks(header: InsertHeader, planned: Plan | undefined, onDone: () => void): AsyncIterable<SizedBlock> {
    const { feed, signal } = this.#call;
    const labels = header.columns.map(({ label }) => label);
    let plan = planned;
    if (!plan?.needsInput) {
      if (!this.#learn(header)) return;
      const names = header.columns.map(({ name }) => name);
      plan = Plan.listing(this.#target(), names);
      if (plan.needsInput || (!this.#flow && !plan.serves(this.#survey(plan.target)))) return this.#needAnother();
    }
    const { target } = plan;
    const columns = plan.needsInput ? plan.listed : mapHeaderColumns(header, target);
    const flow = (this.#flow ??= { target, blocks: feed.blocks(target, signal) });
    for (let block; (block = flow.waiting ?? ((await flow.blocks.next()).value as RowBlock | undefined));) {
      flow.waiting = plan.serves(block.presence) ? undefined : block;
      if (flow.waiting) return this.#needAnother();
      yield plan.toWire(block, columns, labels);
    }
    onDone();
  }

  /** Takes the schema from a header, and says whether that has all that the rows need. */
  #learn({ columns, table }: InsertHeader): boolean {
    const { parts } = this.#call;
    if (parts) this.#cache.set(parts.table, table);
    if (!this.#needsPlan) this.#choice = columns.map(({ name }) => name);
    const known = table ?? (this.#isFresh || this.#flow ? this.#schema : undefined);
    const types = new Map(known?.map(({ name, type }) => [name, type]));
    const agrees = columns.every(({ name, type }) => types.has(name) && isSameType(types.get(name)!, type));
    if (agrees) this.#schema = known;
    else if (this.#choice === 'by key') this.#schema = undefined;
    else this.#schema = columns.map(({ name, type }) => ({ name, type, kind: '', expression: undefined }));
    return this.#schema !== undefined;
  }

  /** Where the rows go, by what is known of the table now. */
  #target(): Target {
    const columns = this.#chosenColumns();
    if (!columns) throw tableChanged();
    if (!this.#flow)
      return createTarget(columns, this.#schema!, this.#codecs(false), this.#session.connection.hello.revision);
    const { target } = this.#flow;
    const findType = (name: string): string => columns.find((column) => column.name === name)?.type ?? 'Nothing';
    if (target.columns.every(({ name, type }) => isSameType(findType(name), type))) return target;
    throw tableChanged();
  }

  /** Nothing if the schema lacks one of them. */
  #chosenColumns(): Schema | undefined {
    if (typeof this.#choice === 'string') return writableColumns(this.#schema!);
    const byName = new Map(this.#schema!.map((column) => [column.name, column]));
    const columns = this.#choice.flatMap((name) => byName.get(name) ?? []);
    return columns.length === this.#choice.length ? columns : undefined;
  }

  /** Once a block has differed from the rows before it, any later one may. */
  #plan(target: Target): Plan {
    return Plan.for(target, this.#flow ? target.columns.map(() => 'some') : this.#survey(target));
  }

  #survey(target: Target): Presence[] {
    return target.columns.map((column) => this.#call.feed.survey(column, target));
  }

  #buildStatement(plan: Plan): Sql {
    const { parts, observer } = this.#call;
    const settings = parts!.settings ? [parts!.settings] : [];
    // Under the same token, the server would take these rows for the ones that it has just stored.
    const { rowsWritten } = observer.info;
    if (this.#token && rowsWritten > 0) settings.push(sql`${sql.id(TOKEN)} = ${`${this.#token}:${rowsWritten}`}`);
    return insertFor(parts!.table, plan, this.#schema!, settings);
  }

  #needAnother(): void {
    this.#needsPlan = true;
    if (this.#call.parts) return;
    throw new UsageError(
      'These rows have aggregate states, or some lack a value whose default only the server knows. This statement ' +
        'cannot be rewritten for that. Use insert().',
    );
  }

  /** Says whether it succeeded. After an error that `mayBeStale`, it forgets the schema instead of failing. */
  async #execute(query: Sql, upload: Upload, mayBeStale: (error: unknown) => boolean): Promise<boolean> {
    const { job, connections, observer, parts, signal } = this.#call;
    const accept: Upload['accept'] = (header) => {
      this.#header = header;
      this.#session = header.session;
      this.#token ??= header.request.setting(TOKEN);
      return upload.accept(header);
    };
    const step: Job = {
      ...job,
      query,
      statement: analyse(query.text),
      options: { ...job.options, signal },
      timeoutMs: undefined,
      settings: upload.ahead ? new Map([...job.settings, ...GUARD_SETTINGS]) : job.settings,
      upload: { ahead: upload.ahead, accept },
    };
    const execution = new Execution(step, connections, { partOf: observer });
    this.#header = undefined;
    try {
      while (await execution.next());
      return true;
    } catch (error) {
      if (signal.aborted || !mayBeStale(error)) throw error;
      observer.publish('retry', error);
      if (upload.ahead) observer.info.restart(observer.info.queryId);
      this.#cache.set(parts!.table, (this.#schema = undefined));
      return false;
    } finally {
      this.#isFresh = false;
    }
  }

  async #describe(): Promise<void> {
    const { connections, parts, job, signal } = this.#call;
    this.#schema = await describe(connections, parts!.table, signal, job.options.params);
    this.#isFresh = true;
    this.#session = await this.#currentSession();
  }

  #codecs(isUnconfirmed: boolean): ColumnCodecs {
    const { job, feed, options } = this.#call;
    // Only the statement as it was sent has the values of its placeholders.
    const statement = this.#header?.request.statement ?? job.statement;
    const rules = {
      ignoreUnknownKeys: options.ignoreUnknownKeys,
      ...(isUnconfirmed && { decorate: refusingUnconfirmed }),
      ...feed.rules,
    };
    return codecsFor({ ...job, statement }, this.#session, rules);
  }

  async #currentSession(): Promise<Session> {
    const connect = (): Promise<Session> => this.#call.connections.session(this.#call.signal);
    return connect().catch((error: unknown) => (mayConnectAgain(error) ? connect() : Promise.reject(error)));
  }
}

/** For each column of the header, its index in the target. */
function mapHeaderColumns({ columns }: InsertHeader, target: Target): number[] {
  return columns.map(({ name }, index) =>
    target.columns[index]?.name === name ? index : target.columns.findIndex((column) => column.name === name),
  );
}

function tableChanged(): UsageError {
  return new UsageError('The columns of the table were changed while this insert ran. Run it again.');
}
