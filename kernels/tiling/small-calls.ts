import type { Batch, Device, Kernel, Program } from '../device.js';
import { wasmDevice } from '../wasm/device.js';

/** About a millisecond of the `cpu` kernel: less than it takes to hand a call to a device. */
const LEAST_OPERATIONS = 1e7;

/** Counted, never timed, so that a call takes the same path in every run. */
function operations({ density, trials, particle }: Program, batch: Batch, shared: number): number {
  const { subjectStart, runStart } = trials;
  const perParticle = batch.subjects.reduce((total, subject) => {
    const rows = runStart[subjectStart[subject + 1]] - runStart[subjectStart[subject]];
    return total + rows * density.nodes.length + particle.nodes.length + shared;
  }, 0);
  return perParticle * batch.particles;
}

function once<T>(make: () => T): { get: () => T; made: () => T | undefined } {
  let value: T | undefined;
  return { get: () => (value ??= make()), made: () => value };
}

/**
 * Leaves the tiny calls of a search for modes to the `cpu` kernel, which has the same precision.
 * Either side compiles a program only once a call needs it.
 */
export function withSmallCallsOnCpu(device: Device, leastOperations = LEAST_OPERATIONS): Device {
  if (leastOperations <= 0) return device;
  const cpu = once(() => wasmDevice());
  return {
    ...device,
    async compile(program) {
      const small = once(async () => (await cpu.get()).compile(program));
      const large = once(() => device.compile(program));
      const kernel = (batch: Batch, shared = 0): Promise<Kernel> =>
        (operations(program, batch, shared) < leastOperations ? small : large).get();
      return {
        logWeights: async (batch) => (await kernel(batch)).logWeights(batch),
        average: async (batch) => (await kernel(batch)).average(batch),
        averageShared: async (batch, coefficients) =>
          (await kernel(batch, coefficients.length)).averageShared(batch, coefficients),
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
