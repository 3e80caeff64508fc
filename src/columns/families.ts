// Which codec serves which family of types. To add a type, add its line here.
import { didYouMean } from '../errors/index.js';
import { getField, memoize } from '../runtime/index.js';
import { withinLimit } from '../wire/index.js';
import type { Codec } from './codec.js';
import { aggregateStateCodec } from './codecs/aggregate-state.js';
import { arrayCodec } from './codecs/array.js';
import { boolCodec } from './codecs/bool.js';
import { dateTimeCodec } from './codecs/date-time.js';
import { dateCodec } from './codecs/date.js';
import { decimalCodec } from './codecs/decimal.js';
import { dynamicCodec } from './codecs/dynamic.js';
import { enumCodec } from './codecs/enum.js';
import { fixedStringCodec } from './codecs/fixed-string.js';
import { bfloat16Codec, float32Codec, float64Codec } from './codecs/float.js';
import { integerCodec } from './codecs/integer.js';
import { ipv4Codec, ipv6Codec } from './codecs/ip.js';
import { forJson } from './codecs/json-values.js';
import { jsonCodec } from './codecs/json.js';
import { lenientCodec } from './codecs/lenient.js';
import { lowCardinalityCodec } from './codecs/low-cardinality.js';
import { mapCodec } from './codecs/map.js';
import { nothingCodec } from './codecs/nothing.js';
import { nullableCodec, nullTest } from './codecs/nullable.js';
import { qbitCodec } from './codecs/qbit.js';
import { stringCodec } from './codecs/string.js';
import { timeCodec } from './codecs/time.js';
import { tupleCodec } from './codecs/tuple.js';
import { uuidCodec } from './codecs/uuid.js';
import { variantCodec } from './codecs/variant.js';
import { type CodecContext, type CodecOptions, createContext, type InnerCodec } from './context.js';
import { INTERVAL_UNITS } from './types/binary.js';
import { badType, type DataType, hasMembers, innerType } from './types/data-type.js';
import { parseType } from './types/parse.js';
import { structureOf } from './types/structure.js';

type Family = (type: DataType, context: CodecContext, inner: InnerCodec) => Codec;

const FAMILIES = new Map<string, Family>([
  ...[8, 16, 32, 64, 128, 256].flatMap((bits): [string, Family][] => [
    [`Int${bits}`, (type, context) => integerCodec(type, context, bits / 8, true)],
    [`UInt${bits}`, (type, context) => integerCodec(type, context, bits / 8, false)],
  ]),
  ...INTERVAL_UNITS.map((unit): [string, Family] => [
    `Interval${unit}`,
    (type, context) => integerCodec(type, context, 8, true),
  ]),
  ['BFloat16', bfloat16Codec],
  ['Float32', float32Codec],
  ['Float64', float64Codec],
  ['Decimal', decimalCodec],
  ['Bool', boolCodec],
  ['String', (_, context) => stringCodec(context)],
  ['FixedString', fixedStringCodec],
  ['Date', dateCodec],
  ['Date32', dateCodec],
  ['DateTime', dateTimeCodec],
  ['DateTime64', dateTimeCodec],
  ['Time', timeCodec],
  ['Time64', timeCodec],
  ['Enum8', enumCodec],
  ['Enum16', enumCodec],
  ['UUID', uuidCodec],
  ['IPv4', ipv4Codec],
  ['IPv6', ipv6Codec],
  ['Nothing', nothingCodec],
  ['Nullable', (type, context, inner) => nullableCodec(inner(innerType(type)), nullTest(innerType(type), context))],
  ['LowCardinality', lowCardinality],
  ['Array', (type, context, inner) => arrayCodec(type, context, inner(innerType(type)))],
  [
    'Tuple',
    (type, context, inner) =>
      tupleCodec(
        type,
        context,
        type.inner.map((element) => inner(element)),
      ),
  ],
  ['Map', (type, context, inner) => mapCodec(type, context, inner(innerType(type)), inner(innerType(type, 1)))],
  ['QBit', (type, _, inner) => qbitCodec(type, inner(innerType(type)))],
  ['Variant', variantCodec],
  ['Dynamic', (type, context, inner) => dynamicCodec(context, inner, type.settings.get('max_types'))],
  ['JSON', jsonCodec],
  ['AggregateFunction', aggregateStateCodec],
]);

/** The codec of a type. Throws a `ProtocolError` for a type that makes no sense. */
export function createCodec(named: DataType, context: CodecContext): Codec {
  const type = structureOf(named);
  const family = FAMILIES.get(type.family);
  if (!family) throw badType(type.text, `there is no such family of types.${didYouMean(type.family, FAMILIES.keys())}`);
  const depth = withinLimit(context.depth + 1, 'levels of nesting');
  const codec = family(type, context, (inner, changes) => createCodec(inner, { ...context, ...changes, depth }));
  if (context.isLenient && !context.isMember) return lenientCodec(codec, type);
  return context.json ? forJson(codec, type, context) : codec;
}

/** The codecs for one set of options. They are remembered, since every block names its types again. */
export class ColumnCodecs {
  readonly options: CodecOptions;
  readonly context: CodecContext;
  readonly #zones: Record<string, string> | undefined;
  readonly #made = memoize(1000, (type) => this.#create(type, this.context));

  constructor(options: CodecOptions, sessionZone: string) {
    this.options = options;
    this.context = createContext(options, sessionZone);
    this.#zones = options.columnTzs;
  }

  /** The context of one column, with its zone from `columnTzs`. */
  contextOf(name: string): CodecContext {
    const columnZone = this.#zones && (getField(this.#zones, name) as string | undefined);
    return columnZone === undefined ? this.context : { ...this.context, columnZone };
  }

  get(name: string, type: string): Codec {
    const context = this.contextOf(name);
    return context === this.context ? this.#made(type) : this.#create(type, context);
  }

  /** These codecs, for a result in which the columns of these names and types come with their states cast to String. */
  withStates(types: ReadonlyMap<string, string>): ColumnCodecs {
    const codecs = new ColumnCodecs(this.options, this.context.sessionZone);
    const cast = sharedCodecs({ ...this.options, statesAreCast: true }, this.context.sessionZone);
    codecs.get = (name, type) => (types.has(name) ? cast.get(name, types.get(name)!) : this.get(name, type));
    return codecs;
  }

  #create(name: string, context: CodecContext): Codec {
    const type = parseType(name);
    const { decode } = this.options;
    if (typeof decode !== 'object' || decode.jsonText !== 'withMembers' || !hasMembers(type))
      return createCodec(type, context);
    const text = createContext({ ...this.options, decode: { jsonText: 'all' } }, context.sessionZone);
    return createCodec(type, { ...text, columnZone: context.columnZone });
  }
}

const codecsByKey = memoize(100, (key) => new ColumnCodecs(...(JSON.parse(key) as [CodecOptions, string])));

/** Codecs that are shared by all calls with equal options. */
export function sharedCodecs(options: CodecOptions, sessionZone: string): ColumnCodecs {
  return codecsByKey(JSON.stringify([options, sessionZone]));
}

function lowCardinality(type: DataType, context: CodecContext, inner: InnerCodec): Codec {
  const entry = innerType(type);
  return lowCardinalityCodec(
    inner(entry),
    entry.family === 'Nullable' ? nullTest(innerType(entry), context) : undefined,
  );
}
