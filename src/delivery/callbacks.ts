import { messageOf, warn } from '../runtime/index.js';

/** The user's callback in a form that cannot hurt its caller: what it throws or rejects with becomes a warning. */
export function harmless<Arguments extends unknown[]>(
  name: string,
  callback: ((...args: Arguments) => unknown) | undefined,
): ((...args: Arguments) => void) | undefined {
  const report = (error: unknown): void => warn(`The ${name} of an inserter has failed: ${messageOf(error)}`);
  return callback && ((...args) => void (async () => callback(...args))().catch(report));
}
