// Rows inside their statement, as RowBinary behind a header of names and types. The server compares that header with
// the table before it stores anything, and it computes the default of each cell that is marked for it.
import { containsType, type DataType, innerTypes, parseType } from '../columns/index.js';
import { ServerError } from '../errors/index.js';
import { isOn, Pacer } from '../runtime/index.js';
import type { Sql } from '../sql/index.js';
import { Writer } from '../wire/index.js';
import { combinePresence, gapFlags } from './block-builder.js';
import { findDependencies } from './defaults.js';
import { isFromDownstream } from './downstream.js';
import type { InsertCall } from './insert-call.js';
import type { InsertTable } from './insert-table.js';
import { Plan } from './plan.js';
import type { SealedBlock } from './sealed-block.js';
import { inlineInsert } from './statement.js';
import type { TargetColumn } from './target.js';

/** The first release that compares the types in the header. */
const CHECKING_RELEASE = 2203;
/** The first release that is known to have the format with both a header and markers for defaults. */
const MARKER_RELEASE = 2607;
/**
 * The server cannot report two changes of a table: an ignored key that has become an EPHEMERAL column, and a default that
 * has come to name a column which the rows lack. This bounds how long they go unseen.
 */
const UNREPORTED_CHANGE_MS = 10_000;
/** The server must have these settings as it has by default, or it would skip the check or misread the rows. */
const NEEDED_SETTINGS = Object.entries({
  input_format_with_names_use_header: true,
  input_format_with_types_use_header: true,
  input_format_defaults_for_omitted_fields: true,
  input_format_binary_decode_types_in_binary_format: false,
  input_format_binary_read_json_as_string: false,
});

/** Whether rows can go inside a statement of this call. */
export function takesInlineRows(call: InsertCall): boolean {
  const hasSettings = NEEDED_SETTINGS.every(
    ([name, isNeeded]) => isOn(call.setting(name) ?? String(isNeeded)) === isNeeded,
  );
  return hasSettings && call.session.connection.hello.release >= CHECKING_RELEASE;
}

/** Whether the server can also compute defaults for some of those rows and not for others. */
export function takesDefaultMarkers(call: InsertCall): boolean {
  return takesInlineRows(call) && call.session.connection.hello.release >= MARKER_RELEASE;
}

/**
 * `stale` means that the schema is out of date or would have to be confirmed first, and `unsuitable` that the rows must
 * go as blocks. Either way nothing was stored.
 */
export type InlineOutcome = 'stored' | 'stale' | 'unsuitable';

/** Sends the blocks, which are all for one target, in one statement. */
export async function sendInline(
  call: InsertCall,
  table: InsertTable,
  blocks: readonly SealedBlock[],
  settings: readonly Sql[] = [],
): Promise<InlineOutcome> {
  const { target } = blocks[0]!;
  const assumed = blocks.map(({ assumptions }) => assumptions);
  // Such a column must be in the header, so that the server notices if it has become Nullable.
  const hasNulls = (column: number): boolean => assumed.some(({ notNullable }) => notNullable.has(column));
  const presence = combinePresence(blocks).map((rows, column) => (hasNulls(column) ? 'some' : rows));
  const plan = Plan.for(target, presence);
  const partial = plan.listed.filter((column) => presence[column] !== 'all');
  const hasMarkers = partial.length > 0 && takesDefaultMarkers(call);
  if (plan.needsCast || (plan.needsDefaults && !hasMarkers)) return 'unsuitable';
  if (partial.length > 0 && defaultsNeedOmitted(plan, partial)) return 'unsuitable';
  // JSON and Dynamic were still experimental on such a server, and only their Native layout there is known for sure.
  const isDynamic = ({ type }: TargetColumn): boolean =>
    containsType(parseType(type), ({ kind }) => kind === 'json' || kind === 'dynamic');
  if (target.codecs.options.writesV1 && target.columns.some(isDynamic)) return 'unsuitable';

  // The header says nothing of defaults, so rows that depend on one need a schema that was fetched just now.
  const doubtful = partial.filter((column) => !hasMarkers || !zeroIsDefault(parseType(target.columns[column]!.type)));
  const ignored =
    table.choice === 'by key' && !table.isFresh ? assumed.flatMap(({ ignoredKeys }) => [...ignoredKeys]) : [];
  const isUnchecked = doubtful.length > 0 || assumed.some(({ needsFreshSchema }) => needsFreshSchema);
  const mayMissChange = ignored.length > 0 || hasMarkers;
  if (!table.isFresh && (isUnchecked || (mayMissChange && table.ageMs > UNREPORTED_CHANGE_MS))) return 'stale';

  const filled = new Set(doubtful.filter((column) => target.columns[column]!.fill !== undefined));
  const bytes = await encodeRows(blocks, plan.listed, hasMarkers ? (column) => !filled.has(column) : undefined);
  if (!bytes) return 'unsuitable';
  const format = `RowBinaryWithNamesAndTypes${hasMarkers ? 'AndDefaults' : ''}`;
  // A column that the statement lists and the rows lack would get zero bytes, so the user's own list serves only if they have all.
  const parts = plan.listed.length === target.columns.length ? table.parts! : { table: table.parts!.table };
  const statement = inlineInsert(parts, plan.names, ignored, settings, format);
  const rows = blocks.reduce((sum, block) => sum + block.rows, 0);
  try {
    await call.execute(statement, { data: { bytes, rows } });
    return 'stored';
  } catch (error) {
    const isOneBlock = rows <= Number(call.setting('max_insert_block_size') ?? 1e6);
    const outcome = classifyRefusal(error, hasMarkers && isOneBlock);
    if (!outcome || call.signal.aborted) throw error;
    call.observer.info.addProgress({ writtenRows: -rows, writtenBytes: -bytes.length });
    call.observer.publish('retry', error);
    return outcome;
  }
}

