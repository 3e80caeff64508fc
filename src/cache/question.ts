// The questions that a stored result can be asked.
import { isDate } from '../columns/index.js';
import { type Check, checkOptions, type Checks, checkValue, is } from '../runtime/index.js';

/** A test of one field. `!=` and `not_contains` hold wherever `=` and `contains` do not, also for a missing value. */
export interface Condition {
  /** A top-level field of the records. */
  field: string;
  /** The test. `contains` looks for text, and minds its case. */
  op: '=' | '!=' | '>' | '<' | '>=' | '<=' | 'contains' | 'not_contains';
  /** What the field is tested against. `null` matches a field that is null or missing. */
  value: string | number | bigint | boolean | Date | null;
}

/** One value for all records, or for each group. It comes under the name of its `op`. */
export interface Aggregate {
  /** Records in which it is null or missing are passed over. `count` needs none. */
  field?: string;
  /** `uniq` counts distinct values, exactly. */
  op: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'uniq';
}

/** A question about a stored result. With nothing in it, the answer is all records in their order. */
export interface CacheQuery {
  /** All must hold. */
  conditions?: readonly Condition[];
  /** With `groupBy` and without this, the groups are counted. */
  aggregate?: Aggregate;
  /** A field, or several. */
  groupBy?: string | readonly string[];
  /** A field; with an aggregate, one of `groupBy` or the aggregate's `op`. Missing values come last. */
  sortBy?: string;
  /** `'asc'` by default. Without `sortBy` it applies to the aggregate, or else to the stored order. */
  sortOrder?: 'asc' | 'desc';
  /** The most objects in the answer. */
  limit?: number;
  /** Stops the query. */
  signal?: AbortSignal;
}

const SCALAR: Check = [
  'text, a number, a boolean, a Date or null',
  (value) => value === null || isDate(value) || /^(string|number|bigint|boolean)$/.test(typeof value),
];
const CONDITION_CHECKS: Checks<Condition> = {
  field: is.text,
  op: is.oneOf('=', '!=', '>', '<', '>=', '<=', 'contains', 'not_contains'),
  value: SCALAR,
};
const AGGREGATE_CHECKS: Checks<Aggregate> = {
  field: is.text,
  op: is.oneOf('count', 'sum', 'avg', 'min', 'max', 'uniq'),
};
const QUERY_CHECKS: Checks<CacheQuery> = {
  conditions: is.array,
  aggregate: is.object,
  groupBy: ['a field or an array of fields', (value) => is.names[1]([value].flat())],
  sortBy: is.text,
  sortOrder: is.oneOf('asc', 'desc'),
  limit: is.integer(0),
  signal: is.signal,
};

/** Throws a `UsageError` for a question of the wrong form. */
export function checkQuestion(question: CacheQuery): void {
  checkOptions('cache query', question, QUERY_CHECKS);
  for (const condition of question.conditions ?? []) {
    checkOptions('condition', condition, CONDITION_CHECKS);
    for (const [name, check] of Object.entries(CONDITION_CHECKS))
      checkValue(name, condition[name as keyof Condition], check);
  }
  if (!question.aggregate) return;
  checkOptions('aggregate', question.aggregate, AGGREGATE_CHECKS);
  checkValue('op', question.aggregate.op, AGGREGATE_CHECKS.op);
}
