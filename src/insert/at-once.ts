// An insert in one round trip: the rows go out with the statement, before the server has confirmed the cached schema.
// That is safe only where the server would refuse the rows if the schema were out of date.
import {
  type Builder,
  type Codec,
  type ColumnCodecs,
  containsType,
  type DataType,
  isDate,
  isList,
  parseType,
} from '../columns/index.js';
import { ConversionError, ServerError, UsageError } from '../errors/index.js';
import type { InsertHeader, SizedBlock } from '../execution/index.js';
import type { BlockSource } from './block-source.js';
import { Plan } from './plan.js';
import { isSameType, type Schema } from './schema.js';
import { SealedBlock } from './sealed-block.js';
import { needsConfirmation, createTarget } from './target.js';

/** A server that refuses the statement closes the connection. A larger write could then fail before the server's error is read. */
const MAX_BYTES = 128 * 1024;

/** With these, the server refuses a column of another type. Without them it would cast it, and wrap or zero its values. */
export const GUARD_SETTINGS: ReadonlyMap<string, string> = new Map([
  ['input_format_native_allow_types_conversion', '0'],
  ['input_format_null_as_default', '0'],
]);

/** The rows of a whole insert, and the plan of their statement. */
interface Shot {
  plan: Plan;
  block: SizedBlock;
}

/** Encodes all rows with codecs that refuse whatever the guard would miss. Gives nothing if any row must wait. */
export function aim(feed: BlockSource, columns: Schema, schema: Schema, unconfirmed: ColumnCodecs): Shot | undefined {
  let target, block;
  try {
    target = { ...createTarget(columns, schema, unconfirmed), isUnconfirmed: true };
    block = feed.whole?.(target, MAX_BYTES);
  } catch (error) {
    // The error may come from the outdated schema. If not, it comes again.
    if (error instanceof ConversionError || error instanceof UsageError) return undefined;
    throw error;
  }
  // A default that the client has filled in may have changed.
  if (!block || block.presence.includes('some') || !block.presence.includes('all')) return undefined;
  const plan = Plan.for(target, block.presence);
  const sent = plan.listed.map((index) => target.columns[index]!);
  if (plan.needsInput || sent.some(({ type }) => hasEnum(type))) return undefined;
  const labels = sent.map(({ label }) => label);
  // Writing a builder empties it, and a server that refuses a spent connection gets the rows again on another.
  return { plan, block: plan.toWire(new SealedBlock(block), plan.listed, labels) };
}

/** Whether the guard has refused the shot, so that nothing was stored. */
export function wasRefused(error: unknown, { plan }: Shot, header: InsertHeader): boolean {
  const sent = new Map(
    plan.listed.map((index) => [plan.target.columns[index]!.name, plan.target.columns[index]!.type]),
  );
  const hasChanged = header.columns.some(({ name, type }) => !isSameType(type, sent.get(name) ?? type));
  return hasChanged && error instanceof ServerError && error.codeName === 'TYPE_MISMATCH';
}

/** Whether the server does not know a guard setting, or does not let this user change it. */
export function refusesGuard(error: ServerError): boolean {
  return [...GUARD_SETTINGS.keys()].some((setting) => error.message.includes(setting));
}

/** The server takes one Enum for another, whatever its labels are. */
function hasEnum(type: string): boolean {
  return containsType(parseType(type), ({ kind }) => kind === 'enum');
}

/** Refuses the values whose meaning depends on a zone or on the names of elements, which the server does not compare. */
export function refusingUnconfirmed(codec: Codec, { kind }: DataType): Codec {
  if (kind !== 'instant' && kind !== 'tuple') return codec;
  const isSafe = (value: unknown): boolean =>
    value === null ||
    (kind === 'tuple'
      ? isList(value)
      : isDate(value) || typeof value === 'number' || /Z$|[+-]\d\d:\d\d$/.test(String(value)));
  const builder = (): Builder => {
    const inner = codec.builder();
    const push = inner.push.bind(inner);
    inner.push = (value) => {
      if (!isSafe(value)) throw needsConfirmation();
      push(value);
    };
    return inner;
  };
  return { ...codec, builder };
}
