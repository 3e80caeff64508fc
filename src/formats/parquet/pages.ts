// The pages of one leaf of a Parquet file. The library's own reader makes the values of a whole row group at once, which
// can take gigabytes, and rounds decimals and times. So only its decoders are used, a page at a time.
import { readSync } from 'node:fs';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { ColumnMetaData, Compressors, PageHeader, SchemaElement } from 'hyparquet';
import { loadMethod, METHOD_CODES } from '../../protocol/index.js';
import { loadPeer, PACKAGES } from '../../runtime/index.js';
import { asBuffer, asDataView } from '../../wire/index.js';
import { HybridReader } from './hybrid.js';
import { buildDictionary, readDictionaryPage, type TakeValues, readPlainPage } from './page-values.js';
import type { SchemaPosition } from './schema-position.js';
import type { LeafReading } from './stored-values.js';

/** How the error for a missing package begins. */
export const NEED = 'Reading Parquet';

const HEADER_BYTES = 2 ** 12;
const MAX_PAGE_BYTES = 2 ** 30;
const MAX_PAGE_VALUES = 2 ** 27;

/** An open file, and the parts of the library that decode its pages. */
export type PageSource = Awaited<ReturnType<typeof loadDecoders>> & { fd: number; size: number };

/** The levels of a page's values, and the values that are not absent. */
export interface Page {
  count: number;
  repetitions: Uint8Array | undefined;
  definitions: Uint8Array | undefined;
  take: TakeValues;
}

/** Loads what pages with these codecs need. The library has Snappy, Node has gzip and Brotli, and the driver has ZSTD. */
export async function loadDecoders(codecs: ReadonlySet<string | undefined>): Promise<{
  column: typeof import('hyparquet/src/column.js');
  page: typeof import('hyparquet/src/datapage.js');
  compressors: Compressors;
  crc32(bytes: Buffer): number;
}> {
  const needsLz4 = codecs.has('LZ4') || codecs.has('LZ4_RAW');
  const lz4 = needsLz4
    ? await loadPeer<typeof import('hyparquet-compressors')>(
        'hyparquet-compressors',
        `${NEED} that is compressed with LZ4`,
      )
    : undefined;
  const zstd = codecs.has('ZSTD') ? await loadMethod(METHOD_CODES.zstd) : undefined;
  const crc = await PACKAGES.crc32().createCRC32();
  return {
    crc32: (bytes) => asBuffer(crc.init().update(bytes).digest('binary')).readInt32BE(),
    column: await loadPeer('hyparquet/src/column.js', NEED),
    page: await loadPeer('hyparquet/src/datapage.js', NEED),
    compressors: {
      ...lz4?.compressors,
      GZIP: (compressed, size) => gunzipSync(compressed, { maxOutputLength: size + 1 }),
      BROTLI: (compressed, size) => brotliDecompressSync(compressed, { maxOutputLength: size + 1 }),
      ZSTD: (compressed, size) =>
        zstd!.decompress(Buffer.concat([new Uint8Array(Uint32Array.of(size).buffer), compressed])),
    },
  };
}

/** Reads some bytes of the file. It is synchronous, since the next page may be needed in the middle of assembling a row. */
export function bytesAt({ fd, size }: Pick<PageSource, 'fd' | 'size'>, start: number, length: number): Buffer {
  if (!(start >= 0 && length >= 0 && start + length <= size)) throw new RangeError('an offset points outside the file');
  const bytes = Buffer.allocUnsafeSlow(length);
  if (readSync(fd, bytes, 0, length, start) < length) throw new RangeError('it was cut off while it was read');
  return bytes;
}

/** The pages of one leaf in one row group. */
export function* readPages(
  source: PageSource,
  chunk: ColumnMetaData,
  element: SchemaElement,
  place: SchemaPosition,
  reading: LeafReading,
): Iterable<Page> {
  const decompress = (bytes: Buffer, size: number): Buffer =>
    asBuffer(source.page.decompressPage(bytes, size, chunk.codec, source.compressors));
  let dictionary: ArrayLike<unknown> = [];
  let at = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  for (let left = Number(chunk.num_values); left > 0;) {
    const [header, start] = headerAt(source, at);
    const stored = bytesAt(source, start, header.compressed_page_size);
    at = start + stored.length;
    if (header.crc !== undefined && (header.crc | 0) !== source.crc32(stored))
      throw new RangeError(`a page of the column ${place.path.join('.')} does not match its checksum`);
    if (header.uncompressed_page_size > MAX_PAGE_BYTES)
      throw new RangeError('a page has more than 1 GiB, which is the limit');
    const {
      data_page_header: v1,
      data_page_header_v2: v2,
      dictionary_page_header: entries,
      uncompressed_page_size: size,
    } = header;
    const { num_values: count, encoding } = v1 ?? v2 ?? entries ?? { num_values: 0, encoding: 'PLAIN' };
    if (!(count >= 0 && count <= MAX_PAGE_VALUES)) throw new RangeError(`a page claims ${count} values`);
    if (entries)
      dictionary = buildDictionary(
        readPlainPage(source.page, decompress(stored, size), 'PLAIN', count, element, reading)(count),
      );
    if (!(v1 ?? v2) || count === 0) continue;

    const body = v2 ? stored : decompress(stored, size);
    const reader = { body, offset: 0 };
    const repetitions = readLevels(reader, count, place.repetition, v2?.repetition_levels_byte_length);
    const definitions = readLevels(reader, count, place.definition, v2?.definition_levels_byte_length);
    const isCompressed = v2 !== undefined && v2.is_compressed !== false && size > reader.offset;
    const bytes = isCompressed
      ? decompress(body.subarray(reader.offset), size - reader.offset)
      : body.subarray(reader.offset);
    const present = definitions ? countLevel(definitions, place.definition) : count;
    const take = encoding.endsWith('DICTIONARY')
      ? readDictionaryPage(bytes, present, dictionary)
      : readPlainPage(source.page, bytes, encoding, present, element, reading);
    left -= count;
    yield { count, repetitions, definitions, take };
  }
}

/** A header does not say how long it is. One with statistics of long strings is read again, with more bytes. */
function headerAt(source: PageSource, at: number, length: number = HEADER_BYTES): [PageHeader, end: number] {
  const reader = { view: asDataView(bytesAt(source, at, Math.min(length, source.size - at))), offset: 0 };
  const isAll = at + length >= source.size;
  try {
    const header = source.column.parquetHeader(reader);
    if (reader.offset < length || isAll) return [header, at + reader.offset];
  } catch (error) {
    if (isAll || length >= 2 ** 28) throw error;
  }
  return headerAt(source, at, length * 16);
}

/** In a page of the first version, levels have their length before them. In one of the second, its header has it. */
function readLevels(
  reader: { body: Buffer; offset: number },
  count: number,
  max: number,
  length?: number,
): Uint8Array | undefined {
  const hasPrefix = length === undefined && max > 0;
  const start = reader.offset + (hasPrefix ? 4 : 0);
  reader.offset = start + (hasPrefix ? reader.body.readUInt32LE(reader.offset) : (length ?? 0));
  if (max === 0) return undefined;
  return new HybridReader(reader.body.subarray(start, reader.offset), 32 - Math.clz32(max)).read(new Uint8Array(count));
}

/** How many of the levels are this one. */
export function countLevel(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let index = 0; index < levels.length; index++) count += Number(levels[index] === level);
  return count;
}
