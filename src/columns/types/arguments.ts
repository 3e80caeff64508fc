// Checks of the arguments in a type's name.
import { ProtocolError, show, UsageError } from '../../errors/index.js';
import type { DataType, TypeSyntax } from './data-type.js';

/** The error for a type name that makes no sense. */
export function badType(text: string, reason: string): ProtocolError {
  return new ProtocolError(`Cannot use the type ${show(text)}: ${reason.replace(/(?<![.?])$/, '.')}`);
}

/** Runs `work` on a type name that the user wrote. A bad one is then the caller's fault, not the server's. */
export function fromUser<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ProtocolError ? new UsageError(error.message) : error;
  }
}

/** The type argument at `index`, which must be there. */
export function typeArgument(syntax: TypeSyntax, index: number = 0): DataType {
  const inner = syntax.inner[index];
  if (!inner) throw badType(syntax.text, 'a type argument is missing');
  return inner;
}

/** The number argument at `index`, which must lie in the range. */
export function numberArgument(syntax: TypeSyntax, index: number, min: number, max: number): number {
  const value = syntax.literals[index];
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw badType(syntax.text, `argument ${index + 1} must be a number from ${min} to ${max}`);
}

/** The order in which the server sorts names: by their UTF-8 bytes. */
export function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}
