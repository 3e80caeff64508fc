// What the examples share.
import { startServer } from 'clickhouse-native/embedded';

/** The server that CLICKHOUSE_URL names, or else an embedded one that ends with this process. */
export async function serverUrl(): Promise<string> {
  return process.env.CLICKHOUSE_URL || (await startServer()).url;
}

/** Draws a bar in place on a terminal. Elsewhere only the finished bar is printed. */
export class ProgressBar {
  readonly #label: string;
  #percent = -1;

  constructor(label: string) {
    this.#label = label;
  }

  update(done: number, total: number): void {
    const percent = Math.min(99, Math.floor((100 * done) / total) || 0);
    if (process.stderr.isTTY && percent !== this.#percent) this.#draw(percent, '\r');
  }

  finish(): void {
    this.#draw(100, '\n');
  }

  #draw(percent: number, end: string): void {
    this.#percent = percent;
    process.stderr.write(`${this.#label.padEnd(8)}${'█'.repeat(percent * 0.4).padEnd(40, '░')} ${percent}%${end}`);
  }
}

/** Runs an example. If it fails, prints the reason without a stack. */
export async function main(work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    console.error(String(error));
    process.exitCode = 1;
  }
}
