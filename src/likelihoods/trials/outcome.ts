/** The log probability of what a row holds: a response at its time, an omission or a withheld one. */
import { exp, type Expr, lift, log, max, select } from '../../../kernels/expression/expr.js';
import {
  clamp,
  logAddExp,
  logNormalCdf,
  normalCdf,
} from '../../../kernels/expression/functions.js';
import { integrate } from '../../../kernels/expression/quadrature.js';
import { quantile } from '../../data/order.js';
import { InputError } from '../../errors.js';
import type { Trial } from '../families/family.js';
import type { Generator } from './generator.js';

/**
 * The chance of a response inside a window is a difference, which float32 gives to about 1e-7. It is
 * never taken to be less than this, so that rounding cannot make a likelihood too high.
 */
const LEAST_INSIDE = 1e-4;
const WITHHELD_NODES = 48;

/** Calls a family's own code, whose errors are the user's to mend. */
export function calling<Value>(family: string, name: string, call: () => Value): Value {
  try {
    return call();
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`The ${name} of ${family} failed. ${String(error)}`, { cause: error });
  }
}

export interface Row {
  trial: Trial;
  deadline: Expr;
  /** The non-decision time of the row's response. */
  onset: Expr;
  /** The contaminants' share, on the probit scale. */
  share?: Expr;
}

type Part = 'logDensity' | 'logSurvivor' | 'logWithheld';

const partAt = ({ family }: Generator, part: Part, trial: Trial, rt: Expr): Expr =>
  calling(family.name, part, () => lift(family[part]!({ ...trial, rt })));

/** log((1 − share) · own + share · contaminant), from the logs of both. */
const mix = (share: Expr, logOwn: Expr, logContaminant: Expr): Expr =>
  logAddExp(logOwn.add(logNormalCdf(share.neg())), logContaminant);

/** The chance that a contaminant comes after this time. */
const laterShare = ([low, high]: number[], time: Expr): Expr =>
  clamp(
    lift(high)
      .sub(time)
      .div(high - low),
    0,
    1,
  );

/** A contaminant is any response, at a time that is uniform on the range. */
function logResponse(generator: Generator, { trial, share }: Row): Expr {
  const { range, responses } = generator;
  const logDensity = partAt(generator, 'logDensity', trial, trial.rt);
  if (!share) return logDensity;
  if (!range) return mix(share, logDensity, logNormalCdf(share).sub(Math.log(responses)));
  const [low, high] = range;
  const logUniform = logNormalCdf(share).sub(log((high - low) * responses));
  const inside = trial.rt.greaterEqual(low).and(trial.rt.lessEqual(high));
  return mix(share, logDensity, select(inside, logUniform, -Infinity));
}

/** The chance that nothing has finished by the deadline, or that the withheld response has won. */
function logWithheld(generator: Generator, { trial, deadline, onset }: Row): Expr {
  if (generator.family.logWithheld) return partAt(generator, 'logWithheld', trial, deadline);
  // The decision time is scale · u/(1 − u), which puts most nodes where the observed times are.
  const median = quantile(generator.experiment.rt.filter((time) => time > 0).sort(), 0.5);
  const scale = 2 ** Math.round(Math.log2(median / 2));
  const longest = max(deadline.sub(onset), 0);
  const density = (u: Expr): Expr => {
    const stretch = lift(1).div(lift(1).sub(u));
    const time = u.mul(stretch).mul(scale).add(onset);
    return exp(partAt(generator, 'logDensity', trial, time)).mul(stretch.square());
  };
  const won = integrate(density, 0, longest.div(longest.add(scale)), trial.nodes(WITHHELD_NODES));
  const logWon = select(won.greater(0), log(won.mul(scale)), -Infinity);
  return logAddExp(partAt(generator, 'logSurvivor', trial, deadline), logWon);
}

function logUntimed(generator: Generator, row: Row): Expr {
  const { withheld, range, responses } = generator;
  const { trial, deadline, share } = row;
  const logOwn =
    withheld === undefined
      ? partAt(generator, 'logSurvivor', trial, deadline)
      : logWithheld(generator, row);
  if (!share) return logOwn;
  const late = laterShare(range!, deadline);
  const untimed = withheld === undefined ? late : late.mul(1 - 1 / responses).add(1 / responses);
  return mix(
    share,
    logOwn,
    select(untimed.greater(0), log(untimed).add(logNormalCdf(share)), -Infinity),
  );
}

function logInside(generator: Generator, { trial, deadline, share }: Row): Expr {
  const { window, range } = generator;
  const { min: first, max: last } = window!;
  const ends = [lift(first), generator.deadline ? clamp(deadline, first, last) : lift(last)];
  const survivor = (time: Expr): Expr => exp(partAt(generator, 'logSurvivor', trial, time));
  let inside = (first > 0 ? survivor(ends[0]) : lift(1)).sub(survivor(ends[1]));
  if (share) {
    const uniform = laterShare(range!, ends[0]).sub(laterShare(range!, ends[1]));
    inside = inside.add(uniform.sub(inside).mul(normalCdf(share)));
  }
  return log(max(inside, LEAST_INSIDE));
}

/** A row without a time has an `rt` of 0. */
export function logOutcome(generator: Generator, row: Row): Expr {
  const { family, experiment, window, floor } = generator;
  let value = logResponse(generator, row);
  if (window) value = value.sub(logInside(generator, row));
  if (
    family.kind !== 'choice' &&
    experiment.rt.some((time, i) => !(time > 0) && experiment.scored[i])
  ) {
    value = select(row.trial.rt.greater(0), value, logUntimed(generator, row));
  }
  return floor > 0 ? max(value, Math.log(floor)) : value;
}
