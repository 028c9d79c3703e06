/**
 * The density of the full diffusion model: that of Navarro and Fuss (2009) with a normal drift,
 * averaged over the starting point and the non-decision time by Gauss–Legendre rules. Just after
 * t0 nearly all of it comes from the nearest start and the longest decision, so each range is cut
 * to where the integrand matters.
 */
import {
  abs,
  exp,
  lift,
  log,
  log1p,
  max,
  min,
  select,
  sqrt,
  sum,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';
import { gaussLegendre } from '../../../../kernels/expression/quadrature.js';
import type { Trial } from '../family.js';
import { HUGE, type Process, sinPi, spreadAt, standardise, SWITCH, TINY } from './process.js';

const START_NODES = 6;
const TIME_NODES = 10;

interface Node {
  at: Expr;
  weight: Expr;
}

/** A range ends where the log of the integrand has fallen by so much. More nodes can span more. */
const depthFor = (count: number): number => 4 + count;

function startNodes(process: Process, latest: Expr, count: number): Node[] {
  const { start, startRange, drift } = process;
  if (!startRange) return [{ at: start, weight: lift(1) }];
  const nearest = max(start.sub(startRange.mul(0.5)), 0);
  // As a function of the start, the integrand falls as a normal density with this mean does.
  const mean = drift.mul(latest).neg();
  const variance = latest.mul(spreadAt(process, latest));
  const gap = max(nearest.sub(mean), 0);
  const allowed = variance.mul(2 * depthFor(count));
  const beyond = allowed.div(sqrt(gap.square().add(allowed)).add(gap));
  const range = min(startRange, beyond.add(max(mean.sub(nearest), 0)));
  const share = range.div(startRange);
  return gaussLegendre(count).map(({ place, weight }) => ({
    at: range.mul(place).add(nearest),
    weight: share.mul(weight),
  }));
}

/** The nodes are spread over the log of the decision time. */
function timeNodes(process: Process, longest: Expr, nearest: Expr, count: number): Node[] {
  const { delayRange, drift, variance } = process;
  if (!delayRange) return [{ at: min(longest, HUGE), weight: lift(1) }];
  // In the end the integrand falls as exp(−π²t/2) or faster.
  const shortest = clamp(longest.sub(delayRange), 0, HUGE);
  const range = min(min(delayRange, longest), depthFor(count) / (Math.PI ** 2 / 2));
  const latest = shortest.add(range);
  // The integrand rises as exp(−w²/2t) for a start w, and sooner under a strong drift.
  const pull = abs(drift).add(variance ? sqrt(variance) : 0);
  const steepness = pull.mul(nearest).add(depthFor(count)).mul(2);
  const ratio = steepness.mul(latest).div(max(nearest, TINY).square());
  const cut = latest.div(ratio.add(1));
  const earliest = max(shortest, cut);
  const span = log1p(min(range.div(earliest), ratio));
  const share = span.div(delayRange);
  return gaussLegendre(count).map(({ place, weight }) => {
    const at = latest.mul(exp(span.mul(-place)));
    return { at, weight: at.mul(share).mul(weight) };
  });
}

/** For each start, the weighted density at one time as factor · exp(exponent). */
function densitiesAt(
  process: Process,
  { at: time, weight }: Node,
  starts: Node[],
): { factor: Expr; exponent: Expr }[] {
  const rate = lift(1).div(time);
  const narrowing = lift(1).div(spreadAt(process, time));
  const isEarly = time.less(SWITCH);
  const travelled = process.drift.mul(time);
  const curvature = rate.mul(narrowing).mul(-0.5);
  const decay = time.mul(-(Math.PI ** 2) / 2);
  const [lateSlope, lateLevel] = [select(isEarly, 0, rate.mul(0.5)), select(isEarly, 0, decay)];
  const scale = sqrt(narrowing.mul(select(isEarly, rate.div(2 * Math.PI), Math.PI ** 2)))
    .mul(select(isEarly, rate, 1))
    .mul(weight);
  const roundTrip = exp(rate.mul(-4));
  const once = exp(decay);
  const [third, eighth] = [once.square().mul(once), once.square().square().square()];

  return starts.map(({ at: w, weight: share }) => {
    const far = exp(w.sub(1).mul(2).mul(rate));
    const early = sum([
      w,
      far.mul(w.sub(4).mul(roundTrip).mul(far).add(w.sub(2))),
      w.add(2).mul(roundTrip.div(far.add(1e-15))),
    ]);
    const cosine = sinPi(lift(0.5).sub(w));
    const sine = sinPi(min(w, lift(1).sub(w)));
    const late = sum([
      sine,
      sine.mul(cosine).mul(4).mul(third),
      sine.mul(cosine.square().mul(12).sub(3)).mul(eighth),
    ]);
    const lateShift = w.square().mul(lateSlope).add(lateLevel);
    return {
      factor: select(isEarly, early, late).mul(share).mul(scale),
      exponent: w.add(travelled).square().mul(curvature).add(lateShift),
    };
  });
}

export function fullLogDensity({ parameters, rt, response, nodes }: Trial): Expr {
  const process = standardise(parameters, response.greater(0.5));
  const longest = max(rt.sub(parameters.t0).mul(process.pace), TINY);
  const starts = startNodes(process, min(longest, HUGE), nodes(START_NODES));
  const times = timeNodes(process, longest, starts[0].at, nodes(TIME_NODES));
  const terms = times.flatMap((time) => densitiesAt(process, time, starts));
  const largest = terms.map(({ exponent }) => exponent).reduce((a, b) => max(a, b));
  const total = sum(terms.map(({ factor, exponent }) => factor.mul(exp(exponent.sub(largest)))));
  const logDensity = log(max(total, 1e-30)).add(largest).add(log(process.pace));
  return select(rt.lessEqual(parameters.t0).or(process.impossible), -Infinity, logDensity);
}
