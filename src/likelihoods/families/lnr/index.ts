import { log, max, select, sum, type Expr } from '../../../../kernels/expression/expr.js';
import { clamp, logNormalCdf, logNormalDensity } from '../../../../kernels/expression/functions.js';
import type { Trial, TrialFamily } from '../family.js';
import { firstToFinish } from '../race.js';

/** These keep every step within float32, whatever a proposal's tail throws up. */
const TINY = 1e-18;
const HUGE = 1e18;

/** The `winner`, if there is one, finishes at rt, and no other accumulator has by then. */
function logRace({ accumulators, rt }: Trial, winner?: number): Expr {
  return sum(
    accumulators.map(({ m, s, t0 }, i) => {
      const [logTime, scale] = [log(max(rt.sub(t0), TINY)), clamp(s, TINY, HUGE)];
      const z = clamp(logTime.sub(m).div(scale), -HUGE, HUGE);
      const term =
        i !== winner
          ? select(rt.lessEqual(t0), 0, logNormalCdf(z.neg()))
          : select(rt.lessEqual(t0), -Infinity, logNormalDensity(z).sub(logTime).sub(log(scale)));
      return term.add(select(s.lessEqual(0), -Infinity, 0));
    }),
  );
}

/**
 * The log-normal race (Heathcote and Love, 2012). An accumulator finishes at t0 + exp(m + s Z),
 * with Z standard normal.
 */
export const lnr: TrialFamily = {
  name: 'lnr',
  kind: 'race',
  parameters: { m: { link: 'identity' }, s: {}, t0: { onset: true } },

  logDensity: (trial) => logRace(trial, 0),
  logSurvivor: (trial) => logRace(trial),

  simulate({ accumulators }, random) {
    if (accumulators.some(({ s }) => s <= 0)) return undefined;
    return firstToFinish(
      accumulators.map(({ m, s, t0 }) => t0 + Math.exp(m + s * random.normal())),
    );
  },

  start({ fastest, median, constants: { t0 = 0.7 * fastest } }) {
    return { m: Math.log(Math.max(median - t0, 0.1 * median)) + 0.3, s: 0.6, t0 };
  },
};
