// Delivers one batch of an inserter. Each of its rows ends as stored or as given up.
import type { InsertOptions } from '../config/index.js';
import { TableChangedError, type Target } from '../insert/index.js';
import { Attempts, type RetryPolicy, type Route } from './attempts.js';
import type { Batch } from './batch.js';
import { refusedRow } from './decide.js';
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
  onStored(part: Part, report: FlushReport): void;
  onGivenUp(part: Part, error: unknown): Promise<void>;
}

/** Delivers one batch. */
export class BatchSender {
  readonly #context: SenderContext;
  readonly #attempts: Attempts;
  readonly #whole: Batch;
  #searchStatements: number = 0;

  constructor(batch: Batch, context: SenderContext) {
    this.#whole = batch;
    this.#context = context;
    this.#attempts = new Attempts(context.route, context.policy);
  }

  /** Resolves when each row was reported. */
  async run(): Promise<void> {
    const batch = this.#whole;
    const indexes = Array.from({ length: batch.rows }, (_, index) => index);
    const parts: Part[] = [{ batch, indexes, range: [0, batch.rows], mayBeStored: false }];
    for (let part; (part = parts.shift());) parts.unshift(...(await this.#send(part)));
  }

  /** Gives the parts that take the place of this one, if it had to be split. */
  async #send(first: Part): Promise<Part[]> {
    const { options, onStored, onTableChanged } = this.#context;
    const attempts = this.#attempts;
    attempts.startOver(first.mayBeStored);
    for (let part = first; part.batch.rows > 0;) {
      const { batch } = part;
      const { rows, bytes } = batch;
      let error: unknown;
      try {
        const info = await attempts.insert(batch.source(options.columns), batch.token, options);
        onStored(part, { rows, bytes, retries: attempts.retries, info });
        break;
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
      part = { ...part, mayBeStored: attempts.mayBeStored };
      if (step === 'split') return this.#split(part, error, namedRow);
      if (step === 'give up') return this.#context.onGivenUp(part, error).then(() => []);
      if (step !== 'encode again' || !changed) continue;
      onTableChanged();
      const refused = new Set(changed.refused);
      if (refused.size > 0)
        await this.#context.onGivenUp(await takeRows(part, (row) => refused.has(row)), changed.error);
      part = { ...part, batch: changed.batch, indexes: part.indexes.filter((_, row) => !refused.has(row)) };
    }
    return [];
  }

  async #split(part: Part, error: unknown, namedRow: number | undefined): Promise<Part[]> {
    const { indexes, range } = part;
    const isNamed = namedRow !== undefined && namedRow < indexes.length;
    if (isNamed && ++this.#searchStatements + 2 <= MAX_SEARCH_STATEMENTS) {
      await this.#context.onGivenUp(await takeRows(part, (row) => row === namedRow), error);
      return [await takeRows(part, (row) => row !== namedRow)];
    }
    // With the last statements of the search, at least the rows before the named one are saved.
    this.#searchStatements += 2;
    const cut = indexes[(isNamed && namedRow) || indexes.length >> 1]!;
    return [await this.#takeRange(part, [range[0], cut]), await this.#takeRange(part, [cut, range[1]])];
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
