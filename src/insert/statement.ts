// The text of an INSERT. Names enter it only in quotes.
import { quoteName, quoteString } from '../columns/index.js';
import { show, UsageError } from '../errors/index.js';
import { type InsertParts, type Sql, sql, toSql } from '../sql/index.js';

export const TOKEN = 'insert_deduplication_token';

/** `INSERT INTO table (columns) VALUES`. */
export function plainInsert(table: Sql, columns: readonly string[] | undefined, settings: readonly Sql[]): Sql {
  return sql`${insertHead(table, columns, settings)} VALUES`;
}

/**
 * The statement for rows that follow it in this format. If the table has a column for any of `ignoredKeys`, the list
 * has more columns than the rows, and the server refuses them.
 */
export function inlineInsert(
  { table, written }: InsertParts,
  columns: readonly string[] | undefined,
  ignoredKeys: readonly string[],
  settings: readonly Sql[],
  format: string,
): Sql {
  if (!/^[a-z]\w*$/i.test(format))
    throw new UsageError(`"format" must be the name of a format, such as 'CSV', not ${show(format)}.`);
  const ending = sql.raw(`FORMAT ${format}`);
  if (written && settings.length === 0) return sql`${written} ${ending}`;
  if (ignoredKeys.length === 0) return sql`${insertHead(table, columns, settings)} ${ending}`;
  // A key may also be the name of a Nested column, whose parts have a dot after it.
  const pattern = `^(${ignoredKeys.map((key) => key.toWellFormed().replace(/[^\w\x80-\uffff]/g, toHexEscape)).join('|')})($|[.])`;
  const list = [...columns!.map(quoteName), `COLUMNS(${quoteString(pattern)})`].join(', ');
  return sql`INSERT INTO ${table} (${sql.raw(list)}) SETTINGS input_format_with_names_use_header = 0 ${ending}`;
}

function toHexEscape(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

/** `INSERT INTO table (columns) SETTINGS settings`. */
export function insertHead(table: Sql, columns: readonly string[] | undefined, settings: readonly Sql[]): Sql {
  if (columns?.length === 0) throw new UsageError('"columns" is empty. Name at least one, or leave it out for all.');
  const list = toSql(columns ? ` (${columns.map(quoteName).join(', ')})` : '');
  return sql`INSERT INTO ${table}${list}${settings.length > 0 ? sql` SETTINGS ${sql.join(settings)}` : sql``}`;
}
