import {
  abs,
  exp,
  log,
  max,
  millsRatio,
  min,
  select,
  sqrt,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp, logNormalDensity } from '../../../../kernels/expression/functions.js';
import type { Trial, TrialFamily } from '../family.js';
import { firstToFinish } from '../race.js';
import { passageTime } from './wald.js';

/** These keep every step within float32, whatever a proposal's tail throws up. */
const TINY = 1e-10;
const HUGE = 1e8;

/** The Wald density k φ(x)/t^(3/2), for distance k and drift u, where x = (k − ut)/√t. */
function logWinner(distance: Expr, drift: Expr, time: Expr): Expr {
  const x = distance.sub(drift.mul(time)).div(sqrt(time));
  return logNormalDensity(x).add(log(distance)).sub(log(time).mul(1.5));
}

/** Φ(x) − e^(2uk) Φ(−y), where y = (k + ut)/√t. As e^(2uk) φ(y) = φ(x), nothing overflows. */
function logLoser(distance: Expr, drift: Expr, time: Expr): Expr {
  const x = distance.sub(drift.mul(time)).div(sqrt(time));
  const y = distance.add(drift.mul(time)).div(sqrt(time));
  const [ratioX, ratioY] = [millsRatio(abs(x)), millsRatio(abs(y))];
  const tails = exp(logNormalDensity(x)).mul(ratioX.add(select(y.less(0), ratioY.neg(), ratioY)));
  const returned = select(y.less(0), exp(min(drift, 0).mul(distance).mul(2)), 0);
  const factor = select(x.less(0), ratioX.sub(ratioY), returned.add(tails).neg().add(1));
  return log(max(factor, 1e-30)).add(select(x.less(0), logNormalDensity(x), 0));
}

/** The `winner`, if there is one, finishes at rt, and no other accumulator has by then. */
function logRace({ accumulators, rt }: Trial, winner?: number): Expr {
  return sum(
    accumulators.map(({ B, v, s, t0 }, i) => {
      const noise = clamp(s, TINY, HUGE);
      const [distance, drift] = [clamp(B.div(noise), TINY, HUGE), clamp(v.div(noise), -HUGE, HUGE)];
      const time = clamp(rt.sub(t0), TINY, HUGE);
      const term =
        i !== winner
          ? select(rt.lessEqual(t0), 0, logLoser(distance, drift, time))
          : select(rt.lessEqual(t0), -Infinity, logWinner(distance, drift, time));
      return term.add(select(min(B, s).lessEqual(0), -Infinity, 0));
    }),
  );
}

/**
 * The racing diffusion model (Tillman, Van Zandt and Logan, 2020) with no start-point variability.
 * An accumulator diffuses from 0 to B with drift v and noise s; t0 is added to its time.
 */
export const rdm: TrialFamily = {
  name: 'rdm',
  kind: 'race',
  parameters: { B: { aliases: ['b'] }, v: {}, s: { constant: 1 }, t0: { onset: true } },

  logDensity: (trial) => logRace(trial, 0),
  logSurvivor: (trial) => logRace(trial),

  simulate({ accumulators }, random) {
    if (accumulators.some(({ B, s }) => B <= 0 || s <= 0)) return undefined;
    return firstToFinish(
      accumulators.map(({ B, v, s, t0 }) => t0 + passageTime(B / s, v / s, random)),
    );
  },

  start({ fastest, median, constants }) {
    const { s = 1, t0 = 0.7 * fastest } = constants;
    const time = Math.max(median - t0, 0.1 * median);
    const { B = 2 * s * Math.sqrt(time) } = constants;
    return { B, v: (0.7 * B) / time, s, t0 };
  },
};
