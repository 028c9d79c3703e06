/**
 * `auto`, for any unbiased estimator of the likelihood. A mixture is fitted to the prior, and tempered
 * from there to the posterior, so it needs no posterior draws.
 */
import {
  type Adapting,
  defended,
  hasArrived,
  startAdapting,
  TAIL_DF,
} from '../algorithms/adaptive-importance.js';
import { logEstimate } from '../diagnostics/evidence.js';
import { fitParetoTail, tailError } from '../diagnostics/pareto.js';
import { InputError } from '../errors.js';
import type { Choice, Recipe, Stage } from '../is2/driver.js';
import type { CommonSteps } from '../is2/tasks.js';
import type { EstimatorProblem } from '../likelihoods/own-estimator/problem.js';
import {
  estimatorCoordinates,
  type EstimatorPlan,
  estimatorTarget,
  loadEstimator,
} from '../likelihoods/own-estimator/target.js';
import { concatenate, diagonalMatrix } from '../numerics/linear.js';
import { largest, normalise } from '../numerics/log-sum.js';
import { blend } from '../proposals/blend.js';
import { drawMixture, type Mixture } from '../proposals/mixture.js';
import { withDf } from '../proposals/student.js';
import { chooseParticles, keepUp, pilotVariance, type Weigh } from './estimator-particles.js';
import { mixtureOf, mixtureRound } from './mixture.js';
import { givenThetas } from './search.js';
import { ESTIMATOR, MIXTURE } from './settings.js';

type EstimatorStage = Stage<CommonSteps<EstimatorPlan>>;

interface State {
  prior: Mixture;
  adapting: Adapting;
  particles: number;
  warnings: string[];
}

const PRIOR_ONLY = { particles: 0, variance: 0 };
const POINTS_A_TASK = 16;

const weighOn =
  (stage: EstimatorStage): Weigh =>
  async (points, particles) => {
    const frozen = { plan: { particles, variance: 0 } };
    const parts = Array.from({ length: Math.ceil(points.length / POINTS_A_TASK) }, (_, part) =>
      stage.run('estimate', {
        frozen,
        thetas: points.slice(part * POINTS_A_TASK, (part + 1) * POINTS_A_TASK),
      }),
    );
    return [...concatenate((await Promise.all(parts)).map(({ logTargets }) => logTargets))];
  };

/** A forgotten constant would pass straight into the evidence, where no diagnostic can see it. */
async function checkPriorMass(
  stage: EstimatorStage,
  prior: Mixture,
  name: string,
): Promise<string[]> {
  const { logWeights } = await stage.run('weigh', {
    frozen: { theta: defended(prior), plan: PRIOR_ONLY },
    count: 20_000,
  });
  const { logMarginalLikelihood: logMass, standardError: noise } = logEstimate(logWeights);
  // Where the prior's tails are heavier than the mixture's, the estimate is low and looks precise.
  const tail = fitParetoTail(logWeights);
  const standardError = Math.hypot(
    noise,
    tail ? tailError(tail, largest(normalise(logWeights))) : 0,
  );
  const precise = standardError < 0.02;
  if (precise && Math.abs(logMass) < 0.03 + 5 * standardError) return [];
  // An unbiased estimate exceeds e¹² times the truth with a probability under e⁻¹².
  if (!precise && logMass < 12) {
    return [
      'It could not be checked that the prior integrates to 1. See that logPrior has all its ' +
        'constants, since any error in them passes into the evidence.',
    ];
  }
  throw new InputError(
    `${name}: the prior integrates to about exp(${logMass.toFixed(2)}), not 1, and the ` +
      'evidence would be wrong by that factor. logPrior must be proper and keep its constants, ' +
      'those for cutting it at min and max included. If it has modes far apart, add drawPrior.',
  );
}

