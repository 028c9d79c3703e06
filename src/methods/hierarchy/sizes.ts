import { independentBlockSize } from '../../is2/block-size.js';
import type { Structure } from '../../populations/normal/structure.js';
import { moments } from '../../numerics/linear.js';
import type { AdaptSettings } from '../method.js';
import type { Sizes } from './frozen.js';
import { CHECKED_PARTICLES } from './likelihood.js';
import type { Pilot } from './pilot.js';

/**
 * Counted operations, weighed by about the nanoseconds that each takes on one core. Only ratios
 * matter, and a clock would make the result depend on the machine.
 */
export interface Costs {
  /** One particle for every subject, and the same with every trial. */
  particle: number;
  exactParticle: number;
  /** Weighing one shared particle of every subject at one θ. */
  pair: number;
  /** Drawing a θ and evaluating its densities. */
  theta: number;
  /** The host's part in one move, or in one θ's fresh proposals, for every subject. */
  conditionals: number;
  /** One step of an annealed proposal. */
  step: number;
}

export function costsOf(structure: Structure, rows: number, exactRows: number): Costs {
  const { subjects, effects, pairs } = structure;
  const overhead = subjects * (200 + 4 * effects ** 2);
  return {
    particle: 15 * rows + overhead,
    exactParticle: 15 * exactRows + overhead,
    pair: subjects * (0.8 + 0.05 * (pairs.length + effects)),
    theta: 20_000 + 500 * effects ** 2,
    conditionals: subjects * (700 + 15 * effects ** 2),
    step:
      (subjects + 6) * (300 + 8 * effects ** 2 + effects ** 3) +
      1.5 * (pairs.length + effects) ** 2,
  };
}

/** The most Var(log p̂) that a draw's particles may be expected to leave. */
const MOST_VARIANCE = 1;
/** Of that on average: the draws with the largest weights tend to have the noisiest likelihoods. */
const MEAN_VARIANCE = 0.35;

/**
 * A run that stops as soon as its error is small enough tends to stop before it has met a large weight,
 * and so reports too small an error. Where it costs little, the first blocks go well past the target.
 */
const AMPLE = { variance: 0.022 ** 2, cost: 1.2e9 };
const PARTICLE_COUNTS = Array.from({ length: 23 }, (_, i) => 8 * Math.round(2 ** (i / 2 + 2)));
/** Larger blocks save little, and would make a run long on the pilot's word alone. */
const DRAW_COUNTS = PARTICLE_COUNTS.filter((count) => count <= 1024);

/** For the same reason a block's draws cost no more than this, unless its shared particles do. */
const LONGEST_DRAWING = 5e8;

/** A line through the log variances against narrowness, for the narrower half of the draws. */
function narrowestFor({
  narrowness,
  variances,
}: Pilot['posterior']): (particles: number) => number {
  const median = narrowness.toSorted()[narrowness.length >> 1];
  const points = [...narrowness].flatMap((x, i) =>
    x < median ? [] : [x, Math.log(variances[i] + 1e-9)],
  );
  const { mean, covariance } = moments(Float64Array.from(points), 2);
  const slope = Math.max(0.4, covariance[1] / covariance[0] || 0);
  return (particles) => mean[0] + (Math.log(MOST_VARIANCE * particles) - mean[1]) / slope;
}

/**
 * Now and then a shared particle gives one narrow Σ a thousand times its weight. Among the few draws of an
 * annealed run that is ruinous, so such a run spends this much more on doing without them.
 */
const ALL_FRESH = 2.5e9;

