/**
 * Moves a mixture of t to a target that can only be evaluated, perhaps with noise. Each round fits
 * g' ∝ g^(1 − γ) target^γ, with the largest γ up to 1 that leaves enough effective draws.
 */
import { concatenate, fromCholesky } from '../../numerics/linear.js';
import { effectiveSize, normalise } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { fitMixtureByBic } from '../../proposals/bic.js';
import { blend } from '../../proposals/blend.js';
import { drawMixture, logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import { student } from '../../proposals/student.js';

export interface Target {
  /** `power` is the γ of the round before: noise well under 1/γ in the log density does no harm. */
  logDensities(
    points: Float64Array[],
    round: { power: number; mixture: Mixture },
  ): Promise<ArrayLike<number>>;
  /** How many rounds in a row must need no flattening. */
  settledRounds: number;
  hurry(): boolean;
}

export interface Descent {
  mixture: Mixture;
  /** The last round's effective size, as a share of its draws. */
  efficiency: number;
  rounds: number;
  arrived: boolean;
}

export const TAIL_DF = 6;
const KEPT_SHARE = 0.3;
const MOST_ROUNDS = 60;

function widen(mixture: Mixture, factor: number): Mixture {
  const components = mixture.components.map(({ mean, lower }) => {
    const scale = fromCholesky(lower, mean.length).map((value) => value * factor ** 2);
    return student(mean, scale, TAIL_DF);
  });
  return { ...mixture, components };
}

/** The mixture with a tenth of its draws taken three times as far out. */
export const defended = (mixture: Mixture): Mixture => blend([9, mixture], [1, widen(mixture, 3)]);

function flatten(logWeights: Float64Array): { weights: Float64Array; power: number } {
  const wanted = KEPT_SHARE * logWeights.filter(Number.isFinite).length;
  for (let power = 1; ; power *= 0.8) {
    const weights = normalise(logWeights.map((logWeight) => power * logWeight));
    if (effectiveSize(weights) >= wanted) return { weights, power };
  }
}

/** Nothing if too few draws ever had a density above zero. */
export async function descend(
  start: Mixture,
  target: Target,
  random: Random,
): Promise<Descent | undefined> {
  const size = start.components[0].mean.length;
  const count = 250 + 10 * size * size;
  const history: number[] = [];
  let mixture = start;
  let power = 0;
  let result: Descent | undefined;
  // Rounds whose weights needed no flattening are pooled.
  let pool: { points: Float64Array[]; weights: Float64Array }[] = [];
  for (let round = 1; round <= MOST_ROUNDS && !(result && target.hurry()); round++) {
    const proposal = defended(mixture);
    const points = Array.from({ length: count }, () => drawMixture(proposal, random));
    const logDensities = await target.logDensities(points, { power, mixture });
    const logWeights = Float64Array.from(
      points,
      (point, i) => logDensities[i] - logMixtureDensity(proposal, point),
    );
    if (logWeights.filter(Number.isFinite).length < 8 * (size + 1)) {
      // Too few to fit a covariance: go to one of them, or look further out.
      const mean = points[logWeights.findIndex(Number.isFinite)];
      const [first] = widen(mixture, mean ? 0.5 : 1.2).components;
      mixture = blend([1, { ...first, mean: mean ?? first.mean }]);
      continue;
    }
    const flat = flatten(logWeights);
    power = flat.power;
    const efficiency = effectiveSize(normalise(logWeights)) / count;
    history.push(efficiency);
    pool = [...(power === 1 ? pool : []), { points, weights: flat.weights }];
    const weights = concatenate(pool.map((pooled) => pooled.weights));
    const settings = { weights, df: TAIL_DF, information: effectiveSize(weights) };
    const all = concatenate(pool.flatMap((pooled) => pooled.points));
    mixture = fitMixtureByBic(all, size, settings, random);
    // A shape that no mixture fits well still stops getting better.
    const recent = history.slice(-4);
    const level = Math.min(...recent) > 0.05 && recent.length === 4 && efficiency <= recent[0];
    result = {
      mixture,
      efficiency,
      rounds: round,
      arrived: pool.length >= target.settledRounds || level,
    };
    if (result.arrived) break;
  }
  return result;
}
