import { inspect } from 'node:util';

/** A value on one short line, for a message. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 1, breakLength: Infinity, maxStringLength: 100, maxArrayLength: 8 });
  return text.length > 160 ? `${text.slice(0, 157)}...` : text;
}

/** Adds a sentence to an error that is on its way to the user, and keeps its class and its fields. */
export function appendToMessage(error: Error, sentence: string): void {
  const message = `${error.message} ${sentence}`;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
}
