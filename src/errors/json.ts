import { types } from 'node:util';
import { show } from './show.js';

const MAX_CAUSES = 5;

/** An error for a log. A field that is no plain value, such as a bigint or an object that holds itself, becomes text. */
export function errorToJson(error: Error, depth: number = 0): Record<string, unknown> {
  const json: Record<string, unknown> = { name: error.name, message: error.message };
  for (const [key, value] of Object.entries(error)) {
    const isPlain = value === null || /^(string|boolean|undefined)$/.test(typeof value) || Number.isFinite(value);
    // Another library's error may hold anything, such as the options that it was given.
    if (isPlain) json[key] = value;
    else if (depth === 0 || key === 'value') json[key] = typeof value === 'bigint' ? String(value) : show(value);
  }
  if (types.isNativeError(error.cause) && depth < MAX_CAUSES) json.cause = errorToJson(error.cause, depth + 1);
  return json;
}