async function explore(stage: EstimatorStage, problem: EstimatorProblem): Promise<State> {
  const { name, particles = ESTIMATOR.firstParticles } = stage.settings;
  const coordinates = estimatorCoordinates(problem);
  const estimator = await loadEstimator(problem);
  const drawn = Array.from({ length: estimator.drawPrior ? 1000 : 0 }, () => {
    const theta = estimator.drawPrior!(stage.random);
    return coordinates.fromValues(
      Float64Array.from(problem.parameters, ({ name }) => theta?.[name]),
    );
  });
  const wide = withDf(
    { mean: coordinates.start, lower: diagonalMatrix(coordinates.scales) },
    TAIL_DF,
  );
  let prior = startAdapting(
    mixtureOf(
      stage,
      drawn.filter((point) => point.every(Number.isFinite)),
    ) ?? blend([1, wide]),
  );
  for (let round = 0; round < MIXTURE.mostRounds && !hasArrived(prior, 4); round++)
    prior = (await mixtureRound(stage, PRIOR_ONLY, prior)).state;
  if (!prior.power) {
    throw new InputError(
      `${name}: logPrior gave -Infinity nearly wherever it was tried. Give each parameter ` +
        'the min and max of its prior, or add drawPrior.',
    );
  }
  const warnings = await checkPriorMass(stage, prior.mixture, name);
  const start = mixtureOf(stage, givenThetas(stage, coordinates)) ?? prior.mixture;
  return { prior: prior.mixture, adapting: startAdapting(start), particles, warnings };
}

async function pilot(
  stage: EstimatorStage,
  { rows }: EstimatorProblem,
  state: State,
  time: boolean,
): Promise<Choice<EstimatorPlan>> {
  const { settings } = stage;
  const { adapting, prior } = state;
  if (time && !adapting.power) {
    throw new InputError(
      `${settings.name}: logLikelihood gave -Infinity nearly wherever it was tried. Raise ` +
        '--particles, narrow the prior, or give draws with --posterior.',
    );
  }
  const efficiency = adapting.efficiencies.at(-1) ?? 0.1;
  const typical = Array.from({ length: time ? 20 : 2 }, () =>
    drawMixture(adapting.mixture, stage.random),
  );
  const measure = (count: number): Promise<number> =>
    pilotVariance(weighOn(stage), typical, count, 6);
  let plan = { particles: state.particles, variance: await measure(state.particles) };
  if (time && !settings.particles) plan = await chooseParticles(measure, plan, efficiency);

  const warnings = [...state.warnings];
  if (!hasArrived(adapting, settings.effort === 'light' ? 1 : 3)) {
    warnings.push(
      `The proposal was still changing after ${adapting.efficiencies.length} rounds. Compare ` +
        'other values of --seed, or give draws with --posterior.',
    );
  }
  if (plan.variance > 3) {
    warnings.push(
      `The variance of the estimated log likelihood is ${plan.variance.toFixed(1)} with ` +
        `${plan.particles} particles; about 1 is best. Raise --particles, and see that ` +
        'logLikelihood uses them.',
    );
  }
  const theta = blend(
    [1 - ESTIMATOR.priorShare, defended(adapting.mixture)],
    [ESTIMATOR.priorShare, prior],
  );
  const { operations, trialEvaluations } = stage.ledger;
  return {
    proposals: { theta, plan },
    secondMoment: 1 / efficiency,
    cost: {
      trialEvaluations: plan.particles * rows,
      operations: plan.particles * (rows || 1) * (operations / (trialEvaluations || operations)),
    },
    blockStep: 2,
    details: {
      particles: plan.particles,
      rounds: adapting.efficiencies.length,
      components: adapting.mixture.weights.length,
    },
    warnings,
  };
}

export function estimatorRecipe(
  problem: EstimatorProblem,
): Recipe<EstimatorPlan, Record<never, never>, State> {
  return {
    open: async () => ({ target: await estimatorTarget(problem), steps: {} }),
    explore: (stage) => explore(stage, problem),
    async fit(stage, state) {
      const { mixture, power } = state.adapting;
      const particles =
        stage.settings.particles ?? (await keepUp(weighOn(stage), mixture, power, state.particles));
      const round = await mixtureRound(
        stage,
        { particles, variance: 0 },
        state.adapting,
        power ? 0 : ESTIMATOR.firstDraws,
      );
      return { ...round, state: { ...state, particles, adapting: round.state } };
    },
    pilot: (stage, state, time) => pilot(stage, problem, state, time),
    mostRounds: MIXTURE.mostRounds,
  };
}
