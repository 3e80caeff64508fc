import { invalidValue } from '../../errors/index.js';
import type { Codec } from '../codec.js';
import { fillsNulls } from '../codecs/element.js';
import { ListBuilder, listParser, pushElements, readRowList, toArray } from '../codecs/list.js';
import type { CodecContext } from '../context.js';
import { typeArgument } from '../types/arguments.js';
import type { DataType, Families } from '../types/data-type.js';
import { arraySource } from '../typescript.js';
import { jsonForm } from '../values/json-form.js';
import { isList, isSet } from '../values/kind.js';

/** Array, and Nested, which is an Array of named Tuples where the table does not flatten it. */
export const ARRAY_FAMILIES: Families = {
  Array: {
    codes: { 0x1e: ['type'] },
    define(syntax) {
      const element = typeArgument(syntax);
      return {
        kind: 'array',
        element,
        createCodec: (context, inner) => arrayCodec(syntax.text, element, context, inner(element)),
      };
    },
  },
  Nested: {
    codes: { 0x2f: ['namedTypes'] },
    define: ({ text }, types) => types.parse(`Array(Tuple${text.slice('Nested'.length)})`),
  },
};

/** Array: where each row ends, then the elements of all rows as one column. */
function arrayCodec(type: string, elementType: DataType, context: CodecContext, element: Codec): Codec {
  const fills = fillsNulls(elementType, context);
  const { kind } = elementType;
  const hasQuotes = kind !== 'integer' && kind !== 'interval' && kind !== 'float' && kind !== 'decimal';
  const toList = (value: unknown): ArrayLike<unknown> => {
    const list = context.converts && (isSet(value) ? [...value] : jsonForm(value));
    if (isList(list)) return list;
    throw invalidValue(value, type, 'expected an array');
  };
  return {
    *open(input) {
      const parseElements = yield* element.open(input);
      return listParser(parseElements, toArray);
    },
    readRow: (input) => readRowList(input, () => element.readRow(input)),
    typeScript: (side) => [arraySource(side, [element.typeScript(side)])],
    builder() {
      const elements = element.builder();
      const list = new ListBuilder([elements], (value) =>
        pushElements(elements, isList(value) ? value : toList(value), fills),
      );
      list.takeRuns(fills);
      const { pushPlain } = elements;
      if (pushPlain && kind !== 'array') list.takePlain(pushPlain, hasQuotes);
      return list;
    },
  };
}
