// Which statement stores given rows: the columns that it lists, and those whose default it must compute row by row.
import type { Builder } from '../columns/index.js';
import type { SizedBlock } from '../execution/index.js';
import type { ColumnContent } from '../protocol/index.js';
import { gapFlags, type Presence, type RowBlock } from './block-builder.js';
import type { Target } from './target.js';

/**
 * How a column reaches the table:
 * - `omitted`: no row has it, so the statement leaves it out and the server fills it.
 * - `sent`: each row has a value, or gets a constant default from the client.
 * - `flagged`: beside each value goes a flag, and where that is off the statement computes the default.
 */
type Route = 'omitted' | 'sent' | 'flagged';

/** A route for each column of a target. */
export class Plan {
  readonly target: Target;
  readonly routes: readonly Route[];

  private constructor(target: Target, routes: readonly Route[]) {
    this.target = target;
    this.routes = routes;
  }

  /** The simplest plan for rows with this presence of each column. */
  static for(target: Target, presence: readonly Presence[]): Plan {
    const known = [...presence];
    // A statement must list a column.
    const cheapest = target.columns.findIndex(({ fill }) => fill !== undefined);
    if (!known.some((rows) => rows !== 'none')) known[Math.max(cheapest, 0)] = 'some';
    const routes = target.columns.map(({ fill }, index): Route => {
      if (known[index] === 'none') return 'omitted';
      return known[index] === 'all' || fill !== undefined ? 'sent' : 'flagged';
    });
    return new Plan(target, routes);
  }

  /** The plan of a plain statement that lists these columns. */
  static listing(target: Target, columns: readonly { name: string }[]): Plan {
    const listed = new Set(columns.map(({ name }) => name));
    return new Plan(
      target,
      target.columns.map(({ name }) => (listed.has(name) ? 'sent' : 'omitted')),
    );
  }

  /** Whether the server must compute a default for some rows and not for others. */
  get needsDefaults(): boolean {
    return this.routes.includes('flagged');
  }

  /** Whether a column with aggregate states is sent, which the statement must cast from String. */
  get needsCast(): boolean {
    return this.listed.some((index) => this.target.columns[index]!.isCast);
  }

  /** Whether Native blocks must be read through `input()`, for either of those reasons. */
  get needsInput(): boolean {
    return this.needsDefaults || this.needsCast;
  }

  /** The names of the columns that the statement lists. */
  get names(): string[] {
    return this.listed.map((index) => this.target.columns[index]!.name);
  }

  /** The indexes of the columns that blocks have. */
  get listed(): number[] {
    return this.routes.flatMap((route, index) => (route === 'omitted' ? [] : [index]));
  }

  /** Whether the statement gives the right defaults to rows with this presence of each column. */
  serves(presence: readonly Presence[]): boolean {
    return this.routes.every((route, index) => {
      if (route === 'omitted') return presence[index] === 'none';
      return route === 'flagged' || presence[index] === 'all' || this.target.columns[index]!.fill !== undefined;
    });
  }

  /** The block as the statement expects it. `labels` are those of its header, which has each flag after its column. */
  toWire(block: RowBlock, columns: readonly number[], labels: readonly Uint8Array[]): SizedBlock {
    const contents = (): ColumnContent[] =>
      columns.flatMap((column) => [
        block.content(column),
        ...(this.routes[column] === 'flagged' ? [this.#flags(block, column)] : []),
      ]);
    return {
      rows: block.rows,
      bytes: block.bytes,
      // A getter, since forwarded bytes must be checked to be valid at the moment when they are written.
      get columns() {
        return contents().map((content, index) => ({ label: labels[index]!, content }));
      },
    };
  }

  #flags(block: RowBlock, column: number): Builder {
    const builder = this.target.codecs.get('', 'UInt8').builder();
    builder.pushAll!(gapFlags(block, column).map((isGap) => 1 - isGap));
    return builder;
  }
}
