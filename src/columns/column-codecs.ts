// The codecs of columns under one set of options.
import { getField, memoize } from '../runtime/index.js';
import { withinLimit } from '../wire/index.js';
import type { Codec } from './codec.js';
import { forJson } from './codecs/json-values.js';
import {
  checkForms,
  type CodecContext,
  createContext,
  type ServerRules,
  type ValueOptions,
  type WriteRules,
} from './context.js';
import { checkParsers, withParsers } from './parsers.js';
import type { DataType, InnerCodec } from './types/data-type.js';
import { parseType } from './types/parse.js';

/** Wraps the codec of a type, to change what it reads or takes. It is called for each type inside a column's, too. */
export type CodecDecorator = (codec: Codec, type: DataType, context: CodecContext) => Codec;

/** All that codecs are made from, besides the session's zone. */
export type CodecOptions = ValueOptions & WriteRules & ServerRules;

/** The codec of a type. Throws a `ProtocolError` for a family that the driver does not know. */
export function createCodec(type: DataType, context: CodecContext, decorators: readonly CodecDecorator[] = []): Codec {
  const depth = withinLimit(context.depth + 1, 'levels of nesting');
  const inner: InnerCodec = (part, changes) => createCodec(part, { ...context, ...changes, depth }, decorators);
  return decorators.reduce((codec, decorate) => decorate(codec, type, context), type.createCodec(context, inner));
}

/** The codecs for one set of options. They are remembered, since every block names its types again. */
export class ColumnCodecs {
  readonly options: CodecOptions;
  readonly context: CodecContext;
  readonly #decorators: CodecDecorator[];
  readonly #made = memoize(1000, (type) => createCodec(parseType(type), this.context, this.#decorators));

  constructor(options: CodecOptions, sessionZone: string) {
    const { decode, parsers } = options;
    const isJson = decode === 'json' || decode?.json;
    this.options = options;
    this.context = createContext(options, sessionZone);
    this.#decorators = [isJson && forJson, parsers && withParsers(parsers)].filter((step) => !!step);
  }

  /** The context of one column, with its zone from `columnTzs`. */
  contextFor(name: string): CodecContext {
    const { columnTzs } = this.options;
    const columnZone = columnTzs && (getField(columnTzs, name) as string | undefined);
    return columnZone === undefined ? this.context : { ...this.context, columnZone };
  }

  get(name: string, type: string): Codec {
    const context = this.contextFor(name);
    return context === this.context ? this.#made(type) : createCodec(parseType(type), context, this.#decorators);
  }

  /** These codecs, for a result in which the columns of these names and types come with their states cast to String. */
  withStates(types: ReadonlyMap<string, string>): ColumnCodecs {
    const codecs = new ColumnCodecs(this.options, this.context.sessionZone);
    const cast = sharedCodecs({ ...this.options, statesAreCast: true }, this.context.sessionZone);
    codecs.get = (name, type) => (types.has(name) ? cast.get(name, types.get(name)!) : this.get(name, type));
    return codecs;
  }
}

/** Functions cannot be part of a text key, so each set of parsers has a cache of its own. */
const caches = new WeakMap<object, (key: string) => ColumnCodecs>();
const NO_PARSERS = {};

/** Codecs that are shared by all calls with equal options. */
export function sharedCodecs(options: CodecOptions, sessionZone: string): ColumnCodecs {
  const { parsers } = options;
  const owner = parsers || NO_PARSERS;
  let cache = caches.get(owner);
  if (!cache) {
    cache = memoize(100, (key) => {
      const [plain, zone] = JSON.parse(key) as [CodecOptions, string];
      return new ColumnCodecs({ ...plain, parsers }, zone);
    });
    caches.set(owner, cache);
  }
  return cache(JSON.stringify([options, sessionZone]));
}

/** Throws a `UsageError` for a choice, zone, encoding or family of types that does not exist. */
export function checkValueOptions(options: ValueOptions): void {
  checkForms(options);
  if (options.parsers) checkParsers(options.parsers);
}
