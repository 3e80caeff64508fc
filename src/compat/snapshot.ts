// The values of an insert as they were at the call. The official client turns them into JSON at once, so a caller may
// clear or reuse them straight away. A copy is cheaper than that text, and our encoder can still read it.
import { hasToJson, parseJson } from '../columns/index.js';
import { binaryJson, isCopiedObject, JsonCopier } from './json-copier.js';
import { RowBatch } from './row-batch.js';

type Stringify = (value: unknown) => string;

/** A batch is tested and encoded while it is in the processor's cache. The first is short, since most inserts are. */
const [ROWS_IN_FIRST_BATCH, ROWS_IN_BATCH] = [64, 1024];
const ROWS_IN_CHUNK = 256;

/** Copies of values. */
export class Snapshot {
  readonly batches: RowBatch[] = [new RowBatch(ROWS_IN_FIRST_BATCH)];
  length: number = 0;
  readonly #copier = new JsonCopier();
  /** What the user's own `stringify` has made of each value. */
  readonly #texts: string[] = [];
  readonly #stringify: Stringify | undefined;
  #values: unknown[] | undefined;

  constructor(stringify: Stringify | undefined) {
    this.#stringify = stringify === JSON.stringify ? undefined : stringify;
  }

  /** About the size of the values as JSON. */
  get bytes(): number {
    return this.#copier.bytes;
  }

  /** Whether the values were given as text, of which they are only our reading. */
  get isText(): boolean {
    return this.#stringify !== undefined;
  }

  /** The copies. They are put together only when they are asked for, and after that none may be added. */
  get values(): unknown[] {
    return (this.#values ??= this.batches.flatMap((batch) => batch.rows()));
  }

  add(value: unknown): void {
    const copier = this.#copier;
    let batch = this.batches[this.batches.length - 1]!;
    if (batch.isFull) this.batches.push((batch = new RowBatch(ROWS_IN_BATCH)));
    this.length++;
    if (this.#stringify) return batch.addWhole(this.#addText(this.#stringify(value)));
    // An ordinary row is copied while it is taken apart. Any other value must be copied first, to see what it stands for.
    const isOrdinary = !hasToJson(value) && (Array.isArray(value) || isCopiedObject(value));
    const row = isOrdinary ? value : copier.copy(value, '', 0);
    const { bytes } = copier;
    if (Array.isArray(row)) batch.addArray(row, copier);
    else if (isOrdinary || isCopiedObject(row)) batch.addObject(row as never, copier);
    else batch.addWhole(row);
    copier.bytes = isOrdinary ? copier.bytes + 8 : bytes;
  }

  /** Forgets the first values, which have been stored. */
  drop(count: number): void {
    this.#values = count < this.length ? this.values.slice(count) : [];
    this.length -= count;
  }

  /** A snapshot for the next part of a stream, which begins with the same lines of header. */
  next(headerLines: number): Snapshot {
    const next = new Snapshot(this.#stringify);
    for (const line of this.batches[0]!.rows().slice(0, headerLines)) next.batches[0]!.addWhole(line);
    next.#texts.push(...this.#texts.slice(0, headerLines));
    next.length = headerLines;
    return next;
  }

  /** The bytes that the official client would send. */
  *chunks(): Iterable<Buffer> {
    const isBinary = this.#copier.exceedsJson;
    const spell = this.isText ? String : isBinary ? binaryJson : JSON.stringify;
    const items = this.isText ? this.#texts : this.values;
    for (let start = 0; start < items.length; start += ROWS_IN_CHUNK) {
      let text = '';
      for (const item of items.slice(start, start + ROWS_IN_CHUNK)) text += `${spell(item)}\n`;
      yield Buffer.from(text, isBinary ? 'latin1' : 'utf8');
    }
  }

  #addText(text: string): unknown {
    this.#copier.bytes += text.length;
    this.#texts.push(text);
    try {
      return parseJson(text);
    } catch {
      // The server takes more than strict JSON, and reports the rest itself.
      return null;
    }
  }
}
