// An insert that is streamed as Native blocks. Nearly always it is one plain statement, whose header confirms the schema
// before any row is sent. If the header or a later row shows that the statement cannot serve, another takes over.
import { ServerError, UsageError } from '../errors/index.js';
import type { InsertHeader, SizedBlock } from '../execution/index.js';
import { type Sql, sql } from '../sql/index.js';
import { BlockBuilder, type Presence, type RowBlock } from './block-builder.js';
import type { BlockSource } from './block-source.js';
import { sendInline, takesDefaultMarkers } from './inline-rows.js';
import { insertThroughInput, selectDeduplication, selectSettings } from './input-statement.js';
import type { InsertCall } from './insert-call.js';
import { type InsertTable, TableChangedError } from './insert-table.js';
import { Plan } from './plan.js';
import { hasColumns } from './schema.js';
import { SealedBlock } from './sealed-block.js';
import { plainInsert, TOKEN } from './statement.js';
import type { Target } from './target.js';

/** Each statement but the first follows a change of the table, or rows of a new kind. */
const MAX_STATEMENTS = 8;
/** Up to this size the server takes an insert as an asynchronous one, so up to it rows that differ stay a plain INSERT. */
const MAX_INLINE_BYTES = 10 * 2 ** 20;

/** The blocks of a source that has been started. From then on their target is fixed. */
interface Stream {
  target: Target;
  blocks: AsyncIterator<RowBlock, undefined>;
  /** Blocks that were made and are not sent yet. */
  held: RowBlock[];
}

/** Runs the statements of one bulk insert. */
export class BulkInsert {
  readonly #call: InsertCall;
  readonly #table: InsertTable;
  readonly #source: BlockSource;
  readonly #written: Sql | undefined;
  #stream: Stream | undefined;
  #token: string | undefined;

  /** `written` is the user's own statement, if there is one. */
  constructor(call: InsertCall, table: InsertTable, source: BlockSource, written: Sql | undefined) {
    this.#call = call;
    this.#table = table;
    this.#source = source;
    this.#written = written;
  }

