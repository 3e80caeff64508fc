import { quotedEnd, unescape, unquote } from '../../columns/index.js';
import type { Parse, Reader } from '../../wire/index.js';

/**
 * The TableColumns packet, which precedes the header of an insert. Gives each column's default expression, or `''`.
 * A column's line is its quoted name, its type, and then fields between tabs, such as `DEFAULT` and an expression.
 */
export function* readTableColumns(input: Reader): Parse<Map<string, string>> {
  yield* input.string(); // an external table's name
  const lines = (yield* input.string()).split('\n').filter((line) => line.startsWith('`'));
  return new Map(
    lines.map((line) => {
      const nameEnd = quotedEnd(line, 0);
      const [, kind = '', expression = ''] = line.slice(nameEnd).split('\t');
      const hasDefault = /^(DEFAULT|MATERIALIZED|ALIAS|EPHEMERAL)$/.test(kind);
      return [unquote(line.slice(0, nameEnd)).toString(), hasDefault ? unescape(expression).toString() : ''];
    }),
  );
}
