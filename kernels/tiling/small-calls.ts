import type { Batch, Device, Kernel, Program } from '../device.js';
import { wasmDevice } from '../wasm/device.js';

/** About a millisecond of the `cpu` kernel: less than it takes to hand a call to a device. */
const LEAST_OPERATIONS = 1e7;

/** Counted, never timed, so that a call takes the same path in every run. */
function operations({ density, trials, particle }: Program, batch: Batch): number {
  const { subjectStart, runStart } = trials;
  const perParticle = batch.subjects.reduce((total, subject) => {
    const rows = runStart[subjectStart[subject + 1]] - runStart[subjectStart[subject]];
    return total + rows * density.nodes.length + particle.nodes.length;
  }, 0);
  return perParticle * batch.particles;
}

function once<T>(make: () => T): { get: () => T; made: () => T | undefined } {
  let value: T | undefined;
  return { get: () => (value ??= make()), made: () => value };
}

/**
 * Leaves tiny calls for single particles' weights, as in a search for modes, to the `cpu` kernel.
 * Averages make up the estimate, and always run on the device. A side compiles when first needed.
 */
export function withSmallCallsOnCpu(device: Device, leastOperations = LEAST_OPERATIONS): Device {
  if (leastOperations <= 0) return device;
  const cpu = once(() => wasmDevice());
  return {
    ...device,
    async compile(program) {
      const small = once(async () => (await cpu.get()).compile(program));
      const large = once(() => device.compile(program));
      const sideFor = (batch: Batch): Promise<Kernel> =>
        (operations(program, batch) < leastOperations ? small : large).get();
      return {
        logWeights: async (batch) => (await sideFor(batch)).logWeights(batch),
        average: async (batch) => (await large.get()).average(batch),
        averageShared: async (batch, coefficients) =>
          (await large.get()).averageShared(batch, coefficients),
        dispose() {
          // A failure to compile has already reached the call that caused it.
          for (const side of [small, large]) {
            side.made()?.then(
              (compiled) => compiled.dispose(),
              () => {},
            );
          }
        },
      };
    },
    dispose() {
      cpu.made()?.dispose();
      device.dispose();
    },
  };
}
