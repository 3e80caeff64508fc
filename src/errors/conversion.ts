import { ConversionError } from './classes.js';
import { show } from './show.js';

/** The error of a codec, which knows the value and the type but not the place: see {@link withLocation}. */
export function invalidValue(value: unknown, type: string, reason: string): ConversionError {
  const shortType = type.length > 80 ? `${type.slice(0, 77)}...` : type;
  const stop = /[.?]$/.test(reason) ? '' : '.';
  return new ConversionError(`${show(value)} does not fit ${shortType}: ${reason}${stop}`, { value });
}

/** Adds column and row to a codec's error. Any other error is returned as it is. */
export function withLocation(error: unknown, column: string, row?: number): unknown {
  if (!(error instanceof ConversionError) || error.column !== undefined) return error;
  const place = `Column ${JSON.stringify(column)}${row === undefined ? '' : `, row ${row}`}`;
  return new ConversionError(`${place}: ${error.message}`, {
    column,
    row,
    value: error.value,
    ...('cause' in error && { cause: error.cause }),
  });
}
