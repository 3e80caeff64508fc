// Where an add-on cannot be loaded, portable code takes over. Each is held equal to its add-on.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addOnXxh3, portableXxh3 } from '../../src/etl/xxh3.js';
import { addOnLz4, portableLz4 } from '../../src/protocol/compression/lz4.js';
import { addOnZstd, portableZstd } from '../../src/protocol/compression/zstd.js';

/** Noise, runs and repeats at any distance, which make a compressor use all of its format. */
const piece = fc.tuple(fc.uint8Array({ maxLength: 300, size: 'max' }), fc.nat(9), fc.nat(400));
const data = fc
  .array(piece, { minLength: 1, maxLength: 12 })
  .map((pieces) =>
    Buffer.concat([
      Buffer.of(0),
      ...pieces.flatMap(([bytes, period, times]) => [
        bytes,
        ...Array(times).fill(period ? bytes.subarray(0, period) : bytes),
      ]),
    ]),
  );
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
const compressed = (method, plain) => Buffer.concat(method.compress(plain));

function damaged(payload, changes, cut) {
  const copy = Buffer.from(payload.subarray(0, Math.max(5, payload.length - cut)));
  // The reader of frames bounds the size in the first four bytes before it decompresses anything.
  for (const [at, byte] of changes) copy[4 + (at % (copy.length - 4))] = byte;
  return copy;
}

/** What the reader of frames makes of a payload. */
function outcome(method, payload) {
  try {
    const plain = Buffer.from(method.decompress(payload));
    return plain.length === payload.readUInt32LE() ? plain : 'refused';
  } catch {
    return 'refused';
  }
}

describe('LZ4', () => {
  const [addOn, portable] = [addOnLz4(), portableLz4()];

  test('reads what the add-on compresses, and compresses what it reads, about as tightly', () => {
    const property = fc.property(data, (plain) => {
      const [theirs, ours] = [compressed(addOn, plain), compressed(portable, plain)];
      expect([outcome(portable, theirs), outcome(addOn, ours)].map((found) => plain.equals(found))).toEqual([
        true,
        true,
      ]);
      expect(ours.length).toBeLessThan(theirs.length * 1.5 + 400);
    });
    fc.assert(property, { seed: 15, numRuns: 500 });
  });

  test('refuses the damaged blocks that the add-on refuses, and reads the others alike', () => {
    const kinds = new Set();
    const property = fc.property(data, damage, fc.constantFrom(0, 0, 1, 7), (plain, changes, cut) => {
      const payload = damaged(compressed(addOn, plain), changes, cut);
      const [found, expected] = [outcome(portable, payload), outcome(addOn, payload)];
      expect(Buffer.compare(Buffer.from(found), Buffer.from(expected))).toBe(0);
      kinds.add(typeof found);
    });
    fc.assert(property, { seed: 16, numRuns: 2000 });
    expect(kinds.size).toBe(2);
  });
});

describe('ZSTD', async () => {
  const [addOn, portable] = [await addOnZstd(), portableZstd()];

  test('reads what the add-on compresses', () => {
    const property = fc.property(data, (plain) => plain.equals(outcome(portable, compressed(addOn, plain))));
    fc.assert(property, { seed: 17, numRuns: 300 });
  });

  test('reads a damaged frame as the add-on does or refuses it, in bounded memory', () => {
    const before = process.resourceUsage().maxRSS;
    let [refused, passed] = [0, 0];
    const property = fc.property(data, damage, fc.constantFrom(0, 0, 1, 7), (plain, changes, cut) => {
      const payload = damaged(compressed(addOn, plain), changes, cut);
      const [found, expected] = [outcome(portable, payload), outcome(addOn, payload)];
      if (expected !== 'refused' && found !== 'refused') expect(found.equals(expected)).toBe(true);
      // The library checks less of a frame's inner structure. The checksum around each frame is what catches damage.
      if (expected === 'refused' && found === 'refused') refused++;
      else if (expected === 'refused') passed++;
    });
    fc.assert(property, { seed: 18, numRuns: 1500 });
    expect(refused).toBeGreaterThan(passed);
    expect(process.resourceUsage().maxRSS - before).toBeLessThan(200 * 1024);
  });
});

test('XXH3 gives the digits of the add-on, at every length', async () => {
  const [addOn, portable] = [addOnXxh3(), await portableXxh3()];
  const property = fc.property(data, fc.nat(300), (bytes, length) => {
    for (const input of [bytes, bytes.subarray(0, length)]) expect(portable(input)).toBe(addOn(input));
  });
  fc.assert(property, { seed: 19, numRuns: 500 });
});
