import type { Device } from '../device.js';
import { processorName } from '../processor.js';
import { tracedLogLikelihood } from './evaluate.js';
import { functionKernel } from './kernel.js';
import { referenceRunner } from './runner.js';

/** Scalar float64 JavaScript: the standard that the other devices are checked against. */
export function referenceDevice(): Device {
  return {
    info: { name: 'reference', hardware: processorName(), gpu: false, precision: 'float64' },
    compile: async ({ density, trials, particle }) =>
      functionKernel(particle, tracedLogLikelihood(density, trials), trials.effects),
    compileRoutine: async (routine, likelihood) => referenceRunner(routine, likelihood),
    dispose() {},
  };
}
