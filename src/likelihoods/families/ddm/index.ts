import {
  exp,
  lift,
  log,
  max,
  min,
  select,
  sqrt,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';
import { isZero, type TrialFamily } from '../family.js';
import { fullLogDensity } from './full.js';
import { HUGE, sinPi, SWITCH, TINY } from './process.js';
import { simulate } from './simulate.js';
import { logSurvivor, logWithheld } from './survivor.js';

/**
 * The log density of leaving [0, 1] at 0, from w and with no drift: the two series of Navarro and
 * Fuss (2009), each divided by its first term's exponential.
 */
function logDriftless(time: Expr, w: Expr): Expr {
  const rate = lift(1).div(time);
  const images = [-2, -1, 1].map((k) =>
    w.add(2 * k).mul(
      exp(
        w
          .add(k)
          .mul(-2 * k)
          .mul(rate),
      ),
    ),
  );
  const early = sum([w, ...images]).mul(rate.mul(sqrt(rate.div(2 * Math.PI))));

  const decay = time.mul(-(Math.PI ** 2) / 2);
  const cosine = sinPi(lift(0.5).sub(w));
  const second = cosine.mul(4).mul(exp(decay.mul(3)));
  const third = cosine
    .square()
    .mul(12)
    .sub(3)
    .mul(exp(decay.mul(8)));
  const late = sum([1, second, third]).mul(sinPi(min(w, lift(1).sub(w))).mul(Math.PI));

  const isEarly = time.less(SWITCH);
  const exponent = select(isEarly, w.square().mul(-0.5).mul(rate), decay);
  return log(max(select(isEarly, early, late), 1e-30)).add(exponent);
}

/**
 * The diffusion decision model (Ratcliff, 1978), with unit noise. Evidence starts at the share z of
 * the way from 0 up to a, and drifts at a rate drawn from N(v, sv²); t0 is added to its time.
 * The start may be uniform on z ± sz min(z, 1 − z), and what is added on [t0, t0 + st0].
 */
export const ddm: TrialFamily = {
  name: 'ddm',
  kind: 'boundaries',
  parameters: {
    v: { link: 'identity' },
    a: {},
    z: { link: 'probit', constant: 0.5 },
    t0: { onset: true },
    sv: { constant: 0 },
    sz: { link: 'probit', constant: 0 },
    st0: { constant: 0 },
  },

  logDensity(trial) {
    const { parameters, rt, response } = trial;
    const { v, a, z, t0, sv, sz, st0 } = parameters;
    if (!isZero(sz) || !isZero(st0)) return fullLogDensity(trial);
    // The upper boundary is the lower one in a mirror.
    const upper = response.greater(0.5);
    const w = clamp(select(upper, lift(1).sub(z), z), 0, 1);
    const drift = clamp(select(upper, v.neg(), v), -HUGE, HUGE);
    const [width, variance] = [clamp(a, TINY, HUGE), min(sv, HUGE).square()];
    const time = clamp(rt.sub(t0), TINY ** 2, HUGE);

    // The drift's factor exp(−v·distance − v²t/2), averaged over its normal distribution.
    const distance = width.mul(w);
    const spread = variance.mul(time).add(1);
    const pull = distance.mul(variance.mul(distance).sub(drift.mul(2)));
    const logTilt = pull.sub(drift.square().mul(time)).div(spread).sub(log(spread)).mul(0.5);

    const logDensity = logDriftless(time.div(width.square()), w).add(logTilt);
    const impossible = min(a, min(z, lift(1).sub(z)))
      .lessEqual(0)
      .or(sv.less(0));
    const perCell = select(impossible, -Infinity, log(width).mul(-2));
    return select(rt.lessEqual(t0), -Infinity, logDensity.add(perCell));
  },

  logSurvivor,
  logWithheld,
  simulate,

  start({ fastest, median, constants: { t0 = 0.7 * fastest } }) {
    const a = 2.5 * Math.sqrt(Math.max(median - t0, 0.1 * median));
    return { v: 0.5, a, z: 0.5, t0, sv: 0.5, sz: 0.3, st0: 0.2 * median };
  },
};
