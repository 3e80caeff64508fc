import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;

/** Keeps long work from starving the event loop: awaiting a settled promise lets no timer or socket run. */
export class Pacer {
  #deadline: number = performance.now() + SLICE_MS;

  /** Whether the work has run for so long that it should pause. */
  get isDue(): boolean {
    return performance.now() >= this.#deadline;
  }

  /** Lets the event loop turn once. */
  async pause(): Promise<void> {
    await setImmediate();
    this.#deadline = performance.now() + SLICE_MS;
  }
}