/**
 * Whether the default of any of these columns names one that the plan leaves out. For a marked cell the server works that
 * column out by itself. It then loses the column's type, or gets another value than it stores, as for `generateUUIDv4()`.
 */
function defaultsNeedOmitted({ target, names }: Plan, columns: readonly number[]): boolean {
  const marked = columns.map((column) => target.columns[column]!);
  return [...findDependencies(marked, target.schema, () => false)].some(({ name }) => !names.includes(name));
}

/** For a marked cell in a column without a DEFAULT the server stores zero, which is no label of most Enums, and not 1900-01-01. */
export function zeroIsDefault(type: DataType): boolean {
  if (type.isNullable) return true;
  return type.kind === 'tuple'
    ? innerTypes(type).every(zeroIsDefault)
    : type.kind !== 'enum' && !(type.kind === 'date' && type.bits === 32);
}

/** `marksGaps` is given for the format with markers. Gives nothing for rows that take no bytes, such as those of empty Tuples, since the server could not count them. */
async function encodeRows(
  blocks: readonly SealedBlock[],
  listed: number[],
  marksGaps: ((column: number) => boolean) | undefined,
): Promise<Buffer | undefined> {
  const out = new Writer();
  const { columns } = blocks[0]!.target;
  out.varint(listed.length);
  for (const field of ['name', 'type'] as const) for (const column of listed) out.string(columns[column]![field]);
  const headerEnd = out.length;
  const pacer = new Pacer();
  for (const block of blocks) {
    const data = listed.map((column) => block.read(column));
    const gaps = listed.map(
      (column) => marksGaps && (marksGaps(column) ? gapFlags(block, column) : new Uint8Array(block.rows)),
    );
    for (let row = 0; row < block.rows; row++) {
      for (let index = 0; index < data.length; index++) {
        const isGap = gaps[index]?.[row];
        if (isGap !== undefined) out.uint8(isGap);
        if (!isGap) data[index]!.writeRow(out, row);
      }
      if (row % 1024 === 0 && pacer.isDue) await pacer.pause();
    }
  }
  return out.length > headerEnd ? out.written : undefined;
}

/** Recognises the errors that come before any row is stored, and that another statement can avoid. */
function classifyRefusal(error: unknown, computesDefaults: boolean): 'stale' | 'unsuitable' | undefined {
  // A materialized view or another shard may fail in the same ways, but after rows have been stored.
  if (!(error instanceof ServerError) || isFromDownstream(error)) return undefined;
  const { codeName, message } = error;
  if (
    /^(NO_SUCH_COLUMN_IN_TABLE|ILLEGAL_COLUMN|DUPLICATE_COLUMN|SETTING_CONSTRAINT_VIOLATION|ACCESS_DENIED)$/.test(
      codeName,
    )
  )
    return 'stale';
  if (codeName === 'INCORRECT_DATA' && /while reading header|Type of '.*' must be/.test(message)) return 'stale';
  // The server also computes a default for the rows that have a value, where it may throw. `input()` avoids that.
  if (computesDefaults && /while executing 'FUNCTION|In scope /.test(message)) return 'unsuitable';
  return codeName === 'UNKNOWN_FORMAT' ? 'unsuitable' : undefined;
}
