// What one insert knows of its table, and where that knowledge came from.
import type { WriteRules } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { codecsFor, type InsertHeader } from '../execution/index.js';
import type { InsertParts, Statement } from '../sql/index.js';
import type { ColumnChoice } from './block-source.js';
import type { InsertCall } from './insert-call.js';
import { describe, hasColumns, type Schema, SchemaCache, schemaFromHeader } from './schema.js';
import { createTarget, type Target, writableColumns } from './target.js';

/** The table of an insert. Its schema comes from the cache, from `DESCRIBE`, or from the server's reply to an INSERT. */
export class InsertTable {
  /** Absent if the user's statement is too elaborate to be written again. */
  readonly parts: InsertParts | undefined;
  choice: ColumnChoice;
  schema: Schema | undefined;
  /** Whether the server has given the schema during this call. If not, it comes from the cache and may be out of date. */
  isFresh: boolean = false;
  readonly #call: InsertCall;
  readonly #rules: WriteRules;
  readonly #cache: SchemaCache;
  /** Only the statement as it was sent has the values of the placeholders in its settings. */
  #sentStatement: Statement | undefined;

  constructor(call: InsertCall, parts: InsertParts | undefined, choice: ColumnChoice, rules: WriteRules) {
    this.parts = parts;
    this.choice = choice;
    this.#call = call;
    this.#rules = rules;
    this.#cache = SchemaCache.of(call.connections, call.session);
    this.schema = parts && this.#cache.get(parts.table);
  }

  /** Whether the schema is known, with the default of each column. A header alone does not have those. */
  get hasDefaults(): boolean {
    return this.schema?.every(({ expression }) => expression !== undefined) ?? false;
  }

  get ageMs(): number {
    return this.#cache.ageMs(this.parts!.table);
  }

  async describe(): Promise<void> {
    const { connections, signal, job } = this.#call;
    this.#remember(await describe(connections, this.parts!.table, signal, job.options.params));
    await this.#call.connect();
  }

  forget(): void {
    this.#remember(undefined);
  }

  /**
   * Takes the schema from the reply to a plain INSERT, and says whether that is enough to encode the rows.
   * `listsChoice` says that the statement stands for all columns that the rows fill, and not only those that have values.
   */
  learn(header: InsertHeader, listsChoice: boolean): boolean {
    const known = header.table ?? (this.isFresh ? this.schema : undefined);
    const agrees = hasColumns(known ?? [], header.columns);
    this.#sentStatement = header.request.statement;
    this.#remember(agrees ? known : undefined);
    if (!listsChoice) return agrees;
    this.choice = header.columns.map(({ name }) => name);
    // With `input()` in the user's statement, the header describes that function and not the table.
    this.schema ??= schemaFromHeader(header);
    return true;
  }

  /** The columns that the rows fill, by what is known of the table now. */
  target(): Target {
    const { job, session } = this.#call;
    const [schema, { choice }] = [this.schema!, this];
    const byName = new Map(schema.map((column) => [column.name, column]));
    const columns =
      typeof choice === 'string' ? writableColumns(schema) : choice.flatMap((name) => byName.get(name) ?? []);
    if (typeof choice !== 'string' && columns.length < choice.length) throw new TableChangedError();
    const codecs = codecsFor({ ...job, statement: this.#sentStatement ?? job.statement }, session, this.#rules);
    return createTarget(columns, schema, codecs, session.connection.hello.revision);
  }

  #remember(schema: Schema | undefined): void {
    this.schema = schema;
    this.isFresh = schema !== undefined;
    if (this.parts) this.#cache.set(this.parts.table, schema);
  }
}

/** The error for a table that no longer has the columns for which rows were encoded. */
export class TableChangedError extends UsageError {
  /** The columns that it has now, if they are known. */
  readonly target: Target | undefined;

  constructor(target?: Target) {
    super('The columns of the table were changed while this insert ran. Run it again.');
    Object.defineProperty(this, 'target', { value: target, enumerable: false });
  }
}
