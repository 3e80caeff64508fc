import { randomUUID } from 'node:crypto';
import { invalidValue } from '../../errors/index.js';
import { isPlainObject, setOwn } from '../../runtime/index.js';
import { checkDepth } from '../types/infer.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
const STRING_OR_KEY = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

/** `JSON.parse`, except that an integer past 2^53 goes through `long`. On request, a decimal that would be rounded stays text. */
export function parseJson(
  text: string,
  keepsDecimals: boolean = false,
  long: (digits: string) => unknown = BigInt,
): unknown {
  try {
    if (!/[\d.]{16}/.test(text)) return JSON.parse(text);
    const mark = randomUUID();
    const marked = text.replace(STRING_OR_NUMBER, (token) => {
      if (/^-?[1-9]\d+$/.test(token) && !Number.isSafeInteger(Number(token))) return `"${mark}${token}"`;
      const isLongDecimal = /^-?\d+\.\d+$/.test(token) && token.replace(/^[-0.]+|\./g, '').length > 15;
      return keepsDecimals && isLongDecimal && String(Number(token)) !== token ? `"${token}"` : token;
    });
    return JSON.parse(marked, (_key, value: unknown) =>
      typeof value === 'string' && value.startsWith(mark) ? long(value.slice(mark.length)) : value,
    );
  } catch {
    throw invalidValue(text, 'JSON', 'it is not valid JSON text');
  }
}

/** Under this key, an object from {@link parseJsonWithRepeats} lists the later values of keys that it had twice. */
export const REPEATED_FIELDS: unique symbol = Symbol('repeated fields');

/** {@link parseJson}, except that of a repeated key the first value stays and the others are listed. */
export function parseJsonWithRepeats(text: string, keepsDecimals: boolean = false): unknown {
  const parsed = parseJson(text, keepsDecimals);
  // Each key ends in a quote and a colon. If the result has as many keys as the text has of those, none was dropped.
  if (countKeys(parsed, 0) === (text.match(/"\s*:/g)?.length ?? 0)) return parsed;
  let count = 0;
  const numbered = text.replace(STRING_OR_KEY, (token, colon) => (colon ? `"${count++}:${token.slice(1)}` : token));
  return withoutKeyNumbers(parseJson(numbered, keepsDecimals));
}

function countKeys(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  checkDepth(value, depth);
  const parts = Object.values(value);
  let count = Array.isArray(value) ? 0 : parts.length;
  for (const part of parts) count += countKeys(part, depth + 1);
  return count;
}

function withoutKeyNumbers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutKeyNumbers);
  if (!isPlainObject(value)) return value;
  const object: Record<string, unknown> & { [REPEATED_FIELDS]?: [string, unknown][] } = {};
  for (const [numbered, field] of Object.entries(value)) {
    const key = numbered.slice(numbered.indexOf(':') + 1);
    if (Object.hasOwn(object, key)) (object[REPEATED_FIELDS] ??= []).push([key, withoutKeyNumbers(field)]);
    else setOwn(object, key, withoutKeyNumbers(field));
  }
  return object;
}

/**
 * Builds nested objects from paths, which are split at their dots and sorted.
 * A row may have both `a` and `a.b`. The longer path then stays one dotted key, so that neither is lost.
 */
export function nestPaths(paths: readonly (readonly string[])[], values: readonly unknown[]): Record<string, unknown> {
  const root: Record<string, unknown> = {};
  for (let index = 0; index < paths.length; index++) {
    const keys = paths[index]!;
    let parent = root;
    let depth = 0;
    for (; depth < keys.length - 1; depth++) {
      const key = keys[depth]!;
      if (!Object.hasOwn(parent, key)) setOwn(parent, key, {});
      const child = parent[key];
      if (!isPlainObject(child) || values.includes(child)) break;
      parent = child;
    }
    setOwn(parent, depth === keys.length - 1 ? keys[depth]! : keys.slice(depth).join('.'), values[index]);
  }
  return root;
}
