/** Remembers up to `capacity` results of `make` by key. The oldest is forgotten first. */
export function memoize<T>(capacity: number, make: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    let result = results.get(key);
    if (result === undefined) {
      result = make(key);
      if (results.size >= capacity) results.delete(results.keys().next().value!);
      results.set(key, result);
    }
    return result;
  };
}
