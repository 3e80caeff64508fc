// Finds the value of a cell that has been read before by its bytes, so that no string is made and looked up for it.

const SLOTS = 1024;
const MAX_CELL_BYTES = 32;

/** The values of the first few hundred different short cells of a column. */
export class KnownCells {
  readonly #read: (cell: string) => unknown;
  readonly #cells = new Array<Uint8Array | undefined>(SLOTS).fill(undefined);
  readonly #values = new Array<unknown>(SLOTS).fill(undefined);

  /** `read` must give the same for a cell every time. */
  constructor(read: (cell: string) => unknown) {
    this.#read = read;
  }

  /** What `read` gives for these bytes of UTF-8. Nothing if they are too many, or another cell has their slot. */
  find(bytes: Buffer, start: number, end: number): unknown {
    const length = end - start;
    if (length > MAX_CELL_BYTES) return undefined;
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
    const slot = hash & (SLOTS - 1);
    const cell = this.#cells[slot] ?? this.#learn(slot, bytes.subarray(start, end));
    if (cell.length !== length) return undefined;
    for (let index = 0; index < length; index++) if (cell[index] !== bytes[start + index]) return undefined;
    return this.#values[slot];
  }

  #learn(slot: number, cell: Buffer): Uint8Array {
    this.#values[slot] = this.#read(cell.toString());
    return (this.#cells[slot] = Uint8Array.from(cell));
  }
}