/** The sizes that reach the target error for about the least cost, and the least cost. */
export function chooseSizes(
  pilot: Pilot,
  costs: Costs,
  subjects: number,
  settings: AdaptSettings,
  annealed: boolean,
): { sizes: Sizes; cost: number } {
  const light = settings.effort === 'light';
  const meanVariance = light ? 2 * MEAN_VARIANCE : MEAN_VARIANCE;
  const leastBlocks = light ? 12 : 40;
  // With a margin, since the pilot sees little of the weights' tail.
  const variance = (light ? 0.17 : 0.8 * settings.targetError) ** 2;
  // A verdict needs an effective size, whatever the target.
  const leastDraws = pilot.secondMoment * (light ? 35 : settings.targetError > 0.1 ? 250 : 600);
  const freshParticles =
    settings.particles ??
    PARTICLE_COUNTS.find((count) => pilot.freshVariance / count < meanVariance) ??
    PARTICLE_COUNTS.at(-1)!;
  const freshCost = costs.conditionals + freshParticles * costs.particle;
  const limitFor = narrowestFor(pilot.posterior);
  const mean = (values: Float64Array): number =>
    values.reduce((sum, value) => sum + value) / values.length;

  const options = [0, ...(settings.particles ? [settings.particles] : PARTICLE_COUNTS)].flatMap(
    (sharedParticles) => {
      const narrowest = sharedParticles ? limitFor(sharedParticles) : -Infinity;
      const { narrowness, variances } = pilot.posterior;
      const noise = variances.map((value, i) =>
        narrowness[i] > narrowest ? pilot.freshVariance / freshParticles : value / sharedParticles,
      );
      if (sharedParticles && !settings.particles && mean(noise) > 1.1 * meanVariance) return [];
      // Where a subject needs many shared particles, their noise has a tail that the pilot does not see.
      const unseen =
        mean(variances.map((value, i) => (narrowness[i] > narrowest ? 0 : value))) /
        (10 * subjects);
      const secondMoment =
        pilot.secondMoment *
        (1 + unseen) *
        mean(noise.map((value) => Math.exp(Math.min(value, 5))));
      const common = sharedParticles ? Math.expm1(pilot.commonVariance / sharedParticles) : 0;
      const freshShare = mean(pilot.proposed.map((x) => +(x > narrowest)));
      const drawCost =
        costs.theta + freshShare * freshCost + (1 - freshShare) * sharedParticles * costs.pair;
      const most = Math.max(LONGEST_DRAWING, 2 * sharedParticles * costs.particle) / drawCost;
      return DRAW_COUNTS.filter((wanted, i) => !i || wanted <= most).map((wanted) => {
        const drawsPerBlock = independentBlockSize(wanted, settings.draws);
        const blockVariance = common + (secondMoment - 1) / drawsPerBlock;
        const blockCost = 3e5 + sharedParticles * costs.particle + drawsPerBlock * drawCost;
        return { sharedParticles, narrowest, drawsPerBlock, blockCost, blockVariance };
      });
    },
  );
  const costAt = (
    { blockCost, blockVariance, drawsPerBlock }: (typeof options)[number],
    wanted: number,
  ): number =>
    // Skewed block means would make the standard error unsteady.
    blockCost *
    (1 + blockVariance) *
    Math.max(leastBlocks, blockVariance / wanted, leastDraws / drawsPerBlock);
  const cheapest = (wanted: number, among = options): (typeof options)[number] =>
    among.reduce((a, b) => (costAt(b, wanted) < costAt(a, wanted) ? b : a));
  const cost = costAt(cheapest(variance), variance);
  const fresh = options.filter(({ sharedParticles }) => !sharedParticles);
  const allFresh =
    annealed && !light && costAt(cheapest(variance, fresh), variance) < cost + ALL_FRESH;
  const spare =
    AMPLE.variance * Math.max(1, costAt(cheapest(AMPLE.variance), AMPLE.variance) / AMPLE.cost);
  const rough = light || settings.targetError > 0.1;
  const { blockCost, sharedParticles, narrowest, drawsPerBlock } = cheapest(
    rough ? variance : Math.min(variance, spare),
    allFresh ? fresh : options,
  );
  const affordable = (0.05 * blockCost) / (CHECKED_PARTICLES * costs.exactParticle);
  const checkedSubjects = Math.min(subjects, Math.ceil(subjects * affordable));
  return {
    sizes: { sharedParticles, narrowest, drawsPerBlock, freshParticles, checkedSubjects },
    cost,
  };
}
