// Which tables a part of a query can see, and which columns they have.
import {
  AggregateFunctionNode,
  AliasNode,
  ColumnNode,
  type CommonTableExpressionNode,
  type OperationNode,
  ParensNode,
  ReferenceNode,
  SelectQueryNode,
  TableNode,
} from 'kysely';
import type { ColumnType } from './column-type.js';
import { readArrayJoin } from './modifiers.js';
import { isStar, nameOfNode, schemaName, tableName, withoutAlias } from './nodes.js';

/** A column of a table or a subquery. */
export interface Column {
  name: string;
  /** Absent for an expression, whose type only the server knows. */
  type?: ColumnType | undefined;
  /** Set for a MATERIALIZED, ALIAS or EPHEMERAL column, which `*` leaves out. */
  isComputed?: boolean;
}

/** A table, a subquery or the element of an ARRAY JOIN, as it stands in FROM or a join. */
export interface Source {
  /** What goes before the name of one of its columns. */
  qualifier: TableNode | undefined;
  /** Set if it is read by name. Without an alias, it is also the qualifier. */
  table?: TableNode | undefined;
  isElement: boolean;
  /** Gives nothing if they are not known. */
  columns(): readonly Column[] | undefined;
}

/** Gives the columns of a table in the database, if they are known. */
export type Catalog = (table: TableNode) => readonly Column[] | undefined;

/** The names that one query adds to those of the queries around it. */
export class Scope {
  readonly sources: readonly Source[];
  readonly #catalog: Catalog;
  readonly #parent: Scope | undefined;
  readonly #cte: CommonTableExpressionNode | undefined;

