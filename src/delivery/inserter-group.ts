/** What the group needs of an inserter. */
interface Member {
  /** Flushes it. What is not stored within the time is given up. */
  drain(timeoutMs: number): Promise<void>;
}

/** The inserters of one client or pool, which must store their rows before that closes. */
export class InserterGroup {
  /** Those that have rows, or an error that nobody was told of. */
  readonly active = new Set<Member>();
  /** Spools, which stay locked while their inserter idles. */
  readonly resources = new Set<{ close(): Promise<void> }>();
  #state: 'open' | 'closing' | 'closed' = 'open';
  #runningHandlers: number = 0;

  get isClosing(): boolean {
    return this.#state !== 'open';
  }

  /** While it closes, an `onError` may still write its rows to another inserter. */
  get takesRows(): boolean {
    return this.#state === 'open' || (this.#state === 'closing' && this.#runningHandlers > 0);
  }

  async runHandler(handler: () => unknown): Promise<void> {
    this.#runningHandlers++;
    try {
      await handler();
    } finally {
      this.#runningHandlers--;
    }
  }

  /** Gives the errors of those that have failed. With no active inserter it is done at once, and gives no promise. */
  close(timeoutMs: number): Promise<unknown[]> | undefined {
    const isBusy = this.active.size + this.resources.size > 0;
    this.#state = isBusy ? 'closing' : 'closed';
    return isBusy ? this.#drainAll(performance.now() + timeoutMs) : undefined;
  }

  async #drainAll(endsAt: number): Promise<unknown[]> {
    const errors: unknown[] = [];
    while (this.active.size > 0) {
      const leftMs = Math.max(0, endsAt - performance.now());
      if (leftMs === 0) this.#state = 'closed';
      await Promise.all(
        [...this.active].map((member) => member.drain(leftMs).catch((error: unknown) => errors.push(error))),
      );
    }
    this.#state = 'closed';
    await Promise.all([...this.resources].map((resource) => resource.close()));
    return errors;
  }
}
