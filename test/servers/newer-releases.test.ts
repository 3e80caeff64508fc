// Types that releases after the embedded server have. Their bytes are laid out here by the specification of Native.
import { describe, expect, test } from 'vitest';
import { readColumn, sharedCodecs, writeColumn } from '../../src/columns/index.js';
import { typed } from '../../src/index.js';
import { parseNow, Reader, Writer } from '../../src/wire/index.js';
import { startProxyAsRelease } from '../support/proxy.js';
import { useServer } from '../support/server.js';

const server = useServer();

const uint64s = (...values) => Buffer.from(BigUint64Array.from(values, BigInt).buffer);
const float64s = (...values) => Buffer.from(Float64Array.from(values).buffer);

describe('MultiPoint', () => {
  // prettier-ignore
  const points = [[1, 2], [3, 4]];
  // Where the one row ends, all x, and then all y.
  const multiPoint = Buffer.concat([uint64s(2), float64s(1, 3), float64s(2, 4)]);
  // The mode, a discriminator for each row, and then the members in their order: Point is 3, and MultiPoint 6.
  const geometry = Buffer.concat([uint64s(0), Buffer.of(6, 255, 3), float64s(5), float64s(6), multiPoint]);

  test.each([
    ['MultiPoint', multiPoint, [points]],
    ['Geometry', geometry, [typed('MultiPoint', points), null, typed('Point', [5, 6])]],
  ])('is read and written as %s', (type, bytes, values) => {
    const codec = sharedCodecs({ release: 2608, decode: { variant: 'typed' } }, 'UTC').get('v', type);
    expect(parseNow(readColumn(codec, new Reader(bytes), values.length)).slice(0, values.length)).toEqual(values);
    const [builder, out] = [codec.builder(), new Writer()];
    for (const value of values) builder.push(value);
    writeColumn(builder, out);
    expect(out.written).toEqual(bytes);
  });

  test('is refused for the Geometry of an older server', async () => {
    await expect(server.stored('Geometry', [typed('MultiPoint', points)])).rejects.toThrow(
      'it has no member MultiPoint',
    );
  });
});

test('the range of Date32 follows the release of the server', async () => {
  const table = await server.table('v Date32');
  const rows = [{ v: '0000-01-01' }, { v: new Date('9999-12-31') }];
  await expect(server.client.insert(table, rows)).rejects.toThrow('the range is 1900-01-01 to 2299-12-31');

  const newer = server.connect({ port: (await startProxyAsRelease(server.port, '26.8')).port });
  await newer.insert(table, rows);
  const days = ['0000-01-01', '9999-12-31'].map((day) => String(new Date(day).getTime() / 86_400_000));
  expect(await server.lines(`SELECT toInt32(v) FROM ${table}`)).toEqual(days);
  await expect(newer.insert(table, [{ v: 2_932_897 }])).rejects.toThrow('the range is 0000-01-01 to 9999-12-31');
});
