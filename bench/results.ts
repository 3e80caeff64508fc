// What the suites find. A speed is always the other side's time divided by the driver's, so higher is better.

/** The tables of the report: each has a title, and a name for the other side. */
export const GROUPS = {
  stream: ['Streaming row objects', 'Official client'],
  execute: ['Reading a whole result', 'Official client'],
  insert: ['Inserting row objects', 'Official client'],
  link: ['Over a link of 1 Gbit/s, with LZ4', 'Official client'],
  floors: ['Against the floor', 'Floor'],
  service: ['An HTTP service', 'Official client'],
  small: ['Small calls', 'Official client'],
  files: ['Files and bytes', 'Official client'],
  compat: ['Through `/compat`', 'Official client'],
  others: ['Columns, the inserter and `copy`', 'Official client'],
  costs: ['What a feature costs', 'Without it'],
} as const;

export type Group = keyof typeof GROUPS;

export interface Speed {
  group: Group;
  name: string;
  oursMs: number;
  otherMs: number;
  /** The least speed that is aimed at. */
  target?: number | undefined;
}

/** A measurement that is no speed, such as memory, as a sentence. */
export interface Note {
  text: string;
  target?: string | undefined;
  holds?: boolean | undefined;
}

export interface Results {
  speeds: Speed[];
  notes: Note[];
}
