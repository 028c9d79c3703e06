import { drawPriorScale, precisionOf } from '../../populations/normal/gibbs.js';
import { subjectMean, type Theta } from '../../populations/normal/prior.js';
import { multiply, ridgedCholesky, solveLower, solveTransposed } from '../../numerics/linear.js';
import type { Chains, Mover } from './chains.js';

interface Candidate {
  theta: Theta;
  effects: Float64Array;
  /** How much the sites say that the log likelihood gains. */
  expectedGain: number;
}

/**
 * Under the Huang–Wand prior, α_j = X_j μ + s ∘ η_j with s = a^(−1/2) half-normal. Given η, the sites
 * make (μ, s) a normal linear regression. This is an autoregressive step within its posterior, with s
 * as a multiple of its present value.
 */
function propose(mover: Mover, theta: Theta, effects: Float64Array, step: number): Candidate {
  const { structure, proposals, random } = mover;
  const { prior, subjects, effects: size } = structure;
  const count = theta.mu.length;
  const terms = count + size;
  const information = new Float64Array(terms * terms);
  const gradient = new Float64Array(terms);
  const effectOf = new Int32Array(terms);
  prior.coefficients.forEach(({ effect, mean, sd }, q) => {
    effectOf[q] = effect;
    information[q * terms + q] = 1 / (sd * sd);
    gradient[q] = (mean - theta.mu[q]) / (sd * sd);
  });
  drawPriorScale(prior, precisionOf(theta.covariance, size), random).forEach((scale, d) => {
    const precision = scale / (prior.df * prior.scales[d] * prior.scales[d]);
    effectOf[count + d] = d;
    information[(count + d) * (terms + 1)] = precision;
    gradient[count + d] = -precision;
  });

  const regressors = new Float64Array(subjects * terms);
  const slopes = new Float64Array(subjects * size);
  const scratch = new Float64Array(size);
  for (let j = 0; j < subjects; j++) {
    const { precision, shift } = proposals[j].site;
    const row = j * terms;
    subjectMean(prior, theta.mu, j, scratch);
    for (let q = 0; q < count; q++) regressors[row + q] = prior.covariates[j * count + q];
    for (let d = 0; d < size; d++) {
      regressors[row + count + d] = effects[j * size + d] - scratch[d];
      let slope = shift[d];
      for (let k = 0; k < size; k++) slope -= precision[d * size + k] * effects[j * size + k];
      slopes[j * size + d] = slope;
    }
    for (let a = 0; a < terms; a++) {
      const x = regressors[row + a];
      const at = effectOf[a] * size;
      gradient[a] += x * slopes[j * size + effectOf[a]];
      for (let b = 0; b <= a; b++)
        information[a * terms + b] += x * regressors[row + b] * precision[at + effectOf[b]];
    }
  }
  const factor = ridgedCholesky(information, terms);
  const change = solveLower(factor, gradient);
  const pull = 1 - Math.sqrt(1 - step * step);
  for (let a = 0; a < terms; a++) change[a] = pull * change[a] + step * random.normal();
  solveTransposed(factor, change);

  const moved = effects.slice();
  const bent = new Float64Array(size);
  let expectedGain = 0;
  for (let j = 0; j < subjects; j++) {
    for (let d = 0; d < size; d++) scratch[d] = 0;
    for (let a = 0; a < terms; a++) scratch[effectOf[a]] += regressors[j * terms + a] * change[a];
    multiply(proposals[j].site.precision, scratch, bent);
    for (let d = 0; d < size; d++) {
      moved[j * size + d] += scratch[d];
      expectedGain += scratch[d] * (slopes[j * size + d] - bent[d] / 2);
    }
  }
  const mu = theta.mu.slice();
  const covariance = theta.covariance.slice();
  for (let q = 0; q < count; q++) mu[q] += change[q];
  for (let d = 0; d < size; d++) {
    for (let k = 0; k < size; k++)
      covariance[d * size + k] *= (1 + change[count + d]) * (1 + change[count + k]);
  }
  return { theta: { mu, covariance }, effects: moved, expectedGain };
}

/**
 * Shifts and rescales all subjects' effects together with μ and Σ. Gibbs sweeps alone creep where a
 * variance is small beside what the data can tell, and this move is fastest just there.
 */
export async function interweave(mover: Mover, chains: Chains): Promise<void> {
  const { subjects, effects: size } = mover.structure;
  const count = chains.thetas.length;
  const candidates = chains.thetas.map((theta, c) =>
    propose(mover, theta, chains.effects[c], chains.jointStep),
  );
  const points = new Float64Array(subjects * count * size);
  for (let c = 0; c < count; c++) {
    const { effects } = candidates[c];
    for (let j = 0; j < subjects; j++) {
      for (let d = 0; d < size; d++) points[(j * count + c) * size + d] = effects[j * size + d];
    }
  }
  const values = await mover.evaluate(Int32Array.from(mover.proposals.keys()), points);
  let accepted = 0;
  candidates.forEach(({ theta, effects, expectedGain }, c) => {
    let logAccept = -expectedGain;
    for (let at = c; at < values.length; at += count)
      logAccept += values[at] - chains.logLikelihoods[at];
    if (!(Math.log(mover.random.uniform()) < logAccept)) return;
    accepted++;
    chains.thetas[c] = theta;
    chains.effects[c] = effects;
    for (let at = c; at < values.length; at += count) chains.logLikelihoods[at] = values[at];
  });
  chains.jointStep = Math.max(
    0.02,
    Math.min(1, chains.jointStep * Math.exp(0.3 * (accepted / count - 0.4))),
  );
}
