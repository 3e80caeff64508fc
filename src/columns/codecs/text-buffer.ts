import { SHORT_TEXT, VIEW_MARGIN, Writer, writeText } from '../../wire/index.js';

/** More bytes than the text of any value with a fixed width takes. */
const CELL_BYTES = 64;

/** Collects the text of a file as UTF-8. Joining strings would make so much garbage that it would dominate an export. */
export class TextBuffer extends Writer {
  /** Up to here there is room for a cell. */
  #limit: number = -1;

  text(text: string): void {
    const { length } = text;
    const at = this.reserve(length * 3);
    const { bytes } = this;
    let seen = length <= SHORT_TEXT ? 0 : 0x80;
    if (seen === 0) for (let index = 0; index < length; index++) seen |= bytes[at + index] = text.charCodeAt(index);
    this.length = at + (seen < 0x80 ? length : writeText(bytes, text, at, length * 3));
  }

  /** Keeps the bytes before a position, and makes room there for a value with a fixed width and `count` more bytes. */
  makeRoom(at: number, count: number = 0): void {
    if (at + count <= this.#limit) return;
    this.length = at;
    this.reserve(count + CELL_BYTES);
    this.#limit = this.bytes.length - CELL_BYTES - VIEW_MARGIN;
  }

  /** Writes text at a position, and gives where it ends. */
  textAt(at: number, text: string): number {
    this.length = at;
    this.text(text);
    return this.length;
  }
}
