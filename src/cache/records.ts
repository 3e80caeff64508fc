// A record is stored as the JSON text of each of its fields.
import { jsonText, parseJson } from '../columns/index.js';
import type { Settings } from '../config/index.js';
import { withLocation, show, UsageError } from '../errors/index.js';
import { isRecord, setOwn } from '../runtime/index.js';

/** A record, as the cache gives it back. */
export type CachedRecord = Record<string, unknown>;

/** A record as it is stored. */
export type StoredRecord = [field: string, json: string | Buffer][];

/** Makes the server's `toJSONString` write what {@link toStored} would, and read numbers as JavaScript does. */
export const JSON_SETTINGS: Settings = {
  output_format_json_quote_64bit_integers: 0,
  output_format_json_quote_decimals: 0,
  output_format_json_quote_denormals: 1,
  output_format_json_escape_forward_slashes: 0,
  date_time_output_format: 'iso',
  precise_float_parsing: 1,
};

/** Throws for what has no JSON form. */
export function toStored(record: unknown, position: number): StoredRecord {
  if (!isRecord(record)) throw new UsageError(`Record ${position} is ${show(record)}, not an object.`);
  return Object.entries(record).flatMap(([field, value]): StoredRecord => {
    try {
      return value === undefined ? [] : [[field, jsonText(value)]];
    } catch (error) {
      throw withLocation(error, field, position);
    }
  });
}

/** The record again. A number that a double would round comes as a bigint, or as text if it has a fraction. */
export function fromStored(stored: StoredRecord): CachedRecord {
  const record: CachedRecord = {};
  for (const [field, json] of stored) setOwn(record, field, parseJson(String(json), true));
  return record;
}
