/** The diffusion in units of its boundaries' distance a, in which its series are written. */
import {
  lift,
  min,
  select,
  type Condition,
  type Expr,
} from '../../../../kernels/expression/expr.js';
import { clamp } from '../../../../kernels/expression/functions.js';
import { isZero } from '../family.js';

/** These keep every step within float32, whatever a proposal's tail throws up. */
export const TINY = 1e-6;
export const HUGE = 1e5;

/** On either side of this time, the terms kept of one series of the density are good to 1e-8. */
export const SWITCH = 0.3;

/** sin(πx) for |x| ≤ ½, by its Taylor series. */
export function sinPi(x: Expr): Expr {
  const angle = x.mul(Math.PI);
  let total = lift(1);
  for (let k = 16; k > 0; k -= 2) total = lift(1).sub(total.mul(angle.square().div(k * (k + 1))));
  return total.mul(angle);
}

/** A diffusion on [0, 1], mirrored so that the response's boundary is at 0. */
export interface Process {
  /** The middle of the starting points. */
  start: Expr;
  drift: Expr;
  /** 1/a², which turns seconds into the process's time. */
  pace: Expr;
  /** The drift's variance. This and the two ranges are missing where the model fixes them at 0. */
  variance?: Expr;
  startRange?: Expr;
  /** Of the non-decision time. */
  delayRange?: Expr;
  impossible: Condition;
}

export function standardise(parameters: Record<string, Expr>, upper: Condition): Process {
  const { v, a, z, sv, sz, st0 } = parameters;
  const width = clamp(a, 1e-3, 1e3);
  const pace = lift(1).div(width.square());
  const room = min(z, lift(1).sub(z));
  const faults = [sv, sz, st0].flatMap((value) => (isZero(value) ? [] : value.less(0)));
  if (!isZero(sz)) faults.push(sz.greater(1));
  return {
    start: clamp(select(upper, lift(1).sub(z), z), TINY, 1 - TINY),
    drift: clamp(select(upper, v.neg(), v).mul(width), -HUGE, HUGE),
    pace,
    variance: isZero(sv) ? undefined : min(sv.mul(width), HUGE).square(),
    startRange: isZero(sz) ? undefined : clamp(sz.mul(room).mul(2), TINY ** 2, 1),
    delayRange: isZero(st0) ? undefined : clamp(st0.mul(pace), TINY ** 2, HUGE ** 3),
    impossible: faults.reduce((any, fault) => any.or(fault), min(a, room).lessEqual(0)),
  };
}

/** 1 + η²t, by which a drift's variance η² widens the variance t of the evidence. */
export const spreadAt = ({ variance }: Process, time: Expr): Expr =>
  variance ? variance.mul(time).add(1) : lift(1);