  async run(): Promise<void> {
    const { choice, parts } = this.#table;
    // Unless the rows' keys choose the columns, the statement follows from the call alone, and no schema is needed first.
    if (choice !== 'by key') {
      const named = this.#written ?? plainInsert(parts!.table, choice === 'in order' ? undefined : choice, []);
      if (await this.#sendPlain(named, true)) return;
      if (!parts) throw cannotRewrite();
    }
    for (let count = 0; count < MAX_STATEMENTS; count++) if (await this.#sendPlanned()) return;
    throw new TableChangedError();
  }

  /** Chooses a statement from the schema and the rows, and runs it. Like each `send` here, it says whether all rows are stored. */
  async #sendPlanned(): Promise<boolean> {
    const table = this.#table;
    // Only the header of a plain INSERT confirms a cached schema, so any other statement needs a fresh one.
    if (!table.hasDefaults || (!table.isFresh && this.#plan().needsInput)) await table.describe();
    const plan = this.#plan();
    if (!plan.needsInput) return this.#sendPlain(plainInsert(table.parts!.table, plan.names, this.#settings()), false);
    return (await this.#sendWithMarkers(plan)) || this.#sendThroughInput(plan);
  }

  async #sendPlain(statement: Sql, listsChoice: boolean): Promise<boolean> {
    const table = this.#table;
    const isGuess = table.choice === 'by key' && !table.isFresh;
    let hasHeader = false;
    try {
      return await this.#send(statement, (header) => {
        hasHeader = true;
        if (!table.learn(header, listsChoice)) return undefined;
        const plan = Plan.listing(this.#target(), header.columns);
        return plan.needsInput || (!this.#stream && !plan.serves(this.#survey(plan.target))) ? undefined : plan;
      });
    } catch (error) {
      // The statement may have listed a column that the table no longer has.
      if (!isGuess || hasHeader || !(error instanceof ServerError)) throw error;
      this.#call.observer.publish('retry', error);
      table.forget();
      return false;
    }
  }

  /** Sends the remaining rows inside a plain INSERT, if they are few enough and the server can compute their defaults. */
  async #sendWithMarkers(plan: Plan): Promise<boolean> {
    if (plan.needsCast || !takesDefaultMarkers(this.#call)) return false;
    const { held, blocks } = this.#open(plan.target);
    for (let [index, bytes] = [0, 0]; ; index++) {
      const block = held[index] ?? (await blocks.next()).value;
      if (!block) break;
      // A builder is reused for the next block, so it is sealed first.
      held[index] = block instanceof BlockBuilder ? new SealedBlock(block) : block;
      bytes += held[index]!.bytes;
      if (!(held[index] instanceof SealedBlock) || bytes > MAX_INLINE_BYTES) return false;
    }
    return (
      held.length === 0 ||
      (await sendInline(this.#call, this.#table, held as SealedBlock[], this.#settings())) === 'stored'
    );
  }

  #sendThroughInput(plan: Plan): Promise<boolean> {
    const { parts, schema } = this.#table;
    const settings = [...this.#settings(), ...selectSettings(this.#call)];
    return this.#send(
      insertThroughInput(parts!.table, plan, schema!, settings),
      () => plan,
      selectDeduplication(this.#call),
    );
  }

  /** `choosePlan` gets the server's header. If it gives no plan, the statement ends with no rows. */
  async #send(
    statement: Sql,
    choosePlan: (header: InsertHeader) => Plan | undefined,
    optional?: Record<string, string>,
  ): Promise<boolean> {
    const outcome = { isDone: false };
    const accept = (header: InsertHeader): AsyncIterable<SizedBlock> => {
      this.#call.session = header.session;
      this.#token ??= header.request.setting(TOKEN);
      return this.#wireBlocks(header, choosePlan, outcome);
    };
    await this.#call.execute(statement, { upload: { accept }, optional });
    return outcome.isDone;
  }

  async *#wireBlocks(
    header: InsertHeader,
    choosePlan: (header: InsertHeader) => Plan | undefined,
    outcome: { isDone: boolean },
  ): AsyncIterable<SizedBlock> {
    const plan = choosePlan(header);
    if (!plan) return;
    const indexes = new Map(plan.target.columns.map(({ name }, index) => [name, index]));
    const columns = plan.needsInput ? plan.listed : header.columns.map(({ name }) => indexes.get(name) ?? -1);
    if (columns.includes(-1)) throw new TableChangedError();
    const labels = header.columns.map(({ label }) => label);
    const { held, blocks } = this.#open(plan.target);
    for (let block; (block = held.shift() ?? (await blocks.next()).value);) {
      if (!plan.serves(block.presence)) return void held.unshift(block);
      yield plan.toWire(block, columns, labels);
    }
    outcome.isDone = true;
  }

  #open(target: Target): Stream {
    return (this.#stream ??= { target, blocks: this.#source.blocks(target, this.#call.signal), held: [] });
  }

  /** Where the rows go. Once blocks have been made, the table must still have the types that they were made for. */
  #target(): Target {
    const current = this.#table.target();
    if (!this.#stream) return current;
    if (hasColumns(current.columns, this.#stream.target.columns)) return this.#stream.target;
    throw new TableChangedError();
  }

  /** Once a block has differed from the rows before it, any later one may. */
  #plan(): Plan {
    const target = this.#target();
    return Plan.for(target, this.#stream ? target.columns.map(() => 'some') : this.#survey(target));
  }

  #survey(target: Target): Presence[] {
    return target.columns.map((_, column) => this.#source.survey(target, column));
  }

  /** The SETTINGS clause of a statement that the driver writes. */
  #settings(): Sql[] {
    const own = this.#table.parts!.settings;
    const { rowsWritten } = this.#call.observer.info;
    // Under the same token, the server would take these rows for the ones that it has just stored.
    const token =
      this.#token && rowsWritten > 0 ? sql`${sql.id(TOKEN)} = ${`${this.#token}:${rowsWritten}`}` : undefined;
    return [own, token].filter((part) => part !== undefined);
  }
}

function cannotRewrite(): UsageError {
  return new UsageError(
    'These rows have aggregate states, or some lack a value whose default only the server knows. This statement ' +
      'cannot be rewritten for that. Use insert().',
  );
}
