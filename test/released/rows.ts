// What was given to release 0.1.0 to make stored.json. It may not change.

/** Takes the library, since each release has classes of its own. */
export function makeOrders({ typed, ZonedDate }) {
  return Array.from({ length: 25 }, (_, id) => ({
    id,
    big: BigInt(id) << 60n,
    at: id % 2 ? new Date(1.7e12 + id) : new ZonedDate(1_700_000_000_000_000_001n + BigInt(id), 'Asia/Tokyo'),
    ratio: id === 0 ? -0 : id / 3,
    name: id % 3 ? `größe 😀 ${id}` : Buffer.from([0xff, id]),
    note: [undefined, null, 'a'][id % 3],
    tags: [String(id), ''],
    labels: id % 2 ? new Map([['k', true]]) : { k: false },
    any: typed('UInt8', id),
  }));
}

export const ORDER_COLUMNS = `id UInt32, big UInt128, at DateTime64(9), ratio Float64, name String, note Nullable(String),
  tags Array(String), labels Map(String, Bool), any Dynamic`;

export const RECORDS = [
  { city: 'Oslo', price: 10.5, n: 2n ** 60n, at: '2026-03-15T12:00:00Z', nested: { a: [1, null] } },
  { city: "L'Aquila 日本", price: 4, extra: null },
  { city: 'Oslo', price: '0.25', at: '2026-03-14' },
];

export const QUERY = `SELECT number AS n, toDecimal64(number, 2) / 4 AS price, toDateTime(number, 'Asia/Tokyo') AS at,
  map('k', [toString(number)]) AS m FROM numbers(3)`;
