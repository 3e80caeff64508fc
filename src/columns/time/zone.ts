import { show, UsageError } from '../../errors/index.js';
import { memoize } from '../../runtime/index.js';
import { DAY_SECONDS, parseOffset } from './clock-text.js';

/** Short enough to hold at most one change of offset. */
const SPAN_SECONDS = 4 * DAY_SECONDS;
const MAX_SPANS = 20_000;
const MAX_DATE_SECONDS = 8.64e12;

/** The offsets on either side of a change. Without one they are equal. */
interface Span {
  before: number;
  changeAt: number;
  after: number;
}

/** A zone's offsets from UTC. `Intl` takes microseconds a call, so it is asked only to find where they change. */
export class TimeZone {
  readonly #lookUp: (epochSeconds: number) => number;
  readonly #spans = new Map<number, Span>();
  /** Set for a zone whose offset never changes. */
  readonly #fixedOffset: number | undefined;

  constructor(name: string) {
    // ClickHouse names a plain offset `Fixed/UTC+05:30:00`, which Intl does not know.
    const fixed = /^(?:Fixed\/)?UTC([+-]\d\d:\d\d:\d\d)?$/.exec(name);
    const offset = parseOffset(fixed?.[1] ?? '');
    this.#fixedOffset = fixed && !Number.isNaN(offset) ? offset : undefined;
    this.#lookUp = this.#fixedOffset === undefined ? intlOffsets(name) : () => offset;
  }

  /** Seconds east of UTC at an instant. */
  offsetAt(epochSeconds: number): number {
    if (this.#fixedOffset !== undefined) return this.#fixedOffset;
    const index = Math.floor(epochSeconds / SPAN_SECONDS);
    const span = this.#spans.get(index) ?? this.#findSpan(index);
    return epochSeconds < span.changeAt ? span.before : span.after;
  }

  /** The instant at which clocks show this time. As on the server, a repeated or skipped time gets the earlier one. */
  toEpoch(clockSeconds: number): number {
    const before = this.offsetAt(clockSeconds - DAY_SECONDS);
    if (this.offsetAt(clockSeconds - before) === before) return clockSeconds - before;
    return clockSeconds - this.offsetAt(clockSeconds + DAY_SECONDS);
  }

  #findSpan(index: number): Span {
    let low = index * SPAN_SECONDS;
    let high = low + SPAN_SECONDS;
    const [before, after] = [this.#lookUp(low), this.#lookUp(high)];
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.#lookUp(middle) === before) low = middle;
      else high = middle;
    }
    const span = { before, changeAt: high, after };
    if (this.#spans.size >= MAX_SPANS) this.#spans.clear();
    this.#spans.set(index, span);
    return span;
  }
}

/** The zone of this name, or a `UsageError`. */
export const timeZone: (name: string) => TimeZone = memoize(100, (name) => new TimeZone(name));

function intlOffsets(name: string): (epochSeconds: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    // Given no name, Intl would take the process's zone.
    format = new Intl.DateTimeFormat('en-US', { timeZone: name ?? '', timeZoneName: 'longOffset', hour: 'numeric' });
  } catch (cause) {
    throw new UsageError(`Unknown time zone ${show(name)}. Use a name such as 'Europe/Berlin' or 'UTC'.`, { cause });
  }
  return (epochSeconds) => {
    const text = format.format(Math.max(-MAX_DATE_SECONDS, Math.min(epochSeconds, MAX_DATE_SECONDS)) * 1000);
    return parseOffset(text.slice(text.indexOf('GMT') + 3));
  };
}
