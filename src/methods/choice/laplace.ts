/**
 * Normal approximations of a subject's standard normals u that follow θ without touching the data.
 *
 * Given the tastes y of `tastesOf`, a subject's likelihood is free of θ, and y is nearly linear in
 * u. So the log likelihood is expanded once, to a quadratic in y: the subject's site. At any θ,
 * the site times u's prior is a normal that costs one small Cholesky factor.
 */
import {
  coefficientsOf,
  firstColumn,
  LOG_SCALE_LIMIT,
  onHost,
  weightsOf,
} from '../../likelihoods/choice/effects.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
} from '../../likelihoods/choice/problem.js';
import {
  cholesky,
  diagonalMatrix,
  dot,
  solveLower,
  solveTransposed,
} from '../../numerics/linear.js';
import type { Normal } from '../../proposals/eis.js';
import { emptyExpansion, type Expansion, logitFunction } from './logit.js';

export interface Site extends Expansion {
  /** The u at which y(θ, u) is made linear. */
  mode: Float64Array;
  /** The y at which the log likelihood was expanded. */
  tastes: Float64Array;
}

export interface Laplace {
  site(subject: number, theta: ChoiceTheta, mode: Float64Array): Site;
  /** The next call overwrites the result. */
  follow(site: Site, theta: ChoiceTheta): Normal;
  /** The mode of u given θ, by Gauss–Newton steps from `start`. */
  climb(subject: number, theta: ChoiceTheta, start: Float64Array): Float64Array;
}

const STEP = 1e-5;

export function laplace(problem: ChoiceProblem): Laplace {
  const count = problem.coefficients.length;
  const random = problem.sdScales.length;
  const latent = latentCount(problem);
  const size = count + 1;
  const stretched = problem.coefficients.map((c) => c.scaled && c.distribution === 'normal');
  const logit = logitFunction(problem);
  const toWeights = onHost(size, (tastes) => weightsOf(problem, coefficientsOf(problem, tastes)));

  const tastes = new Float64Array(size);
  /** [latent, size]: ∂y/∂u */
  const slopes = new Float64Array(latent * size);
  const [residual, column] = [tastes.slice(), tastes.slice()];
  const [weights, moved] = [new Float64Array(count), new Float64Array(count)];
  const identity = diagonalMatrix(Array(latent).fill(1));
  const precision = identity.slice();
  const normal = { mean: new Float64Array(latent), precisionLower: identity.slice() };

  /** Sets `tastes` and `slopes`. */
  function linearise({ beta, lower, tau, gamma }: ChoiceTheta, u: Float64Array): void {
    const free = latent > random ? tau * (u[random] - tau / 2) : 0;
    const logScale = Math.min(Math.max(free, -LOG_SCALE_LIMIT), LOG_SCALE_LIMIT);
    const share = gamma && gamma * Math.exp(-logScale);
    for (let k = 0; k < count; k++) {
      const stretch = stretched[k] ? 1 - gamma + share : 1;
      let eta = 0;
      for (let i = firstColumn(problem, k); k < random && i <= k; i++) {
        eta += lower[k * random + i] * u[i];
        slopes[i * size + k] = stretch * lower[k * random + i];
      }
      tastes[k] = beta[k] + stretch * eta;
      if (stretched[k]) slopes[random * size + k] = -share * tau * eta;
    }
    tastes[count] = logScale;
    if (latent > random) slopes[random * size + count] = tau;
  }

  /** The Gauss–Newton expansion, whose curvature is never negative. */
  function site(subject: number, theta: ChoiceTheta, mode: Float64Array): Site {
    linearise(theta, mode);
    const inWeights = emptyExpansion(count);
    logit(subject, toWeights(tastes, weights), inWeights);
    const jacobian = new Float64Array(size * count);
    for (let i = 0; i < size; i++) {
      const held = tastes[i];
      tastes[i] += STEP;
      toWeights(tastes, moved);
      tastes[i] = held;
      for (let k = 0; k < count; k++) jacobian[i * count + k] = (moved[k] - weights[k]) / STEP;
    }
    const { gradient, curvature } = emptyExpansion(size);
    for (let i = 0; i < size; i++) {
      for (let a = 0; a < count; a++) {
        const slope = jacobian[i * count + a];
        if (slope === 0) continue;
        gradient[i] += slope * inWeights.gradient[a];
        for (let k = 0; k < size; k++) {
          let sum = 0;
          for (let b = 0; b < count; b++) {
            sum += inWeights.curvature[a * count + b] * jacobian[k * count + b];
          }
          curvature[i * size + k] += slope * sum;
        }
      }
    }
    return { mode, tastes: tastes.slice(), gradient, curvature };
  }

  function follow({ mode, tastes: centre, gradient, curvature }: Site, theta: ChoiceTheta): Normal {
    const { mean, precisionLower } = normal;
    linearise(theta, mode);
    for (let k = 0; k < size; k++) {
      let sum = gradient[k];
      for (let a = 0; a < size; a++) sum -= curvature[k * size + a] * (tastes[a] - centre[a]);
      residual[k] = sum;
    }
    // With A = ∂y/∂u and the site's curvature H, the precision is I + AᵀHA.
    for (let i = 0; i < latent; i++) {
      let pull = -mode[i];
      for (let k = 0; k < size; k++) column[k] = 0;
      for (let a = 0; a < size; a++) {
        const slope = slopes[i * size + a];
        if (slope === 0) continue;
        pull += slope * residual[a];
        for (let k = 0; k < size; k++) column[k] += slope * curvature[a * size + k];
      }
      mean[i] = pull;
      for (let j = 0; j <= i; j++) {
        let sum = j === i ? 1 : 0;
        if (j < random && !problem.df) sum += slopes[j * size + j] * column[j];
        else for (let k = 0; k < size; k++) sum += slopes[j * size + k] * column[k];
        precision[i * latent + j] = sum;
      }
    }
    let length = NaN;
    if (cholesky(precision, latent, precisionLower)) {
      solveTransposed(precisionLower, solveLower(precisionLower, mean));
      for (let i = 0; i < latent; i++) mean[i] += mode[i];
      length = dot(mean, mean);
    }
    // Far out in θ's prior the algebra can fail. The prior of u is a valid proposal anywhere.
    if (!(length < 1e6)) {
      mean.fill(0);
      precisionLower.set(identity);
    }
    return normal;
  }

  function height(subject: number, theta: ChoiceTheta, u: Float64Array): number {
    linearise(theta, u);
    return logit(subject, toWeights(tastes, weights)) - dot(u, u) / 2;
  }

  function climb(subject: number, theta: ChoiceTheta, start: Float64Array): Float64Array {
    let mode: Float64Array = new Float64Array(latent);
    if (height(subject, theta, start) > height(subject, theta, mode)) mode = start;
    let top = height(subject, theta, mode);
    for (let step = 0, gain = Infinity; step < 50 && gain > 1e-3; step++) {
      const next = follow(site(subject, theta, mode), theta).mean.slice();
      for (let halvings = 0; halvings < 20; halvings++) {
        gain = height(subject, theta, next) - top;
        if (gain >= 0) break;
        for (let i = 0; i < latent; i++) next[i] = (next[i] + mode[i]) / 2;
      }
      if (gain > 0) [mode, top] = [next, top + gain];
    }
    return mode;
  }

  return { site, follow, climb };
}
