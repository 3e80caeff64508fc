// An insert as the official client takes it.
import { Readable } from 'node:stream';
import type { Queryable } from '../client/index.js';
import { parseJson, parseType } from '../columns/index.js';
import type { InsertOptions } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { type Field, type FileSource, Input } from '../formats/index.js';
import { ordinaryNames, RowBlocks, Source } from '../insert/index.js';
import type { QueryInfo } from '../results/index.js';
import { deferStreamError, isRecord } from '../runtime/index.js';
import type { Sql } from '../sql/index.js';
import type { OutputSettings } from '../text/index.js';
import { type Format, isJson } from './formats.js';
import { takingHttpValues } from './http-values.js';
import { jsonLines, namedRows, zipObject, textRows } from './input-rows.js';
import type { InputJSON, InsertParams } from './options.js';

/** One insert. */
export interface Insert {
  db: Queryable;
  table: Sql;
  format: Format;
  columns?: InsertParams['columns'];
  /** Rows, a document of rows, or an {@link Input} of their text. */
  values: unknown;
  stringify: ((value: unknown) => string) | undefined;
  style(): Promise<OutputSettings>;
  options: InsertOptions;
}

/** Throws for values that the format cannot have, and gives a stream of bytes as an {@link Input}. */
export function checkedValues(values: unknown, format: Format): unknown {
  const isStream = typeof (values as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function';
  const hasObjects = values instanceof Readable ? values.readableObjectMode : isJson(format);
  if (isStream && hasObjects !== isJson(format))
    throw new UsageError(
      `For the format ${format.name}, the stream must ${hasObjects ? 'not ' : ''}be in object mode.`,
    );
  if (isStream && !isJson(format)) return new Input(values as FileSource);
  if (isJson(format) && (format.layout === 'lines' ? isStream || Array.isArray(values) : isRecord(values) && !isStream))
    return values;
  const rows = format.layout === 'lines' ? 'an array or a stream of rows' : 'an object';
  const expected = isJson(format) ? rows : 'a stream of bytes';
  throw new UsageError(`For the format ${format.name}, "values" must be ${expected}.`);
}

/** Stores the rows. It takes the values that the server would take over HTTP, which are more than `insert` takes. */
export async function insertValues(insert: Insert): Promise<QueryInfo> {
  const { db, table, format, values, options } = insert;
  deferStreamError(values);
  try {
    const fields = format.cells !== 'json' || isRecord(insert.columns) ? await describeFields(insert) : undefined;
    const columns = fields?.map(({ name }) => name) ?? (insert.columns as string[] | undefined);
    const rules: InsertOptions = {
      ...options,
      columns,
      // The server drops the digits that are past a Decimal's scale.
      decimalRounding: 'down',
      ignoreUnknownKeys: skipsUnknownFields(options),
      // This is on by default, but the driver only knows of settings that someone has changed.
      settings: { input_format_null_as_default: 1, ...options.settings },
    };
    const feed = new RowBlocks(await readValues(insert, fields), rules);
    feed.rules = { decorate: takingHttpValues };
    feed.nonFiniteIsNull = true;
    return await db.insertBlocks(table, feed, rules);
  } finally {
    if (values instanceof Input) await values.close();
    if (values instanceof Readable) values.destroy();
  }
}

function skipsUnknownFields({ settings }: InsertOptions): boolean {
  return !/^(0|false)$/.test(String(settings?.input_format_skip_unknown_fields ?? 1));
}

async function describeFields({ db, table, columns, options }: Insert): Promise<Field[]> {
  const schema = await db.describeTable(table, { signal: options.signal });
  const except = isRecord(columns) ? (columns.except as string[]) : [];
  const names = Array.isArray(columns)
    ? (columns as string[])
    : ordinaryNames(schema).filter((name) => !except.includes(name));
  return names.map((name) => ({
    name,
    type: parseType(schema.find((column) => column.name === name)?.type ?? 'String'),
  }));
}

async function readValues(insert: Insert, fields: Field[] | undefined): Promise<unknown> {
  const { format, stringify } = insert;
  const batched = (batches: AsyncIterable<unknown[]>): Source<unknown> => new Source(batches, 'Rows', true);
  const fromText = async (cells: Input | AsyncIterable<unknown[]>): Promise<Source<unknown>> =>
    batched(textRows(cells, format, fields!, await insert.style(), skipsUnknownFields(insert.options)));
  const values = stringify && !(insert.values instanceof Input) ? throughText(insert.values, stringify) : insert.values;
  const rows = format.layout === 'lines' ? values : documentRows(values as InputJSON, format);
  if (!isJson(format)) return fromText(rows as Input);
  if (format.cells === 'json' && format.headerLines === 0 && !(rows instanceof Input)) return rows;
  const batches = rows instanceof Input ? jsonLines(rows) : inBatches(rows as unknown[]);
  if (format.cells === 'strings') return fromText(batches);
  return batched(format.headerLines > 0 ? namedRows(batches, format.headerLines) : batches);
}

function documentRows(document: InputJSON, { layout, isCompact, name }: Format): unknown[] {
  if (document instanceof Input)
    throw new UsageError(`A stream of ${name} cannot be inserted here. Use importFile() of clickhouse-native/etl.`);
  if (layout === 'records') return Object.values(document);
  if (layout === 'document') {
    const names = document.meta?.map((column) => column.name);
    return isCompact && names ? document.data.map((values) => zipObject(names, values)) : document.data;
  }
  const [names, columns] = [Object.keys(document.data), Object.values(document.data) as unknown[][]];
  const length = Math.max(0, ...columns.map((values) => values.length));
  return Array.from({ length }, (_, row) =>
    zipObject(
      names,
      columns.flatMap((values) => (row < values.length ? [values[row]] : [])),
    ),
  );
}

async function* inBatches(rows: unknown[] | AsyncIterable<unknown>): AsyncIterable<unknown[]> {
  if (Array.isArray(rows)) yield rows;
  else for await (const row of rows) yield [row];
}

/** The rows as the user's own `stringify` makes them. */
function throughText(values: unknown, stringify: (value: unknown) => string): unknown {
  const convert = (row: unknown): unknown => parseJson(stringify(row), true);
  if (Array.isArray(values)) return values.map(convert);
  return Symbol.asyncIterator in (values as object) ? Readable.from(values as Readable).map(convert) : convert(values);
}
