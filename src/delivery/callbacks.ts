import { messageOf, warn } from '../runtime/index.js';

/** The user's callback in a form that cannot hurt its caller: what it throws or rejects with becomes a warning. */
export function harmless<Argument>(
  name: string,
  callback: ((argument: Argument) => unknown) | undefined,
): ((argument: Argument) => void) | undefined {
  const report = (error: unknown): void => warn(`The ${name} of an inserter has failed: ${messageOf(error)}`);
  return callback && ((argument) => void (async () => callback(argument))().catch(report));
}
