/**
 * Makes `instanceof` hold for instances from another copy of the package, as when one module imports it and another
 * requires it. The name is given as text, since a minifier renames classes.
 */
export function brand(Class: { prototype: object }, name: string): void {
  const mark = Symbol.for(`clickhouse-native.${name}`);
  Object.defineProperty(Class.prototype, mark, { value: true });
  Object.defineProperty(Class, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      // A subclass inherits this method, but an instance of the parent must not count as one of the subclass.
      if (this !== Class) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === 'object' && value !== null && mark in value;
    },
  });
}
