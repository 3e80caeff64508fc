// The deduplication token of a batch. Servers remember tokens, so a rerun must make the same ones in every release:
// nothing here may change. docs/etl.md specifies the format.
import { classifyValue, MAX_VALUE_DEPTH, type TypedValue, ZonedDate } from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import { isRecord } from '../runtime/index.js';
import { loadXxh3 } from './xxh3.js';

/** The text of a value, from which its hash is made. It depends neither on column types nor on the order of keys. */
export function canonicalText(value: unknown, depth: number = 0): string {
  if (depth > MAX_VALUE_DEPTH) throw new UsageError('A row is nested too deeply, or contains itself.');
  const inner = (item: unknown): string => canonicalText(item, depth + 1);
  switch (value === undefined ? 'undefined' : classifyValue(value)) {
    case 'undefined':
      return 'u';
    case 'null':
      return 'n';
    case 'boolean':
      return value ? 't' : 'f';
    case 'number':
      return `d${Object.is(value, -0) ? '-0' : (value as number)};`;
    case 'bigint':
      return `i${value as bigint};`;
    case 'string':
      return `s${(value as string).length}:${value as string}`;
    case 'bytes':
      return `b${Buffer.from(value as Uint8Array).toString('hex')};`;
    case 'date':
      return `T${(value as Date).getTime()}.${value instanceof ZonedDate ? value.subMillisecondNanos : 0};`;
    case 'typed':
      return `y${inner((value as TypedValue).type)}${inner((value as TypedValue).value)}`;
    case 'array':
      return `[${Array.from(value as ArrayLike<unknown>, inner).join('')}]`;
    case 'map':
      return `(${[...(value as Map<unknown, unknown>)].flat().map(inner).join('')})`;
    default: {
      // Where a column takes such a value, `convertedText` covers it.
      if (!isRecord(value)) return '?';
      let text = '{';
      for (const key of Object.keys(value).sort()) if (value[key] !== undefined) text += inner(key) + inner(value[key]);
      return `${text}}`;
    }
  }
}

/** `text` is the canonical text of the batch's `columns` option, then that of each of its rows, then their `convertedText`. */
export async function loadToken(jobId: string, batchNumber: number, text: string): Promise<string> {
  return `load1:${jobId}:${batchNumber}:${(await loadXxh3())(Buffer.from(text))}`;
}
