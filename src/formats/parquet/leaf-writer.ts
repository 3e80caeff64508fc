// One column of a Parquet file that holds plain values, as pages. The library's own writer makes an object for each
// string and goes over each value several times, which is too slow for an export.
import type { SchemaElement } from 'hyparquet-writer';
import { Writer } from '../../wire/index.js';
import type { SchemaPosition } from './schema-position.js';

/** The repetition or definition levels of a page, in Parquet's run-length encoding. */
class Levels {
  readonly #runs = new Writer();
  #level: number = 0;
  #count: number = 0;

  add(level: number): void {
    if (level !== this.#level) this.#endRun(level);
    this.#count++;
  }

  moveTo(out: Writer): void {
    this.#endRun(0);
    out.int32(this.#runs.length);
    this.#runs.moveTo(out);
  }

  #endRun(next: number): void {
    if (this.#count > 0) {
      this.#runs.varint(this.#count * 2);
      this.#runs.uint8(this.#level);
    }
    this.#level = next;
    this.#count = 0;
  }
}

/** Collects the values of one page. */
export class LeafWriter {
  readonly element: SchemaElement;
  readonly place: SchemaPosition;
  /** The values that are not absent, in the encoding PLAIN. A boolean takes a byte until the page is made. */
  readonly values = new Writer();
  /** How many values the page has, with the absent ones. */
  count: number = 0;
  readonly #repetitions: Levels | undefined;
  readonly #definitions: Levels | undefined;

  constructor(element: SchemaElement, place: SchemaPosition) {
    this.element = element;
    this.place = place;
    this.#repetitions = place.repetition > 0 ? new Levels() : undefined;
    this.#definitions = place.definition > 0 ? new Levels() : undefined;
  }

  /** Notes a value, or with a lower `definition` the lack of one. */
  mark(repetition: number, definition: number): void {
    this.count++;
    this.#repetitions?.add(repetition);
    this.#definitions?.add(definition);
  }

  /** Writes the body of the page, and starts the next. */
  moveTo(out: Writer): void {
    this.#repetitions?.moveTo(out);
    this.#definitions?.moveTo(out);
    this.count = 0;
    if (this.element.type !== 'BOOLEAN') return this.values.moveTo(out);
    const [flags, at] = [this.values.written, out.length];
    out.fill(0, Math.ceil(flags.length / 8));
    for (let index = 0; index < flags.length; index++) out.bytes[at + (index >> 3)]! |= flags[index]! << (index & 7);
    this.values.clear();
  }
}
