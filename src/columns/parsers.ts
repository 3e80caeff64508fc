// The option `parsers`: the user's own functions, applied to values as they are read.
import { types } from 'node:util';
import { ConversionError, didYouMean, show, UsageError } from '../errors/index.js';
import { checkValue, getField, is } from '../runtime/index.js';
import { type Codec, mapValues } from './codec.js';
import type { Parsers } from './context.js';
import type { DataType } from './types/data-type.js';
import { FAMILIES } from './types/families.js';

/** Gives a function that wraps a codec if its family has a parser. Any other codec stays as it is, and as fast. */
export function withParsers(parsers: Parsers): (codec: Codec, type: DataType) => Codec {
  return (codec, { family }) => {
    const parse = getField(parsers, family) as ((value: unknown) => unknown) | undefined;
    if (!parse) return codec;
    const parseOne = (value: unknown): unknown => {
      try {
        return value === null ? null : parse(value);
      } catch (cause) {
        const reason = types.isNativeError(cause) ? cause.message : show(cause);
        throw new ConversionError(`The parser for ${family} failed on ${show(value)}: ${reason}`, { value, cause });
      }
    };
    return mapValues(codec, (values) => Array.from<unknown, unknown>(values, parseOne));
  };
}

/** Throws a `UsageError` for a parser that would never be called, or is no function. */
export function checkParsers(parsers: Parsers): void {
  const known = [...FAMILIES].flatMap(([name, { define, isWrapper }]) => (define && !isWrapper ? [name] : []));
  for (const [name, parser] of Object.entries(parsers)) {
    if (!known.includes(name)) {
      const hint = FAMILIES.get(name)?.isWrapper ? ' Name the family inside it.' : didYouMean(name, known);
      throw new UsageError(`"parsers" has the key ${JSON.stringify(name)}, which is no family of values.${hint}`);
    }
    if (parser !== undefined) checkValue(`parsers.${name}`, parser, is.callback);
  }
}