  constructor(
    catalog: Catalog,
    parent?: Scope,
    tables: readonly OperationNode[] = [],
    cte?: CommonTableExpressionNode,
  ) {
    this.#catalog = catalog;
    this.#parent = parent;
    this.#cte = cte;
    this.sources = tables.map((table) => parent!.#createSource(table));
  }

  /** The scope inside a query that reads these tables. */
  withTables(tables: readonly OperationNode[]): Scope {
    return new Scope(this.#catalog, this, tables);
  }

  /** The scope after these parts of a WITH clause. */
  withCtes(ctes: readonly CommonTableExpressionNode[] = []): Scope {
    return ctes.reduce<Scope>((outer, cte) => new Scope(this.#catalog, outer, [], cte), this);
  }

  /** The scope inside a select. */
  enter({ with: ctes, from, joins = [] }: SelectQueryNode): Scope {
    return this.withCtes(ctes?.expressions).withTables([...(from?.froms ?? []), ...joins.map(({ table }) => table)]);
  }

  /** The source that a qualifier names, in this query or one around it. */
  findSource(node: TableNode): Source | undefined {
    return this.#findOwnSource(node) ?? this.#parent?.findSource(node);
  }

  /**
   * The source that the server would take in place of {@link findSource}. Unlike in standard SQL, a table with an alias
   * still answers to its own name there, so in `from t as b` of a subquery, `t.id` does not mean the outer `t`.
   */
  findRival(node: TableNode): Source | undefined {
    const meant = this.#findOwnSource(node);
    // Within one select, the server does tell a table from an alias of the very same table.
    const isSelfJoin = (table: TableNode): boolean =>
      meant?.table === meant?.qualifier && meant !== undefined && schemaName(meant.table!) === schemaName(table);
    const rival = this.sources.find(
      ({ table, qualifier }) =>
        table &&
        table !== qualifier &&
        qualifier !== meant?.qualifier &&
        tableName(table) === tableName(node) &&
        !isSelfJoin(table),
    );
    return rival ?? (meant ? undefined : this.#parent?.findRival(node));
  }

  /** Whether a name in FROM stands for a part of a WITH clause. */
  isCte(node: TableNode): boolean {
    return this.#defines(node) || (this.#parent?.isCte(node) ?? false);
  }

  /** The column that a node refers to, and where it comes from. */
  find(node: OperationNode): { source: Source; column: Column } | undefined {
    if (!ReferenceNode.is(node) && !ColumnNode.is(node)) return undefined;
    const table = ReferenceNode.is(node) ? node.table : undefined;
    const name = nameOfNode(node);
    // The name of an ARRAY JOIN's element hides a column of that name.
    const candidates = table ? [this.findSource(table)] : this.sources.toSorted((a, b) => +b.isElement - +a.isElement);
    for (const source of candidates) {
      const columns = source?.columns();
      if (!columns) return undefined;
      const column = columns.find((candidate) => candidate.name === name);
      if (column) return { source: source!, column };
    }
    return table ? undefined : this.#parent?.find(node);
  }

  /** The type of a column, or of its least or greatest value. */
  typeOf(node: OperationNode): ColumnType | undefined {
    const isExtreme = AggregateFunctionNode.is(node) && /^(min|max)$/.test(node.func) && node.aggregated.length === 1;
    return this.find(isExtreme ? node.aggregated[0]! : node)?.column.type;
  }

  /** The sources that a selection stands for, if it is a `*`. */
  sourcesOfStar(node: OperationNode): readonly (Source | undefined)[] | undefined {
    if (!isStar(node)) return undefined;
    return ReferenceNode.is(node) && node.table ? [this.findSource(node.table)] : this.sources;
  }

  /** The columns of a subquery that stands in this scope. */
  columnsOfQuery(node: OperationNode): Column[] | undefined {
    if (ParensNode.is(node)) return this.columnsOfQuery(node.node);
    if (!SelectQueryNode.is(node)) return undefined;
    const inner = this.enter(node);
    const columns = (node.selections ?? []).flatMap(({ selection }): readonly (Column | undefined)[] => {
      const name = nameOfNode(selection);
      const star = inner.sourcesOfStar(selection);
      if (star)
        return star.flatMap<Column | undefined>(
          (source) => source?.columns()?.filter(({ isComputed }) => !isComputed) ?? [undefined],
        );
      return [name === undefined ? undefined : { name, type: inner.typeOf(withoutAlias(selection)) }];
    });
    if (!columns.every((column) => column !== undefined)) return undefined;
    const sides =
      node.setOperations?.map(({ expression }) => this.withCtes(node.with?.expressions).columnsOfQuery(expression)) ??
      [];
    const isShared = (type: ColumnType | undefined, at: number): boolean =>
      sides.every((side) => side?.[at]?.type?.parsed.text === type?.parsed.text);
    // Of two columns with one name the last counts. In a union, a column has a known type only if all sides agree on it.
    const byName = new Map(columns.map(({ name, type }, at) => [name, isShared(type, at) ? type : undefined]));
    return [...byName].map(([name, type]) => ({ name, type }));
  }

  #findOwnSource(node: TableNode): Source | undefined {
    const named = this.sources.filter(({ qualifier }) => qualifier && tableName(qualifier) === tableName(node));
    return named.find(({ qualifier }) => schemaName(qualifier!) === schemaName(node)) ?? named[0];
  }

  #defines(node: TableNode): boolean {
    return this.#cte !== undefined && !node.table.schema && tableName(this.#cte.name.table) === tableName(node);
  }

  #createSource(node: OperationNode): Source {
    const inner = withoutAlias(node);
    const alias = AliasNode.is(node) ? nameOfNode(node) : undefined;
    if (readArrayJoin(node))
      return { qualifier: TableNode.create(alias!), isElement: true, columns: () => [{ name: alias! }] };
    let found: { columns: readonly Column[] | undefined } | undefined;
    const find = (): readonly Column[] | undefined =>
      TableNode.is(inner) ? this.#columnsOfTable(inner) : this.columnsOfQuery(inner);
    return {
      qualifier: alias === undefined ? (TableNode.is(node) ? node : undefined) : TableNode.create(alias),
      table: TableNode.is(inner) ? inner : undefined,
      isElement: false,
      columns: () => (found ??= { columns: find() }).columns,
    };
  }

  #columnsOfTable(node: TableNode): readonly Column[] | undefined {
    const cte = this.#cte;
    if (!cte || !this.#defines(node)) return this.#parent ? this.#parent.#columnsOfTable(node) : this.#catalog(node);
    return (
      cte.name.columns?.map(({ column }) => ({ name: column.name })) ?? this.#parent!.columnsOfQuery(cte.expression)
    );
  }
}
