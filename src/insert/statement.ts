// The text of an INSERT. Names and types enter it quoted, and default expressions as the server gave them.
import {
  containsType,
  type DataType,
  holdsStates,
  parseType,
  quoteName,
  quoteString,
  withStatesAsStrings,
} from '../columns/index.js';
import { UsageError } from '../errors/index.js';
import type { TableColumn } from '../protocol/index.js';
import { lex, type Sql, sql, unquoteToken, toSql } from '../sql/index.js';
import type { Plan } from './plan.js';
import { isComputed, type Schema } from './schema.js';

/** The table may have such a column, and yet `input()` refuses or changes its type without the setting. */
const TYPE_SETTINGS: [assignment: string, needs: (type: DataType) => boolean][] = [
  ['flatten_nested = 0', (type) => type.kind === 'array' && type.element.kind === 'tuple'],
  ['allow_suspicious_low_cardinality_types = 1', (type) => type.isLowCardinality === true && type.kind !== 'string'],
  ['allow_suspicious_fixed_string_types = 1', (type) => type.kind === 'string' && (type.length ?? 0) > 256],
  ['allow_suspicious_variant_types = 1', (type) => type.kind === 'variant'],
  ['allow_experimental_nullable_tuple_type = 1', (type) => type.kind === 'tuple' && type.isNullable === true],
];

/** `INSERT INTO table (columns) VALUES`. */
export function plainInsert(table: Sql, columns: readonly string[] | undefined, settings: readonly Sql[]): Sql {
  if (columns?.length === 0) throw new UsageError('"columns" is empty. Name at least one, or leave it out for all.');
  return sql`${head(table, columns, settings)} VALUES`;
}

/** The statement of a plan. */
export function insertFor(table: Sql, plan: Plan, schema: Schema, settings: readonly Sql[]): Sql {
  const names = plan.listed.map((index) => plan.target.columns[index]!.name);
  return plan.needsInput ? insertThroughInput(table, plan, schema, settings) : plainInsert(table, names, settings);
}

/** Each column becomes an alias of its own name, so that the defaults which refer to it mean what they do in the table. */
function insertThroughInput(table: Sql, plan: Plan, schema: Schema, settings: readonly Sql[]): Sql {
  let prefix = '_';
  while (schema.some(({ name }) => name.startsWith(prefix))) prefix += '_';
  const inputs: string[] = [];
  const values = new Map<TableColumn, string>();
  const flagged: TableColumn[] = [];
  for (const index of plan.listed) {
    const column = schema.find(({ name }) => name === plan.target.columns[index]!.name)!;
    const [value, flag] = [`${prefix}${index}`, `${prefix}has${index}`];
    const isFlagged = plan.routes[index] === 'flagged';
    inputs.push(`${value} ${withStatesAsStrings(parseType(column.type))}`, ...(isFlagged ? [`${flag} UInt8`] : []));
    // The filler in a row without a value is no valid state, so the choice comes before the cast.
    const fallback = (): string =>
      holdsStates(parseType(column.type))
        ? `_CAST(${defaultExpression(column)}, ${quoteString(withStatesAsStrings(parseType(column.type)))})`
        : defaultExpression(column);
    values.set(column, cast(isFlagged ? `if(${flag}, ${value}, ${fallback()})` : value, column));
    if (isFlagged) flagged.push(column);
  }
  for (const column of findDependencies(flagged, schema, values)) values.set(column, defaultExpression(column));

  const aliases = (columns: TableColumn[]): string =>
    columns.map((column) => `${values.get(column)} AS ${quoteName(column.name)}`).join(', ');
  const [stored, helpers] = [false, true].map((wanted) => [...values.keys()].filter((c) => isComputed(c) === wanted));
  const select = `${helpers!.length > 0 ? `WITH ${aliases(helpers!)} ` : ''}SELECT ${aliases(stored!)}`;
  const allowances = TYPE_SETTINGS.filter(([, needs]) =>
    stored!.some(({ type }) => containsType(parseType(type), needs)),
  );
  const names = stored!.map(({ name }) => name);
  const start = head(table, names, [...settings, ...allowances.map(([assignment]) => toSql(assignment))]);
  return sql`${start} ${toSql(`${select} FROM input(${quoteString(inputs.join(', '))})`)} FORMAT Native`;
}

function head(table: Sql, columns: readonly string[] | undefined, settings: readonly Sql[]): Sql {
  const list = toSql(columns ? ` (${columns.map(quoteName).join(', ')})` : '');
  return sql`INSERT INTO ${table}${list}${settings.length > 0 ? sql` SETTINGS ${sql.join(settings)}` : sql``}`;
}

function defaultExpression(column: TableColumn): string {
  if (column.expression === undefined) {
    throw new UsageError(
      `Some rows lack ${JSON.stringify(column.name)}, and the server has not said what its default is. ` +
        'Give it in every row, or turn describe_compact_output off.',
    );
  }
  return cast(column.expression || `defaultValueOfTypeName(${quoteString(column.type)})`, column);
}

/** The server's own cast for defaults, which no setting changes. */
function cast(expression: string, { type }: TableColumn): string {
  return `_CAST(${expression}, ${quoteString(type)})`;
}

/** The columns that these defaults may refer to, directly or through others, and that the rows do not bring. */
function findDependencies(columns: Schema, schema: Schema, given: ReadonlyMap<TableColumn, unknown>): Set<TableColumn> {
  const found = new Set<TableColumn>();
  const visit = ({ expression = '' }: TableColumn): void => {
    const words = new Set(
      [...lex(expression)].flatMap((token) => (token.kind === 'string' ? [] : [unquoteToken(token)])),
    );
    for (const column of schema) {
      const isNamed = words.has(column.name) || column.name.split('.').every((part) => words.has(part));
      if (!isNamed || given.has(column) || found.has(column)) continue;
      found.add(column);
      visit(column);
    }
  };
  columns.forEach(visit);
  return found;
}
