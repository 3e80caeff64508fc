// The settings that shape the server's text and steer its parsers. Their values differ between releases and profiles, so
// the server is asked.
import type { Queryable } from '../client/index.js';
import { type Settings, settingsToText } from '../config/index.js';
import { isOn } from '../runtime/index.js';
import { analyse, sql } from '../sql/index.js';
import { OUTPUT_DEFAULTS, type OutputSettings } from '../text/index.js';

/** These change the server's text in ways that `ServerOutput` does not follow. */
const UNFOLLOWED = [
  'output_format_json_array_of_rows',
  'output_format_float_precision',
  'output_format_always_write_decimal_point_in_float_and_decimal',
  'date_time_64_output_format_cut_trailing_zeros_align_to_groups_of_thousands',
];
const OUTPUT_NAMES = Object.keys(OUTPUT_DEFAULTS);
const PARSER_SETTING = /^(input_format_|date_time_overflow|type_json_|json_|bool_|precise_float)/;
/** These concern other formats, the inference of types, or values that our encoder never takes. */
const HARMLESS_PARSER_SETTING =
  /^input_format_((csv|tsv|parquet|orc|arrow|avro|values|native|binary|protobuf|parallel|skip_unknown|json_read|json_throw)_|.*infer)/;
/** How long the server's answer is used before it is asked again, in the background. */
const FRESH_MS = 60_000;

type Texts = Record<string, string | undefined>;

/** The settings that hold for one statement. */
export class ServerSettings {
  /** The values of all settings that matter here. */
  readonly values: Texts;
  /** What the statement's own SETTINGS clause assigns. */
  readonly ofStatement: ReadonlyMap<string, string | undefined>;
  readonly #changed: string[];

  constructor(
    answer: SettingsAnswer,
    ofCall: ReadonlyMap<string, string>,
    ofStatement: ReadonlyMap<string, string | undefined>,
  ) {
    const own = [...ofCall, ...ofStatement].filter(([, value]) => value !== undefined);
    this.values = own.length > 0 ? { ...answer.values, ...Object.fromEntries(own) } : answer.values;
    this.ofStatement = ofStatement;
    this.#changed = [...answer.changed, ...own.map(([name]) => name)];
  }

  get output(): OutputSettings {
    const output: Texts = {};
    for (const name of OUTPUT_NAMES) output[name] = this.values[name];
    return output as OutputSettings;
  }

  /** The settings of formats that someone has changed. */
  get ofFormats(): Texts {
    return Object.fromEntries(
      this.#changed.filter((name) => /^(output_)?format_/.test(name)).map((name) => [name, this.values[name]]),
    );
  }

  /** The name of a setting because of which only the server can write the result. */
  get unfollowed(): string | undefined {
    return UNFOLLOWED.find((name) => isOn(this.values[name]) || Number(this.values[name]) > 0);
  }

  /** Whether someone has changed how the server parses JSON. Exact floats are what our encoder gives anyway. */
  get steersParser(): boolean {
    return this.#changed.some(
      (name) =>
        PARSER_SETTING.test(name) &&
        !HARMLESS_PARSER_SETTING.test(name) &&
        !(name === 'precise_float_parsing' && isOn(this.values[name])),
    );
  }
}

interface SettingsAnswer {
  values: Texts;
  /** The names of those that the profile or the session has changed. */
  changed: string[];
  askedAt: number;
}

/** Asks for the settings of one pool or session, and remembers them. */
export class SettingsCache {
  readonly #db: Queryable;
  readonly #known = new Map<string, SettingsAnswer>();
  readonly #asking = new Map<string, Promise<SettingsAnswer>>();

  constructor(db: Queryable) {
    this.#db = db;
  }

  /** The settings for a statement of a call that has these. Only the first call waits for the server. */
  async get(statement: string, settings: Settings): Promise<ServerSettings> {
    const [ofCall, ofStatement] = [settingsToText(settings), analyse(statement).settings];
    const own = (name: string): string | undefined => ofStatement.get(name) ?? ofCall.get(name);
    // These two settings change many others, so the server is asked once for each pair of their values.
    const presets = { compatibility: own('compatibility'), profile: own('profile') };
    const key = JSON.stringify(presets);
    const known = this.#known.get(key);
    if (known && performance.now() - known.askedAt > FRESH_MS) this.#ask(key, presets).catch(() => {});
    return new ServerSettings(known ?? (await this.#ask(key, presets)), ofCall, ofStatement);
  }

  /** Forgets the server's answers, since a `SET` may have changed them. */
  forget(): void {
    this.#known.clear();
  }

  /** Calls that ask at the same time share one query. */
  #ask(key: string, settings: Settings): Promise<SettingsAnswer> {
    const asking = this.#asking.get(key) ?? this.#fetch(key, settings).finally(() => this.#asking.delete(key));
    this.#asking.set(key, asking);
    return asking;
  }

  async #fetch(key: string, settings: Settings): Promise<SettingsAnswer> {
    // It is one row, since a user who may change no setting cannot lift a limit on the rows of a result.
    const query = sql`SELECT groupArray((name, value, changed)) AS rows FROM system.settings
        WHERE changed OR name IN ${[...OUTPUT_NAMES, 'date_time_input_format']}`;
    const { rows } = (await this.#db.runOwnQuery<{ rows: [string, string, number][] }>(query, { settings }))[0]!;
    const answer = {
      values: { ...OUTPUT_DEFAULTS, ...Object.fromEntries(rows) },
      changed: rows.flatMap(([name, , isChanged]) => (isChanged ? [name] : [])),
      askedAt: performance.now(),
    };
    this.#known.set(key, answer);
    return answer;
  }
}
