// The bytes of a file or a stream.
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { createGunzip } from 'node:zlib';
import { show, UsageError } from '../errors/index.js';
import { deferStreamError } from '../runtime/index.js';
import { asBuffer } from '../wire/index.js';
import { FileError } from './file-error.js';
import { decompressZstd, isZstd } from './zstd-file.js';

/** A file's path, or a stream of its bytes. */
export type FileSource = string | URL | AsyncIterable<Uint8Array | string>;

/** Small enough for the rows of one chunk to die in the young generation. */
const CHUNK_BYTES = 2 ** 15;
const READ_BYTES = 2 ** 19;
const OTHER_FORMATS: [magic: string, advice: string][] = [
  ['PK\x03\x04', 'It is a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV.'],
  ['\xd0\xcf\x11\xe0', 'It is an Excel workbook. Save the sheet as CSV.'],
  ...Object.entries({ bzip2: 'BZh91AY&SY', xz: '\xfd7zXZ', LZ4: '\x04"M\x18', '7-Zip': '7z\xbc\xaf' }).map(
    ([name, magic]): [string, string] => [magic, `It is compressed with ${name}. Decompress it, or use gzip or ZSTD.`],
  ),
  ['PAR1\x15', "It is a Parquet file. Set format: 'parquet'."],
];

/** A file or a stream that is being read. */
export class Input {
  readonly path: string | undefined;
  /** What errors call it. */
  readonly file: string;
  /** The bytes that have been read, before any decompressing. */
  bytes: number = 0;
  /** The size, if it is a file that has one. */
  totalBytes: number | undefined;
  /** The encoding in which its text is read. */
  encoding: string | undefined;
  #stream: AsyncIterable<Uint8Array | string> | undefined;
  #releases: (() => Promise<void>)[] | undefined = [];

  constructor(source: FileSource) {
    if (typeof source === 'string' || source instanceof URL) {
      this.file = this.path = typeof source === 'string' ? source : fileURLToPath(source);
      return;
    }
    if (typeof source?.[Symbol.asyncIterator] !== 'function')
      throw new UsageError(`The source must be a path or a readable stream, not ${show(source)}.`);
    const { path } = source as { path?: unknown };
    this.path = typeof path === 'string' ? path : undefined;
    this.file = this.path ?? 'the stream';
    this.#stream = source;
    deferStreamError(source);
  }

  /** Checks that a path names something to read. */
  async open(): Promise<void> {
    if (this.#stream) return;
    const found = await stat(this.file).catch((cause: NodeJS.ErrnoException) => {
      const reason = cause.code === 'ENOENT' ? 'there is no such file' : cause.code;
      throw new UsageError(`Cannot read ${this.file}: ${reason}.`, { cause });
    });
    if (found.isDirectory()) throw new UsageError(`Cannot read ${this.file}: it is a folder.`);
    if (found.isFile()) this.totalBytes = found.size;
  }

  /** The content of a text file, decompressed if it is gzip or ZSTD. */
  async *textBytes(): AsyncIterable<Buffer> {
    const [head, chunks] = await peek(this.#chunks(), 10);
    // The digit of bzip2 is the size of its blocks.
    const start = head.toString('latin1', 0, 10).replace(/^BZh\d/, 'BZh9');
    const other = OTHER_FORMATS.find(([magic]) => start.startsWith(magic));
    if (other) throw new FileError(other[1], { file: this.file });
    if (isZstd(head)) return yield* decompressZstd(chunks, this.file);
    if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* chunks;
    const gunzip = createGunzip({ chunkSize: READ_BYTES / 8 });
    pipeline(chunks, gunzip).catch(() => {});
    try {
      yield* gunzip;
    } catch (cause) {
      if (!String((cause as NodeJS.ErrnoException).code).startsWith('Z_')) throw cause;
      throw new FileError('The gzip data is damaged or cut off.', { file: this.file, cause });
    }
  }

  /** A path at which the content can be read in any order. A stream is copied to a temporary file for that. */
  async seekable(): Promise<string> {
    if (!this.#stream && this.totalBytes !== undefined) return this.file;
    const folder = await mkdtemp(join(tmpdir(), 'clickhouse-native-'));
    this.onClose(() => rm(folder, { recursive: true, force: true }));
    await pipeline(this.#chunks(), createWriteStream(join(folder, 'file')));
    return join(folder, 'file');
  }

  /** Registers a function for {@link close} to call. If the input is closed already, the function is called now. */
  onClose(release: () => Promise<void>): void {
    if (this.#releases) this.#releases.unshift(release);
    else release().catch(() => {});
  }

  /** Stops reading. */
  async close(): Promise<void> {
    if (this.#stream instanceof Readable) this.#stream.destroy();
    const releases = this.#releases ?? [];
    this.#releases = undefined;
    for (const release of releases) await release();
  }

  async *#chunks(): AsyncIterable<Buffer> {
    this.#stream ??= createReadStream(this.file, { highWaterMark: READ_BYTES });
    const iterator = this.#stream[Symbol.asyncIterator]();
    // This ends a generator and cancels a web stream. It is not awaited, since the source may be what hangs.
    this.onClose(async () => {
      (async () => iterator.return?.())().catch(() => {});
    });

    for await (const chunk of { [Symbol.asyncIterator]: () => iterator }) {
      if (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk))
        throw new UsageError(
          `The stream must give bytes or text, not ${show(chunk)}. For rows, use insert() or load().`,
        );
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : asBuffer(chunk as Uint8Array);
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        const part = bytes.subarray(at, at + CHUNK_BYTES);
        this.bytes += part.length;
        yield part;
      }
    }
  }
}

/** The first pieces joined, until they have `length`, and all pieces again from the start. */
export async function peek(pieces: AsyncIterable<Buffer>, length: number): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const iterator = pieces[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let step; head.length < length && !(step = await iterator.next()).done;)
    head = Buffer.concat([head, step.value]);
  async function* all(): AsyncIterable<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, all()];
}
