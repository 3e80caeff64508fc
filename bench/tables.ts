// The tables, and how each side touches every value of a row. Both must arrive at the same checksum.
import { readFileSync } from 'node:fs';

export const TABLES = ['events', 'metrics', 'logs', 'wide', 'documents'] as const;
export type Table = (typeof TABLES)[number];

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the two drivers give different types
export type Row = Record<string, any>;
export type Touch = (row: Row) => number;

const WIDE_KINDS = ['toUInt32(hash)', 'hash / 64', "concat('v', toString(hash % 10000))", 'toBool(hash % 2)'];
const WIDE_COLUMNS = Array.from({ length: 100 }, (_, index) => `c${index}`);

const VISIT_COLUMNS = `id UInt64, ts DateTime64(3), user_id UInt32, url String, duration Nullable(Float64),
  price Decimal(9, 2), tags Array(String), mobile Bool, received DateTime DEFAULT now()`;

/** Small calls that are made before the clock starts. */
export const WARM_UP_CALLS = 3;

/** Rows as a service has them, from `JSON.parse`. */
export function visits(count: number): Row[] {
  return Array.from({ length: count }, (_, id) => ({
    ...{ id, ts: new Date(1.7e12 + id).toISOString(), user_id: id * 7, url: `https://shop.example/item/${id}` },
    ...{ duration: id % 5 ? id / 8 : null, price: id / 4, tags: [`tag${id % 9}`], mobile: id % 2 === 0, kind: 'view' },
  }));
}

/** The same rows with an Enum, clock text, a Tuple as an object, a key that only some have, and one that is no column. */
export function variedVisits(count: number): Row[] {
  return visits(count).map((row, id) => ({
    ...{ ...row, ts: row.ts.slice(0, 19).replace('T', ' '), screen: { width: 1920, height: 1080 }, ignored: id },
    ...(id % 3 === 0 && { label: 'given' }),
  }));
}

export function createStatements(): string[] {
  const wide = WIDE_COLUMNS.map(
    (name, index) => `${WIDE_KINDS[index % 4]!.replace('hash', `intHash32(number + ${index})`)} AS ${name}`,
  );
  return [
    ...readFileSync('bench/tables.sql', 'utf8')
      .split(/;\s*\n/)
      .filter(Boolean),
    `CREATE TABLE wide ENGINE = Memory AS SELECT ${wide.join(', ')} FROM numbers(100000)`,
    `CREATE VIEW events_x10 AS ${Array(10).fill('SELECT * FROM events').join(' UNION ALL ')}`,
    'CREATE TABLE nowhere AS events ENGINE = Null',
    `CREATE TABLE visits (${VISIT_COLUMNS}, kind LowCardinality(String)) ENGINE = Memory`,
    `CREATE TABLE varied_visits (${VISIT_COLUMNS}, kind Enum('view', 'click'), screen Tuple(width UInt16, height UInt16),
      label String DEFAULT concat('#', toString(id))) ENGINE = Memory`,
    ...TABLES.map((table) => `CREATE TABLE ${table}_twin AS ${table}`),
  ];
}

const text = (value: string): number => value.length + value.charCodeAt(value.length - 1);

/** Neither side is made to convert: of a time, the peer's text and the driver's Date each give their milliseconds. */
export function createToucher(table: Table, isPeer: boolean): Touch {
  switch (table) {
    case 'events':
      return (row) => {
        const { ts } = row;
        const ms = isPeer
          ? ts.charCodeAt(20) * 100 + ts.charCodeAt(21) * 10 + ts.charCodeAt(22) - 48 * 111
          : ts.getTime() % 1000;
        let sum = Number(row.id) + ms + row.user_id + ((row.duration ?? 0) | 0) + (row.mobile ? 1 : 0);
        for (const tag of row.tags) sum += text(tag);
        return sum + text(row.country) + text(row.url) + text(row.kind) + text(row.price) + text(row.session);
      };
    case 'metrics':
      return (row) => row.id + row.delta + (row.temperature | 0) + (row.pressure | 0);
    case 'logs':
      return (row) => text(row.host) + text(row.trace) + text(row.message);
    case 'wide': {
      const terms = WIDE_COLUMNS.map((name, index) => (index % 4 === 2 ? `text(row.${name})` : `(row.${name} | 0)`));
      return new Function('text', `return (row) => ${terms.join(' + ')}`)(text);
    }
    case 'documents':
      return ({ id, labels, body }) => {
        let sum =
          id + Number(body.user.id) + text(body.user.name) + (body.score | 0) + (body.active ? 1 : 0) + text(body.path);
        for (const value of isPeer ? Object.values<string>(labels) : labels.values()) sum += text(value);
        return sum;
      };
  }
}

export function sumValues(rows: readonly Row[], touch: Touch, sum: number): number {
  for (let index = 0; index < rows.length; index++) sum = (sum + touch(rows[index]!)) | 0;
  return sum;
}

/** The server's name for the format of a file. */
export function serverFormatFor(path: string): string {
  return path.endsWith('.csv') ? 'CSVWithNames' : path.endsWith('.jsonl') ? 'JSONEachRow' : 'Parquet';
}
