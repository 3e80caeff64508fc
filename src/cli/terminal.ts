// Data must not act on the terminal that shows it.
import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

/** Control characters but the tab and the line feed, and those that turn the direction of text round. */
const CONTROLS = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** The text with its control characters spelt as JSON spells them. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Prints a line on stderr. */
export function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

/** Standard output for text. A pipe gets it as it is, and a terminal as {@link printable} makes it. */
export function textOutput(): NodeJS.WritableStream {
  const { stdout } = process;
  const decoder = new StringDecoder();
  return new Writable({
    write(chunk: Buffer, _, done) {
      stdout.write(stdout.isTTY ? printable(decoder.write(chunk)) : chunk, done);
    },
  });
}
