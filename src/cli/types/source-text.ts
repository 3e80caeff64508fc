// Pieces of a TypeScript file. Whatever a name, a comment or a statement holds, it stays text in them.
import { propertyKeySource } from '../../columns/index.js';

/** What a function of the generated file may not be called. */
const RESERVED = `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof undefined var void while with yield DECODE db params options
  IterQueryResult Queryable QueryOptions QueryResult ZonedDate AnyInterface JsonObject`;

/** A property of an interface. */
export interface Property {
  name: string;
  type: string;
  isOptional?: boolean;
  comment?: string;
}

/** Gives out identifiers, each once. */
export class Names {
  readonly #taken = new Set(RESERVED.split(/\s+/));

  /** The name itself if it can be one, and otherwise in camel case. */
  forFunction(name: string): string {
    return this.#unique(/^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name) ? name : camelCase(name));
  }

  /** Such as `OrderItemsRow` for `order_items`. */
  forType(name: string, suffix: string): string {
    return this.#unique(camelCase(name).replace(/^./u, (first) => first.toUpperCase()) + suffix);
  }

  #unique(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}${count}`;
    this.#taken.add(name);
    return name;
  }
}

/** A TSDoc comment and its line end, or nothing for an empty text. */
export function docComment(text: string | undefined, indent: string = ''): string {
  const lines = (text ?? '')
    .trim()
    .replaceAll('*/', '*\\/')
    .replaceAll('@', '\\@')
    .split(/\r\n|[\r\n\u2028\u2029]/);
  if (lines.length === 1) return lines[0] ? `${indent}/** ${lines[0]} */\n` : '';
  return `${indent}/**\n${lines.map((line) => `${`${indent} * ${line}`.trimEnd()}\n`).join('')}${indent} */\n`;
}

/** An exported interface. */
export function interfaceText(name: string, comment: string, properties: readonly Property[]): string {
  const lines = properties.map(
    ({ name: key, type, isOptional, comment: about }) =>
      `${docComment(about, '  ')}  ${propertyKeySource(key)}${isOptional ? '?' : ''}: ${type};\n`,
  );
  return `${docComment(comment)}export interface ${name} {\n${lines.join('')}}\n`;
}

/** A template literal of exactly this text. */
export function templateText(text: string): string {
  return `\`${text.replace(/[\\`]|\$\{/g, '\\$&').replaceAll('\r', '\\r')}\``;
}

function camelCase(name: string): string {
  const [first = 'unnamed', ...rest] =
    name.match(/[\p{L}\p{Nd}]+/gu)?.filter((word) => /^\p{ID_Continue}+$/u.test(word)) ?? [];
  return (first + rest.map((word) => word.replace(/^./u, (letter) => letter.toUpperCase())).join('')).replace(
    /^(?!\p{ID_Start})/u,
    '_',
  );
}
