// The formats of the HTTP interface that the client can make and read by itself.
import { UsageError } from '../errors/index.js';

type Headed<Name extends string> = Name | `${Name}WithNames` | `${Name}WithNamesAndTypes`;

/** The formats that have a JSON value on each line. */
export type StreamableJSONDataFormat =
  | 'JSONEachRow'
  | 'JSONStringsEachRow'
  | Headed<'JSONCompactEachRow' | 'JSONCompactStringsEachRow'>
  | 'JSONEachRowWithProgress';
/** The formats that are one JSON document, with `meta` and `data`. */
export type SingleDocumentJSONFormat =
  'JSON' | 'JSONStrings' | 'JSONCompact' | 'JSONCompactStrings' | 'JSONColumnsWithMetadata';
/** Any JSON format. */
export type JSONDataFormat = StreamableJSONDataFormat | SingleDocumentJSONFormat | 'JSONObjectEachRow';
/** The formats that are not JSON. */
export type RawDataFormat = Headed<'CSV' | 'TabSeparated' | 'CustomSeparated'> | 'TabSeparatedRaw' | 'Parquet';
/** The formats whose result has `stream()`. */
export type StreamableDataFormat = StreamableJSONDataFormat | RawDataFormat;
/** The formats that the official client knows. `Parquet`, `CustomSeparated` and `JSONEachRowWithProgress` are refused. */
export type DataFormat = JSONDataFormat | RawDataFormat;

/** What a format's name says. */
export interface Format {
  name: string;
  /** How values are spelt. `strings` is JSON in which each value is its text. */
  cells: 'json' | 'strings' | 'csv' | 'tsv' | 'raw';
  /** `records` is one object with a key for each row, and `columns` a document whose data has a key for each column. */
  layout: 'lines' | 'document' | 'records' | 'columns';
  /** Whether a row of JSON is an array. */
  isCompact: boolean;
  /** 1 for a line of names, and 2 for one of types after it. */
  headerLines: number;
}

const ALIASES: Record<string, string | undefined> = {
  JSONLines: 'JSONEachRow',
  NDJSON: 'JSONEachRow',
  JSONL: 'JSONEachRow',
  Null: 'TabSeparated',
};
const NAME = /^(?:JSON(Compact)?(Strings)?(EachRow)?|(CSV)|(?:TabSeparated|TSV)(Raw)?)(WithNames(AndTypes)?)?$/;

/** Throws a `UsageError` for a format that only the server reads and writes. */
export function formatNamed(name: string): Format {
  const json = { name, cells: 'json', isCompact: false, headerLines: 0 } as const;
  if (name === 'JSONObjectEachRow') return { ...json, layout: 'records' };
  if (name === 'JSONColumnsWithMetadata') return { ...json, layout: 'columns' };
  const [isKnown, compact, strings, eachRow, csv, raw, names, types] = NAME.exec(ALIASES[name] ?? name) ?? [];
  const isJson = /^(ND)?JSON/.test(name);
  if (!isKnown || (isJson && names && !(compact && eachRow))) {
    throw new UsageError(
      `Over the native protocol the server sends and takes columns, and no ${name}. ${adviceFor(name)}`,
    );
  }
  let cells: Format['cells'] = raw ? 'raw' : 'tsv';
  if (isJson) cells = strings ? 'strings' : 'json';
  else if (csv) cells = 'csv';
  return {
    name,
    cells,
    layout: isJson && !eachRow ? 'document' : 'lines',
    isCompact: compact !== undefined,
    headerLines: [names, types].filter(Boolean).length,
  };
}

/** Whether the format writes its values as JSON. */
export function isJson({ cells }: Format): boolean {
  return cells === 'json' || cells === 'strings';
}

function adviceFor(name: string): string {
  if (name.includes('Progress')) return 'For rows with progress, use client.native.executeWithProgress().';
  if (name.startsWith('Arrow'))
    return 'Pass client.native to queryArrow() or insertArrow() of clickhouse-native/arrow.';
  if (name === 'Parquet') return 'Pass client.native to exportRows() or importFile() of clickhouse-native/etl.';
  return 'Use a JSON, CSV or TabSeparated format, or client.native.execute() and client.native.insert().';
}
