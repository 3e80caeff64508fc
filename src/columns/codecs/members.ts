// What Variant and Dynamic share: a discriminator for each row, then one column for each member with only its own rows.
import { ProtocolError } from '../../errors/index.js';
import type { Parse, Reader } from '../../wire/index.js';
import { type Codec, type Column, type ColumnParser, openAll } from '../codec.js';
import type { CodecContext } from '../context.js';
import { parseIndexes } from '../dictionary.js';
import { TypedValue } from '../values/typed.js';

/** The discriminator of NULL in a Variant. */
export const NULL_DISCRIMINATOR = 255;
/** The layout with one discriminator for each row. The other, compact one exists only on disk. */
export const BASIC_MODE = 0;

/** One of the types that a row may have. */
export interface Member {
  codec: Codec;
  /** The name that its values are labelled with, under `decode: { variant: 'typed' }`. */
  label: string | undefined;
  /** What precedes each of its values in the row encoding. */
  tag(): Uint8Array;
}

/** The member of this type, as the context wants it read. */
export function createMember(type: string, codec: Codec, context: CodecContext, tag: Member['tag']): Member {
  return { codec, label: context.decode.variant === 'typed' ? type : undefined, tag };
}

/** Reads one value of a member in the row encoding. */
export function readMemberRow({ codec, label }: Member, input: Reader): unknown {
  const value = codec.readRow(input);
  return label === undefined ? value : new TypedValue(label, value);
}

/** Reads a Variant's prefix. `nullTag` is the byte for NULL in the row encoding. */
export function* openVariant(members: readonly Member[], input: Reader, nullTag: number): Parse<ColumnParser> {
  const mode = yield* input.uint64();
  if (mode !== BASIC_MODE) throw new ProtocolError(`Unknown mode ${mode} of a Variant column.`);
  return yield* openMembers(members, input, 1, NULL_DISCRIMINATOR, nullTag);
}

/** Reads the members' prefixes. Discriminators take `width` bytes. */
export function* openMembers(
  members: readonly Member[],
  input: Reader,
  width: number,
  nullCode: number,
  nullTag: number,
): Parse<ColumnParser> {
  const codecs = members.map((member) => member.codec);
  const parsers = yield* openAll(codecs, input);
  return function* (input, rows) {
    const memberAt = yield* parseIndexes(input, rows, width);
    const counts = members.map(() => 0);
    // Each row's index in its member's column.
    const ranks = new Int32Array(rows);
    for (let row = 0; row < rows; row++) {
      const member = memberAt(row);
      if (member === nullCode) continue;
      if (member >= members.length) throw new ProtocolError(`A value is of member ${member} of ${members.length}.`);
      ranks[row] = counts[member]!++;
    }
    const columns: Column[] = [];
    for (const [member, parse] of parsers.entries()) columns.push(yield* parse(input, counts[member]!));

    return {
      writeRow(out, row) {
        const member = memberAt(row);
        if (member === nullCode) return out.uint8(nullTag);
        out.raw(members[member]!.tag());
        columns[member]!.writeRow(out, ranks[row]!);
      },
      slice(start, end) {
        const firsts = members.map(() => -1);
        const lasts = members.map(() => -1);
        for (let row = start; row < end; row++) {
          const member = memberAt(row);
          if (member === nullCode) continue;
          if (firsts[member]! < 0) firsts[member] = ranks[row]!;
          lasts[member] = ranks[row]!;
        }
        const found = columns.map((column, member) =>
          firsts[member]! < 0 ? [] : column.slice(firsts[member]!, lasts[member]! + 1),
        );
        const values = new Array<unknown>(end - start).fill(null);
        for (let row = start; row < end; row++) {
          const member = memberAt(row);
          if (member === nullCode) continue;
          const value = found[member]![ranks[row]! - firsts[member]!];
          const { label } = members[member]!;
          values[row - start] = label === undefined ? value : new TypedValue(label, value);
        }
        return values;
      },
    };
  };
}

/** How many of these rows each of the members has. */
export function countMembers(discriminators: Iterable<number>, members: number): number[] {
  const counts = new Array<number>(members).fill(0);
  for (const member of discriminators) if (member >= 0 && member < members) counts[member]!++;
  return counts;
}
