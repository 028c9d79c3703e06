/**
 * The posterior of θ if every subject's w stood at its mean. Where nothing varies between subjects this
 * is the true posterior, and elsewhere its mode is a place to start.
 */
import { trace } from '../../../kernels/expression/expr.js';
import { gradient } from '../../../kernels/expression/grad.js';
import { dot } from '../../../kernels/expression/matrix.js';
import { evaluator } from '../../../kernels/reference/evaluate.js';
import type { Objective } from '../../algorithms/optimise.js';
import { logSumExp } from '../../numerics/log-sum.js';
import { rowsOf } from '../../numerics/select.js';
import type { Population } from '../../populations/hierarchy.js';
import { evaluateTerms, traceTerms } from '../../populations/terms.js';

export function pooledObjective(population: Population, logLikelihoods: Objective): Objective {
  const { subjects, classes, size, targets, covariates } = population;
  const dimension = population.start.length;
  const everyone = [...Array(subjects).keys()];
  const pullBack = evaluator(
    trace({ theta: dimension, slopes: classes * targets.length }, ({ theta, slopes }) => {
      const { logPrior, terms } = traceTerms(population, theta);
      return gradient(
        logPrior.add(
          dot(
            terms.flatMap((own) => own.slice(0, targets.length)),
            slopes,
          ),
        ),
        theta,
      );
    }),
  );

  /** Arrays go by subject, then θ, then class. */
  async function evaluate(
    points: Float64Array,
  ): Promise<Record<'values' | 'means' | 'priors' | 'posteriors', Float64Array>> {
    const thetas = rowsOf(points, points.length / dimension).map((theta) =>
      evaluateTerms(population, theta),
    );
    const coefficients = thetas.flatMap(({ terms }) => rowsOf(terms, classes));
    const priors = new Float64Array(subjects * coefficients.length);
    const means = new Float64Array(priors.length * size);
    for (let at = 0; at < priors.length; at++) {
      const [own, from] = [
        coefficients[at % coefficients.length],
        Math.floor(at / coefficients.length) * targets.length,
      ];
      for (let q = 0; q < targets.length; q++) {
        if (targets[q] === size) priors[at] += own[q] * covariates[from + q];
        else means[at * size + targets[q]] += own[q] * covariates[from + q];
      }
    }
    const posteriors = await logLikelihoods.values(everyone, means);
    const values = Float64Array.from(thetas, ({ logPrior }) => logPrior);
    /** Turns one subject's logs into probabilities, and gives the log of their sum. */
    const softmax = (logs: Float64Array, at: number): number => {
      const total = classes > 1 ? logSumExp(logs.subarray(at, at + classes)) : logs[at];
      for (let c = at; c < at + classes; c++) logs[c] = Math.exp(logs[c] - total);
      return total;
    };
    for (let at = 0; at < priors.length; at += classes) {
      for (let c = at; c < at + classes; c++) posteriors[c] += priors[c];
      values[(at / classes) % thetas.length] += softmax(posteriors, at) - softmax(priors, at);
    }
    return { values, means, priors, posteriors };
  }

  return {
    values: async (_, points) => (await evaluate(points)).values,
    async gradients(_, points) {
      const { values, means, priors, posteriors } = await evaluate(points);
      const along = await logLikelihoods.gradients(everyone, means);
      const rows = values.length * classes;
      const slopes = new Float64Array(rows * targets.length);
      for (let at = 0; at < priors.length; at++) {
        const [to, from] = [(at % rows) * targets.length, Math.floor(at / rows) * targets.length];
        for (let q = 0; q < targets.length; q++) {
          const slope =
            targets[q] === size
              ? posteriors[at] - priors[at]
              : posteriors[at] && posteriors[at] * along[at * size + targets[q]];
          slopes[to + q] += slope * covariates[from + q];
        }
      }
      const all = new Float64Array(points.length);
      rowsOf(slopes, values.length).forEach((own, i) =>
        pullBack(
          { theta: points.subarray(i * dimension), slopes: own },
          all.subarray(i * dimension),
        ),
      );
      return all;
    },
  };
}
