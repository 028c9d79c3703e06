import type { Device } from '../device.js';
import { processorName } from '../processor.js';
import { tracedLogLikelihood } from './evaluate.js';
import { referenceRunner } from './runner.js';

/** Scalar float64 JavaScript: the standard that the other devices are checked against. */
export function referenceDevice(): Device {
  return {
    info: { name: 'reference', hardware: processorName(), gpu: false, precision: 'float64' },
    async compile({ density, trials }) {
      const logLikelihood = tracedLogLikelihood(density, trials);
      const point = new Float64Array(trials.effects);
      return {
        logLikelihoods: async ({ subjects, effects }) =>
          Float64Array.from(subjects, (subject, i) => {
            point.set(effects.subarray(i * point.length, (i + 1) * point.length));
            return logLikelihood(subject, point);
          }),
        dispose() {},
      };
    },
    compileRoutine: async (routine, likelihood) => referenceRunner(routine, likelihood),
    dispose() {},
  };
}
