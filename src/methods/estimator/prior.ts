/** A mixture fitted to a user's prior: where adaptation starts, and a check of its constants. */
import { InputError } from '../../errors.js';
import { logEstimate } from '../../diagnostics/evidence.js';
import type { EstimatorProblem } from '../../likelihoods/own-estimator/problem.js';
import type { Model } from '../../model-file/model.js';
import { concatenate, diagonalMatrix } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { fitMixtureByBic } from '../../proposals/bic.js';
import { blend } from '../../proposals/blend.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import { student } from '../../proposals/student.js';
import { defended, descend, TAIL_DF } from './descent.js';
import { toPoint, toValues } from './ranges.js';

/** The prior's density over points. */
function logPointPrior(model: Model<EstimatorProblem>, point: Float64Array): number {
  const { values, logJacobian } = toValues(model.problem.parameters, point);
  return model.logPrior(values) + logJacobian;
}

/** Draws on the edge of a range have no point, and are left out. */
export function fitToDraws(
  { parameters }: EstimatorProblem,
  draws: Float64Array[],
  random: Random,
): Mixture | undefined {
  const points = draws
    .map((values) => toPoint(parameters, values))
    .filter((point) => point.every(Number.isFinite));
  if (points.length < 2) return undefined;
  return fitMixtureByBic(concatenate(points), parameters.length, { df: TAIL_DF }, random);
}

/** A forgotten constant would pass straight into the evidence, where no diagnostic can see it. */
function checkMass(model: Model<EstimatorProblem>, mixture: Mixture, random: Random): string[] {
  const proposal = defended(mixture);
  const { logMarginalLikelihood: logMass, standardError } = logEstimate(
    Array.from({ length: 20_000 }, () => {
      const point = drawMixture(proposal, random);
      return logPointPrior(model, point) - logMixtureDensity(proposal, point);
    }),
  );
  const precise = standardError < 0.03;
  if (precise && Math.abs(logMass) < 0.03 + 5 * standardError) return [];
  // An unbiased estimate exceeds e¹² times the truth with a probability under e⁻¹².
  if (!precise && logMass < 12) {
    return [
      'It could not be checked that the prior integrates to 1. See that logPrior has all its ' +
        'constants, since any error in them passes into the evidence.',
    ];
  }
  throw new InputError(
    `${model.name}: the prior integrates to about exp(${logMass.toFixed(2)}), not 1, and the ` +
      'evidence would be wrong by that factor. logPrior must be proper and keep its constants, ' +
      'those for cutting it at min and max included. If it has modes far apart, add drawPrior.',
  );
}

export async function fitPrior(
  model: Model<EstimatorProblem>,
  random: Random,
): Promise<{ mixture: Mixture; warnings: string[] }> {
  const { problem, drawPrior } = model;
  const size = problem.parameters.length;
  const draws = drawPrior ? Array.from({ length: 1000 }, () => drawPrior(random)) : [];
  const wide = student(new Float64Array(size), diagonalMatrix(Array(size).fill(4)), TAIL_DF);
  const fit = await descend(
    fitToDraws(problem, draws, random) ?? blend([1, wide]),
    {
      logDensities: async (points) => points.map((point) => logPointPrior(model, point)),
      settledRounds: 4,
      hurry: () => false,
    },
    random,
  );
  if (!fit) {
    throw new InputError(
      `${model.name}: logPrior gave -Infinity nearly wherever it was tried. Give each parameter ` +
        'the min and max of its prior, or add drawPrior.',
    );
  }
  return { mixture: fit.mixture, warnings: checkMass(model, fit.mixture, random) };
}
