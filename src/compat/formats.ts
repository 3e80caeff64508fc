// The formats of the HTTP interface: the lists that the official client exports, and what a format's name says.

type Headed<Name extends string> = Name | `${Name}WithNames` | `${Name}WithNamesAndTypes`;

const withHeaders = <Name extends string>(name: Name): Headed<Name>[] => [
  name,
  `${name}WithNames`,
  `${name}WithNamesAndTypes`,
];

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
/** The formats that the official client knows. */
export type DataFormat = JSONDataFormat | RawDataFormat;

/** Each {@link StreamableJSONDataFormat}. */
export const StreamableJSONFormats: readonly StreamableJSONDataFormat[] = [
  'JSONEachRow',
  'JSONStringsEachRow',
  'JSONCompactEachRow',
  'JSONCompactStringsEachRow',
  ...withHeaders('JSONCompactEachRow').slice(1),
  ...withHeaders('JSONCompactStringsEachRow').slice(1),
  'JSONEachRowWithProgress',
];
/** Each {@link SingleDocumentJSONFormat}. */
export const SingleDocumentJSONFormats: readonly SingleDocumentJSONFormat[] = [
  'JSON',
  'JSONStrings',
  'JSONCompact',
  'JSONCompactStrings',
  'JSONColumnsWithMetadata',
];
/** The formats that are one object with a key for each row. */
export const RecordsJSONFormats: readonly 'JSONObjectEachRow'[] = ['JSONObjectEachRow'];
/** Each {@link JSONDataFormat}. */
export const SupportedJSONFormats: readonly JSONDataFormat[] = [
  ...RecordsJSONFormats,
  ...SingleDocumentJSONFormats,
  ...StreamableJSONFormats,
];
/** Each {@link RawDataFormat}. */
export const SupportedRawFormats: readonly RawDataFormat[] = [
  ...withHeaders('CSV'),
  'TabSeparated',
  'TabSeparatedRaw',
  ...withHeaders('TabSeparated').slice(1),
  ...withHeaders('CustomSeparated'),
  'Parquet',
];
/** Each {@link StreamableDataFormat}. */
export const StreamableFormats: readonly StreamableDataFormat[] = [...StreamableJSONFormats, ...SupportedRawFormats];

/** What a format's name says. */
export interface Format {
  name: string;
  /** The name without `WithNames` or `WithNamesAndTypes`. */
  base: string;
  /** How values are spelt. `strings` is JSON in which each value is its text, and `other` is what only the server can spell. */
  cells: 'json' | 'strings' | 'csv' | 'tsv' | 'raw' | 'other';
  /** `records` is one object with a key for each row, and `columns` a document whose data has a key for each column. */
  layout: 'lines' | 'document' | 'records' | 'columns';
  /** Whether a row of JSON is an array. */
  isCompact: boolean;
  /** Whether each line is an event, such as a row or the progress so far. */
  hasEvents: boolean;
  /** 1 for a line of names, and 2 for one of types after it. */
  headerLines: number;
}

/** Takes a format's name apart. */
export function parseFormat(name: string): Format {
  const [, base = name, names, types] = /^(.*?)(WithNames)(AndTypes)?$/i.exec(name) ?? [];
  const headerLines = [names, types].filter(Boolean).length;
  const format = { name, base, layout: 'lines', isCompact: false, hasEvents: false, headerLines } as const;
  if (/^(JSONLines|NDJSON|JSONL)$/i.test(name)) return { ...format, cells: 'json' };
  if (/^JSONObjectEachRow$/i.test(name)) return { ...format, cells: 'json', layout: 'records' };
  if (/^JSONColumnsWithMetadata$/i.test(name)) return { ...format, cells: 'json', layout: 'columns' };
  if (/^CSV$/i.test(base)) return { ...format, cells: 'csv' };
  // For the format Null the server sends no rows, so any way to write them will do.
  if (/^(TabSeparated|TSV|Null)$/i.test(base)) return { ...format, cells: 'tsv' };
  if (/^((TabSeparated|TSV)?Raw|LineAsString)$/i.test(base)) return { ...format, cells: 'raw' };
  const [isKnown, compact, strings, eachRow, events] =
    /^JSON(Compact)?(Strings)?(EachRow(WithProgress)?)?$/i.exec(base) ?? [];
  if (!isKnown || (names && !(compact && eachRow))) return { ...format, cells: 'other' };
  const layout = eachRow ? 'lines' : 'document';
  return { ...format, cells: strings ? 'strings' : 'json', layout, isCompact: !!compact, hasEvents: !!events };
}

/** Whether the format writes its values as JSON. */
export function isJson({ cells }: Format): boolean {
  return cells === 'json' || cells === 'strings';
}

/** The `Content-Type` that the server gives a format. */
export function contentType(format: Format | undefined): string {
  if (format?.cells === 'csv')
    return `text/csv; charset=UTF-8; header=${format.headerLines > 0 ? 'present' : 'absent'}`;
  const { base = '', layout, hasEvents, isCompact } = format ?? {};
  if (/^(Parquet|RowBinary|MsgPack|BSONEachRow|Protobuf)$/i.test(base)) return 'application/octet-stream';
  let type = /^(TabSeparated|TSV|TSKV|Raw$|LineAsString)/i.test(base) ? 'text/tab-separated-values' : 'text/plain';
  if (format && (layout !== 'lines' || hasEvents)) type = 'application/json';
  else if (/JSON/i.test(base) && !isCompact) type = 'application/x-ndjson';
  return `${type}; charset=UTF-8`;
}
