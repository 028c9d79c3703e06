/** A user's prior and estimator of the likelihood, as a posterior on unconstrained coordinates. */
import type { Coordinates, Target } from '../../is2/target.js';
import { loadModule } from '../../node/module.js';
import { toPoint, toValues } from '../../transforms/ranges.js';
import {
  byName,
  checkedLogPrior,
  type Columns,
  type Estimator,
  type EstimatorProblem,
  isLogDensity,
  userFault,
} from './problem.js';

export interface EstimatorPlan {
  /** With none, the target is the prior alone. */
  particles: number;
  /** Of the log likelihood estimate, from the pilot: one estimate does not show its own. */
  variance: number;
}

/** What a call of plain JavaScript is taken to cost, for each particle and row. */
const OPERATIONS = 400;

export async function loadEstimator({
  source,
}: EstimatorProblem): Promise<Estimator<string, Columns>> {
  return typeof source === 'string'
    ? ((await loadModule(source)) as unknown as Estimator<string, Columns>)
    : source;
}

export function estimatorCoordinates({ parameters }: EstimatorProblem): Coordinates {
  return {
    start: new Float64Array(parameters.length),
    scales: new Float64Array(parameters.length).fill(2),
    toValues: (theta) => toValues(parameters, theta).values,
    fromValues: (values) => toPoint(parameters, values),
  };
}

export async function estimatorTarget(problem: EstimatorProblem): Promise<Target<EstimatorPlan>> {
  const { parameters, data, rows } = problem;
  const estimator = await loadEstimator(problem);
  return {
    coordinates: estimatorCoordinates(problem),
    async estimate({ particles, variance }, points, { random, ledger }) {
      const logTargets = new Float64Array(points.length);
      for (const [i, point] of points.entries()) {
        const { values, logJacobian } = toValues(parameters, point);
        logTargets[i] = checkedLogPrior(estimator, parameters, values) + logJacobian;
        if (!particles || logTargets[i] === -Infinity) continue;
        problem.checkTime?.();
        const theta = byName(parameters, values);
        let gave: unknown;
        try {
          gave = await estimator.logLikelihood(theta, { data, particles, random });
        } catch (threw) {
          throw userFault('logLikelihood', theta, { threw });
        }
        if (!isLogDensity(gave)) throw userFault('logLikelihood', theta, { gave });
        logTargets[i] += gave;
      }
      ledger.trialEvaluations += points.length * particles * rows;
      ledger.operations += points.length * particles * (rows || 1) * OPERATIONS;
      return { logTargets, variances: logTargets.map(() => variance) };
    },
  };
}
