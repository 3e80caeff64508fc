// Options come from JavaScript too, where no compiler has looked at them.
import { rejectUnknownOptions, show, UsageError } from '../errors/index.js';
import { isRecord } from './objects.js';

/** What a value must be, in words and as a test. */
export type Check = readonly [expected: string, test: (value: unknown) => boolean];

/** A check for each option, so that none can be added without one. */
export type Checks<Options> = { readonly [Name in keyof Options]-?: Check };

/** The longest delay of a timer. With a longer one, Node fires the timer at once. */
export const MAX_TIMER_MS: number = 2 ** 31 - 1;

/** The usual checks. */
export const is = {
  anything: ['anything', () => true],
  boolean: ['true or false', (value) => typeof value === 'boolean'],
  text: ['a string', (value) => typeof value === 'string'],
  name: ['a string that is not empty', (value) => typeof value === 'string' && value !== ''],
  names: ['an array of strings', (value) => Array.isArray(value) && value.every((item) => typeof item === 'string')],
  array: ['an array', Array.isArray],
  object: ['an object', isRecord],
  callback: ['a function', (value) => typeof value === 'function'],
  signal: ['an AbortSignal', (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function'],
  timeout: [
    `more than 0 and at most ${MAX_TIMER_MS} milliseconds, or Infinity`,
    (value) => isDuration(value) && value > 0,
  ],
  duration: [`0 to ${MAX_TIMER_MS} milliseconds, or Infinity`, isDuration],
  integer: (min: number, max: number = Number.MAX_SAFE_INTEGER): Check => [
    max === Number.MAX_SAFE_INTEGER ? `a whole number, at least ${min}` : `a whole number from ${min} to ${max}`,
    (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  ],
  oneOf: (...choices: unknown[]): Check => [choices.map(show).join(' or '), (value) => choices.includes(value)],
} satisfies Record<string, Check | ((...args: never[]) => Check)>;

/** Throws a `UsageError` for an option that is unknown or fails its check. `undefined` stands for "not given". */
export function checkOptions(kind: string, options: unknown, checks: Readonly<Record<string, Check>>): void {
  if (!isRecord(options)) throw new UsageError(`The ${kind} options must be an object, not ${describe(options)}.`);
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(checks, name)) rejectUnknownOptions(kind, options, Object.keys(checks));
    if (options[name] !== undefined) checkValue(name, options[name], checks[name]!);
  }
}

/** Throws a `UsageError` if the value fails the check. */
export function checkValue(name: string, value: unknown, [expected, test]: Check): void {
  if (test(value)) return;
  const found = /password|Token|tls|dsn/.test(name) || typeof value === 'object' ? describe(value) : show(value);
  throw new UsageError(`"${name}" must be ${expected}, not ${found}.`);
}

/** Whether the text of a setting says "on". */
export function isOn(text: string | undefined): boolean {
  return /^(1|true)$/i.test(text ?? '');
}

/** Names only the kind of a value, since the value may be a secret or hold one. */
function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

function isDuration(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && (value <= MAX_TIMER_MS || value === Infinity);
}
