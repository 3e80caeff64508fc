// Rows as a Parquet file. The library writes the headers of pages and the footer.
import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { hasMembers, parseType } from '../../columns/index.js';
import { withLocation } from '../../errors/index.js';
import { loadMethod, METHOD_CODES } from '../../protocol/index.js';
import { sliceColumn } from '../../results/index.js';
import { loadPeer } from '../../runtime/index.js';
import { Writer } from '../../wire/index.js';
import type { FileWriter, Table } from '../table.js';
import type { LeafWriter } from './leaf-writer.js';
import { shredder } from './shredder.js';

/** The key in a file's metadata that lists the columns which hold JSON text. */
export const JSON_COLUMNS = 'clickhouse-native.json-columns';

const PAGE_BYTES = 2 ** 19;
/** Before compression. A row group is held in memory, here and by whoever reads the file. */
const GROUP_BYTES = 2 ** 24;

/** The pages of one column in one row group. */
interface Chunk {
  pieces: Uint8Array[];
  count: number;
  plainBytes: number;
}

interface Tools {
  file: ParquetWriter;
  codec: 'ZSTD' | 'SNAPPY';
  compress(plain: Buffer): Uint8Array;
  encodeHeader(header: Parameters<typeof writePageHeader>[1]): Uint8Array;
}

/** The writer of a file with these columns. */
export async function parquetWriter(columns: Table['columnsWithTypes']): Promise<FileWriter> {
  const types = columns.map(([, type]) => parseType(type));
  const nodes = columns.map(([name], index) => shredder(name, types[index]!));
  const tools = await loadTools();
  const { file } = tools;
  file.schema = [{ name: 'schema', num_children: nodes.length }, ...nodes.flatMap(({ elements }) => elements)];
  const jsonColumns = columns.flatMap(([name], index) => (hasMembers(types[index]!) ? [name] : []));
  if (jsonColumns.length > 0) file.kvMetadata = [{ key: JSON_COLUMNS, value: JSON.stringify(jsonColumns) }];
  const group = new RowGroup(
    nodes.flatMap(({ leaves }) => leaves),
    tools,
  );
  return {
    *add({ columns, start, end }, firstRow) {
      nodes.forEach((node, column) => {
        const values = sliceColumn(columns[column]!, start, end, firstRow);
        let index = 0;
        try {
          for (; index < values.length; index++) node.add(values[index], 0);
        } catch (error) {
          throw withLocation(error, columns[column]!.name, firstRow + index);
        }
      });
      if (group.grow(end - start) >= GROUP_BYTES) yield* group.end();
    },
    *end() {
      yield* group.end();
      void file.finish();
      yield take(file);
    },
  };
}

class RowGroup {
  readonly #leaves: LeafWriter[];
  readonly #tools: Tools;
  readonly #page = new Writer();
  #chunks: Chunk[] = [];
  #rows: number = 0;

  constructor(leaves: LeafWriter[], tools: Tools) {
    this.#leaves = leaves;
    this.#tools = tools;
  }

  /** Takes note of rows that were added to the leaves, and gives about the bytes that the group has. */
  grow(rows: number): number {
    this.#rows += rows;
    return this.#leaves.reduce((bytes, leaf, index) => {
      if (leaf.values.length + leaf.count >= PAGE_BYTES) this.#endPage(index);
      return bytes + leaf.values.length + (this.#chunks[index]?.plainBytes ?? 0);
    }, this.#rows);
  }

  /** Gives the group's bytes, and starts the next. */
  *end(): Iterable<Uint8Array> {
    if (this.#rows === 0) return;
    const { file, codec } = this.#tools;
    yield take(file);
    const columns: ParquetWriter['row_groups'][0]['columns'] = [];
    for (const [index, leaf] of this.#leaves.entries()) {
      if (leaf.count > 0) this.#endPage(index);
      const { pieces, count, plainBytes } = this.#chunks[index]!;
      const [bytes, offset] = [Buffer.concat(pieces), BigInt(file.writer.offset)];
      const sizes = { total_uncompressed_size: BigInt(plainBytes), total_compressed_size: BigInt(bytes.length) };
      const content = { type: leaf.element.type!, path_in_schema: leaf.place.path, num_values: BigInt(count) };
      columns.push({
        file_offset: offset,
        meta_data: { ...content, ...sizes, encodings: ['PLAIN', 'RLE'], codec, data_page_offset: offset },
      });
      file.writer.offset += bytes.length;
      yield bytes;
    }
    const total_byte_size = BigInt(this.#chunks.reduce((bytes, { plainBytes }) => bytes + plainBytes, 0));
    file.row_groups.push({ columns, total_byte_size, num_rows: BigInt(this.#rows) });
    file.num_rows += BigInt(this.#rows);
    [this.#chunks, this.#rows] = [[], 0];
  }

  #endPage(index: number): void {
    const [leaf, page] = [this.#leaves[index]!, this.#page];
    const { count } = leaf;
    page.clear();
    leaf.moveTo(page);
    const compressed = this.#tools.compress(page.written);
    const header = this.#tools.encodeHeader({
      type: 'DATA_PAGE',
      uncompressed_page_size: page.length,
      compressed_page_size: compressed.length,
      data_page_header: {
        num_values: count,
        encoding: 'PLAIN',
        definition_level_encoding: 'RLE',
        repetition_level_encoding: 'RLE',
      },
    });
    const chunk = (this.#chunks[index] ??= { pieces: [], count: 0, plainBytes: 0 });
    chunk.pieces.push(Buffer.concat([header, compressed]));
    chunk.count += count;
    chunk.plainBytes += header.length + page.length;
  }
}

/** What the library has written since the last call. */
function take({ writer }: ParquetWriter): Uint8Array {
  const bytes = new Uint8Array(writer.getBuffer());
  (writer as ByteWriter).index = 0;
  return bytes;
}

/** Pages are compressed with ZSTD, as the server's are. Where that can only be read, with Snappy. */
async function loadTools(): Promise<Tools> {
  const need = 'Writing Parquet';
  const library = await loadPeer<typeof import('hyparquet-writer')>('hyparquet-writer', need);
  const pages = await loadPeer<typeof import('hyparquet-writer/src/datapage.js')>(
    'hyparquet-writer/src/datapage.js',
    need,
  );
  const file = new library.ParquetWriter({
    writer: new library.ByteWriter(),
    schema: [],
    createdBy: 'clickhouse-native',
  });
  const zstd = await loadMethod(METHOD_CODES.zstd);
  return {
    file,
    codec: zstd.compress ? 'ZSTD' : 'SNAPPY',
    compress: (plain) => zstd.compress?.(plain)[1] ?? file.compressors.SNAPPY!(plain),
    encodeHeader(header) {
      const out = new library.ByteWriter(64);
      pages.writePageHeader(out, header);
      return out.getBytes();
    },
  };
}
