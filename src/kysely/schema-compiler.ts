// The statements of Kysely's schema builder in ClickHouse's SQL.
import {
  type AddIndexNode,
  type AlterColumnNode,
  type AlterTableNode,
  CheckConstraintNode,
  type ColumnDefinitionNode,
  type CreateIndexNode,
  type CreateSchemaNode,
  type CreateTableNode,
  DataTypeNode,
  DefaultQueryCompiler,
  type DropIndexNode,
  type DropSchemaNode,
  type DropTableNode,
  type DropViewNode,
  type GeneratedNode,
  type OperationNode,
  OrderByItemNode,
  PrimaryKeyConstraintNode,
  RawNode,
  SchemableIdentifierNode,
  ValueNode,
} from 'kysely';
import { UsageError } from '../errors/index.js';
import { joinNodes, plainDefault, raw } from './nodes.js';

/** The names of types that Kysely offers and ClickHouse does not know. It knows all others, such as `integer` and `text`. */
const TYPE_NAMES: Record<string, string | undefined> = {
  int2: 'Int16',
  int4: 'Int32',
  int8: 'Int64',
  float4: 'Float32',
  float8: 'Float64',
  uuid: 'UUID',
  jsonb: 'JSON',
  timestamptz: 'DateTime64(6)',
};
/** The nearest kind of data-skipping index for each kind that other databases have. */
const INDEX_TYPES: Record<string, string | undefined> = { btree: 'minmax', hash: 'bloom_filter', gin: 'bloom_filter' };

/** The name by which ClickHouse knows one of Kysely's types. */
export function typeName({ dataType }: DataTypeNode): string {
  return TYPE_NAMES[dataType] ?? dataType.replace(/^timestamptz\(/, 'DateTime64(');
}

/** Compiles schema statements. */
export class SchemaCompiler extends DefaultQueryCompiler {
  /** A table that names no engine is a MergeTree, sorted by its primary key. */
  protected override visitCreateTable(given: CreateTableNode): void {
    // A check is a constraint of the table, and needs a name.
    const checks = given.columns.flatMap(({ check, column }) =>
      check ? [CheckConstraintNode.create(check.expression, `${column.column.name}_check`)] : [],
    );
    const constraint = given.constraints?.find(PrimaryKeyConstraintNode.is);
    const columns = given.columns.map((column) => ({ ...column, check: undefined }));
    const others = [...(given.constraints ?? []).filter((other) => other !== constraint), ...checks];
    if (given.temporary || given.endModifiers?.length) {
      const unnamed = constraint ? [{ ...constraint, name: undefined }] : [];
      return super.visitCreateTable({ ...given, columns, constraints: [...others, ...unnamed] });
    }
    const key = constraint?.columns ?? columns.filter(({ primaryKey }) => primaryKey).map(({ column }) => column);
    super.visitCreateTable({
      ...given,
      columns: columns.map((column) => ({ ...column, primaryKey: false })),
      constraints: others,
      endModifiers: [raw`engine = MergeTree order by tuple(${joinNodes(key, ', ')})`],
    });
  }

  /** The server would cut the float 19.99 to the Decimal 19.98, so such a default goes as text. */
  protected override visitColumnDefinition(node: ColumnDefinitionNode): void {
    if (node.check || (node.primaryKey && this.parentNode?.kind !== 'CreateTableNode'))
      throw new UsageError(
        'ClickHouse cannot add a key or a check with a column. For a check, use addCheckConstraint.',
      );
    const type = DataTypeNode.is(node.dataType)
      ? node.dataType.dataType
      : (node.dataType as RawNode).sqlFragments?.join();
    const value = plainDefault(node);
    const isDecimal = typeof value === 'number' && /decimal|numeric/i.test(type);
    const defaultTo = isDecimal
      ? { ...node.defaultTo!, defaultValue: ValueNode.createImmediate(String(value)) }
      : node.defaultTo;
    super.visitColumnDefinition({ ...node, defaultTo });
  }

  protected override visitDataType(node: DataTypeNode): void {
    this.append(typeName(node));
  }

  protected override visitGenerated({ expression, stored }: GeneratedNode): void {
    this.visitNode(stored ? raw`materialized (${expression!})` : raw`alias (${expression!})`);
  }

  protected override visitAlterTable(node: AlterTableNode): void {
    const { table, renameTo, setSchema, addConstraint } = node;
    if (addConstraint && PrimaryKeyConstraintNode.is(addConstraint.constraint))
      throw new UsageError(
        "ClickHouse cannot change a table's primary key. Create a table that has it, and copy the rows.",
      );
    if (!renameTo && !setSchema) return super.visitAlterTable(node);
    const schema = setSchema ?? renameTo?.table.schema ?? table.table.schema;
    const { identifier } = (renameTo ?? table).table;
    this.visitNode(raw`rename table ${table} to ${{ ...table.table, schema, identifier } as SchemableIdentifierNode}`);
  }

  protected override visitAlterColumn({ column, dataType, setDefault, dropDefault }: AlterColumnNode): void {
    const parts = [column, dataType, setDefault && raw`default ${setDefault}`, dropDefault && raw`remove default`];
    this.visitNode(raw`modify column ${joinNodes(parts, ' ')}`);
  }

  protected override visitCreateIndex({ table, ifNotExists, ...index }: CreateIndexNode): void {
    this.visitNode(
      raw`alter table ${table!} add index ${ifNotExists ? raw`if not exists ` : raw``}${defineIndex(index)}`,
    );
  }

  protected override visitAddIndex(node: AddIndexNode): void {
    this.visitNode(
      raw`${this.parentNode?.kind === 'CreateTableNode' ? raw`index` : raw`add index`} ${defineIndex(node)}`,
    );
  }

  protected override visitDropIndex(node: DropIndexNode): void {
    super.visitDropIndex({ ...node, name: SchemableIdentifierNode.create(node.name.identifier.name), cascade: false });
  }

  /** No constraint can refer to a table or a view, so CASCADE has nothing to do. */
  protected override visitDropTable(node: DropTableNode): void {
    super.visitDropTable({ ...node, cascade: false });
  }

  protected override visitDropView(node: DropViewNode): void {
    super.visitDropView({ ...node, materialized: false, cascade: false });
  }

  protected override visitCreateSchema({ schema, ifNotExists }: CreateSchemaNode): void {
    this.append(`create database ${ifNotExists ? 'if not exists ' : ''}`);
    this.visitNode(schema);
  }

  protected override visitDropSchema({ schema, ifExists }: DropSchemaNode): void {
    this.append(`drop database ${ifExists ? 'if exists ' : ''}`);
    this.visitNode(schema);
  }
}

function defineIndex({
  name,
  columns = [],
  using,
}: Pick<CreateIndexNode, 'name' | 'columns' | 'using'>): OperationNode {
  const keys = columns.map((column) => (OrderByItemNode.is(column) ? column.orderBy : column));
  const known = INDEX_TYPES[using?.sqlFragments.join() ?? 'btree'];
  return raw`${name} (${joinNodes(keys, ', ')}) type ${known ? RawNode.createWithSql(known) : using!} granularity 1`;
}
