import { Readable } from 'node:stream';
import { isSet } from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { IterQueryResult } from '../results/index.js';
import { deferStreamError } from '../runtime/index.js';
import type { SourceActivity } from '../sessions/index.js';

/** Reads any iterable in runs of items that are at hand, so that only an async one costs promises. */
export class Source<Item> implements SourceActivity {
  state: SourceActivity['state'] = 'idle';
  pulls: number = 0;
  /** The items, if they were given as an array or a Set. This is a copy, so the caller may empty or refill its own. */
  readonly array: readonly Item[] | undefined;
  readonly #items: Iterable<Item> | AsyncIterable<unknown>;
  /** Whether each step of the async iterable is an array of items. */
  readonly #isBatched: boolean;
  #iterator: Iterator<Item> | AsyncIterator<unknown> | undefined;
  #peeked: Iterator<Item>[] = [];

  constructor(items: unknown, what: string, isBatched: boolean = false) {
    if (typeof items !== 'object' || items === null || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
      throw new UsageError(
        `${what} must come from an array, an iterable, an async iterable or a stream, not ${show(items)}.`,
      );
    }
    this.array = Array.isArray(items) || isSet(items) ? [...(items as Iterable<Item>)] : undefined;
    this.#items = this.array ?? (items as Iterable<Item> | AsyncIterable<unknown>);
    this.#isBatched = isBatched;
    deferStreamError(items);
  }

  /** A source of rows. Those of a streaming result come in its batches. */
  static ofRows(rows: unknown): Source<unknown> {
    return new Source(rows, 'Rows', rows instanceof IterQueryResult);
  }

  /** The first item, which stays in the source. */
  async peek(): Promise<Item | undefined> {
    for (let run; (run = await this.nextRun());) {
      const step = run.next();
      if (step.done) continue;
      this.#peeked = [[step.value].values(), run];
      return step.value;
    }
    return undefined;
  }

  /** The next run, or nothing at the end. The one before must have been read whole. */
  async nextRun(): Promise<Iterator<Item> | undefined> {
    if (this.#peeked.length > 0) return this.#peeked.shift();
    const items = this.#items;
    if (Symbol.iterator in items) return this.#iterator ? undefined : (this.#iterator = items[Symbol.iterator]());
    this.pulls++;
    try {
      this.state = 'asking';
      const answer = (this.#iterator ??= items[Symbol.asyncIterator]()).next();
      this.state = 'waiting';
      const { done, value } = await answer;
      return done ? undefined : this.#toRun(value);
    } finally {
      this.state = 'idle';
    }
  }

  /** Ends a generator and destroys a stream. Not awaited, since the source may be what hangs. */
  close(): void {
    if (this.#items instanceof Readable) this.#items.destroy();
    (async () => this.#iterator?.return?.())().catch(() => {});
  }

  #toRun(value: unknown): Iterator<Item> {
    if (!this.#isBatched) return [value as Item].values();
    if (Array.isArray(value)) return (value as Item[]).values();
    throw new UsageError("A result in the shape 'columns' goes to insertColumns.");
  }
}
