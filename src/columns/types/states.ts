// The states of aggregate functions lie back to back with no lengths, in a layout of each function's own. They can only
// travel as strings, which the server casts them to and from.
import { containsType, type DataType } from './data-type.js';
import { parseType } from './parse.js';
import { quoteName } from './quoting.js';

/** Whether values of the type are, or hold, aggregate states. */
export function holdsStates(type: string): boolean {
  return (
    type.includes('AggregateFunction') && containsType(parseType(type), ({ family }) => family === 'AggregateFunction')
  );
}

/** The type in which a column travels: with String in the place of each aggregate state. */
export function wireTypeOf(type: string): string {
  return holdsStates(type) ? withStrings(parseType(type)) : type;
}

function withStrings({ family, text, inner, names }: DataType): string {
  if (family === 'AggregateFunction') return 'String';
  if (!holdsStates(text)) return text;
  const elements = inner.map(
    (type, index) => (names.length > 0 ? `${quoteName(names[index]!)} ` : '') + withStrings(type),
  );
  return family === 'Nested' ? `Array(Tuple(${elements.join(', ')}))` : `${family}(${elements.join(', ')})`;
}
