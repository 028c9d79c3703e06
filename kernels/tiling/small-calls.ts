import type { Batch, Device, Program } from '../device.js';
import { launchCost } from '../routine/cost.js';
import type { Routine, Runner, SubjectLikelihood } from '../routine/routine.js';
import { wasmDevice } from '../wasm/device.js';

/** About a millisecond of the `cpu` kernel: less than it takes to hand a call to a device. */
const LEAST_OPERATIONS = 1e7;

/** One thread of a GPU is far slower than a core, so a launch with no more lanes stays on the host. */
const FEW_LANES = 8;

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

/** What is compiled on each side, once it is first needed. */
function twoSides<T extends { dispose(): void }>(
  ...makers: (() => Promise<T>)[]
): { side(isSmall: boolean): Promise<T>; dispose(): void } {
  const sides = makers.map(once);
  return {
    side: (isSmall) => sides[isSmall ? 0 : 1].get(),
    dispose() {
      // A failure to compile has already reached the call that caused it.
      for (const { made } of sides)
        made()?.then(
          (compiled) => compiled.dispose(),
          () => {},
        );
    },
  };
}

/**
 * Leaves tiny calls for single particles' weights, as in a search for modes, to the `cpu` kernel.
 * Averages make up the estimate, and always run on the device. A side compiles when first needed.
 */
export function withSmallCallsOnCpu(device: Device, leastOperations = LEAST_OPERATIONS): Device {
  if (leastOperations <= 0) return device;
  const cpu = once(() => wasmDevice());
  async function compileRoutine(
    routine: Routine,
    likelihood?: SubjectLikelihood,
  ): Promise<Runner | undefined> {
    if (typeof likelihood === 'function') return undefined;
    const { side, dispose } = twoSides(
      ...[cpu.get(), device].map(
        (on) => () => on.compileRoutine!(routine, likelihood) as Promise<Runner>,
      ),
    );
    return {
      async run(launch) {
        const few = launch.lanes * launch.parts <= FEW_LANES;
        return (await side(few || launchCost(routine, launch, likelihood) < leastOperations)).run(
          launch,
        );
      },
      dispose,
    };
  }
  return {
    ...device,
    compileRoutine: device.compileRoutine && compileRoutine,
    async compile(program) {
      const { side, dispose } = twoSides(
        ...[cpu.get(), device].map((on) => () => on.compile(program)),
      );
      return {
        logWeights: async (batch) =>
          (await side(operations(program, batch) < leastOperations)).logWeights(batch),
        average: async (batch) => (await side(false)).average(batch),
        averageShared: async (batch, coefficients) =>
          (await side(false)).averageShared(batch, coefficients),
        dispose,
      };
    },
    dispose() {
      cpu.made()?.dispose();
      device.dispose();
    },
  };
}
