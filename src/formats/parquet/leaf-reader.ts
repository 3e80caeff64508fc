import type { Page } from './pages.js';

/** Goes through the values of one leaf, across its pages and row groups. */
export class LeafReader {
  readonly #pages: Iterator<Page>;
  readonly #maxDefinition: number;
  #page: Page | undefined;
  #at: number = 0;
  #count: number = 0;

  constructor(pages: Iterable<Page>, maxDefinition: number) {
    this.#pages = pages[Symbol.iterator]();
    this.#maxDefinition = maxDefinition;
  }

  /** The repetition level of the next value. At the end of the file it is 0, as at the start of a row. */
  get repetition(): number {
    return this.#at < this.#count || this.#turnPage() ? this.#page!.repetitions![this.#at]! : 0;
  }

  /** The definition level of the next value. */
  get definition(): number {
    if (this.#at === this.#count && !this.#turnPage()) throw new RangeError('a column lacks rows');
    const { definitions } = this.#page!;
    return definitions ? definitions[this.#at]! : 0;
  }

  /** The next value, or null if it is absent. */
  next(): unknown {
    const isPresent = this.definition === this.#maxDefinition;
    this.#at++;
    return isPresent ? this.#page!.nextValue() : null;
  }

  #turnPage(): boolean {
    const step = this.#pages.next();
    if (step.done) return false;
    [this.#page, this.#at, this.#count] = [step.value, 0, step.value.count];
    return true;
  }
}
