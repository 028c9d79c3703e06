/**
 * Adaptive importance sampling: moves a mixture of t to a target that can only be evaluated, perhaps
 * with noise. Each round fits g′ ∝ g^(1 − γ) target^γ, with the largest γ up to 1 that leaves enough
 * effective draws.
 */
import { concatenate, type Rescues } from '../numerics/linear.js';
import { effectiveSize, normalise } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { temper } from '../numerics/temper.js';
import { fitMixtureByBic } from '../proposals/bic.js';
import { blend } from '../proposals/blend.js';
import type { Mixture } from '../proposals/mixture.js';
import { widened } from '../proposals/student.js';

export interface Adapting {
  mixture: Mixture;
  /** The last round's γ: noise well under 1/γ in the log density does no harm. 0 before any fit. */
  power: number;
  /** Each fitted round's effective size, as a share of its draws. */
  efficiencies: number[];
  /** The rounds in a row whose weights needed no tempering. All of them are fitted to. */
  pool: { points: Float64Array; weights: Float64Array }[];
}

export const TAIL_DF = 6;
const KEPT_SHARE = 0.3;

export const startAdapting = (mixture: Mixture): Adapting => ({
  mixture,
  power: 0,
  efficiencies: [],
  pool: [],
});

/** Enough to fit a few components to. */
export const drawsPerRound = (size: number): number => 250 + 10 * size * size;

const stretched = ({ weights, components }: Mixture, factor: number): Mixture => ({
  weights,
  components: components.map((component) => widened(component, factor, TAIL_DF)),
});

/** What a round draws from: the mixture, with a tenth of its draws taken further out. */
export const defended = (mixture: Mixture): Mixture =>
  blend(
    [9, mixture],
    [1, stretched(mixture, 1 + 2 / Math.sqrt(mixture.components[0].mean.length))],
  );

/** From draws of `defended(state.mixture)` and their log weights. */
export function adaptMixture(
  state: Adapting,
  points: Float64Array[],
  logWeights: Float64Array,
  random: Random,
  rescues: Rescues,
): Adapting {
  const size = points[0].length;
  const possible = logWeights.filter(Number.isFinite).length;
  if (possible < 8 * (size + 1)) {
    // Too few to fit a covariance: go to one of them, or look further out.
    const mean = points[logWeights.findIndex(Number.isFinite)];
    const [first] = stretched(state.mixture, mean ? 0.5 : 1.2).components;
    return { ...state, mixture: blend([1, { ...first, mean: mean ?? first.mean }]) };
  }
  const { weights, power } = temper(logWeights, KEPT_SHARE * possible);
  const latest = { points: concatenate(points), weights };
  const pool = power === 1 ? [...state.pool, latest] : [];
  const fitted = power === 1 ? pool : [latest];
  const all = concatenate(fitted.map((round) => round.weights));
  const settings = { weights: all, df: TAIL_DF, information: effectiveSize(all), rescues };
  return {
    mixture: fitMixtureByBic(
      concatenate(fitted.map((round) => round.points)),
      size,
      settings,
      random,
    ),
    power,
    efficiencies: [...state.efficiencies, effectiveSize(normalise(logWeights)) / points.length],
    pool,
  };
}

/** True after so many rounds without tempering, or once a shape that no mixture fits stops getting better. */
export function hasArrived({ pool, efficiencies }: Adapting, settledRounds: number): boolean {
  const recent = efficiencies.slice(-4);
  return (
    pool.length >= settledRounds ||
    (recent.length === 4 && Math.min(...recent) > 0.05 && recent[3] <= recent[0])
  );
}
