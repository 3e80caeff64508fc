/**
 * Makes methods that use `#private` fields work when they are destructured, or called on a Proxy of their object, as
 * tracing libraries do. The prototype is looked at on each call, so that a later patch of it still takes effect.
 */
export function bindMethods<T extends object>(object: T, names: readonly (keyof T)[]): void {
  const prototype = Object.getPrototypeOf(object) as Record<keyof T, (...values: unknown[]) => unknown>;
  for (const name of names) {
    const value = (...values: unknown[]): unknown => prototype[name].apply(object, values);
    Object.defineProperty(object, name, { value, writable: true, configurable: true });
  }
}
