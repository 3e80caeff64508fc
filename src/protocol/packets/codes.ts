/** The first byte of each packet that the client sends. */
export const CLIENT = { hello: 0, query: 1, data: 2, cancel: 3, ping: 4 } as const;

/** The first byte of each packet that the server sends. */
export const SERVER = {
  hello: 0,
  data: 1,
  exception: 2,
  progress: 3,
  pong: 4,
  endOfStream: 5,
  profileInfo: 6,
  totals: 7,
  extremes: 8,
  log: 10,
  tableColumns: 11,
  profileEvents: 14,
  timezoneUpdate: 17,
} as const;
