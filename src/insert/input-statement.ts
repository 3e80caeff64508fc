// `INSERT ... SELECT ... FROM input()`, for the rows that no plain INSERT can take: those with aggregate states, and those
// that differ in which defaults they need, if they are many or the server has no format with markers for defaults.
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
import { lex, type Sql, sql, toSql, tokenEnd, unquoteToken } from '../sql/index.js';
import { findDependencies } from './defaults.js';
import type { InsertCall } from './insert-call.js';
import type { Plan } from './plan.js';
import { isComputed, type Schema } from './schema.js';
import { insertHead } from './statement.js';

/** The table may have such a column, and yet `input()` refuses or changes its type without the setting. */
const TYPE_SETTINGS: [assignment: string, needs: (type: DataType) => boolean][] = [
  ['flatten_nested = 0', (type) => type.kind === 'array' && type.element.kind === 'tuple'],
  ['allow_suspicious_low_cardinality_types = 1', (type) => type.isLowCardinality === true && type.kind !== 'string'],
  ['allow_suspicious_fixed_string_types = 1', (type) => type.kind === 'string' && (type.length ?? 0) > 256],
  ['allow_suspicious_variant_types = 1', (type) => type.kind === 'variant'],
  ['allow_experimental_nullable_tuple_type = 1', (type) => type.kind === 'tuple' && type.isNullable === true],
];

/** Settings that are meant for reads would silently cut the SELECT short, so each is put back to this value if it was set. */
const UNLIMITED = Object.entries({
  ...{ limit: '0', offset: '0', additional_result_filter: '' },
  ...{ read_overflow_mode: 'throw', result_overflow_mode: 'throw', timeout_overflow_mode: 'throw' },
});

/** The assignments that make the SELECT give every row. */
export function selectSettings(call: InsertCall): Sql[] {
  const changed = UNLIMITED.filter(([name, value]) => (call.setting(name) ?? value) !== value);
  return changed.map(([name, value]) => sql`${sql.id(name)} = ${value}`);
}

/** From 26.1 the server deduplicates an `INSERT ... SELECT` only if it is told that the rows come in a stable order. */
export function selectDeduplication(call: InsertCall): Record<string, string> | undefined {
  const isChosen =
    call.setting('deduplicate_insert_select') !== undefined || call.setting('deduplicate_insert') === 'disable';
  return isChosen ? undefined : { deduplicate_insert_select: 'enable_even_for_bad_queries' };
}

/** Each column becomes an alias of its own name, so that the defaults which refer to it mean what they do in the table. */
export function insertThroughInput(table: Sql, plan: Plan, schema: Schema, settings: readonly Sql[]): Sql {
  let prefix = '_';
  while (schema.some(({ name }) => name.startsWith(prefix))) prefix += '_';
  const byName = new Map(schema.map((column) => [column.name, column]));
  const inputs: string[] = [];
  const values = new Map<TableColumn, string>();
  const flagged: TableColumn[] = [];
  for (const index of plan.listed) {
    const column = byName.get(plan.target.columns[index]!.name)!;
    const [value, flag] = [`${prefix}${index}`, `${prefix}has${index}`];
    const type = parseType(column.type);
    const inputType = withStatesAsStrings(type);
    inputs.push(`${value} ${inputType}`);
    if (plan.routes[index] !== 'flagged') {
      values.set(column, cast(value, column.type));
      continue;
    }
    inputs.push(`${flag} UInt8`);
    // The filler in a row without a value is no valid state, so the choice comes before the cast.
    const expression = defaultExpression(column, byName);
    const fallback = holdsStates(type) ? cast(expression, inputType) : expression;
    values.set(column, cast(`if(${flag}, ${value}, ${fallback})`, column.type));
    flagged.push(column);
  }
  for (const column of findDependencies(flagged, schema, (other) => values.has(other)))
    values.set(column, defaultExpression(column, byName));

  const aliases = (columns: TableColumn[]): string =>
    columns.map((column) => `${values.get(column)} AS ${quoteName(column.name)}`).join(', ');
  const stored = [...values.keys()].filter((column) => !isComputed(column));
  const helpers = [...values.keys()].filter(isComputed);
  const select = `${helpers.length > 0 ? `WITH ${aliases(helpers)} ` : ''}SELECT ${aliases(stored)}`;
  const allowances = TYPE_SETTINGS.filter(([, needs]) =>
    stored.some(({ type }) => containsType(parseType(type), needs)),
  );
  const names = stored.map(({ name }) => name);
  const start = insertHead(table, names, [...settings, ...allowances.map(([assignment]) => toSql(assignment))]);
  return sql`${start} ${toSql(`${select} FROM input(${quoteString(inputs.join(', '))})`)} FORMAT Native`;
}

function defaultExpression(column: TableColumn, byName: ReadonlyMap<string, TableColumn>): string {
  if (column.expression === undefined) {
    throw new UsageError(
      `Some rows lack ${JSON.stringify(column.name)}, and the server has not said what its default is. ` +
        'Give it in every row, or turn describe_compact_output off.',
    );
  }
  const expression = quoteDottedNames(column.expression, byName);
  return cast(expression || `defaultValueOfTypeName(${quoteString(column.type)})`, column.type);
}

/** A table takes `n.a` for its column of that name, while a SELECT finds such an alias only if it is quoted whole. */
function quoteDottedNames(expression: string, byName: ReadonlyMap<string, TableColumn>): string {
  const tokens = [...lex(expression)];
  const isDot = (at: number): boolean => tokens[at]?.text === '.';
  // A word that also stands alone may be the parameter of a lambda.
  const alone = new Set(tokens.filter((_, at) => !isDot(at - 1) && !isDot(at + 1)).map(({ text }) => text));
  let [result, copied] = ['', 0];
  tokens.forEach((first, at) => {
    const last = tokens[at + 2];
    if (!last || isDot(at - 1) || !isDot(at + 1) || alone.has(first.text)) return;
    const name = `${unquoteToken(first)}.${unquoteToken(last)}`;
    if (!byName.has(name)) return;
    result += expression.slice(copied, first.start) + quoteName(name);
    copied = tokenEnd(last);
  });
  return result + expression.slice(copied);
}

/** The server's own cast for defaults, which no setting changes. */
function cast(expression: string, type: string): string {
  return `_CAST(${expression}, ${quoteString(type)})`;
}
