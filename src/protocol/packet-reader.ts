import type { ColumnCodecs } from '../columns/index.js';
import { ProtocolError, type ServerError } from '../errors/index.js';
import { type Parse, Reader } from '../wire/index.js';
import { readInFrames } from './compression/frames.js';
import { type Block, readBlock } from './packets/block.js';
import { SERVER } from './packets/codes.js';
import { readException } from './packets/exception.js';
import { type BlockStreamProfileInfo, readProfileInfo } from './packets/profile-info.js';
import { type ProgressDelta, readProgress } from './packets/progress.js';
import { readTableColumns, type TableColumn } from './packets/table-columns.js';
import {
  readLogEntries,
  type LogEntry,
  type ProfileEvent,
  readProfileEvents,
  telemetryCodecs,
} from './packets/telemetry.js';
import type { Revision } from './revision.js';

/** A packet from the server, after the handshake. */
export type ServerPacket =
  | { kind: 'data' | 'totals' | 'extremes'; block: Block }
  | { kind: 'progress'; delta: ProgressDelta }
  | { kind: 'profileInfo'; info: BlockStreamProfileInfo }
  | { kind: 'profileEvents'; events: ProfileEvent[] }
  | { kind: 'log'; entries: LogEntry[] }
  | { kind: 'tableColumns'; columns: readonly TableColumn[] }
  | { kind: 'timezone'; zone: string }
  | { kind: 'exception'; error: ServerError }
  | { kind: 'end' | 'pong' };

/** What decoding a reply needs to know of its query. */
export interface ReplyContext {
  queryId: string | undefined;
  codecs: ColumnCodecs;
}

/** Turns a connection's bytes into packets. It knows no socket, so any bytes can be fed to it. */
export class PacketReader {
  readonly #input: Reader;
  readonly #peer: Revision;
  /** Where frames are decompressed, if compression is on. */
  readonly #decompressed: Reader | undefined;
  readonly #telemetryCodecs: ColumnCodecs = telemetryCodecs();

  constructor(input: Reader, peer: Revision, compressed: boolean) {
    this.#input = input;
    this.#peer = peer;
    this.#decompressed = compressed ? new Reader() : undefined;
  }

  /** Reads the next packet, which ends the life of the previous one's columns. */
  *read({ queryId, codecs }: ReplyContext): Parse<ServerPacket> {
    const input = this.#input;
    input.discardParsed();
    const code = yield* input.varint();
    switch (code) {
      case SERVER.data:
        return { kind: 'data', block: yield* this.#block(codecs, true) };
      case SERVER.totals:
        return { kind: 'totals', block: yield* this.#block(codecs, true) };
      case SERVER.extremes:
        return { kind: 'extremes', block: yield* this.#block(codecs, true) };
      case SERVER.progress:
        return { kind: 'progress', delta: yield* readProgress(input, this.#peer) };
      case SERVER.profileInfo:
        return { kind: 'profileInfo', info: yield* readProfileInfo(input, this.#peer) };
      case SERVER.profileEvents:
        return { kind: 'profileEvents', events: readProfileEvents(yield* this.#telemetryBlock()) };
      case SERVER.log:
        return { kind: 'log', entries: readLogEntries(yield* this.#telemetryBlock()) };
      case SERVER.tableColumns:
        return {
          kind: 'tableColumns',
          columns: yield* this.#body(readTableColumns, this.#peer.has('compressedSidePackets')),
        };
      case SERVER.timezoneUpdate:
        return { kind: 'timezone', zone: yield* input.string() };
      case SERVER.exception:
        return { kind: 'exception', error: yield* readException(input, queryId) };
      case SERVER.endOfStream:
        return { kind: 'end' };
      case SERVER.pong:
        return { kind: 'pong' };
      default:
        throw new ProtocolError(`The server sent a packet of unknown kind ${code}.`);
    }
  }

  /** Gives back the memory that large blocks needed. */
  shrink(): void {
    this.#input.shrink();
    this.#decompressed?.shrink();
  }

  #telemetryBlock(): Parse<Block> {
    return this.#block(this.#telemetryCodecs, this.#peer.has('compressedSidePackets'));
  }

  *#block(codecs: ColumnCodecs, compressible: boolean): Parse<Block> {
    yield* this.#input.string(); // an external table's name
    return yield* this.#body((input) => readBlock(input, this.#peer, codecs), compressible);
  }

  #body<T>(parse: (input: Reader) => Parse<T>, compressible: boolean): Parse<T> {
    return this.#decompressed && compressible
      ? readInFrames(this.#input, this.#decompressed, parse)
      : parse(this.#input);
  }
}
