// An open Parquet file.
import { open } from 'node:fs/promises';
import type { FileMetaData, SchemaTree } from 'hyparquet';
import { ClickHouseError } from '../../errors/index.js';
import { loadPeer } from '../../runtime/index.js';
import { FileError } from '../file-error.js';
import type { Input } from '../input.js';
import { bytesAt, loadDecoders, NEED, type PageSource } from './pages.js';

/** A file whose footer has been read. */
export interface ParquetFile extends PageSource {
  metadata: FileMetaData;
  columns: SchemaTree[];
  rows: number;
}

/** Opens a Parquet file and reads its footer. The file stays open until the input is closed. */
export async function openParquet(input: Input): Promise<ParquetFile> {
  const library = await loadPeer<typeof import('hyparquet')>('hyparquet', NEED);
  const handle = await open(await input.seekable());
  const file = { fd: handle.fd, size: (await handle.stat()).size } as ParquetFile;
  // The descriptor may be reused for another file once it is closed, so make any late read of this one fail.
  input.onClose(() => {
    file.fd = -1;
    return handle.close();
  });
  try {
    if (file.size > 2 && bytesAt(file, 0, 2).toString('hex') === '1f8b')
      throw new RangeError('it is compressed with gzip as a whole, so decompress it first');
    const slice = (start: number, end = file.size): ArrayBuffer =>
      bytesAt(file, start, end - start).buffer as ArrayBuffer;
    const metadata = await library.parquetMetadataAsync({ byteLength: file.size, slice }, { geoparquet: false });
    if (metadata.schema.some(({ name }) => typeof name !== 'string')) throw new RangeError('a column has no name');
    const codecs = new Set(
      metadata.row_groups.flatMap(({ columns }) => columns.map((chunk) => chunk.meta_data?.codec)),
    );
    return Object.assign(file, await loadDecoders(codecs), {
      metadata,
      columns: library.parquetSchema(metadata).children,
      rows: metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0),
    });
  } catch (error) {
    throw unreadable(input, error);
  }
}

/** Does work on an open file, in which any error means that the file is damaged. */
export function decoding<T>(input: Input, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw unreadable(input, error);
  }
}

/** Makes a `FileError` of an error from hyparquet, which reports damage by whatever error its decoders run into. */
function unreadable({ file }: Input, cause: unknown): unknown {
  if (cause instanceof ClickHouseError) return cause;
  return new FileError(`It cannot be read as Parquet: ${(cause as Error).message}.`, { file, cause });
}
