// Delivers one batch of an inserter. Each of its rows ends as stored or as given up.
import type { InsertOptions } from '../config/index.js';
import { TableChangedError, type Target } from '../insert/index.js';
import { Attempts, type RetryPolicy, type Route } from './attempts.js';
import type { Batch } from './batch.js';
import { refusedRow } from './decide.js';
import type { DeliveryLog } from './delivery-log.js';
import type { FlushReport } from './options.js';
import { reencode } from './reencode.js';

/** The most statements that the search for refused rows adds to a batch. */
const MAX_SEARCH_STATEMENTS = 200;

/** Some rows of a batch, which are sent as one insert. */
export interface Part {
  batch: Batch;
  /** The index that each of its rows has in the whole batch, in rising order. */
  indexes: readonly number[];
  /** The range of indexes that it stands for, which its token names. */
  range: readonly [start: number, end: number];
  mayBeStored: boolean;
}

/** What a sender works with, and whom it reports to. */
export interface SenderContext {
  route: Route;
  policy: RetryPolicy;
  options: InsertOptions;
  onTableChanged(): void;
  onStored(report: FlushReport): void;
  onGivenUp(part: Part, error: unknown): Promise<void>;
}

/** Delivers one batch. */
export class BatchSender {
  readonly #context: SenderContext;
  readonly #attempts: Attempts;
  readonly #whole: Batch;
  readonly #log: DeliveryLog | undefined;
  #searchStatements: number = 0;

  constructor(batch: Batch, log: DeliveryLog | undefined, context: SenderContext) {
    this.#log = log;
    this.#whole = batch;
    this.#context = context;
    this.#attempts = new Attempts(context.route, context.policy);
  }

  /** Resolves when each of these rows was reported. */
  async run(indexes: readonly number[]): Promise<void> {
    const parts = await this.#resume(indexes);
    for (let part; (part = parts.shift());) {
      this.#attempts.startOver(part.mayBeStored);
      let next: Part | Part[] = part;
      while (!Array.isArray(next)) {
        const current: Part = next;
        // Rows that cannot be read back or encoded again must still be accounted for.
        next = await this.#attempt(current).catch((error: unknown) => this.#giveUp(current, error));
      }
      parts.unshift(...next);
    }
  }

  /** The parts as an earlier process has left them, each under the token that it had there. */
  async #resume(indexes: readonly number[]): Promise<Part[]> {
    const batch = this.#whole;
    const { sent = [], cuts = [] } = this.#log?.progress ?? {};
    let whole: Part = { batch, indexes, range: [0, batch.rows], mayBeStored: false };
    if (indexes.length < batch.rows) {
      const open = new Set(indexes);
      whole = { ...whole, batch: (await reencode(batch, (row) => open.has(row))).batch };
    }
    const bounds = [0, ...cuts.toSorted((a, b) => a - b), batch.rows];
    const parts = cuts.length === 0 ? [whole] : [];
    for (let at = 1; cuts.length > 0 && at < bounds.length; at++)
      parts.push(await this.#takeRange(whole, [bounds[at - 1]!, bounds[at]!]));
    return parts.map((part) => ({ ...part, mayBeStored: sent.includes(part.batch.token) }));
  }

  /** Makes one attempt. It gives the part to try again, or else those that take its place, if any. */
  async #attempt(part: Part): Promise<Part | Part[]> {
    const { options, onStored, onTableChanged } = this.#context;
    const [attempts, { batch }] = [this.#attempts, part];
    const { rows, bytes, token } = batch;
    if (rows === 0) return [];
    let error: unknown;
    try {
      const source = batch.source(options.columns, () => attempts.mayBeStored || this.#log?.onSending(token));
      const info = await attempts.insert(source, token, options);
      onStored({ rows, bytes, retries: attempts.retries, info });
      return [];
    } catch (thrown) {
      error = thrown;
    }
    const target = error instanceof TableChangedError ? error.target : undefined;
    const changed = target && (await reencode(batch, () => true, { target }));
    const namedRow = attempts.wasAsynchronous ? undefined : refusedRow(error);
    const step = await attempts.afterFailure(error, {
      ...{ rows, bytes, canSplit: rows > 1 && this.#searchStatements + 2 <= MAX_SEARCH_STATEMENTS },
      losesValues: !changed || changed.refused.length > 0 || dropsColumns(batch, target),
    });
    if (step === 'split') return this.#split(part, error, namedRow);
    if (step === 'give up') return this.#giveUp(part, error);
    if (step !== 'encode again' || !changed) return part;
    onTableChanged();
    const refused = new Set(changed.refused);
    if (refused.size > 0) await this.#giveUp(await takeRows(part, (row) => refused.has(row)), changed.error);
    return { ...part, batch: changed.batch, indexes: part.indexes.filter((_, row) => !refused.has(row)) };
  }

  async #giveUp(part: Part, error: unknown): Promise<[]> {
    await this.#context.onGivenUp({ ...part, mayBeStored: this.#attempts.mayBeStored }, error);
    return [];
  }

  async #split(part: Part, error: unknown, namedRow: number | undefined): Promise<Part[]> {
    const { indexes, range } = part;
    const isNamed = namedRow !== undefined && namedRow < indexes.length;
    if (isNamed && ++this.#searchStatements + 2 <= MAX_SEARCH_STATEMENTS) {
      const others = await takeRows(part, (row) => row !== namedRow);
      await this.#giveUp(await takeRows(part, (row) => row === namedRow), error);
      return [others];
    }
    // With the last statements of the search, at least the rows before the named one are saved.
    this.#searchStatements += 2;
    const cut = indexes[(isNamed && namedRow) || indexes.length >> 1]!;
    const halves = [await this.#takeRange(part, [range[0], cut]), await this.#takeRange(part, [cut, range[1]])];
    this.#log?.onCut(cut);
    return halves;
  }

  async #takeRange(part: Part, [start, end]: Part['range']): Promise<Part> {
    const isInside = (row: number): boolean => part.indexes[row]! >= start && part.indexes[row]! < end;
    return { ...(await takeRows(part, isInside, `${this.#whole.token}/${start}-${end}`)), range: [start, end] };
  }
}

async function takeRows(part: Part, isTaken: (row: number) => boolean, token?: string): Promise<Part> {
  const { batch, refused, error } = await reencode(part.batch, isTaken, { token });
  if (refused.length > 0) throw error;
  return { ...part, batch, indexes: part.indexes.filter((_, row) => isTaken(row)) };
}

/** Whether the rows have values for a column that the target lacks, which `ignoreUnknownKeys` would drop without a word. */
function dropsColumns({ target: { columns }, chunks }: Batch, target: Target): boolean {
  const names = new Set(target.columns.map(({ name }) => name));
  return columns.some(
    ({ name }, column) => !names.has(name) && chunks.some(({ block }) => block.presence[column] !== 'none'),
  );
}
