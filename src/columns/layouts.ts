// The layouts in which the server may send any type. Each wraps a codec, and changes only how it is read.
import { ProtocolError } from '../errors/index.js';
import { type Parse, parseNow, Reader } from '../wire/index.js';
import { type Codec, type Column, readColumn, toColumnValues } from './codec.js';
import { Dictionary, parseIndexes } from './dictionary.js';

type Layout = (codec: Codec) => Codec;

const NULL_COLUMN: Column = { slice: () => [null], writeRow: (out) => out.uint8(1) };
const plain: Layout = (codec) => codec;
const SINGLE_LAYOUTS: Record<number, Layout | undefined> = { 0: plain, 1: sparse, 4: replicated };
const COMBINED = 5;
const COMBINED_LAYOUTS: Record<number, Layout | undefined> = { 0: plain, 1: sparse, 3: replicated };

/** Reads the kind bytes that follow a column's type, and gives the codec for what they declare. */
export function* readLayout(codec: Codec, input: Reader): Parse<Codec> {
  const layouts: Layout[] = [];
  const kind = yield* input.uint8();
  if (kind !== COMBINED) layouts.push(findLayout(kind, SINGLE_LAYOUTS));
  else
    for (let left = yield* input.uint8(); left > 0; left--)
      layouts.push(findLayout(yield* input.uint8(), COMBINED_LAYOUTS));
  const inner = codec.withElements ? yield* codec.withElements((element) => readLayout(element, input)) : codec;
  return layouts.reduce((wrapped, layout) => layout(wrapped), inner);
}

function findLayout(kind: number, known: Record<number, Layout | undefined>): Layout {
  const layout = known[kind];
  if (layout) return layout;
  throw new ProtocolError(`A column has serialization kind ${kind}, which servers send only to each other.`);
}

/** Each distinct row once, and an index for each row. JOINs make these. */
function replicated(codec: Codec): Codec {
  return {
    ...codec,
    *open(input) {
      const parseValues = yield* codec.open(input);
      return function* (input, rows) {
        const declared = yield* input.varint();
        if (declared !== rows) throw new ProtocolError(`A replicated column has ${declared} rows, its block ${rows}.`);
        const indexAt = yield* parseIndexes(input, rows, yield* input.uint8());
        const size = yield* input.count('values in a column');
        const entries = yield* parseValues(input, size);
        const dictionary = new Dictionary(entries, size);
        return {
          writeRow: (out, row) => entries.writeRow(out, indexAt(row)),
          slice(start, end) {
            const values = new Array<unknown>(end - start);
            for (let row = start; row < end; row++) values[row - start] = dictionary.at(indexAt(row));
            return toColumnValues(codec, values);
          },
        };
      };
    },
  };
}

/** Only the values that are not the default, and where they are. MergeTree stores columns of mostly defaults so. */
function sparse(codec: Codec): Codec {
  return {
    ...codec,
    *open(input) {
      const parseValues = yield* (codec.nonNull ?? codec).open(input);
      return function* (input, rows) {
        const positions = yield* readPositions(input, rows);
        const stored = yield* parseValues(input, positions.length);
        const zero = codec.nonNull ? NULL_COLUMN : zeroColumn(codec);
        const defaults = new Dictionary(zero, 1);
        return {
          writeRow(out, row) {
            const index = countBelow(positions, row);
            if (positions[index] !== row) return zero.writeRow(out, 0);
            if (codec.nonNull) out.uint8(0);
            stored.writeRow(out, index);
          },
          slice(start, end) {
            const first = countBelow(positions, start);
            const found = stored.slice(first, countBelow(positions, end));
            const values = new Array<unknown>(end - start);
            for (let row = start, next = 0; row < end; row++) {
              values[row - start] = positions[first + next] === row ? found[next++] : defaults.at(0);
            }
            return toColumnValues(codec, values);
          },
        };
      };
    },
  };
}

/** Each varint counts the defaults before a value. The last has bit 62 set, and no value after it. */
function* readPositions(input: Reader, rows: number): Parse<number[]> {
  const positions: number[] = [];
  for (let row = 0; row <= rows; row++) {
    const start = input.position;
    const gap = yield* input.varint();
    if (gap < 2 ** 62) {
      positions.push((row += gap));
      continue;
    }
    // A double cannot hold both the flag and the count, so the count is read again from its own bytes.
    for (let index = 0; index < 7; index++) row += (input.bytes[start + index]! & 0x7f) * 128 ** index;
    if (row === rows) return positions;
    break;
  }
  throw new ProtocolError(`The offsets of a sparse column do not add up to its ${rows} rows.`);
}

/** A column of one default: for every type that can be sparse, that is what zero bytes decode to. */
function zeroColumn(codec: Codec): Column {
  const zeros = new Reader();
  const parser = readColumn(codec, zeros, 1);
  for (let size = 64; size <= 2 ** 24; size *= 2) {
    zeros.append(new Uint8Array(size));
    const step = parser.next();
    if (step.done) return step.value;
  }
  return parseNow(parser);
}

function countBelow(sorted: readonly number[], limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
