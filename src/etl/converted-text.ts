// The part of a load's token that covers values whose content `canonicalText` cannot see: Sets, and objects with `toJSON`.
// It is empty unless such a value is stored by that content, so it leaves the tokens of all other rows as they are.
import { type DataType, hasToJson, innerTypes, isSet, classifyValue, parseType, TypedValue } from '../columns/index.js';
import type { Schema } from '../insert/index.js';
import { getField, isRecord } from '../runtime/index.js';
import { canonicalText } from './load-token.js';

/** Whether the value is, or holds, one whose content is hidden from `canonicalText`. */
export function hasHiddenContent(value: unknown): boolean {
  return typeof value === 'object' && value !== null && (isHidden(value) || listParts(value).some(hasHiddenContent));
}

/** The text of the hidden content that a row stores. `order` names the columns of a row that is an array. */
export function convertedText(row: unknown, schema: Schema, order: readonly string[]): string {
  const findType = (key: string | undefined): DataType | 'any' | undefined => {
    const column = schema.find(({ name }) => name === key);
    return column ? parseType(column.type) : schema.some(({ name }) => name.startsWith(`${key}.`)) ? 'any' : undefined;
  };
  if (Array.isArray(row)) return row.map((value, index) => hiddenText(value, findType(order[index]))).join('');
  if (!isRecord(row)) return '';
  const keys = Object.keys(row).sort();
  // Such a row is inserted by its `toJSON`.
  if (hasToJson(row) && !keys.some(findType)) return hiddenText(row, 'any');
  return keys.map((key) => hiddenText(row[key], findType(key))).join('');
}

function hiddenText(value: unknown, declared: DataType | 'any' | undefined): string {
  if (typeof value !== 'object' || value === null || declared === undefined) return '';
  if (value instanceof TypedValue) return hiddenText(value.value, parseType(value.type));
  const type = declared === 'any' ? undefined : declared;
  // A named Tuple reads the fields of any object that has them all.
  if (type?.kind === 'tuple' && type.names.length > 0 && isRecord(value) && type.names.every((name) => name in value)) {
    return type.names.map((name, index) => hiddenText(getField(value, name), type.elements[index])).join('');
  }
  if (isHidden(value)) {
    const content = isSet(value) ? [...value] : (value as { toJSON(): unknown }).toJSON();
    return canonicalText(content) + hiddenText(content, 'any');
  }
  const typeAt = (index: number): DataType | 'any' => {
    if (type?.kind === 'tuple' && Array.isArray(value)) return type.elements[index] ?? 'any';
    if (type?.kind === 'map')
      return Array.isArray(value) ? { ...type, kind: 'tuple', elements: innerTypes(type), names: [] } : type.value;
    return type?.kind === 'array' ? type.element : 'any';
  };
  return listParts(value)
    .map((part, index) => hiddenText(part, typeAt(index)))
    .join('');
}

function isHidden(value: object): boolean {
  return isSet(value) || (hasToJson(value) && /^(object|unknown)$/.test(classifyValue(value)));
}

function listParts(value: object): unknown[] {
  if (Array.isArray(value)) return value;
  if (classifyValue(value) === 'map') return [...(value as Map<unknown, unknown>).values()];
  const keys = isRecord(value) ? Object.keys(value).sort() : [];
  return keys.map((key) => (value as Record<string, unknown>)[key]);
}
