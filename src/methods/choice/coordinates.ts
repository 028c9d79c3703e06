/**
 * Coordinates in which the posterior of θ is close to normal: β; √σ; the atanh of the partial
 * correlations; √τ; and Φ⁻¹(γ). A root suits a σ that may be zero, whose log has a long left tail.
 *
 * The data fix λβ for a typical subject, whose λ is near exp(−τ²/2), so β and σ grow with τ along
 * a curved ridge. The coordinates hold β and σ at that λ, which makes the ridge straight.
 */
import { normalCdf, normalQuantile } from '../../../kernels/expression/scalar.js';
import { logChoicePrior } from '../../likelihoods/choice/prior.js';
import type { ChoiceProblem, ChoiceTheta } from '../../likelihoods/choice/problem.js';
import { logNormalDensity } from '../../numerics/special.js';

/** A mean and a covariance in these coordinates. */
export interface Moments {
  mean: Float64Array;
  covariance: Float64Array;
}

/** −τ²/2, levelling off at −3 so that a prior's far tail does not overflow. */
const typicalLogScale = (tau: number): number => -(tau ** 2) / 2 / Math.hypot(1, tau ** 2 / 6);

/** What a typical λ does to each coefficient's β and σ. */
function typicalEffects(
  { coefficients }: ChoiceProblem,
  tau: number,
  gamma: number,
): { shift: number; factor: number; sdFactor: number }[] {
  const logScale = typicalLogScale(tau);
  const scale = Math.exp(logScale);
  return coefficients.map(({ scaled, distribution }) =>
    scaled && distribution === 'normal'
      ? { shift: 0, factor: scale, sdFactor: gamma + (1 - gamma) * scale }
      : { shift: scaled ? logScale : 0, factor: 1, sdFactor: 1 },
  );
}

const inside = (value: number, low: number): number => Math.min(Math.max(value, low), 1 - 1e-15);

export function toCoordinates(problem: ChoiceProblem, theta: ChoiceTheta): Float64Array {
  const size = problem.sdScales.length;
  const effects = typicalEffects(problem, theta.tau, theta.gamma);
  const x = effects.map(({ shift, factor }, k) => theta.beta[k] * factor + shift);
  const partials: number[] = [];
  for (let i = 0; i < size; i++) {
    const row = theta.lower.subarray(i * size, i * size + i + 1);
    x.push(Math.sqrt(Math.hypot(...row) * effects[i].sdFactor));
    for (let k = 0; problem.df && k < i; k++) {
      partials.push(Math.atanh(inside(row[k] / Math.hypot(...row.subarray(k)) || 0, -1 + 1e-15)));
    }
  }
  x.push(...partials);
  if (typeof problem.tau !== 'number') x.push(Math.sqrt(theta.tau));
  if (problem.gamma === undefined) x.push(normalQuantile(inside(theta.gamma, 1e-300)));
  return Float64Array.from(x);
}

export interface Located {
  theta: ChoiceTheta;
  /** The prior's log density in coordinates. It is −∞ where a root is negative. */
  logPrior: number;
}

export function locate(problem: ChoiceProblem, x: Float64Array): Located {
  const size = problem.sdScales.length;
  const sdAt = problem.coefficients.length;
  let logJacobian = 0;
  const square = (root: number): number => {
    logJacobian += root > 0 ? Math.log(2 * root) : -Infinity;
    return root * root;
  };
  let last = x.length - 1;
  if (problem.gamma === undefined) logJacobian += logNormalDensity(x[last], 0, 1);
  const gamma = problem.gamma ?? normalCdf(x[last--]);
  const tau = typeof problem.tau === 'number' ? problem.tau : square(x[last]);

  const effects = typicalEffects(problem, tau, gamma);
  const beta = Float64Array.from(effects, ({ shift, factor }, k) => {
    logJacobian -= Math.log(factor);
    return (x[k] - shift) / factor;
  });
  const lower = new Float64Array(size * size);
  for (let i = 0, at = sdAt + size; i < size; i++) {
    const sd = square(x[sdAt + i]) / effects[i].sdFactor;
    logJacobian -= Math.log(effects[i].sdFactor);
    let rest = sd;
    for (let k = 0; problem.df && k < i; k++, at++) {
      lower[i * size + k] = rest * Math.tanh(x[at]);
      logJacobian += Math.log(rest / Math.cosh(x[at]) ** 2);
      rest /= Math.cosh(x[at]);
    }
    lower[i * size + i] = rest;
    // ∂L_ii/∂σ_i = σ_i / L_ii with the row's other entries held, and |∂Σ/∂L| = Π 2 L_ii^(size − i).
    if (problem.df) logJacobian += Math.log(2 * sd) + (size - i - 1) * Math.log(rest);
  }
  const theta = { beta, lower, tau, gamma };
  const logPrior = logJacobian + logChoicePrior(problem, theta);
  return { theta, logPrior: Number.isFinite(logPrior) ? logPrior : -Infinity };
}
