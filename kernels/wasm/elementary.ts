/** exp and log on float32 lanes, each within about 3e-7. Subnormal numbers count as zero. */
import { interpolate } from '../expression/polynomial.js';
import type { Block, Value } from './block.js';

function horner(block: Block, x: Value, coefficients: number[]): Value {
  return coefficients
    .map((c) => block.number(c))
    .reduceRight((total, c) => block.multiplyAdd(total, x, c));
}

/** A polynomial near `f` on [−reach, reach]. */
const fit = (f: (x: number) => number, reach: number, degree: number): number[] =>
  interpolate((y) => f(y * reach), degree).map((c, power) => c / reach ** power);

const EXP = [1, ...fit((r) => (r ? Math.expm1(r) / r : 1), Math.LN2 / 2, 4)];
/** Adding this rounds to a whole n, and leaves the exponent field of 2ⁿ in the lowest bits. */
const ROUNDER = 1.5 * 2 ** 23 + 127;

/** eˣ = 2ⁿ eʳ, for −88 ≤ x ≤ 89. The ends give 0 and ∞. */
export function expWithinRange(block: Block, x: Value): Value {
  const rounded = block.multiplyAdd(x, Math.LOG2E, ROUNDER);
  const rest = block.multiplySubtract(block.op('sub', rounded, ROUNDER), Math.LN2, x);
  return block.op('mul', horner(block, rest, EXP), block.shift('shiftLeft', rounded, 23));
}

export function exp(block: Block, x: Value): Value {
  return expWithinRange(block, block.op('pmin', block.op('pmax', x, -88), 89));
}

/** 2 atanh(s)/s is even, so this is a polynomial in s². */
const ATANH = fit((s) => (s ? (2 * Math.atanh(s)) / s : 2), 3 - 2 * Math.SQRT2, 7).filter(
  (_, power) => power % 2 === 0,
);
const SQRT_HALF_BITS = 0x3f3504f3;
const LEAST_NORMAL = 2 ** -126;

/** x = 2ⁿ m with m within √2 of 1, and log m = 2 atanh((m − 1)/(m + 1)). */
export function log(block: Block, x: Value): Value {
  const n = block.shift('shiftRight', block.op('subInteger', x, block.bits(SQRT_HALF_BITS)), 23);
  const m = block.op('subInteger', x, block.shift('shiftLeft', n, 23));
  const s = block.op('div', block.op('sub', m, 1), block.op('add', m, 1));
  // n log 2, or else the answer for zero, ∞, NaN or a negative x (a true mask is a NaN).
  const finite = block.op('mul', block.op('toFloat', n), Math.LN2);
  const large = block.select(block.op('less', x, Infinity), finite, x);
  const small = block.op('or', block.op('less', x, 0), -Infinity);
  const whole = block.select(block.op('less', x, LEAST_NORMAL), small, large);
  return block.multiplyAdd(horner(block, block.op('mul', s, s), ATANH), s, whole);
}
