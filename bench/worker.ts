// Runs one task, and prints its measurement.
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
const checksum = (await work(pause)) ?? undefined;
const [wallMs, { user, system }] = [performance.now() - startedAt - pausedMs, process.cpuUsage(cpuBefore)];
tick();
const peakMb = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ wallMs, cpuMs: (user + system) / 1000, peakMb, stallMs, checksum } satisfies Measurement));
process.exit();
