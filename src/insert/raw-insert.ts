// Bytes in any format that the server reads. They travel inside the statement, and the server parses them.
import { wellFormed } from '../columns/index.js';
import type { QueryOptions, RawData, RawInsertOptions } from '../config/index.js';
import { appendToMessage, ClickHouseError, show, UsageError } from '../errors/index.js';
import type { QueryInfo } from '../results/index.js';
import { Pacer } from '../runtime/index.js';
import type { ConnectionSource } from '../sessions/index.js';
import type { InsertParts, Sql } from '../sql/index.js';
import { asBuffer, Writer } from '../wire/index.js';
import { runInsertCall } from './insert-call.js';
import { createRowSplitter, type RowSplitter } from './row-splitter.js';
import { describe, ordinaryNames } from './schema.js';
import { Source } from './source.js';
import { inlineInsert, TOKEN } from './statement.js';

/** A long stream is cut at the first row end after this many bytes. It decides the tokens of the pieces, so it must not change. */
const PIECE_BYTES = 2 ** 25;
/** The server refuses a statement of 1 GiB. */
const MAX_PIECE_BYTES = 1000 * 2 ** 20;
/** The event loop gets a chance to turn after this many bytes. */
const SLICE_BYTES = 2 ** 20;
/** By default the server gives each thread 10 MiB to parse, which leaves most threads idle at the start and end of a piece. */
const PARSING_CHUNK = 'min_chunk_bytes_for_parallel_parsing';

/** The data of one statement. */
interface Piece {
  bytes: Buffer;
  /** Where it ends in the whole source. */
  end: number;
  isLast: boolean;
}

/** Where raw bytes go: a table, and perhaps the statement as the caller wrote it. Without a `table` they are never cut. */
export type RawDestination = Partial<InsertParts>;

/** Sends the bytes in as many statements as their size needs. */
export async function insertRawInto(
  connections: ConnectionSource,
  destination: RawDestination,
  data: RawData,
  { format, ...options }: RawInsertOptions & Pick<QueryOptions, 'params'>,
  onStart: (info: QueryInfo) => void,
): Promise<QueryInfo> {
  const isOneChunk = typeof data === 'string' || ArrayBuffer.isView(data);
  const source = new Source<unknown>(isOneChunk ? [data] : data, 'The bytes');
  const { table } = destination;
  const columns = options.columns ? [...options.columns] : destination.columns;
  const statementFor = (name: string): Sql => inlineInsert(destination as InsertParts, columns, [], [], name);
  return runInsertCall(connections, { statement: statementFor(format), options, source, onStart }, async (call) => {
    const columnNames = async (): Promise<readonly string[]> =>
      columns ?? ordinaryNames(await describe(call.connections, table!, call.signal, options.params));
    const splitter = table && createRowSplitter(format, (name) => call.setting(name), columnNames);
    const token = call.setting(TOKEN);
    const whole = ArrayBuffer.isView(data) && !splitter && data.byteLength <= MAX_PIECE_BYTES && asBuffer(data);
    // Bytes that are at hand and cannot be cut need no copy.
    const pieces =
      whole && whole.length > 0
        ? [{ bytes: whole, end: whole.length, isLast: true }].values()
        : cutIntoPieces(source, splitter, format, call.signal);
    let storedBytes = 0;
    try {
      for (let [index, step] = [0, await pieces.next()]; !step.done; index++) {
        const { bytes, end, isLast } = step.value;
        // Under one token, the server would take each later piece for a repeat of the first.
        const settings = { ...splitter?.settings, ...(token && index > 0 && { [TOKEN]: `${token}:${index}` }) };
        const isTuned = (index > 0 || !isLast) && call.setting(PARSING_CHUNK) === undefined;
        const optional = isTuned ? { [PARSING_CHUNK]: String(2 ** 21) } : undefined;
        const sending = call.execute(statementFor(splitter?.format ?? format), { data: { bytes }, optional }, settings);
        // The next piece is read while the server parses this one. A failure to read it is reported after this one's outcome.
        const reading = Promise.resolve(pieces.next());
        reading.catch(() => {});
        await sending;
        storedBytes = end;
        step = isLast ? { done: true, value: undefined } : await reading;
      }
    } catch (error) {
      if (error instanceof ClickHouseError) noteStored(error, storedBytes, call.observer.info.rowsWritten);
      throw error;
    }
  });
}

/** A piece is valid until the one after the next is asked for. The cuts depend on the bytes alone, and not on their chunks. */
async function* cutIntoPieces(
  source: Source<unknown>,
  splitter: RowSplitter | undefined,
  format: string,
  signal: AbortSignal,
): AsyncGenerator<Piece, void> {
  let [filling, spare] = [new Writer(), new Writer()];
  let [prefixBytes, total] = [0, 0];
  const pacer = new Pacer();
  for await (const slice of readSlices(source)) {
    // Growing step by step would copy a piece several times. Memory that is reserved and never touched costs nothing.
    if (filling.length > SLICE_BYTES && filling.length < PIECE_BYTES)
      filling.length = filling.reserve(2 * PIECE_BYTES - filling.length);
    filling.raw(slice);
    total += slice.length;
    // Most inserts fit in one piece, and are then not looked at at all.
    const cut = filling.length > PIECE_BYTES ? await splitter?.findCut(filling.written, PIECE_BYTES) : undefined;
    if (cut !== undefined) {
      // Each piece begins with the header, and with the lines that the server is told to skip.
      prefixBytes = splitter!.prefixBytes;
      spare.clear();
      const full = filling;
      yield { bytes: full.bytes.subarray(0, cut), end: total - (full.length - cut), isLast: false };
      [filling, spare] = [spare, full];
      filling.raw(full.bytes.subarray(0, prefixBytes));
      filling.raw(full.bytes.subarray(cut, full.length));
    } else if (filling.length > MAX_PIECE_BYTES) {
      const problem = splitter
        ? `No row of this ${format} data ends within`
        : `The format ${format} cannot be cut into rows, and this data has more than`;
      throw new UsageError(
        `${problem} ${MAX_PIECE_BYTES / 2 ** 20} MiB, which is the most that one statement can hold.`,
      );
    }
    if (pacer.isDue) await pacer.pause();
    signal.throwIfAborted();
  }
  // With no data at all, the server would wait for rows.
  if (filling.length > prefixBytes) yield { bytes: filling.written, end: total, isLast: true };
}

async function* readSlices(source: Source<unknown>): AsyncIterable<Uint8Array> {
  for (let run; (run = await source.nextRun());) {
    for (let step; !(step = run.next()).done;) {
      const chunk: unknown = step.value;
      if (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk))
        throw new UsageError(`insertRaw takes bytes or text, not ${show(chunk)}. For rows, use insert().`);
      const bytes = typeof chunk === 'string' ? Buffer.from(wellFormed(chunk)) : asBuffer(chunk);
      for (let at = 0; at < bytes.length; at += SLICE_BYTES) yield bytes.subarray(at, at + SLICE_BYTES);
    }
  }
}

function noteStored(error: ClickHouseError, bytes: number, rows: number): void {
  error.rowsSent = rows;
  const earlier = `The first ${bytes} bytes were stored by earlier statements, and the server counts rows from there.`;
  const summary = bytes > 0 ? earlier : 'No earlier statement of this insert had stored anything.';
  appendToMessage(error, `${summary} Of a statement that fails, the server may keep the blocks that it had finished.`);
}
