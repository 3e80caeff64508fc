import { quotedEnd, decodeTypeName, unescape, unquote } from '../../columns/index.js';
import { memoize } from '../../runtime/index.js';
import type { Parse, Reader } from '../../wire/index.js';

/** A column of a table. */
export interface TableColumn {
  readonly name: string;
  readonly type: string;
  /** `DEFAULT`, `EPHEMERAL`, `MATERIALIZED`, `ALIAS`, or `''` for a column that has only its type's default. */
  readonly kind: string;
  /** The SQL after that word. Absent if the server has not said whether there is any. */
  readonly expression: string | undefined;
}

/** The TableColumns packet, which precedes the header of an insert. Equal packets give the same array. */
export function* readTableColumns(input: Reader): Parse<readonly TableColumn[]> {
  yield* input.string(); // an external table's name
  return parseColumns(decodeTypeName(yield* input.blob()));
}

/** A column's line is its quoted name, its type, and then fields between tabs, such as `DEFAULT` and an expression. */
const parseColumns = memoize(100, (text) =>
  text
    .split('\n')
    .filter((line) => line.startsWith('`'))
    .map((line): TableColumn => {
      const nameEnd = quotedEnd(line, 0);
      const [type = '', kind = '', expression = ''] = line.slice(nameEnd + 1).split('\t');
      const hasDefault = /^(DEFAULT|MATERIALIZED|ALIAS|EPHEMERAL)$/.test(kind);
      return {
        name: unquote(line.slice(0, nameEnd)).toString(),
        type: decodeTypeName(unescape(type)),
        kind: hasDefault ? kind : '',
        expression: hasDefault ? decodeTypeName(unescape(expression)) : '',
      };
    }),
);
