/**
 * The chance that a diffusion has not ended. Early on it comes from the distribution function of
 * Blurton, Kesselmeier and Gondan (2017), and later from the integral of the large-time series.
 */
import {
  abs,
  exp,
  lift,
  log,
  max,
  millsRatio,
  min,
  select,
  sqrt,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';
import { gaussLegendre } from '../../../../kernels/expression/quadrature.js';
import { LOG_SQRT_2PI } from '../../../../kernels/expression/scalar.js';
import { gaussRule } from '../../../numerics/quadrature.js';
import type { Trial } from '../family.js';
import { HUGE, type Process, sinPi, spreadAt, standardise, TINY } from './process.js';

/** Four early terms and two late ones are good to 1e-7 on either side of this time. */
const SWITCH = 0.5;
const START_NODES = 4;
const TIME_NODES = 6;
const DRIFT_NODES = 8;

const mirror = (process: Process): Process => ({
  ...process,
  start: lift(1).sub(process.start),
  drift: process.drift.neg(),
});

/**
 * The chance of having ended at 0, as whole + rest. `whole` is 0 or 1, and is kept apart so that
 * one less the chance stays accurate where it is small.
 */
function ended(process: Process, time: Expr): { whole: Expr; rest: Expr } {
  const { start: w, drift, variance = lift(0) } = process;
  const scale = lift(1).div(sqrt(time.mul(spreadAt(process, time))));
  const direct = w.add(drift.mul(time)).mul(scale);
  const terms = [w, lift(2).sub(w), w.add(2), lift(4).sub(w)].map((image, j) => {
    const further = image.square().sub(w.square()).div(time);
    const height = exp(direct.square().add(further).mul(-0.5).sub(LOG_SQRT_2PI));
    const sides = [1, -1].map((side) => {
      // The term is height · Φ(−x)/φ(x). For x < 0 it is its limit in time, less the other tail.
      const offset = image.sub(w.mul(side));
      const tilted = drift.mul(side).add(variance.mul(offset));
      const x = image.add(tilted.mul(time)).mul(scale);
      const tail = height.mul(millsRatio(abs(x)));
      const logLimit = offset.mul(drift.mul(side).add(variance.mul(offset).mul(0.5)));
      const limit = j === 0 && side === 1 ? lift(0) : exp(min(logLimit, 0));
      return select(x.less(0), limit.sub(tail), tail);
    });
    return sum(sides).mul((-1) ** j);
  });
  return { whole: select(direct.less(0), 1, 0), rest: sum(terms) };
}

/** The Gauss–Hermite rule for the standard normal distribution. */
function normalRule(count: number): { nodes: Float64Array; weights: Float64Array } {
  const points = Float64Array.from({ length: 81 }, (_, i) => (i - 40) / 4);
  const masses = points.map((x) => Math.exp(-0.5 * x * x - LOG_SQRT_2PI) / 4);
  return gaussRule(points, masses, count);
}

/** The chance of ending at 0 after a late time. */
function endsLater(process: Process, time: Expr, nodes: Trial['nodes']): Expr {
  const { start: w, drift, variance } = process;
  const narrowing = lift(1).div(spreadAt(process, time));
  // The factor exp(−vw − v²t/2) leaves the drift v normal, with another mean and variance.
  const mean = drift.sub(w.mul(variance ?? 0)).mul(narrowing);
  const rule = variance ? normalRule(nodes(DRIFT_NODES)) : { nodes: [0], weights: [1] };
  const drifts = Array.from(rule.nodes, (x) =>
    variance ? sqrt(variance.mul(narrowing)).mul(x).add(mean) : mean,
  );
  const pull = w.mul(w.mul(variance ?? 0).sub(drift.mul(2)));
  const logTilt = pull.sub(drift.square().mul(time)).mul(narrowing).mul(0.5);
  const sine = sinPi(min(w, lift(1).sub(w)));
  const terms = [sine, sine.mul(sinPi(lift(0.5).sub(w))).mul(4)].map((wave, i) => {
    const frequency = ((i + 1) * Math.PI) ** 2;
    const shares = drifts.map((v, k) => lift(rule.weights[k]).div(v.square().add(frequency)));
    return wave.mul(sum(shares)).mul(exp(logTilt.sub(time.mul(frequency / 2))));
  });
  return sum(terms)
    .mul(sqrt(narrowing))
    .mul(2 * Math.PI);
}

/** The log of a chance that is 1 at first, averaged over the start and the non-decision time. */
function logAverage(trial: Trial, chance: (process: Process, time: Expr) => Expr): Expr {
  const { parameters, rt, response, nodes } = trial;
  const process = standardise(parameters, response.greater(0.5));
  const { start, startRange, delayRange } = process;
  const latest = max(rt.sub(parameters.t0).mul(process.pace), 0);
  const range = delayRange ? min(delayRange, latest) : lift(0);
  const terms = gaussLegendre(startRange ? nodes(START_NODES) : 1).flatMap((first) =>
    gaussLegendre(delayRange ? nodes(TIME_NODES) : 1).map((second) => {
      const from = startRange ? startRange.mul(first.place - 0.5).add(start) : start;
      const time = clamp(latest.sub(range.mul(second.place)), TINY ** 2, HUGE);
      return chance({ ...process, start: from }, time).mul(first.weight * second.weight);
    }),
  );
  const begun = delayRange ? range.div(delayRange) : lift(1);
  const total = sum(terms).mul(begun).add(lift(1).sub(begun));
  return select(process.impossible, -Infinity, log(clamp(total, 1e-36, 1)));
}

export const logSurvivor = (trial: Trial): Expr =>
  logAverage(trial, (process, time) => {
    const sides = [process, mirror(process)];
    const early = sides.map((side) => ended(side, min(time, SWITCH)));
    const late = sides.map((side) => endsLater(side, max(time, SWITCH), trial.nodes));
    const left = lift(1).sub(early[0].whole).sub(early[1].whole);
    return select(time.less(SWITCH), left.sub(early[0].rest).sub(early[1].rest), sum(late));
  });

export const logWithheld = (trial: Trial): Expr =>
  logAverage(trial, (process, time) => {
    const other = mirror(process);
    const { whole, rest } = ended(other, min(time, SWITCH));
    const [atSwitch, after] = [lift(SWITCH), max(time, SWITCH)].map((from) =>
      endsLater(other, from, trial.nodes),
    );
    return lift(1).sub(whole).sub(rest).sub(atSwitch.sub(after));
  });
