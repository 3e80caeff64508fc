/** Settles as `work` does, or rejects with the signal's reason at once. The work itself goes on. */
export function untilAborted<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return Promise.resolve(work);
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, reject);
    work.then(resolve, reject).then(forget);
  });
}

const listenersBySignal = new WeakMap<AbortSignal, Set<(reason: unknown) => void>>();

/**
 * Calls `listener` when the signal aborts, or now if it has. Gives a function that forgets the listener.
 * A signal gets one real listener, so one that is shared by many calls raises no leak warning.
 */
export function onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): () => void {
  if (signal?.aborted) listener(signal.reason);
  if (!signal || signal.aborted) return () => {};
  const listeners = listenersBySignal.get(signal) ?? watch(signal);
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

function watch(signal: AbortSignal): Set<(reason: unknown) => void> {
  const listeners = new Set<(reason: unknown) => void>();
  listenersBySignal.set(signal, listeners);
  signal.addEventListener('abort', () => listeners.forEach((listener) => listener(signal.reason)), { once: true });
  return listeners;
}

/** A signal of one's own that also follows a caller's signal and a timeout. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #unfollow: () => void;

  constructor(outer: AbortSignal | undefined, timeoutMs?: number, timeoutError?: () => Error) {
    this.#unfollow = onAbort(outer, (reason) => this.abort(reason));
    if (timeoutMs !== undefined && timeoutMs !== Infinity) {
      this.#timer = setTimeout(() => this.abort(timeoutError?.()), timeoutMs);
    }
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    this.#controller.abort(reason);
  }

  /** Stops following the caller's signal and the clock. */
  clear(): void {
    clearTimeout(this.#timer);
    this.#unfollow();
  }
}

/** Runs `work` with a {@link Deadline}'s signal. */
export async function withDeadline<T>(
  outer: AbortSignal | undefined,
  timeoutMs: number | undefined,
  timeoutError: () => Error,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const deadline = new Deadline(outer, timeoutMs, timeoutError);
  try {
    deadline.signal.throwIfAborted();
    return await untilAborted(work(deadline.signal), deadline.signal);
  } finally {
    deadline.clear();
  }
}
