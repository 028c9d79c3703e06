/**
 * The LBA's density. Given its start point, an accumulator finishes at decision time t if its
 * standardised drift is z, and the start point spreads z evenly over [z₁, z₂]. So, with u = v/s,
 *
 *   density = mean of (z + u) φ(z) / t,   survivor = mean of Φ(z).
 *
 * Each is kept as factor · φ(c), where c is the point at which φ is largest. Nothing then
 * underflows, no difference is taken between values of Φ near 1, and one log serves the trial.
 */
import {
  abs,
  lift,
  log,
  max,
  millsRatio,
  min,
  select,
  sum,
  type Condition,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import {
  logNormalCdf,
  logNormalDensity,
  logSumExp,
  normalCdf,
  product,
} from '../../../../kernels/expression/functions.js';
import { LOG_SQRT_2PI } from '../../../../kernels/expression/scalar.js';
import { densityRatio, LEAST_TIME, SQRT_2PI, type Accumulator } from './accumulator.js';

/** factor · φ(peak) */
interface Scaled {
  factor: Expr;
  peak: Expr;
}

/** The interval of z. Where it is narrow, the closed forms cancel and a series takes over. */
interface Interval {
  low: Expr;
  middle: Expr;
  high: Expr;
  /** middle + u, without the rounding of that sum. */
  speed: Expr;
  inverseWidth: Expr;
  narrow: Condition;
  /** h² and (middle · h)², for half the width h: the series' small quantities. */
  q: Expr;
  y: Expr;
}

/** At this size of y + 3q the series is off by about 1e-8, and float32's closed form by 1e-6. */
const NARROW = 0.03;

function interval(accumulator: Accumulator, time: Expr): Interval {
  const { range, drift } = accumulator;
  const gap = max(accumulator.gap, 0);
  const rate = lift(1).div(time);
  const [low, high] = [gap, gap.add(range)].map((distance) => distance.mul(rate).sub(drift));
  const speed = gap.add(range.mul(0.5)).mul(rate);
  const middle = speed.sub(drift);
  const half = range.mul(0.5).mul(rate);
  const [q, y] = [half.square(), middle.mul(half).square()];
  const narrow = q.mul(3).add(y).less(NARROW);
  return { low, middle, high, speed, inverseWidth: lift(1).div(range).mul(time), narrow, q, y };
}

/** t times the density. Its antiderivative is u Φ(z) − φ(z). */
function winner({ drift }: Accumulator, span: Interval): Scaled {
  const { low, middle, high, speed, narrow, q, y } = span;
  const peak = max(low, 0).add(min(high, 0));
  const beyond = (z: Expr): Expr => {
    const signed = select(z.less(0), drift.neg(), drift);
    return densityRatio(z, peak).mul(signed.mul(millsRatio(abs(z))).add(1));
  };
  const step = select(low.less(0).and(high.greaterEqual(0)), drift.mul(SQRT_2PI), 0);
  const closed = step.add(beyond(low)).sub(beyond(high)).mul(span.inverseWidth);

  // The means of φ(middle + x)/φ(middle), and of −x times it, by Hermite polynomials.
  const third = y.sub(q.mul(3));
  const fourth = third.square().sub(q.square().mul(6));
  const even = y.sub(q).add(fourth.div(20)).div(6).add(1);
  const odd = middle.mul(q).mul(third.div(30).add(1 / 3));
  return {
    factor: select(narrow, speed.mul(even).sub(odd), closed),
    peak: select(narrow, middle, peak),
  };
}

/**
 * The chance of not having finished; if truncated, of that and a positive drift. Φ's antiderivative
 * is max(z, 0) + φ(z) (1 − |z| R(|z|)), with R Mills' ratio.
 */
function loser({ drift }: Accumulator, span: Interval, truncated: boolean): Scaled {
  const { low, middle, inverseWidth, narrow, q, y } = span;
  // The series needs Φ at the middle, where the closed form needs it at the end.
  const high = select(narrow, middle, span.high);
  const peak = min(high, 0).add(truncated ? max(drift.neg(), 0) : 0);
  const loss = (z: Expr): Expr => lift(1).sub(abs(z).mul(millsRatio(abs(z))));
  const atHigh = densityRatio(high, peak);
  const closed = atHigh.mul(loss(high)).sub(densityRatio(low, peak).mul(loss(low)));

  const below = high.less(0);
  const tail = millsRatio(abs(high));
  const third = y.sub(q.mul(3));
  const curvature = middle.mul(q).mul(third.div(120).add(1 / 6));
  const series = select(below, tail, tail.neg()).sub(curvature).mul(atHigh);

  const smooth = select(narrow, series, closed.mul(inverseWidth));
  const aboveZero = select(below, 0, select(narrow, 1, min(high.mul(inverseWidth), 1)));
  if (!truncated) return { factor: aboveZero.mul(SQRT_2PI).add(smooth), peak };
  // Less Φ(−u). For u < 0 that is 1 − Φ(u), whose 1 cancels the share above zero exactly.
  const negative = drift.less(0);
  const cut = select(negative, millsRatio(abs(drift)), millsRatio(abs(drift)).neg());
  const step = aboveZero.mul(select(negative, 0, SQRT_2PI));
  return { factor: cut.mul(densityRatio(drift, peak)).add(smooth).add(step), peak };
}

/** Φ(u) */
function positiveShare({ drift }: Accumulator): Scaled {
  const factor = select(drift.less(0), millsRatio(abs(drift)), normalCdf(drift).mul(SQRT_2PI));
  return { factor, peak: min(drift, 0) };
}

/** log(1 − Π Φ(−u)), as a sum over the first accumulator with a positive drift. */
function logSomeoneFinishes(accumulators: Accumulator[]): Expr {
  const drifts = accumulators.map(({ drift }) => drift);
  return logSumExp(
    drifts.map((drift, i) =>
      sum([logNormalCdf(drift), ...drifts.slice(0, i).map((other) => logNormalCdf(other.neg()))]),
    ),
  );
}

/** So many factors can be multiplied in float32. */
const FACTORS_PER_LOG = 3;
/** Far in the tails rounding can make a factor negative. The peak is all that matters there. */
const LEAST_FACTOR = 1e-36;

/** The winner comes first. */
export function exactLogDensity(accumulators: Accumulator[], rt: Expr, drift: string): Expr {
  const truncated = drift === 'truncated';
  // A loser whose onset has not passed gets the least time, which it survives.
  const times = accumulators.map(({ onset }) => max(rt.sub(onset), LEAST_TIME));
  const parts = accumulators.map((accumulator, i) => {
    const span = interval(accumulator, times[i]);
    return i ? loser(accumulator, span, truncated) : winner(accumulator, span);
  });

  const factors = parts.map(({ factor }, i) => (i ? factor : factor.mul(lift(1).div(times[0]))));
  const logFactors: Expr[] = [];
  for (let i = 0; i < factors.length; i += FACTORS_PER_LOG) {
    logFactors.push(log(max(product(factors.slice(i, i + FACTORS_PER_LOG)), LEAST_FACTOR)));
  }
  const shares = truncated ? accumulators.map(positiveShare) : undefined;
  const squares = parts.map(({ peak }, i) =>
    shares ? peak.sub(shares[i].peak).mul(peak.add(shares[i].peak)) : peak.square(),
  );

  const perCell = sum([
    shares ? sum(shares.map(({ factor }) => log(factor))).neg() : -parts.length * LOG_SQRT_2PI,
    drift === 'renormalised' ? logSomeoneFinishes(accumulators).neg() : 0,
    ...accumulators.map(({ impossible }) => select(impossible, -Infinity, 0)),
  ]);
  const logDensity = sum(squares).mul(-0.5).add(perCell).add(sum(logFactors));
  return select(rt.lessEqual(accumulators[0].onset), -Infinity, logDensity);
}

const logOf = ({ factor, peak }: Scaled): Expr =>
  log(max(factor, LEAST_FACTOR)).add(logNormalDensity(peak));

/** The log chance that no accumulator has finished by `rt`. */
export function exactLogSurvivor(accumulators: Accumulator[], rt: Expr, drift: string): Expr {
  const logRunning = (accumulator: Accumulator, truncated: boolean): Expr => {
    const span = interval(accumulator, max(rt.sub(accumulator.onset), LEAST_TIME));
    return logOf(loser(accumulator, span, truncated));
  };
  const logAll = (): Expr => {
    if (drift === 'normal') return sum(accumulators.map((one) => logRunning(one, false)));
    if (drift === 'truncated') {
      return sum(accumulators.map((one) => logRunning(one, true).sub(logNormalCdf(one.drift))));
    }
    // A sum over the first accumulator with a positive drift.
    const cases = accumulators.map((_, first) =>
      sum(
        accumulators.map((one, i) =>
          i < first ? logNormalCdf(one.drift.neg()) : logRunning(one, i === first),
        ),
      ),
    );
    return logSumExp(cases).sub(logSomeoneFinishes(accumulators));
  };
  const impossible = accumulators.map((one) => one.impossible).reduce((a, b) => a.or(b));
  return select(impossible, -Infinity, min(logAll(), 0));
}
