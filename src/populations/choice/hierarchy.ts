/** A choice model as a population and a likelihood. */
import { exp, type Expr, lift, type Operand, sum } from '../../../kernels/expression/expr.js';
import { logNormalDensity, normalCdf } from '../../../kernels/expression/functions.js';
import type { Triangle } from '../../../kernels/expression/matrix.js';
import { InputError } from '../../errors.js';
import { choiceDensity } from '../../likelihoods/choice/density.js';
import {
  type ChoiceProblem,
  classCount,
  isLogNormal,
  meanTerms,
  oddsTermCount,
  rowCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { drawChoicePrior } from '../../likelihoods/choice/prior.js';
import { toValues } from '../../likelihoods/choice/values.js';
import { logHalfStudent, logInRange } from '../covariance.js';
import { type Hierarchy, type Population, tracePopulation } from '../hierarchy.js';
import { evaluateTerms } from '../terms.js';
import { choiceCoordinates, type Positions, positionsOf } from './coordinates.js';
import { type Layout, layoutOf, traceLink } from './layout.js';
import { pooledPosterior } from './posterior.js';
import { straightened } from './straighten.js';
import { type TypicalScale, typicalScale } from './typical-scale.js';

/** One class's share of θ, traced. */
interface ClassParts {
  theta: Expr[];
  beta: Expr[];
  /** Of Σ⁻¹, at the typical scale. */
  factor: Triangle;
  logOdds: Expr[];
  tau: Expr;
  typical: TypicalScale;
}

/** One of the coefficients from which a subject's mean is linear. */
interface Summand {
  target: number;
  /** A column of the problem's `covariates`. */
  covariate?: number;
  value(parts: ClassParts): Operand;
}

function summandsOf(problem: ChoiceProblem, layout: Layout, { sharedAt }: Positions): Summand[] {
  const random = problem.sdScales.length;
  const summands: Summand[] = [];
  const add = (target: number | undefined, value: Summand['value'], covariate?: number): void => {
    if (target !== undefined) summands.push({ target, value, covariate });
  };
  const addToMean = (k: number, value: Summand['value'], covariate?: number): void => {
    const own = layout.coefficients[k];
    if (k < random && own.sd === undefined) add(k, value, covariate);
    add(own.beta, value, covariate);
  };
  const atScale = (value: Operand, k: number, { typical }: ClassParts): Expr =>
    exp(typical.coefficients[k].logFactor).mul(value);
  meanTerms(problem).forEach(({ coefficient: k, covariate }, q) =>
    addToMean(k, (parts) => atScale(parts.beta[q], k, parts), covariate),
  );
  problem.coefficients.forEach((coefficient, k) => {
    const { value, scaled } = coefficient;
    if (value) addToMean(k, (parts) => atScale(value, k, parts));
    if (scaled && isLogNormal(coefficient) && typeof problem.tau !== 'number')
      addToMean(k, ({ typical }) => typical.coefficients[k].shift);
  });
  if (problem.tau !== 0)
    add(random, ({ tau, typical }) => tau.square().mul(-0.5).sub(typical.logScale));
  layout.coefficients.forEach(({ sd }, k) => add(sd, ({ factor }) => lift(1).div(factor[k][k])));
  add(layout.gamma, ({ typical }) => typical.gamma);
  layout.shared.forEach((target, i) => add(target, ({ theta }) => theta[sharedAt + i]));
  for (let q = 0; q < oddsTermCount(problem); q++) {
    add(layout.size, ({ logOdds }) => logOdds[q], problem.classes!.membership && q);
  }
  return summands;
}

function population(problem: ChoiceProblem, layout: Layout): Population {
  const positions = positionsOf(problem);
  const { covariance, covarianceAt, oddsAt, sharedAt, tauAt, gammaAt } = positions;
  const summands = summandsOf(problem, layout, positions);

  const graph = tracePopulation(positions.dimension, (theta) => {
    const odds = positions.odds.trace(theta.slice(oddsAt));
    const tau = typeof problem.tau === 'number' ? lift(problem.tau) : exp(theta[tauAt]);
    const gamma = problem.gamma === undefined ? normalCdf(theta[gammaAt]) : lift(problem.gamma);
    const typical = typicalScale(problem, tau, gamma);
    // A standard normal in Φ⁻¹ makes λ and γ uniform.
    const logPriors = [
      odds.logPrior,
      ...[...theta.slice(sharedAt, tauAt), ...theta.slice(gammaAt)].map(logNormalDensity),
    ];
    if (typeof problem.tau !== 'number') {
      const relative = theta[tauAt].sub(Math.log(problem.tau.scale));
      logPriors.push(logHalfStudent(relative, 1), logInRange(relative));
    }
    const classes = positions.beta.map((own, c) => {
      const beta = own.map((at) => theta[at]);
      meanTerms(problem).forEach(({ prior: { mean, sd }, common }, q) => {
        if (!c || !common)
          logPriors.push(logNormalDensity(beta[q].sub(mean).div(sd)).sub(Math.log(sd)));
      });
      const plain = covariance.trace(theta.slice(covarianceAt[c]));
      logPriors.push(plain.logPrior);
      const factor = plain.factor.map((row, k) =>
        row.map((entry) => entry.mul(exp(typical.coefficients[k].logSpread.neg()))),
      );
      // A bounded coefficient's entry is a standard normal, and its σ is shared.
      const varying = factor.map((row, k) =>
        layout.coefficients[k].sd === undefined ? row : row.with(k, lift(1)),
      );
      if (problem.tau !== 0) varying.push([...factor.map(() => lift(0)), lift(1).div(tau)]);
      const parts = { theta, beta, factor, logOdds: odds.logOdds[c], tau, typical };
      return { coefficients: summands.map(({ value }) => value(parts)), factor: varying };
    });
    return { logPrior: sum(logPriors), classes };
  });

  const subjects = subjectCount(problem);
  const whole = straightened(problem, positions, {
    subjects,
    varying: layout.varying,
    size: layout.size,
    classes: classCount(problem),
    targets: summands.map(({ target }) => target),
    covariates: new Float64Array(subjects * summands.length).map((_, i) => {
      const { covariate } = summands[i % summands.length];
      return covariate === undefined
        ? 1
        : problem.covariates![covariate][Math.floor(i / summands.length)];
    }),
    graph,
    ...choiceCoordinates(problem, positions),
  });
  return {
    ...whole,
    prior: {
      draw(random) {
        const sorted = whole.fromValues(toValues(problem, drawChoicePrior(problem, random)));
        // Values have their classes in order of size, and the prior has them in any.
        const keys = random.normals(whole.classes);
        return (
          whole.labels?.relabel(
            sorted,
            [...keys.keys()].sort((a, b) => keys[a] - keys[b]),
          ) ?? sorted
        );
      },
      logDensity: (theta) => evaluateTerms(whole, theta).logPrior,
    },
  };
}

export function choiceHierarchy(problem: ChoiceProblem): Hierarchy {
  const layout = layoutOf(problem);
  const hierarchy: Hierarchy = {
    population: population(problem, layout),
    pooledPosterior: () => pooledPosterior(problem, hierarchy),
    likelihood: {
      link: traceLink(problem, layout),
      levels: 1,
      skewed:
        classCount(problem) > 1 ||
        problem.tau !== 0 ||
        problem.price !== undefined ||
        problem.sdScales.some((_, k) => problem.coefficients[k].distribution !== 'normal'),
      open: async () => ({ density: choiceDensity(problem), trials: problem.trials }),
      rows: () => new Float64Array(subjectCount(problem)).map((_, j) => rowCount(problem, j)),
      fault: (subject, effects) =>
        new InputError(
          `The likelihood of subject number ${subject + 1} cannot be computed` +
            `${effects ? ` at the coefficients ${effects.join(', ')}` : ''}. Rescale very large attributes.`,
        ),
    },
  };
  return hierarchy;
}
