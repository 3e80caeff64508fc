import { countLevel, type Page } from './pages.js';

/** How many values {@link LeafReader.next} has a page make at once. */
const WINDOW_VALUES = 256;

/** Goes through the values of one leaf, across its pages and row groups: either with `next` or with `take`. */
export class LeafReader {
  readonly #pages: Iterator<Page>;
  readonly #maxDefinition: number;
  #page: Page | undefined;
  #at: number = 0;
  #count: number = 0;
  #window: ArrayLike<unknown> = [];
  #windowAt: number = 0;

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
    const { definitions } = this.#pageWithValues();
    return definitions ? definitions[this.#at]! : 0;
  }

  /** The next value, or null if it is absent. */
  next(): unknown {
    const isPresent = this.definition === this.#maxDefinition;
    this.#at++;
    if (!isPresent) return null;
    if (this.#windowAt === this.#window.length) {
      this.#window = this.#page!.take(WINDOW_VALUES);
      this.#windowAt = 0;
    }
    return this.#window[this.#windowAt++];
  }

  /** What `count` calls of {@link next} would give. */
  take(count: number): ArrayLike<unknown> {
    const first = this.#takeFromPage(count);
    if (first.length === count) return first;
    const values = Array.from(first);
    while (values.length < count) values.push(...Array.from(this.#takeFromPage(count - values.length)));
    return values;
  }

  #takeFromPage(wanted: number): ArrayLike<unknown> {
    const page = this.#pageWithValues();
    const count = Math.min(wanted, this.#count - this.#at);
    const levels = page.definitions?.subarray(this.#at, this.#at + count);
    this.#at += count;
    const present = page.take(levels ? countLevel(levels, this.#maxDefinition) : count);
    if (!levels || present.length === count) return present;
    const values = new Array<unknown>(count);
    for (let row = 0, next = 0; row < count; row++)
      values[row] = levels[row] === this.#maxDefinition ? present[next++] : null;
    return values;
  }

  #pageWithValues(): Page {
    if (this.#at === this.#count && !this.#turnPage()) throw new RangeError('a column lacks rows');
    return this.#page!;
  }

  #turnPage(): boolean {
    const step = this.#pages.next();
    if (step.done) return false;
    [this.#page, this.#at, this.#count] = [step.value, 0, step.value.count];
    return true;
  }
}
