// The LZ4 block format, for where the native add-on cannot be loaded.
// AssemblyScript: `npm run generate` compiles it into src/protocol/compression/lz4.generated.ts.
//
// A block is a series of sequences: a token, literal bytes, and a match that repeats earlier output. The token's high half
// counts the literals and its low half the match; 15 in either means that more bytes follow. The last has no match.
// Copies go in steps of 16 bytes, so the caller leaves 32 spare bytes after both input and output.

const MIN_MATCH: usize = 4;
const MAX_OFFSET: usize = 65535;
/** The format ends in 5 literals, and begins no match in its last 12 bytes. */
const LAST_LITERALS: usize = 5;
const MATCH_MARGIN: usize = 12;
const HASH_BITS: u32 = 13;

/** Decompresses the block from `from` to `end` into the room from `start` to `limit`. Gives its size, or -1 if it is damaged. */
export function decompress(from: usize, end: usize, start: usize, limit: usize): i32 {
  let to = start;
  while (from < end) {
    const token = <usize>load<u8>(from++);
    let literals = token >> 4;
    if (literals == 15) {
      for (let more: usize = 255; more == 255; literals += more) {
        if (from == end || literals > limit) return -1;
        more = <usize>load<u8>(from++);
      }
    }
    if (literals > end - from || literals > limit - to) return -1;
    copyAhead(to, from, literals);
    from += literals;
    to += literals;
    if (from == end) return <i32>(to - start);

    if (end - from < 2) return -1;
    const offset = <usize>load<u16>(from);
    from += 2;
    let length = (token & 15) + MIN_MATCH;
    if (length == 15 + MIN_MATCH) {
      for (let more: usize = 255; more == 255; length += more) {
        if (from == end || length > limit) return -1;
        more = <usize>load<u8>(from++);
      }
    }
    if (offset == 0 || offset > to - start || length > limit - to) return -1;
    if (offset >= 8) copyAhead(to, to - offset, length);
    else repeat(to, offset, length);
    to += length;
  }
  return -1;
}

/** Compresses the bytes from `start` to `end` at `out`, and gives the block's size. `table` is 4 << HASH_BITS bytes of room. */
export function compress(start: usize, end: usize, out: usize, table: usize): i32 {
  memory.fill(table, 0, 4 << HASH_BITS);
  let to = out;
  let anchor = start;
  let at = start + 1;
  // Each miss lengthens the step, so that data which does not compress is passed over quickly.
  for (let misses: usize = 64; at + MATCH_MARGIN <= end;) {
    const slot = table + ((<usize>(((load<u64>(at) << 24) * 889523592379) >> (64 - HASH_BITS))) << 2);
    let match = start + <usize>load<u32>(slot);
    store<u32>(slot, <u32>(at - start));
    if (at - match > MAX_OFFSET || load<u32>(match) != load<u32>(at)) {
      at += misses++ >> 6;
      continue;
    }
    for (; at > anchor && match > start && load<u8>(at - 1) == load<u8>(match - 1); at--) match--;
    const extra = commonLength(at + MIN_MATCH, match + MIN_MATCH, end - LAST_LITERALS);
    to = writeLiterals(to, anchor, at - anchor, min<usize>(extra, 15));
    store<u16>(to, <u16>(at - match));
    to = writeRest(to + 2, extra);
    anchor = at += MIN_MATCH + extra;
    misses = 64;
  }
  return <i32>(writeLiterals(to, anchor, end - anchor, 0) - out);
}

/** Copies forwards, and up to 16 bytes too many. The source may overlap, if it lies 8 bytes back or more. */
function copyAhead(to: usize, from: usize, length: usize): void {
  const end = to + length;
  do {
    store<u64>(to, load<u64>(from));
    store<u64>(to, load<u64>(from, 8), 8);
    to += 16;
    from += 16;
  } while (to < end);
}

/** Repeats the last `offset` bytes, fewer than 8. Once there are 8 more, a multiple of the offset can be copied in words. */
function repeat(to: usize, offset: usize, length: usize): void {
  for (let index: usize = 0; index < 8; index++) store<u8>(to + index, load<u8>(to + index - offset));
  if (length > 8) copyAhead(to + 8, to + 8 - offset * ((offset + 7) / offset), length - 8);
}

function commonLength(at: usize, match: usize, limit: usize): usize {
  let length: usize = 0;
  for (; at + length < limit; length += 8) {
    const difference = load<u64>(at + length) ^ load<u64>(match + length);
    if (difference == 0) continue;
    length += <usize>(ctz(difference) >> 3);
    break;
  }
  return min(length, limit - at);
}

function writeLiterals(to: usize, from: usize, count: usize, matchBits: usize): usize {
  store<u8>(to, <u8>((min<usize>(count, 15) << 4) | matchBits));
  to = writeRest(to + 1, count);
  copyAhead(to, from, count);
  return to + count;
}

/** Writes what a token's four bits cannot hold of a count. */
function writeRest(to: usize, count: usize): usize {
  if (count < 15) return to;
  for (count -= 15; count >= 255; count -= 255) store<u8>(to++, 255);
  store<u8>(to, <u8>count);
  return to + 1;
}
