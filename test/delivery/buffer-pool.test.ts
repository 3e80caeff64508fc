import { expect, test } from 'vitest';
import { BufferPool } from '../../src/delivery/buffer-pool.js';

test("an inserter's block takes little more memory than it counts", () => {
  const slabs = new BufferPool();
  for (let size = 100_000; size < 1_500_000; size += 25_000)
    expect(slabs.copy(Buffer.alloc(size)).buffer.byteLength).toBeLessThan(size * 1.15);
});
