/**
 * The population of a normal hierarchy. A subject's w is its effects, with the shared ones moved to the
 * end, and θ is the coefficients of their mean followed by the coordinates of Σ.
 */
import { lift, sum } from '../../../kernels/expression/expr.js';
import { logNormalDensity } from '../../../kernels/expression/functions.js';
import type { Triangle } from '../../../kernels/expression/matrix.js';
import { quantile } from '../../data/order.js';
import { diagonalMatrix } from '../../numerics/linear.js';
import { rowsOf } from '../../numerics/select.js';
import { covarianceCoordinates } from '../covariance.js';
import { type Population, tracePopulation } from '../hierarchy.js';
import { matrixLogChart } from '../matrix-log.js';
import { type GroupPrior, putBlock, takeBlock, varyingEffects } from './prior.js';
import type { HierarchyProblem } from './problem.js';
import { valueLayout } from './values.js';

/** The effect at each entry of w. */
export function effectOrder(prior: GroupPrior): number[] {
  const varying = varyingEffects(prior);
  return [...varying, ...[...prior.effects.keys()].filter((d) => !varying.includes(d))];
}

/** Effects that suit all subjects at once. No non-decision time may pass the fastest trial of all. */
function commonGuess({ likelihood, starts, subjects }: HierarchyProblem): Float64Array {
  const guesses = rowsOf(starts, subjects.length);
  if (likelihood.kind !== 'traced' || !likelihood.times) {
    return guesses[0].map((_, d) =>
      quantile(Float64Array.from(guesses, (own) => own[d]).sort(), 0.5),
    );
  }
  const { rows, runStart, subjectStart } = likelihood.trials;
  const width = likelihood.density.inputs.column;
  const fastest = guesses.map((_, j) =>
    rows
      .subarray(width * runStart[subjectStart[j]], width * runStart[subjectStart[j + 1]])
      .reduce(
        (least, time, at) => (at % width || time <= 0 ? least : Math.min(least, time)),
        Infinity,
      ),
  );
  return guesses[fastest.indexOf(fastest.reduce((a, b) => Math.min(a, b)))];
}

/** The prior's means. Where nothing varies, the search of θ is on the data and needs a likelihood. */
function startingCoefficients(problem: HierarchyProblem): number[] {
  const { coefficients, effects, blocks } = problem.prior;
  if (blocks.length) return coefficients.map(({ mean }) => mean);
  const guess = commonGuess(problem);
  return coefficients.map(({ effect }, q) => {
    // Beside an intercept, the other coefficients are slopes and contrasts.
    const intercept = coefficients.findIndex(({ name }) => name === effects[effect].name);
    return intercept < 0 || intercept === q ? guess[effect] : 0;
  });
}

function groupPopulation(problem: HierarchyProblem): Population {
  const { prior, subjects } = problem;
  const { coefficients, scales, df } = prior;
  const [order, varying] = [effectOrder(prior), varyingEffects(prior)];
  const [size, count] = [order.length, coefficients.length];
  const blocks = prior.blocks.map((block) => ({
    members: block.map((d) => order.indexOf(d)),
    scales: block.map((d) => scales[d]),
    df,
  }));
  const covariance = covarianceCoordinates(varying.length, blocks);
  const layout = valueLayout(prior);
  const start = Float64Array.of(
    ...startingCoefficients(problem),
    ...covariance.fromCovariance(diagonalMatrix(varying.map((d) => scales[d] ** 2))),
  );
  return {
    subjects: subjects.length,
    varying: varying.length,
    size,
    classes: 1,
    targets: coefficients.map(({ effect }) => order.indexOf(effect)),
    covariates: prior.covariates,
    graph: tracePopulation(start.length, (theta) => {
      const { factor, logPrior } = covariance.trace(theta.slice(count));
      const terms = coefficients.map(({ mean, sd }, q) =>
        logNormalDensity(theta[q].sub(mean).div(sd)).sub(Math.log(sd)),
      );
      return {
        logPrior: sum([logPrior, ...terms]),
        classes: [{ coefficients: theta.slice(0, count), factor }],
      };
    }),
    chart: matrixLogChart(start.length, covariance.correlated(count)),
    start,
    scales: start.map((_, i) => coefficients[i]?.sd ?? 1),
    toValues(theta) {
      const whole = new Float64Array(size * size);
      putBlock(whole, size, varying, covariance.toCovariance(theta.subarray(count)));
      return layout.toValues({ mu: theta.subarray(0, count), covariance: whole });
    },
    fromValues(values) {
      const theta = layout.toTheta(values);
      return Float64Array.of(
        ...theta.mu,
        ...covariance.fromCovariance(takeBlock(theta.covariance, size, varying)),
      );
    },
  };
}

/** Each subject's effects come straight from their prior, so θ has no coordinates. */
function separatePopulation({
  prior: { coefficients, covariates },
  subjects,
}: HierarchyProblem): Population {
  const size = coefficients.length;
  const factor = (): Triangle =>
    coefficients.map(({ sd }, d) =>
      Array.from({ length: d + 1 }, (_, k) => lift(k === d ? 1 / sd : 0)),
    );
  const nothing = new Float64Array();
  return {
    subjects: subjects.length,
    varying: size,
    size,
    classes: 1,
    targets: [...coefficients.keys()],
    covariates,
    graph: tracePopulation(0, () => ({
      logPrior: 0,
      classes: [{ coefficients: coefficients.map(({ mean }) => mean), factor: factor() }],
    })),
    start: nothing,
    scales: nothing,
    toValues: () => new Float64Array(subjects.length * size),
    fromValues: () => nothing,
  };
}

export const normalPopulation = (problem: HierarchyProblem): Population =>
  problem.prior.separate ? separatePopulation(problem) : groupPopulation(problem);
