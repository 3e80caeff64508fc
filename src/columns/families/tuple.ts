import { invalidValue, unknownKeyHint } from '../../errors/index.js';
import { getField, isRecord } from '../../runtime/index.js';
import type { Writer } from '../../wire/index.js';
import { type Builder, type Codec, openAll, parseAll, sizeOfAll } from '../codec.js';
import { fillsNulls, pushElement, TYPE_DEFAULT } from '../codecs/element.js';
import type { CodecContext } from '../context.js';
import { arrayMaker, objectMaker, type RecordMaker } from '../records.js';
import type { Families, TypeSyntax } from '../types/data-type.js';
import { propertyKeySource, arraySource, unionSource } from '../typescript.js';
import { hasToJson } from '../values/json-form.js';
import { isList } from '../values/kind.js';

/** Tuple. */
export const TUPLE_FAMILIES: Families = {
  Tuple: {
    codes: { 0x1f: ['types'], 0x20: ['namedTypes'] },
    define: (syntax) => ({
      kind: 'tuple',
      elements: syntax.inner,
      names: syntax.names,
      createCodec(context, inner) {
        const elements = syntax.inner.map((element) => inner(element));
        return tupleCodec(syntax, context, elements);
      },
    }),
  },
};

/** Tuple: one column for each element. With no elements it has a filler byte for each row. */
function tupleCodec(
  type: TypeSyntax,
  context: CodecContext,
  elements: readonly Codec[],
  make: RecordMaker = createMaker(type),
): Codec {
  return {
    *open(input) {
      const parsers = yield* openAll(elements, input);
      return function* (input, rows) {
        if (parsers.length === 0) yield* input.skip(rows);
        const columns = yield* parseAll(parsers, input, rows);
        return {
          writeRow(out, row) {
            for (const column of columns) column.writeRow(out, row);
          },
          slice(start, end) {
            const values = columns.map((column) => column.slice(start, end));
            return make(values, end - start);
          },
        };
      };
    },
    readRow(input) {
      const values = elements.map((element) => [element.readRow(input)]);
      return make(values, 1)[0];
    },
    typeScript(side) {
      const types = elements.map((element) => element.typeScript(side));
      if (type.names.length === 0) return [arraySource(side, types, true)];
      return [
        `{ ${type.names.map((name, index) => `${propertyKeySource(name)}: ${unionSource(types[index]!)}`).join('; ')} }`,
      ];
    },
    builder: () => new TupleBuilder(type, context, elements),
    *withElements(wrap) {
      const wrapped: Codec[] = [];
      for (const element of elements) wrapped.push(yield* wrap(element));
      return tupleCodec(type, context, wrapped, make);
    },
  };
}

function createMaker({ names, inner, text }: TypeSyntax): RecordMaker {
  return names.length > 0 ? objectMaker(names, text) : arrayMaker(inner.length, text);
}

class TupleBuilder implements Builder {
  readonly #type: TypeSyntax;
  readonly #context: CodecContext;
  readonly #elements: Builder[];
  readonly #fills: boolean[];
  #rows: number = 0;

  constructor(type: TypeSyntax, context: CodecContext, elements: readonly Codec[]) {
    this.#type = type;
    this.#context = context;
    this.#fills = type.inner.map((element) => fillsNulls(element, context));
    this.#elements = elements.map((element) => element.builder());
  }

  get size(): number {
    return sizeOfAll(this.#elements);
  }

  push(value: unknown): void {
    const elements = this.#elements;
    const values = isList(value) ? value : this.#toElements(value);
    if (values.length !== elements.length)
      throw invalidValue(value, this.#type.text, `expected ${elements.length} elements`);
    for (let index = 0; index < elements.length; index++)
      pushElement(elements[index]!, values[index], this.#fills[index]!);
    this.#rows++;
  }

  pushDefault(): void {
    for (const element of this.#elements) element.pushDefault();
    this.#rows++;
  }

  truncate(count: number): void {
    for (const element of this.#elements) element.truncate(count);
    this.#rows = count;
  }

  writePrefix(out: Writer): void {
    for (const element of this.#elements) element.writePrefix?.(out);
  }

  writeData(out: Writer): void {
    if (this.#elements.length === 0) out.fill(0x30, this.#rows);
    for (const element of this.#elements) element.writeData(out);
    this.#rows = 0;
  }

  #toElements(given: unknown): ArrayLike<unknown> {
    const { names, text } = this.#type;
    const { converts, ignoreUnknownKeys } = this.#context;
    const hasAllFields = isRecord(given) && names.length > 0 && names.every((name) => name in given);
    const value = converts && !hasAllFields && hasToJson(given) ? given.toJSON() : given;
    if (isList(value)) return value;
    if (names.length === 0 || !isRecord(value)) {
      throw invalidValue(given, text, `expected an array${names.length > 0 ? ' or an object' : ''}`);
    }
    const isUnknownKey = (key: string): boolean => !names.includes(key) && value[key] !== undefined;
    const unknownKey = ignoreUnknownKeys ? undefined : Object.keys(value).find(isUnknownKey);
    if (unknownKey !== undefined) {
      const hint = unknownKeyHint(unknownKey, names);
      throw invalidValue(value, text, `there is no element ${JSON.stringify(unknownKey)}.${hint}`);
    }
    return names.map((name) => {
      const field = getField(value, name);
      if (field === undefined && !converts) throw invalidValue(value, text, `it lacks ${JSON.stringify(name)}`);
      return field === undefined ? TYPE_DEFAULT : field;
    });
  }
}
