/** Settles as `work` does, or rejects with the signal's reason at once. The work itself goes on. */
export function untilAborted<T>(work: PromiseLike<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return Promise.resolve(work);
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, reject);
    work.then(resolve, reject).then(forget);
  });
}

type Listener = (reason: unknown) => void;

const watches = new WeakMap<AbortSignal, { listeners: Set<Listener>; notify(): void }>();

/**
 * Calls `listener` when the signal aborts, or now if it has. Gives a function that forgets the listener.
 * A signal gets one real listener, so one that is shared by many calls raises no leak warning.
 */
export function onAbort(signal: AbortSignal | undefined, listener: Listener): () => void {
  if (signal?.aborted) listener(signal.reason);
  if (!signal || signal.aborted) return () => {};
  const { listeners, notify } = watches.get(signal) ?? watch(signal);
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    // Node keeps a signal of `AbortSignal.any` alive for as long as it has a listener.
    signal.removeEventListener('abort', notify);
    watches.delete(signal);
  };
}

function watch(signal: AbortSignal): { listeners: Set<Listener>; notify(): void } {
  const listeners = new Set<Listener>();
  const notify = (): void => listeners.forEach((listener) => listener(signal.reason));
  signal.addEventListener('abort', notify, { once: true });
  watches.set(signal, { listeners, notify });
  return { listeners, notify };
}

const RUNNING_STEPS = 10;

/** A signal of one's own that can also follow other signals and a timeout. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #cleanUps: (() => void)[] = [];
  #endsAt: number = Infinity;

  /** The time until it expires by its own clock. */
  get leftMs(): number {
    return Math.max(0, this.#endsAt - performance.now());
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  follow(outer: AbortSignal | undefined): this {
    if (outer && !this.signal.aborted) this.#cleanUps.push(onAbort(outer, (reason) => this.abort(reason)));
    return this;
  }

  expireAfter(timeoutMs: number | undefined, timeoutError: () => Error): this {
    if (timeoutMs === undefined || timeoutMs === Infinity || this.signal.aborted) return this;
    const timer = setTimeout(() => this.abort(timeoutError()), timeoutMs);
    this.#cleanUps.push(() => clearTimeout(timer));
    this.#endsAt = Math.min(this.#endsAt, performance.now() + timeoutMs);
    return this;
  }

  /**
   * Like {@link expireAfter}, but for time in which the process runs. A serverless process may be frozen for long, and
   * would then time out while its answer is waiting. The time is counted in steps, of which a freeze uses up only one.
   */
  expireAfterRunning(timeoutMs: number | undefined, timeoutError: () => Error): this {
    if (timeoutMs === undefined || timeoutMs === Infinity || this.signal.aborted) return this;
    let stepsLeft = RUNNING_STEPS;
    const timer = setInterval(() => --stepsLeft || this.abort(timeoutError()), Math.ceil(timeoutMs / RUNNING_STEPS));
    this.#cleanUps.push(() => clearInterval(timer));
    return this;
  }

  /** Calls `listener` when the deadline passes, or now if it has. */
  onAbort(listener: (reason: unknown) => void): void {
    onAbort(this.signal, listener);
  }

  abort(reason: unknown): void {
    this.clear();
    this.#controller.abort(reason);
  }

  /** Stops following other signals and the clock. */
  clear(): void {
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
  }

  /** Runs `work`, rejects at once if the deadline passes, and clears it afterwards. */
  async run<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    try {
      this.signal.throwIfAborted();
      return await untilAborted(work(this.signal), this.signal);
    } finally {
      this.clear();
    }
  }
}

/** Whether `work` is fulfilled in time. It goes on either way. */
export function succeedsWithin(timeoutMs: number, work: Promise<unknown>): Promise<boolean> {
  const deadline = new Deadline().expireAfter(timeoutMs, () => new Error('Too late.'));
  return deadline
    .run(() => work)
    .then(
      () => true,
      () => false,
    );
}
