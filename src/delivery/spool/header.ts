// The first record of each file: whose rows it holds, and all that it takes to encode them again with no server.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { type CodecOptions, quoteName, sharedCodecs } from '../../columns/index.js';
import { createTarget, type Schema, type Target } from '../../insert/index.js';
import { lex, unquoteToken } from '../../sql/index.js';
import type { Route } from '../attempts.js';
import { VERSION } from './records.js';

/** The JSON of a header. */
export interface Header {
  version: number;
  table: string;
  schema: Schema;
  /** The columns that each row has a value for, in their order. */
  names: string[];
  /** The inserter's `columns` option. */
  columns?: readonly string[] | undefined;
  options: CodecOptions;
  zone: string;
  checksNestedLengths?: boolean | undefined;
  /** Only a batch has these. */
  token?: string;
  createdAt?: number;
}

/** The table's full name. Anything but a name could hold a password, so it is hashed. */
export function identifyTable({ table, connections }: Route): string {
  const tokens = [...lex(table.text)].filter(({ text }) => text !== '.');
  const isName = tokens.length <= 2 && table.values.size === 0;
  if (!isName)
    return createHash('sha256')
      .update(inspect([table.text, [...table.values]], { depth: 9 }))
      .digest('hex');
  const database = tokens.length === 2 ? [] : [connections.config.connection.database || 'default'];
  return [...database, ...tokens.map(unquoteToken)].map(quoteName).join('.');
}

export function createHeader(table: string, target: Target, columns: Header['columns']): Header {
  const { schema, codecs, checksNestedLengths } = target;
  const names = target.columns.map(({ name }) => name);
  return {
    version: VERSION,
    table,
    schema,
    names,
    columns,
    options: codecs.options,
    zone: codecs.context.sessionZone,
    checksNestedLengths,
  };
}

/** The target for which the rows were checked. `options` replace those of that time. */
export function restoreTarget(
  { schema, names, zone, checksNestedLengths, ...header }: Header,
  options?: CodecOptions,
): Target {
  const byName = new Map(schema.map((column) => [column.name, column]));
  const columns = names.map((name) => byName.get(name)!);
  return {
    ...createTarget(columns, schema, sharedCodecs({ ...header.options, ...options }, zone)),
    checksNestedLengths,
  };
}
