// An open Parquet file. The library decodes its pages, and is kept from turning values into forms that lose something.
import { type FileHandle, open } from 'node:fs/promises';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { AsyncBuffer, Compressors, FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { UTF8 } from '../../columns/index.js';
import { ClickHouseError } from '../../errors/index.js';
import { loadMethod, METHOD_CODES } from '../../protocol/index.js';
import { loadPeer } from '../../runtime/index.js';
import { bufferOf } from '../../wire/index.js';
import { FileError } from '../file-error.js';
import type { Input } from '../input.js';

type Library = typeof import('hyparquet');

/** The rows that are decoded at once, in a file that says where its pages are. Otherwise a whole row group is. */
const WINDOW_ROWS = 2 ** 17;
const NEED = 'Reading Parquet';

/** Some rows of some columns. */
export interface ParquetWindow {
  firstRow: number;
  columns: ArrayLike<unknown>[];
}

/** A file whose footer has been read. */
export class ParquetFile {
  readonly metadata: FileMetaData;
  /** The columns, as the file describes them. */
  readonly columns: SchemaTree[];
  readonly #library: Library;
  readonly #input: Input;
  readonly #bytes: AsyncBuffer;

  private constructor(library: Library, input: Input, bytes: AsyncBuffer, metadata: FileMetaData) {
    this.metadata = metadata;
    this.columns = library.parquetSchema(metadata).children;
    this.#library = library;
    this.#input = input;
    this.#bytes = bytes;
  }

  /** The file stays open until the input is closed. */
  static async open(input: Input): Promise<ParquetFile> {
    const library = await loadPeer<Library>('hyparquet', NEED);
    const handle = await open(await input.seekable());
    input.onClose(() => handle.close());
    const bytes = await bytesOf(handle);
    return decoding(input, async () => {
      const metadata = await library.parquetMetadataAsync(bytes, { geoparquet: false });
      return new ParquetFile(library, input, bytes, metadata);
    });
  }

  /**
   * The values of these columns. A leaf gives what is stored, and one in `texts` gives text where that is UTF-8.
   * A group gives an object whose keys are the indexes of its fields, and a standard list gives an array.
   */
  async *read(columns: SchemaTree[], texts: ReadonlySet<SchemaTree>): AsyncIterable<ParquetWindow> {
    const { ranges, readColumn } = await decoding(this.#input, async () =>
      this.#library.parquetScan({
        file: this.#bytes,
        metadata: bareMetadata(this.metadata, this.columns, texts),
        compressors: await compressorsFor(this.metadata),
        utf8: false,
        parsers: { stringFromBytes: textOf, timestampFromNanoseconds: (nanos) => nanos },
      }),
    );
    const hasPageIndex = this.metadata.row_groups.every((group) =>
      group.columns.every((chunk) => chunk.offset_index_offset),
    );
    for (const range of ranges) {
      const step = hasPageIndex ? WINDOW_ROWS : Infinity;
      for (let rowStart = range.rowStart; rowStart < range.rowEnd; rowStart += step) {
        const rowEnd = Math.min(rowStart + step, range.rowEnd);
        const window: ParquetWindow = { firstRow: rowStart, columns: [] };
        for (const node of columns) {
          const values = await decoding(this.#input, () =>
            readColumn({ column: String(this.columns.indexOf(node)), rowStart, rowEnd }),
          );
          if (values.length !== rowEnd - rowStart) throw damaged(this.#input, new RangeError('a column lacks rows'));
          window.columns.push(values);
        }
        this.#input.bytes = Math.round((this.#bytes.byteLength * rowEnd) / Number(this.metadata.num_rows));
        yield window;
      }
    }
    this.#input.bytes = this.#bytes.byteLength;
  }
}

