import { expect, test } from 'vitest';
import { simulateDelivery } from '../support/delivery-simulation.js';

test('each accepted row is stored once or reported once, through faults, migrations and a restart', async () => {
  const { problems, ...met } = await simulateDelivery({ scenarios: 40, seed: 1 });
  expect(problems).toEqual([]);
  expect(Math.min(...Object.values(met))).toBeGreaterThan(0);
}, 120_000);
