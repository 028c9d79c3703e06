import type { Batch } from '../../kernels/device.js';
import { trace } from '../../kernels/expression/expr.js';
import { logNormalDensity } from '../../kernels/expression/functions.js';
import { findPeer, type Stack } from '../../kernels/peers.js';
import type { Usage } from '../../kernels/remote/protocol.js';
import { plainTrials } from '../kernels/programs.js';

/** A native device starts a process from dist/, so the built code opens it. */
export const openBuilt = async (name, options = {}) =>
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  require('../../dist/kernels/open.js').openDevice(name, options);

/** Opens a device on which even the tiniest call runs. */
export const strictly =
  (name, fixed = {}) =>
  (options = {}) =>
    openBuilt(name, { ...options, ...fixed, leastOperations: 0 });

/** Skips visibly where the stack is not installed. */
export function describeStack(stack: Stack, title: string, body: () => void) {
  if (findPeer(stack)) return describe(title, body);
  process.stderr.write(`skipped: ${title} (needs: is2 setup ${stack})\n`);
  describe.skip(title, body);
}

/** The latest usage that a native device's process has reported. */
export function watchUsage() {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { deviceEvents } = require('../../dist/kernels/remote/open.js');
  const latest = {} as Usage;
  deviceEvents.on('usage', (usage) => Object.assign(latest, usage));
  return latest;
}

/** Normal trials around an effect. Subjects have 3, 40 and 9 trials. */
export const normalLikelihood = () => ({
  density: trace({ parameter: 1, column: 1 }, ({ parameter: [mean], column: [y] }) => [
    logNormalDensity(y.sub(mean)),
  ]),
  trials: plainTrials(
    1,
    [3, 40, 9].map((length) => Array.from({ length }, (_, i) => [Math.sin(i)])),
  ),
});

export const normalBatch = (points: number): Batch => ({
  subjects: Int32Array.from({ length: points }, (_, i) => (i >> 2) % 3),
  effects: Float64Array.from({ length: points }, (_, i) => Math.cos(i)),
});
