// How a codec states the TypeScript type of its values.

/** Values as they are read, or as they may be inserted. */
export type Side = 'read' | 'write';

/** Gives the members of a union, as source text. */
export type TypeScriptSource = (side: Side) => readonly string[];

/** The name of a type in {@link HELPER_TYPES}. */
export const ANY_INTERFACE = 'AnyInterface';

/** Declarations that the types of inserted values refer to. */
export const HELPER_TYPES = `/** An object whose type is an interface, which TypeScript does not let pass for a Record. */
export type ${ANY_INTERFACE} = { valueOf(): object; [Symbol.iterator]?: never };

/** An object for a JSON column, with the column's typed paths. */
export type JsonObject<Paths = unknown> = Paths & (Record<string, unknown> | ${ANY_INTERFACE});
`;

/** For a type that is read as `read`, and inserted as that or as any of `others`. */
export function readAs(read: string | readonly string[], ...others: string[]): TypeScriptSource {
  return (side) => [read, side === 'read' ? [] : others].flat();
}

/** The text of a union. */
export function unionSource(members: readonly string[]): string {
  return members.includes('unknown') ? 'unknown' : [...new Set(members)].join(' | ') || 'never';
}

/** The text of an array, or with `isTuple` of a tuple, of these elements. What is inserted may be `readonly`. */
export function arraySource(side: Side, elements: (readonly string[])[], isTuple: boolean = false): string {
  const texts = elements.map(unionSource);
  const needsBrackets = /\||^readonly /.test(texts[0] ?? '');
  const array = needsBrackets ? `(${texts[0]})[]` : `${texts[0]}[]`;
  const text = isTuple ? `[${texts.join(', ')}]` : array;
  return side === 'write' ? `readonly ${text}` : text;
}

/** The text of a string literal, for any text. */
export function stringLiteralSource(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1);
  return `'${escaped.replace(/\\.|['\u2028\u2029]/g, (found) => ESCAPES[found] ?? found)}'`;
}

const ESCAPES: Record<string, string | undefined> = {
  '\\"': '"',
  "'": "\\'",
  '\u2028': '\\u2028',
  '\u2029': '\\u2029',
};

/** The text of a property's name. */
export function propertyKeySource(name: string): string {
  return /^[a-z_$][\w$]*$/i.test(name) ? name : stringLiteralSource(name);
}
