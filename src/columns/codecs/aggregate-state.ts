import { ConversionError, misfit } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import type { CodecContext } from '../context.js';
import type { DataType } from '../types/data-type.js';
import { jsonForm } from '../values/json-form.js';
import { isBytes } from '../values/kind.js';
import { stringCodec } from './string.js';

/** AggregateFunction, in a statement that casts its states to or from String. Without that they cannot even be skipped. */
export function aggregateStateCodec(type: DataType, context: CodecContext): Codec {
  if (!context.statesAreCast || context.isMember) {
    throw new ConversionError(
      `${type.text} is an internal state of the server. For its value, select finalizeAggregation(column) or use a ` +
        "-Merge function. For its bytes, set decode: { aggregateState: 'bytes' }.",
    );
  }
  return stringCodec({ ...context, decode: { ...context.decode, string: 'bytes' } }, (out, value) => {
    const bytes = context.converts ? jsonForm(value) : value;
    if (isBytes(bytes)) return out.string(bytes);
    throw misfit(
      value,
      type.text,
      "expected the bytes that decode: { aggregateState: 'bytes' } reads. To make a state, use INSERT ... SELECT with -State",
    );
  });
}
