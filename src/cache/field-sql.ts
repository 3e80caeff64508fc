import { formatClock, isDate, isDecimalText, jsonText, parseClock } from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { type Sql, sql } from '../sql/index.js';
import { EXACT_DIGITS, type Field, TIME_PATTERN } from './layout.js';
import type { Aggregate, Condition } from './question.js';

const EXACT_NUMBER = new RegExp(`^-?\\d{1,${EXACT_DIGITS}}(?:\\.(\\d{1,${EXACT_DIGITS}}))?$`);
const COMPARISONS = { '=': sql`=`, '>': sql`>`, '<': sql`<`, '>=': sql`>=`, '<=': sql`<=` };

/** An aggregate: its JSON text, and what to sort by for it. */
interface Computed {
  json: Sql;
  sortKeys: Sql[];
}

/** An aggregate that is a number. */
export function numeric(value: Sql): Computed {
  return { json: sql`toString(${value})`, sortKeys: [value] };
}

/** The expressions for one field. Each is NULL where the field is null or missing. */
export class FieldSql {
  readonly name: string;
  readonly json: Sql;
  readonly #field: Field;
  readonly #text: Sql;

  constructor(field: Field) {
    this.name = field.name;
    this.#field = field;
    const raw = sql`record[${field.name}]`;
    this.json = sql`nullIf(nullIf(${raw}, ''), 'null')`;
    // `JSONExtractString` gives '' for a string with half a surrogate pair. Such a string is used with its escapes left in.
    const unquoted = sql`ifNull(nullIf(JSONExtractString(${raw}), ''), substring(${raw}, 2, -1))`;
    this.#text = sql`if(startsWith(${raw}, '"'), ${unquoted}, ${this.json})`;
  }

  get sortKeys(): Sql[] {
    const { kind, scale } = this.#field;
    return kind.startsWith('number')
      ? [toNumber(this.#text, scale), this.#text]
      : [kind === 'time' ? toInstant(this.#text) : this.#text];
  }

  test({ op, value }: Condition): Sql {
    if (op === '!=' || op === 'not_contains')
      return sql`NOT ${this.test({ field: this.name, op: op === '!=' ? '=' : 'contains', value })}`;
    if (value === null) {
      if (op !== '=') throw new UsageError(`Only = and != can test ${JSON.stringify(this.name)} against null.`);
      return sql`isNull(${this.json})`;
    }
    const text = typeof value === 'string' ? value : isDate(value) ? jsonText(value).slice(1, -1) : String(value);
    if (op === 'contains') return sql`ifNull(position(${this.#text}, ${text}) > 0, 0)`;
    const [left, right] = this.#operands(value, text, op === '=');
    return sql`ifNull(${left} ${COMPARISONS[op]} ${right}, 0)`;
  }

  aggregate(op: Aggregate['op']): Computed {
    const { kind, hasNumbers, scale } = this.#field;
    const number = toNumber(this.#text, scale);
    if (op === 'count') return numeric(sql`count(${this.json})`);
    if (op === 'uniq') return numeric(sql`ifNull(uniqExact(${this.json}), 0)`);
    if (op === 'min' || op === 'max') {
      const [key] = this.sortKeys;
      const [pick, extreme] = op === 'min' ? [sql`argMin`, sql`min`] : [sql`argMax`, sql`max`];
      return { json: sql`${pick}(${this.json}, ${key})`, sortKeys: [sql`${extreme}(${key})`] };
    }
    if (!hasNumbers)
      throw new UsageError(`The field ${JSON.stringify(this.name)} has no numbers for "${op}": it is ${kind}.`);
    const sum = sql`sum(${number})`;
    const total = toNumber(sql`toString(${sum})`, -1);
    return op === 'sum'
      ? { ...numeric(scale === 0 ? sum : total), sortKeys: [sum] }
      : numeric(sql`${total} / nullIf(count(${number}), 0)`);
  }

  /** Both sides of a comparison: as numbers, as times or as text. */
  #operands(value: Condition['value'], text: string, isEquality: boolean): [Sql, Sql] {
    const { kind, scale } = this.#field;
    // Comparisons in ClickHouse give 0 and 1, so a stored 0 or 1 counts as false or true.
    if (typeof value === 'boolean')
      return [sql`multiIf(${this.#text} = '1', 'true', ${this.#text} = '0', 'false', ${this.#text})`, sql`${text}`];
    // Text such as '007' is ordered as a number, but equal only to itself.
    const takesNumbers = kind === 'number' || (kind === 'numberText' && !isEquality);
    if (typeof value === 'number' || typeof value === 'bigint' || (takesNumbers && isDecimalText(text))) {
      const [isExact, fraction = ''] = EXACT_NUMBER.exec(text) ?? [];
      const common = isExact && scale >= 0 ? Math.max(scale, fraction.length) : -1;
      return [toNumber(this.#text, common), toNumber(sql`${text}`, common)];
    }
    const clock = kind === 'time' || isDate(value) ? parseClock(text) : undefined;
    if (clock) {
      const utc = formatClock(clock.seconds - (clock.offset ?? 0)) + clock.fraction.padEnd(9, '0').slice(0, 9);
      return [toInstant(this.#text), sql`${utc}`];
    }
    if (kind === 'text' || (isEquality && (kind !== 'time' || text === ''))) return [this.#text, sql`${text}`];
    const holds = kind === 'time' ? "times, such as '2024-03-15T12:00:00Z' in ISO 8601" : 'numbers';
    throw new UsageError(`${JSON.stringify(this.name)} holds ${holds}, and cannot be compared with ${show(text)}.`);
  }
}

/** A decimal where that holds all values, so that long ids stay distinct and 0.1 + 0.2 is 0.3. */
function toNumber(text: Sql, scale: number): Sql {
  // The server would read '' or '.' as zero.
  const checked = sql`if(match(${text}, '^[-+]?[.]?[0-9]'), ${text}, NULL)`;
  return scale < 0 ? sql`toFloat64OrNull(${checked})` : sql`toDecimal256OrNull(${checked}, ${scale})`;
}

/** The UTC clock text and nine digits, which sort as the times do. No DateTime64 has both all years and nanoseconds. */
function toInstant(text: Sql): Sql {
  const whole = sql`if(match(${text}, ${`^${TIME_PATTERN}$`}), replaceRegexpOne(${text}, '[.][0-9]+', ''), NULL)`;
  const nanos = sql`rightPad(extract(${text}, '[.]([0-9]+)'), 9, '0')`;
  return sql`concat(left(toString(parseDateTime64BestEffortOrNull(${whole}, 3, 'UTC')), 19), ${nanos})`;
}
