// A value as the server writes it in JSON: as text, and as what `JSON.parse` makes of that text.
import { coreOf, type DataType, shortestFloat32, TypedValue } from '../columns/index.js';
import { isOn } from '../config/index.js';
import { setOwn } from '../runtime/index.js';
import type { Style } from './style.js';
import { byMember, elementsOf, type Spell, TextForms } from './text-forms.js';

/** Converts a value. */
export type Convert<T = unknown> = (value: never) => T;

/** Builds JSON, either as JavaScript values or as text. One walk over a type serves both, so that they cannot differ. */
export interface Medium<T> {
  null: T;
  /** For a number or a boolean. `number` is the fast way to the value that `spell` stands for. */
  bare(spell: Spell, number: Convert): Convert<T>;
  text(text: string): T;
  array(items: T[]): T;
  object(entries: [key: string, value: T][]): T;
}

/** JSON as JavaScript values. */
export const VALUES: Medium<unknown> = {
  null: null,
  bare: (_, number) => number,
  text: (text) => text,
  array: (items) => items,
  object(entries) {
    const object = {};
    for (const [key, value] of entries) setOwn(object, key, value);
    return object;
  },
};

/** JSON as the server's text. */
export function textMedium(style: Style): Medium<string> {
  const special = isOn(style.output_format_json_escape_forward_slashes)
    ? /\\u00..|\\.|[/\u2028\u2029]/g
    : /\\u00..|\\.|[\u2028\u2029]/g;
  const respell = (found: string): string => {
    if (found.length > 1) return found.length > 2 ? `\\u${found.slice(2).toUpperCase()}` : found;
    return found === '/' ? '\\/' : `\\u${found.charCodeAt(0).toString(16)}`;
  };
  const text = (given: string): string => JSON.stringify(given).replace(special, respell);
  return {
    null: 'null',
    bare: (spell) => spell,
    text,
    array: (items) => `[${items.join()}]`,
    object: (entries) => `{${entries.map(([key, value]) => `${text(key)}:${value}`).join()}}`,
  };
}

/** The spellings of a style. `bytesText` spells a string that is not UTF-8. */
export function textFormsOf(style: Style, bytesText: (bytes: Buffer) => string): TextForms {
  const forms: TextForms = new TextForms(style, (type) => jsonOf(type, forms, textMedium(style)), bytesText);
  return forms;
}

/** What makes the JSON of a type's values. */
export function jsonOf<T>(named: DataType, forms: TextForms, medium: Medium<T>): Convert<T> {
  const convert = presentJsonOf(coreOf(named), forms, medium);
  return (value) => (value === null ? medium.null : convert(value));
}

function presentJsonOf<T>(type: DataType, forms: TextForms, medium: Medium<T>): Convert<T> {
  const { style } = forms;
  const of = (inner: DataType): Convert<T> => jsonOf(inner, forms, medium);
  switch (type.family) {
    case 'Array':
    case 'QBit': {
      const item = of(type.inner[0]!);
      return (items: never[]) => medium.array(items.map((value) => item(value)));
    }
    case 'Map': {
      const [keyText, item] = [forms.raw(type.inner[0]!, ''), of(type.inner[1]!)];
      if (isOn(style.output_format_json_map_as_array_of_tuples)) {
        const pair = tupleJsonOf({ ...type, names: ['keys', 'values'] }, type.inner.map(of), style, medium);
        return (entries: never[][]) => medium.array(entries.map(([keys, values]) => pair({ keys, values } as never)));
      }
      return (entries: never[][]) => medium.object(entries.map((entry) => [keyText(entry[0]!), item(entry[1]!)]));
    }
    case 'Tuple':
      return tupleJsonOf(type, type.inner.map(of), style, medium);
    case 'Variant':
    case 'Dynamic':
      return byMember(of);
    case 'JSON':
      return objectJsonOf(
        new Map(type.names.map((path, index) => [path, of(type.inner[index]!)])),
        byMember(of),
        medium,
      );
    case 'Bool':
      return medium.bare(String, Boolean);
    default:
      return leafJsonOf(type, forms, medium);
  }
}

function leafJsonOf<T>(type: DataType, forms: TextForms, medium: Medium<T>): Convert<T> {
  const { style } = forms;
  const spell = forms.raw(type, '');
  const quoted: Convert<T> = (value) => medium.text(spell(value));
  if (!isNumber(type)) return quoted;
  const present = isQuotedNumber(type, style)
    ? quoted
    : medium.bare(spell, /^(Float32|BFloat16)$/.test(type.family) ? shortestFloat32 : Number);
  if (!type.family.includes('Float')) return present;
  const special = isOn(style.output_format_json_quote_denormals) ? quoted : () => medium.null;
  return (value) => (Number.isFinite(value) ? present(value) : special(value));
}

function isNumber({ family }: DataType): boolean {
  return /^(U?Int|B?Float|Decimal)/.test(family);
}

/** Whether a setting puts the numbers of this type in quotes. */
export function isQuotedNumber({ family }: DataType, style: Style): boolean {
  if (family === 'Decimal') return isOn(style.output_format_json_quote_decimals);
  if (family === 'Float64') return isOn(style.output_format_json_quote_64bit_floats);
  return /Int(64|128|256|erval)/.test(family) && isOn(style.output_format_json_quote_64bit_integers);
}

function tupleJsonOf<T>(type: DataType, elements: Convert<T>[], style: Style, medium: Medium<T>): Convert<T> {
  if (type.names.length === 0 || !isOn(style.output_format_json_named_tuples_as_objects))
    return (tuple) => medium.array(elementsOf(type, tuple).map((value, index) => elements[index]!(value)));
  const skipsNull = isOn(style.output_format_json_skip_null_value_in_named_tuples);
  return (tuple: Record<string, never>) =>
    medium.object(
      type.names.flatMap((name, index): [string, T][] =>
        skipsNull && tuple[name] === null ? [] : [[name, elements[index]!(tuple[name]!)]],
      ),
    );
}

/** A value of a JSON column has plain values on its typed paths, and on all others values that name their type. */
function objectJsonOf<T>(typed: Map<string, Convert<T>>, member: Convert<T>, medium: Medium<T>): Convert<T> {
  const walk = (object: Record<string, never>, prefix: string): T =>
    medium.object(
      Object.keys(object).map((key) => {
        const value = object[key]!;
        const convert = typed.size > 0 ? typed.get(prefix + key) : undefined;
        if (convert) return [key, convert(value)];
        return [key, (value as unknown) instanceof TypedValue ? member(value) : walk(value, `${prefix}${key}.`)];
      }),
    );
  return (object) => walk(object, '');
}
