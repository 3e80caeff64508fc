// Kysely's queries in ClickHouse's SQL. Values become `%(name)s`, which the driver binds.
import {
  AliasNode,
  type CreateSchemaNode,
  type CreateTableNode,
  DefaultQueryCompiler,
  type DeleteQueryNode,
  type DropSchemaNode,
  type OperationNode,
  PrimaryKeyConstraintNode,
  RawNode,
  type SelectQueryNode,
  TableNode,
  type UpdateQueryNode,
  WhereNode,
} from 'kysely';
import { escape, quoteName, quoteString, wellFormed } from '../columns/index.js';
import { settingsToText } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { isFinalMark, SettingsClause } from './modifiers.js';
import { hasPlainValues } from './plain-insert.js';

/** The server wants a condition in every update and delete. */
const EVERY_ROW = WhereNode.create(RawNode.createWithSql('1'));

/** The name of the value at an index of a compiled query's parameters. */
export function parameterName(index: number): string {
  return `p${index + 1}`;
}

/** Compiles queries. */
export class ClickHouseCompiler extends DefaultQueryCompiler {
  protected override getCurrentParameterPlaceholder(): string {
    return `%(${parameterName(this.numParameters - 1)})s`;
  }

  protected override sanitizeIdentifier(name: string): string {
    return quoteName(name).slice(1, -1);
  }

  protected override getLeftIdentifierWrapper(): string {
    return '`';
  }

  protected override getRightIdentifierWrapper(): string {
    return '`';
  }

  protected override sanitizeStringLiteral(text: string): string {
    return escape(wellFormed(text), "'");
  }

  protected override appendValue(value: unknown): void {
    if (!(value instanceof SettingsClause)) return super.appendValue(value);
    // Nothing may follow the rows of an INSERT, so the driver sends these beside it.
    if (hasPlainValues(this.nodeStack[0]!)) return this.addParameter(value);
    if (this.nodeStack[0]!.kind === 'InsertQueryNode' && !this.nodeStack.some(({ kind }) => kind === 'SelectQueryNode'))
      throw new UsageError(
        'In an insert, settings() needs plain values with no SQL expressions, or must end the select that gives the rows.',
      );
    const assignments = [...settingsToText(value.settings)].map(
      ([name, text]) => `${quoteName(name)} = ${quoteString(text)}`,
    );
    if (assignments.length > 0) this.append(`settings ${assignments.join(', ')}`);
  }

  protected override visitSelectQuery(node: SelectQueryNode): void {
    const frontModifiers = node.frontModifiers?.filter(({ rawModifier }) => !isFinalMark(rawModifier));
    if (!node.from || frontModifiers?.length === node.frontModifiers?.length) return super.visitSelectQuery(node);
    const isTable = (from: OperationNode): boolean => TableNode.is(AliasNode.is(from) ? from.node : from);
    if (!node.from.froms.some(isTable))
      throw new UsageError('final needs a table in FROM. Call it on the subquery that has the table.');
    const froms = node.from.froms.map((from) => (isTable(from) ? RawNode.create(['', ' final'], [from]) : from));
    super.visitSelectQuery({ ...node, frontModifiers, from: { ...node.from, froms } });
  }

  /** A mutation, which works on every release. The driver has the server finish it before it answers. */
  protected override visitUpdateQuery({
    table,
    updates = [],
    where = EVERY_ROW,
    endModifiers = [],
    ...rest
  }: UpdateQueryNode): void {
    refuseClauses('An update', rest);
    this.append('alter table ');
    this.visitNode(table!);
    this.append(' update ');
    this.compileList(updates);
    this.append(' ');
    this.compileList([where, ...endModifiers], ' ');
  }

  protected override visitDeleteQuery(node: DeleteQueryNode): void {
    const { from, where = EVERY_ROW, endModifiers, ...rest } = node;
    refuseClauses('A delete', rest);
    super.visitDeleteQuery({ ...node, where });
  }

  /** A table that names no engine is a MergeTree, sorted by its primary key. */
  protected override visitCreateTable(node: CreateTableNode): void {
    if (node.temporary || node.endModifiers?.length) return super.visitCreateTable(node);
    const constraint = node.constraints?.find(PrimaryKeyConstraintNode.is);
    const key = constraint?.columns ?? node.columns.filter(({ primaryKey }) => primaryKey).map(({ column }) => column);
    const fragments = ['engine = MergeTree order by tuple(', ...key.slice(1).map(() => ', '), ')'];
    super.visitCreateTable({
      ...node,
      columns: node.columns.map((column) => ({ ...column, primaryKey: false })),
      constraints: node.constraints?.filter((other) => other !== constraint),
      endModifiers: [key.length > 0 ? RawNode.create(fragments, key) : RawNode.createWithSql(fragments.join(''))],
    });
  }

  protected override visitCreateSchema({ schema, ifNotExists }: CreateSchemaNode): void {
    this.append(`create database ${ifNotExists ? 'if not exists ' : ''}`);
    this.visitNode(schema);
  }

  protected override visitDropSchema({ schema, ifExists, cascade }: DropSchemaNode): void {
    // Without CASCADE, other databases refuse to drop a schema that has tables.
    this.append(`drop database ${ifExists ? 'if exists ' : ''}${cascade ? '' : 'if empty '}`);
    this.visitNode(schema);
  }
}

function refuseClauses(statement: string, { kind: _, ...clauses }: { kind: string }): void {
  const name = Object.entries(clauses).find(([, clause]) => clause !== undefined)?.[0];
  if (name) throw new UsageError(`${statement} in ClickHouse has a table and a condition, and no "${name}".`);
}
