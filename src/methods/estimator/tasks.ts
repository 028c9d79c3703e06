import type { Block } from '../../is2/block.js';
import {
  byName,
  checkedLogPrior,
  type Columns,
  type Estimator,
  type EstimatorProblem,
  isLogDensity,
  userFault,
} from '../../likelihoods/own-estimator/problem.js';
import { loadModule } from '../../node/module.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import type { Tasks } from '../method.js';
import { toValues } from './ranges.js';

export interface Frozen {
  mixture: Mixture;
  particles: number;
  /** Of the log likelihood estimate, from the pilot: one estimate does not show its own. */
  variance: number;
  drawsPerBlock: number;
}

export interface EstimatorTasks extends Tasks<Frozen> {
  /** log p(θ) + log p̂(y | θ) + the log Jacobian, with a fresh estimate for each point. */
  weigh(input: { points: Float64Array[]; particles: number; key: StreamKey }): Promise<number[]>;
}

export async function estimatorTasks(problem: EstimatorProblem): Promise<EstimatorTasks> {
  const { source, parameters, data, rows } = problem;
  const estimator =
    typeof source === 'string'
      ? ((await loadModule(source)) as unknown as Estimator<string, Columns>)
      : source;

  async function logTarget(
    point: Float64Array,
    particles: number,
    random: Random,
  ): Promise<number> {
    const { values, logJacobian } = toValues(parameters, point);
    const logPrior = checkedLogPrior(estimator, parameters, values);
    if (logPrior === -Infinity) return logPrior;
    const theta = byName(parameters, values);
    let gave: unknown;
    try {
      gave = await estimator.logLikelihood(theta, { data, particles, random });
    } catch (threw) {
      throw userFault('logLikelihood', theta, { threw });
    }
    if (!isLogDensity(gave)) throw userFault('logLikelihood', theta, { gave });
    return logPrior + logJacobian + gave;
  }

  return {
    async weigh({ points, particles, key }) {
      const random = new Random(key);
      const logTargets: number[] = [];
      for (const point of points) logTargets.push(await logTarget(point, particles, random));
      return logTargets;
    },
    async block({ frozen, key }): Promise<Block> {
      const { mixture, particles, variance, drawsPerBlock } = frozen;
      const random = new Random(key);
      const logWeights = new Float64Array(drawsPerBlock);
      const values = new Float64Array(drawsPerBlock * parameters.length);
      for (let i = 0; i < drawsPerBlock; i++) {
        const point = drawMixture(mixture, random);
        logWeights[i] =
          (await logTarget(point, particles, random)) - logMixtureDensity(mixture, point);
        // A value that overflowed has no weight, but would still turn a weighted sum into NaN.
        if (logWeights[i] === -Infinity) continue;
        values.set(toValues(parameters, point).values, i * parameters.length);
      }
      return {
        logWeights,
        logLikelihoodVariances: new Float64Array(drawsPerBlock).fill(variance),
        values,
        trialEvaluations: drawsPerBlock * particles * rows,
      };
    },
    drawEffects: async ({ values }) =>
      Array.from({ length: values.length / parameters.length }, () => new Float64Array(0)),
  };
}
