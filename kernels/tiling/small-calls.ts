/**
 * Leaves small calls to the `cpu` device of the calling thread. Their size is counted, never timed,
 * so that a call takes the same path in every run.
 */
import type { Device } from '../device.js';
import { launchCost, likelihoodCost } from '../routine/cost.js';
import { openRoutine } from '../routine/open.js';
import { wasmDevice } from '../wasm/device.js';

/** About a millisecond of the `cpu` kernel: less than it takes to hand a call to a device. */
const LEAST_OPERATIONS = 1e7;

/**
 * One thread of a GPU is taken to be ten times slower than one of a core's four lanes, so it needs
 * hundreds to match a workstation. With a likelihood, each lane has a team of threads, and the
 * launches for other subjects join it.
 */
const LEAST_LANES = { alone: 512, withTeams: 16 };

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

export function withSmallCallsOnCpu(device: Device, leastOperations = LEAST_OPERATIONS): Device {
  if (leastOperations <= 0) return device;
  const sides = [wasmDevice(), device];
  return {
    ...device,
    async compile(likelihood) {
      const { side, dispose } = twoSides(...sides.map((on) => () => on.compile(likelihood)));
      return {
        async logLikelihoods(batch) {
          const cost = batch.subjects.reduce((sum, j) => sum + likelihoodCost(likelihood, j), 0);
          return (await side(cost < leastOperations)).logLikelihoods(batch);
        },
        dispose,
      };
    },
    async compileRoutine(routine, likelihood) {
      if (typeof likelihood === 'function' || !(likelihood || device.compileRoutine))
        return undefined;
      const { side, dispose } = twoSides(
        ...sides.map((on) => () => openRoutine(on, routine, likelihood)),
      );
      const leastLanes = LEAST_LANES[likelihood ? 'withTeams' : 'alone'];
      return {
        async run(launch) {
          const { lanes, parts, together = 1 } = launch;
          const isSmall =
            together * lanes * parts < leastLanes ||
            together * launchCost(routine, launch, likelihood) < leastOperations;
          return (await side(isSmall)).run(launch);
        },
        dispose,
      };
    },
  };
}
