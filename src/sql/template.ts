import { quoteName, unquote } from '../columns/index.js';
import { brand, show, UsageError } from '../errors/index.js';
import { tokenEnd, endsInComment, lex } from './lexer.js';

const NAME = /\w+|`(?:[^`\\]|\\.|``)+`|"(?:[^"\\]|\\.|"")+"/s.source;
const QUALIFIED_NAME = new RegExp(`^(${NAME})(?:\\.(${NAME}))?$`, 's');

/** A piece of SQL with its values kept apart from its text. Made by {@link sql}. */
export class Sql {
  static {
    brand(this, 'Sql');
  }

  /** The SQL, with `?` in the place of each value. */
  readonly text: string;
  /** The values, by the index of their `?` in the text. */
  readonly values: ReadonlyMap<number, unknown>;

  /** @internal */
  constructor(parts: readonly string[], values: readonly unknown[]) {
    const placed = new Map<number, unknown>();
    let text = parts[0]!;
    values.forEach((value, index) => {
      if (value instanceof Sql) for (const [at, nested] of value.values) placed.set(text.length + at, nested);
      else placed.set(text.length, value);
      const inner = value instanceof Sql ? value.text : '?';
      text += (endsInComment(inner) ? `${inner}\n` : inner) + parts[index + 1]!;
    });
    this.text = text;
    this.values = placed;
  }
}

/** The value of `sql.tuple`. */
export class TupleValue {
  static {
    brand(this, 'TupleValue');
  }

  readonly items: readonly unknown[];

  constructor(items: readonly unknown[]) {
    this.items = items;
  }
}

/** The tuple that a value is, or that `sql.tuple` has wrapped in it. */
export function tupleIn(value: unknown): TupleValue | undefined {
  const inner = value instanceof Sql && value.text === '?' ? value.values.get(0) : value;
  return inner instanceof TupleValue ? inner : undefined;
}

/** A statement: text, or a `sql` template. */
export type Query = string | Sql;

/** The type of {@link sql}. */
export interface SqlTag {
  /** Makes a statement or a fragment. Values stay data, and nested fragments stay SQL. */
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** An identifier. `sql.id('db', 'table')` is two names with a dot between them; any spelling stays a name. */
  id(...names: [string, ...string[]]): Sql;
  /** Values or fragments in a row, with commas or another fragment between them. */
  join(items: Iterable<unknown>, separator?: Sql): Sql;
  /** A Tuple of these values, where an array would be taken for an Array. */
  tuple(values: Iterable<unknown>): Sql;
  /** Text that becomes SQL as it is. **It is not escaped:** never pass anything that a user has given you. */
  raw(text: string): Sql;
}

/**
 * Composes SQL safely.
 *
 * @example sql`SELECT * FROM ${sql.id('db', 'events')} WHERE id IN ${[1, 2]}`
 */
export const sql: SqlTag = Object.assign(
  (strings: TemplateStringsArray, ...values: unknown[]): Sql => {
    if (!Array.isArray(strings?.raw)) throw new UsageError('sql is a template tag: write sql`...`, not sql(...).');
    if (strings.some((part) => part === undefined)) {
      throw new UsageError('The sql template has an escape that JavaScript does not know. Double the backslash.');
    }
    return new Sql(strings, values);
  },
  {
    id(...names: string[]): Sql {
      if (names.length === 0) throw new UsageError('sql.id() needs a name.');
      return new Sql([names.map(quoteName).join('.')], []);
    },
    join(items: Iterable<unknown>, separator: Sql = new Sql([', '], [])): Sql {
      if (!(separator instanceof Sql)) throw new UsageError('The separator must be a fragment, such as sql` AND `.');
      const values = [...items].flatMap((item, index) => (index === 0 ? [item] : [separator, item]));
      return new Sql(new Array<string>(values.length + 1).fill(''), values);
    },
    tuple(values: Iterable<unknown>): Sql {
      if (typeof values !== 'object' || !(Symbol.iterator in Object(values)))
        throw new UsageError('sql.tuple() takes an array of values.');
      return new Sql(['', ''], [new TupleValue([...values])]);
    },
    raw(text: string): Sql {
      if (typeof text !== 'string') throw new UsageError(`sql.raw() takes a string, not ${show(text)}.`);
      return new Sql([text], []);
    },
  },
);

/** Any statement as a {@link Sql}. */
export function toSql(query: Query): Sql {
  if (query instanceof Sql) return query;
  if (typeof query !== 'string') throw new UsageError(`A statement must be a string or a sql\`\` template.`);
  return new Sql([query], []);
}

/** The statement in brackets, without the semicolon or the comment that it may end in. */
export function subquery(query: Query): Sql {
  const whole = toSql(query);
  const last = [...lex(whole.text)].findLast((token) => token.text !== ';');
  return sql`(${sliceSql(whole, 0, last ? tokenEnd(last) : 0)})`;
}

/** The part of a statement between two indexes of its text, with the values that stand there. */
export function sliceSql({ text, values }: Sql, start: number, end: number): Sql {
  const inside = [...values].filter(([at]) => at >= start && at < end);
  const ends = [...inside.map(([at]) => at), end];
  const parts = ends.map((to, index) => text.slice(index === 0 ? start : ends[index - 1]! + 1, to));
  return new Sql(
    parts,
    inside.map(([, value]) => value),
  );
}

/**
 * A table's name: `events`, `db.events`, either with its names in backticks or double quotes, or a `sql` fragment.
 * Any other text is one name, dots and all.
 */
export function tableName(table: Query): Sql {
  if (table instanceof Sql) return table;
  if (typeof table !== 'string')
    throw new UsageError(`The first argument names the table, by a string or sql.id(). It is ${show(table)}.`);
  const [, first, second] = QUALIFIED_NAME.exec(table) ?? [];
  if (first === undefined) return sql.id(table);
  const unquoteName = (text: string): string => (/^\w/.test(text) ? text : unquote(text).toString());
  return second === undefined ? sql.id(unquoteName(first)) : sql.id(unquoteName(first), unquoteName(second));
}
