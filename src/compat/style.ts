// The settings that shape the server's text. Their defaults differ between releases and profiles, so the server is asked.
import type { Queryable } from '../client/index.js';
import { type DecodeOptions, LOSSLESS_VALUES } from '../columns/index.js';
import { type Settings, settingsToText } from '../config/index.js';
import { UsageError } from '../errors/index.js';
import { isOn } from '../runtime/index.js';
import { analyse, sql } from '../sql/index.js';
import { OUTPUT_DEFAULTS, type OutputSettings } from '../text/index.js';

/** These would change the text in ways that the client does not follow. */
const MUST_BE_OFF = [
  'output_format_json_array_of_rows',
  'output_format_float_precision',
  'output_format_always_write_decimal_point_in_float_and_decimal',
  'date_time_64_output_format_cut_trailing_zeros_align_to_groups_of_thousands',
];
const NAMES = [...Object.keys(OUTPUT_DEFAULTS), ...MUST_BE_OFF];

/** How long the server's answer is used before it is asked again, in the background. */
const FRESH_MS = 60_000;

/** How values are read so that any of the server's forms can be made of them. */
export function decodingFor(style: OutputSettings): DecodeOptions {
  const dateTime = style.date_time_output_format === 'simple' ? 'string' : 'date';
  return { ...LOSSLESS_VALUES.decode, date: 'string', dateTime };
}

/** Finds the style of calls on one pool or session. */
export class Styles {
  readonly #db: Queryable;
  readonly #known = new Map<string, { values: Record<string, string>; askedAt: number }>();
  readonly #asking = new Map<string, Promise<Record<string, string>>>();

  constructor(db: Queryable) {
    this.#db = db;
  }

  /** The style for a statement with these settings. Only the first call waits for the server. */
  async of(statement: string, settings: Settings): Promise<OutputSettings> {
    const own = new Map([...settingsToText(settings), ...analyse(statement).settings]);
    // These two settings change many others, so the server is asked once for each pair of their values.
    const presets = { compatibility: own.get('compatibility'), profile: own.get('profile') };
    const key = JSON.stringify(presets);
    const known = this.#known.get(key);
    if (known && performance.now() - known.askedAt > FRESH_MS) this.#ask(key, presets).catch(() => {});
    const values = { ...(known?.values ?? (await this.#ask(key, presets))) };
    for (const [name, value] of own) if (value !== undefined && NAMES.includes(name)) values[name] = value;
    const refused = MUST_BE_OFF.find((name) => isOn(values[name]) || Number(values[name]) > 0);
    if (refused)
      throw new UsageError(
        `This client cannot write results as the setting ${refused} asks. Set it to 0 for the call.`,
      );
    return values as OutputSettings;
  }

  /** Forgets the server's answers, since a `SET` may have changed them. */
  forget(): void {
    this.#known.clear();
  }

  #ask(key: string, settings: Settings): Promise<Record<string, string>> {
    const ask = async (): Promise<Record<string, string>> => {
      // As one row, which no limit on the rows of a result can cut.
      const query = sql`SELECT groupArray((name, value)) FROM system.settings WHERE name IN ${NAMES}`;
      const { data } = await this.#db.execute<[string[][]]>(query, {
        settings,
        shape: 'arrays',
        ...LOSSLESS_VALUES,
      });
      const values = { ...OUTPUT_DEFAULTS, ...Object.fromEntries(data[0]![0]) };
      this.#known.set(key, { values, askedAt: performance.now() });
      return values;
    };
    if (!this.#asking.has(key))
      this.#asking.set(
        key,
        ask().finally(() => this.#asking.delete(key)),
      );
    return this.#asking.get(key)!;
  }
}