/** Whether the node is a list with a repeated group between it and its element, as all writers of today make it. */
export function isStandardList({ element, children: [list, ...others] }: SchemaTree): boolean {
  const isList = element.converted_type === 'LIST' || element.logical_type?.type === 'LIST';
  const isOldStyle = list?.element.name === 'array' || list?.element.name === `${element.name}_tuple`;
  return (
    isList &&
    others.length === 0 &&
    list?.element.repetition_type === 'REPEATED' &&
    list.children.length === 1 &&
    !isOldStyle
  );
}

/** Text, or bytes that are not UTF-8. */
export function textOf(given: Uint8Array): string | Buffer {
  const bytes = bufferOf(given);
  return UTF8.decode(bytes, 0, bytes.length) ?? bytes;
}

/** With its annotations the library would round decimals and times, and make a Map an object, which reorders keys. */
function bareMetadata(metadata: FileMetaData, columns: SchemaTree[], texts: ReadonlySet<SchemaTree>): FileMetaData {
  const [schema, paths] = [[metadata.schema[0]!], [] as string[][]];
  const visit = (node: SchemaTree, path: string[]): void => {
    const { type, type_length, repetition_type, num_children, converted_type, logical_type } = node.element;
    const element: SchemaElement = { name: path.at(-1)!, type, type_length, repetition_type, num_children };
    if (logical_type?.type === 'INTEGER' || logical_type?.type === 'FLOAT16') element.logical_type = logical_type;
    if (converted_type?.startsWith('UINT')) element.converted_type = converted_type;
    if (texts.has(node)) element.converted_type = 'UTF8';
    if (isStandardList(node)) element.converted_type = 'LIST';
    schema.push(element);
    if (node.children.length === 0) paths.push(path);
    node.children.forEach((child, index) => visit(child, [...path, String(index)]));
  };
  columns.forEach((node, index) => visit(node, [String(index)]));
  const row_groups = metadata.row_groups.map((group) => ({
    ...group,
    columns: group.columns.map((chunk, index) => ({
      ...chunk,
      meta_data: { ...chunk.meta_data!, path_in_schema: paths[index]! },
    })),
  }));
  return { ...metadata, schema, row_groups };
}

/** The library has Snappy, Node has gzip and Brotli, and the driver has ZSTD. Only LZ4 needs another package. */
async function compressorsFor({ row_groups }: FileMetaData): Promise<Compressors> {
  const codecs = new Set(row_groups.flatMap(({ columns }) => columns.map((chunk) => chunk.meta_data?.codec)));
  const others =
    codecs.has('LZ4') || codecs.has('LZ4_RAW')
      ? await loadPeer<typeof import('hyparquet-compressors')>(
          'hyparquet-compressors',
          `${NEED} that is packed with LZ4`,
        )
      : undefined;
  const zstd = codecs.has('ZSTD') ? await loadMethod(METHOD_CODES.zstd) : undefined;
  return {
    ...others?.compressors,
    GZIP: (packed, size) => gunzipSync(packed, { maxOutputLength: size + 1 }),
    BROTLI: (packed, size) => brotliDecompressSync(packed, { maxOutputLength: size + 1 }),
    ZSTD: (packed, size) => zstd!.unpack(Buffer.concat([new Uint8Array(Uint32Array.of(size).buffer), packed])),
  };
}

async function bytesOf(handle: FileHandle): Promise<AsyncBuffer> {
  const { size } = await handle.stat();
  return {
    byteLength: size,
    async slice(start, end = size) {
      const bytes = new Uint8Array(Math.min(end, size) - start);
      for (let at = 0, count = 1; at < bytes.length && count > 0; at += count)
        count = (await handle.read(bytes, at, Math.min(bytes.length - at, 2 ** 30), start + at)).bytesRead;
      return bytes.buffer;
    },
  };
}

async function decoding<T>(input: Input, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof ClickHouseError ? cause : damaged(input, cause as Error);
  }
}

function damaged({ file }: Input, cause: Error): FileError {
  return new FileError(`It is damaged, or is no Parquet file (${cause.message}).`, { file, cause });
}
