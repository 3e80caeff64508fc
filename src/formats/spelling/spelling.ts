// A spelling is decided for a whole column: each cell rules out the choices under which it makes no sense.
import { invalidValue, show } from '../../errors/index.js';

/** The ways in which people write one kind of value, where the text alone may not say which is meant. */
export interface Spellings {
  /** The option that names a choice. */
  readonly option: 'dateOrder' | 'decimalSeparator';
  readonly choices: readonly string[];
  /** The fast path: whether the codec takes the cell as it is, and it means the same under each choice. */
  isPlain(cell: string): boolean;
  /** The cell as the codec takes it. Nothing if it makes no sense under this choice. */
  read(cell: string, choice: string): string | undefined;
  /** The choice to assume for such a cell if nothing else in the file decides. Nothing if no choice is safe to assume. */
  usual(cell: string): string | undefined;
}

/** What the cells of one column have shown about its spelling. */
export class ColumnSpelling {
  readonly spellings: Spellings;
  /** The choices that are still possible. */
  choices: readonly string[];
  /** A cell that was not taken as it stands, or whose meaning had to be assumed. */
  example: string | undefined;
  readonly #type: string;
  /** Whether a cell has been read that is not plain. Until then there is nothing to learn. */
  #needsSurvey: boolean = false;
  /** The first cell whose meaning depends on the choice. If there is one with no usual meaning, the first of those. */
  #doubt: { cell: string; line: number } | undefined;
  #reason: string;

  constructor(spellings: Spellings, type: string, given: string | undefined) {
    this.spellings = spellings;
    this.choices = given ? [given] : spellings.choices;
    this.#type = type;
    this.#reason = `${spellings.option} is ${show(given)}`;
  }

  get isDecided(): boolean {
    return this.choices.length === 1;
  }

  /** Whether its cells must be surveyed before any of them is stored. */
  get isLearning(): boolean {
    return this.#needsSurvey && !this.isDecided;
  }

  /** A cell that cannot be read yet. */
  get doubt(): { cell: string; line: number } | undefined {
    return this.isDecided ? undefined : this.#doubt;
  }

  /** Learns from a cell. */
  survey(cell: string, line: number): void {
    const { spellings } = this;
    if (spellings.isPlain(cell)) return;
    const readings = this.choices.map((choice) => spellings.read(cell, choice));
    const possible = this.choices.filter((_, index) => readings[index] !== undefined);
    if (possible.length > 0 && possible.length < this.choices.length) {
      this.choices = possible;
      this.#reason = `line ${line} has ${show(cell)}`;
    }
    if (new Set(readings.filter(Boolean)).size < 2) return;
    if (!this.#doubt || (spellings.usual(this.#doubt.cell) && !spellings.usual(cell))) this.#doubt = { cell, line };
  }

  /** Ends a doubt that no more cells will clear up: by what the file's other columns agree on, or else by the usual choice. */
  settle(decided: readonly ColumnSpelling[]): void {
    const { option, usual, read } = this.spellings;
    const { cell } = this.doubt!;
    const others = new Set(decided.flatMap((other) => (other.spellings.option === option ? other.choices : [])));
    const choice = others.size === 1 ? [...others][0] : usual(cell);
    if (choice === undefined || !this.choices.includes(choice)) {
      const ways = this.choices.map((way) => `${option}: ${show(way)} for ${read(cell, way)}`);
      throw invalidValue(cell, this.#type, `it can be read in more than one way. Set ${ways.join(', or ')}`);
    }
    this.choices = [choice];
    this.example = cell;
    this.#reason = `earlier cells such as ${show(cell)} were read with ${option}: ${show(choice)}`;
  }

  /** The cell as the codec takes it. One that no choice explains is left for the codec to refuse. */
  read(cell: string): string {
    const { spellings, choices } = this;
    if (spellings.isPlain(cell)) return cell;
    this.#needsSurvey = true;
    for (const choice of choices) {
      const text = spellings.read(cell, choice);
      if (text === undefined) continue;
      if (text !== cell) this.example ??= cell;
      return text;
    }
    const other = spellings.choices.find((choice) => spellings.read(cell, choice) !== undefined);
    if (/[\p{Sc}%]/u.test(cell) && spellings.option === 'decimalSeparator')
      throw invalidValue(
        cell,
        this.#type,
        'a currency or percent sign is not understood. Save the column as plain numbers',
      );
    if (other === undefined) return cell;
    throw invalidValue(cell, this.#type, `it needs ${spellings.option}: ${show(other)}, but ${this.#reason}`);
  }
}
