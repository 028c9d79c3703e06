import { zeroAverages } from '../averages.js';
import type { Averages, Batch, Kernel, ParticleGraph } from '../device.js';
import { evaluator, type LogLikelihood } from './evaluate.js';

/** Adds one group's log mean weight and its variance to position `at`. */
function addAverage(logWeights: Float64Array, averages: Averages, at: number): void {
  let largest = -Infinity;
  for (let i = 0; i < logWeights.length; i++) largest = Math.max(largest, logWeights[i]);
  if (largest === -Infinity) {
    averages.logMeans[at] -= Infinity;
    averages.variances[at] += 1;
    return;
  }
  let sum = 0;
  let squares = 0;
  for (let i = 0; i < logWeights.length; i++) {
    const weight = Math.exp(logWeights[i] - largest);
    sum += weight;
    squares += weight * weight;
  }
  averages.logMeans[at] += largest + Math.log(sum / logWeights.length);
  averages.variances[at] += Math.max(0, squares / (sum * sum) - 1 / logWeights.length);
}

/**
 * A float64 kernel around any log likelihood. `effects` counts the graph's outputs before its log
 * ratio; it may be left out if the graph has no features.
 */
export function functionKernel(
  particle: ParticleGraph,
  logLikelihood: LogLikelihood,
  effects = particle.outputs.length - 1,
): Kernel {
  const evaluate = evaluator(particle);
  const features = particle.outputs.length - effects - 1;
  const outputs = new Float64Array(particle.outputs.length);
  const effectValues = outputs.subarray(0, effects);
  const featureValues = outputs.subarray(effects + 1);
  const inputs = {
    point: new Float64Array(particle.inputs.point),
    group: new Float64Array(particle.inputs.group),
  };

  /** One group's log weights; its features, [particles, features], go into `kept`. */
  function weigh(batch: Batch, group: number, kept?: Float64Array): Float64Array {
    const { particles, points, groupValues } = batch;
    const { point, group: values } = inputs;
    const first = points.length === particles * point.length ? 0 : group * particles;
    const logWeights = new Float64Array(particles);
    values.set(groupValues.subarray(group * values.length, (group + 1) * values.length));
    for (let i = 0; i < particles; i++) {
      for (let k = 0; k < point.length; k++) point[k] = points[(first + i) * point.length + k];
      evaluate(inputs, outputs);
      logWeights[i] = outputs[effects] + logLikelihood(batch.subjects[group], effectValues);
      kept?.set(featureValues, i * features);
    }
    return logWeights;
  }

  return {
    async logWeights(batch) {
      const result = new Float64Array(batch.subjects.length * batch.particles);
      batch.subjects.forEach((_, group) =>
        result.set(weigh(batch, group), group * batch.particles),
      );
      return result;
    },
    async average(batch) {
      const averages = zeroAverages(batch.subjects.length);
      batch.subjects.forEach((_, group) => addAverage(weigh(batch, group), averages, group));
      return averages;
    },
    async averageShared(batch, coefficients) {
      if (!features) throw new RangeError('Shared particles need a graph with features.');
      const draws = coefficients.length / features;
      const averages = zeroAverages(draws);
      const kept = new Float64Array(batch.particles * features);
      const shifted = new Float64Array(batch.particles);
      for (let group = 0; group < batch.subjects.length; group++) {
        const logWeights = weigh(batch, group, kept);
        for (let draw = 0; draw < draws; draw++) {
          for (let i = 0; i < shifted.length; i++) {
            let total = logWeights[i];
            // The features of a particle without weight may be anything.
            for (let f = total === -Infinity ? features : 0; f < features; f++) {
              total += kept[i * features + f] * coefficients[draw * features + f];
            }
            shifted[i] = total;
          }
          addAverage(shifted, averages, draw);
        }
      }
      return averages;
    },
    dispose() {},
  };
}
