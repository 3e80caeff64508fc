import { onAbort } from '../runtime/index.js';

/** A number of slots, handed out first come, first served. */
export class Semaphore {
  taken: number = 0;
  readonly #capacity: number;
  readonly #waiters = new Set<() => void>();
  #onDrained: (() => void)[] = [];

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Takes a slot, if one is free. */
  tryAcquire(): boolean {
    if (this.taken === this.#capacity) return false;
    this.taken++;
    return true;
  }

  /** Waits for a slot. Once it is handed over, an abort comes too late, and the caller must release it. */
  wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const serve = (): void => {
        forget();
        resolve();
      };
      this.#waiters.add(serve);
      const forget = onAbort(signal, (reason) => {
        this.#waiters.delete(serve);
        reject(reason);
      });
    });
  }

  release(): void {
    const [serve] = this.#waiters;
    if (serve) {
      this.#waiters.delete(serve);
      serve();
    } else if (--this.taken === 0) {
      for (const resolve of this.#onDrained.splice(0)) resolve();
    }
  }

  /** Resolves when no slot is taken. */
  drained(): Promise<void> {
    return this.taken === 0 ? Promise.resolve() : new Promise((resolve) => this.#onDrained.push(resolve));
  }
}
