import { ConversionError, invalidValue } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import { typeArgument } from '../types/arguments.js';
import type { Families } from '../types/data-type.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes } from '../values/kind.js';
import { stringCodec } from './string.js';

/** AggregateFunction, and SimpleAggregateFunction, whose values are those of its inner type. */
export const AGGREGATE_FAMILIES: Families = {
  AggregateFunction: {
    define: ({ text }) => ({
      kind: 'state',
      // A header may put the version of the state's layout first.
      signature: text.replace(/\(\d+, /, '('),
      createCodec: (context) => stateCodec(text, context),
    }),
  },
  SimpleAggregateFunction: { isWrapper: true, define: (syntax) => typeArgument(syntax) },
};

/** Works only in a statement that casts the states to or from String. A raw state has no length, so it cannot even be skipped. */
function stateCodec(type: string, context: CodecContext): Codec {
  if (!context.statesAreCast || context.isMember) {
    throw new ConversionError(
      `${type} is an internal state of the server. For its value, select finalizeAggregation(column) or use a ` +
        "-Merge function. For its bytes, give execute or the client the option decode: { aggregateState: 'bytes' }.",
    );
  }
  return stringCodec({ ...context, decode: { ...context.decode, string: 'bytes' } }, (out, value) => {
    const bytes = context.converts ? jsonForm(value) : value;
    if (isBytes(bytes)) return out.string(bytes);
    throw invalidValue(
      value,
      type,
      "expected the bytes that decode: { aggregateState: 'bytes' } reads. To make a state, use INSERT ... SELECT with -State",
    );
  });
}
