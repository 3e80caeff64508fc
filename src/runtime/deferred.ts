/** A promise with the functions that settle it. `Promise.withResolvers` needs Node 22. */
export interface Deferred {
  promise: Promise<void>;
  resolve(): void;
  reject(error: unknown): void;
}

export function defer(): Deferred {
  let [resolve, reject]: [Deferred['resolve']?, Deferred['reject']?] = [];
  const promise = new Promise<void>((onValue, onError) => ([resolve, reject] = [onValue, onError]));
  return { promise, resolve: resolve!, reject: reject! };
}
