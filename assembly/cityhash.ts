// CityHash128 as of version 1.0.2, the checksum of ClickHouse's compressed frames. Later versions give other values.
// AssemblyScript: `npm run generate` compiles it into src/protocol/compression/cityhash.generated.ts.

const K0: u64 = 0xc3a5c85c97cb3127;
const K1: u64 = 0xb492b66fbe98f273;
const K2: u64 = 0x9ae16a3b2f90404f;
const K3: u64 = 0xc949d7c7509e6557;
const K_FOLD: u64 = 0x9ddfea08eb382d69;

/** Hashes `size` bytes at `data`, at least 8, and stores the 16-byte result at `out`. */
export function hash(data: usize, size: usize, out: usize): void {
  if (size < 16) {
    hashShort(0, 0, load<u64>(data) ^ (<u64>size * K0), load<u64>(data + size - 8) ^ K1, out);
  } else if (size < 16 + 128) {
    hashShort(data + 16, size - 16, load<u64>(data) ^ K3, load<u64>(data, 8), out);
  } else {
    hashLong(data + 16, size - 16, load<u64>(data) ^ K3, load<u64>(data, 8), out);
  }
}

function scramble(value: u64): u64 {
  return value ^ (value >> 47);
}

/** Folds 128 bits into 64. */
function fold(low: u64, high: u64): u64 {
  return scramble((high ^ scramble((low ^ high) * K_FOLD)) * K_FOLD) * K_FOLD;
}

function hashTiny(data: usize, size: usize): u64 {
  if (size > 8) {
    const last = load<u64>(data + size - 8);
    return fold(load<u64>(data), rotr<u64>(last + size, size)) ^ last;
  }
  if (size >= 4) return fold(((<u64>load<u32>(data)) << 3) + size, load<u32>(data + size - 4));
  if (size == 0) return K2;
  const front = <u64>load<u8>(data) + ((<u64>load<u8>(data + (size >> 1))) << 8);
  const back = <u64>size + ((<u64>load<u8>(data + size - 1)) << 2);
  return scramble((front * K2) ^ (back * K3)) * K2;
}

function hashShort(data: usize, size: usize, a: u64, b: u64, out: usize): void {
  let c: u64, d: u64;
  if (size <= 16) {
    a = scramble(a * K1) * K1;
    c = b * K1 + hashTiny(data, size);
    d = scramble(a + (size >= 8 ? load<u64>(data) : c));
  } else {
    const end = data + size;
    c = fold(load<u64>(end - 8) + K1, a);
    d = fold(b + size, c + load<u64>(end - 16));
    a += d;
    for (let at = data; at + 16 < end; at += 16) {
      a = (a ^ (scramble(load<u64>(at) * K1) * K1)) * K1;
      c = (c ^ (scramble(load<u64>(at, 8) * K1) * K1)) * K1;
      b ^= a;
      d ^= c;
    }
  }
  a = fold(a, c);
  b = fold(d, b);
  store<u64>(out, a ^ b);
  store<u64>(out, fold(b, a), 8);
}

// 32 bytes and two seeds mix into two words. A function has one result, so each word has its own.
function mixLow(at: usize, seed: u64): u64 {
  return seed + load<u64>(at) + load<u64>(at, 8) + load<u64>(at, 16) + load<u64>(at, 24);
}

function mixHigh(at: usize, seed: u64, other: u64): u64 {
  const first = seed + load<u64>(at);
  const middle = first + load<u64>(at, 8) + load<u64>(at, 16);
  return rotr<u64>(other + first + load<u64>(at, 24), 21) + rotr<u64>(middle, 44) + first;
}

function hashLong(data: usize, size: usize, x: u64, y: u64, out: usize): void {
  let z = <u64>size * K1;
  let vLow = rotr<u64>(y ^ K1, 49) * K1 + load<u64>(data);
  let vHigh = rotr<u64>(vLow, 42) * K1 + load<u64>(data, 8);
  let wLow = rotr<u64>(y + z, 35) * K1 + x;
  let wHigh = rotr<u64>(x + load<u64>(data, 88), 53) * K1;

  const end = data + size;
  const bodyEnd = end - (size & 127);
  for (let at = data; at < bodyEnd; at += 64) {
    const nextZ = (rotr<u64>(x + y + vLow + load<u64>(at, 16), 37) * K1) ^ wHigh;
    y = (rotr<u64>(y + vHigh + load<u64>(at, 48), 42) * K1) ^ vLow;
    x = rotr<u64>(z ^ wLow, 33);
    z = nextZ;
    const vSeed = vHigh * K1;
    vLow = inline.always(mixLow(at, vSeed));
    vHigh = inline.always(mixHigh(at, vSeed, z + wLow));
    const wSeed = x + wHigh;
    wLow = inline.always(mixLow(at + 32, wSeed));
    wHigh = inline.always(mixHigh(at + 32, wSeed, y));
  }
  y += rotr<u64>(wLow, 37) * K0 + z;
  x += rotr<u64>(vLow + z, 49) * K0;

  // The tail is taken backwards, and its last piece may overlap the body.
  for (let at = end; at > bodyEnd;) {
    at -= 32;
    y = rotr<u64>(y - x, 42) * K0 + vHigh;
    wLow += load<u64>(at, 16);
    x = rotr<u64>(x, 49) * K0 + wLow;
    wLow += vLow;
    vHigh = mixHigh(at, vLow, vHigh);
    vLow = mixLow(at, vLow);
  }
  x = fold(x, vLow);
  y = fold(y, wLow);
  store<u64>(out, fold(x + vHigh, wHigh) + y);
  store<u64>(out, fold(x + wHigh, y + vHigh), 8);
}
