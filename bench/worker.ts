// Runs one task, and prints its measurement.
import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Measurement, Task } from './task.js';

const task: Task = JSON.parse(process.argv[2]!);
const contenders = {
  native: () => import('./native.js'),
  peer: () => import('./peer.js'),
  compat: () => import('./peer.js'),
  floor: () => import('./floor.js'),
};
const work = await (await contenders[task.contender]()).WORKS[task.work]!(task);

let [stallMs, lastTick] = [0, performance.now()];
const tick = (): void => {
  stallMs = Math.max(stallMs, performance.now() - lastTick);
  lastTick = performance.now();
};
if (task.watchesStalls) setInterval(tick, 1);

let pausedMs = 0;
async function pause(): Promise<void> {
  if (!task.pauseMs) return;
  const before = performance.now();
  await sleep(task.pauseMs);
  pausedMs += performance.now() - before;
}

const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
const outcome = (await work(pause)) ?? undefined;
const [wallMs, { user, system }] = [performance.now() - startedAt - pausedMs, process.cpuUsage(cpuBefore)];
tick();
// On Linux, `maxRSS` is at least the size of the process that has started this one.
const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
const peakMb = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
const own = typeof outcome === 'object' ? outcome : { checksum: outcome };
console.log(
  JSON.stringify({
    wallMs,
    cpuMs: (user + system) / 1000,
    peakMb,
    stallMs,
    p99Ms: 0,
    checksum: undefined,
    ...own,
  } satisfies Measurement),
);
process.exit();
