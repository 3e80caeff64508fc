const BAR_WIDTH = 30;
const REDRAW_MS = 100;
/** Short work shows no bar. */
const FIRST_DRAW_MS = 300;

/** A bar on stderr, if that is a terminal. It is drawn in place, and leaves nothing behind. */
export class ProgressBar {
  #nextDrawAt: number = performance.now() + FIRST_DRAW_MS;
  #isShown: boolean = false;

  /** With a `total` of 0 or none, only the text is shown. */
  update(done: number, total: number | undefined, text: string): void {
    if (!process.stderr.isTTY || performance.now() < this.#nextDrawAt) return;
    const bar = total ? `${'█'.repeat(Math.min(1, done / total) * BAR_WIDTH).padEnd(BAR_WIDTH, '░')} ` : '';
    process.stderr.write(`\r${(bar + text).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.#nextDrawAt = performance.now() + REDRAW_MS;
    this.#isShown = true;
  }

  /** Takes the bar away, so that other text can be printed. */
  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }

  /** Takes the bar away when the work has ended, in whatever way. */
  during<T>(work: Promise<T>): Promise<T> {
    return work.finally(() => this.clear());
  }
}

/** Such as `1,000 rows`. */
export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}
