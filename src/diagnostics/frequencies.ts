/**
 * Random-effects model selection (Stephan et al., 2009; Rigoux et al., 2014). Each subject follows one
 * of the models, whose shares of the population have a uniform Dirichlet prior.
 */

import { largest, logMeanExp, logSumExp, normalise } from '../numerics/log-sum.js';
import { digamma, logGamma } from '../numerics/special.js';

export interface Frequency {
  /** The posterior mean of the model's share of the population. */
  expected: number;
  /** The probability that its share is the largest. */
  exceedance: number;
  /** The same, allowing that all shares may be equal. */
  protectedExceedance: number;
}

const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);

/** E log r under a Dirichlet. */
function expectedLogShares(counts: number[]): number[] {
  const whole = digamma(total(counts));
  return counts.map((count) => digamma(count) - whole);
}

/** The variational posterior: a Dirichlet, and its lower bound on the log evidence. */
function fitDirichlet(logEvidences: number[][]): { counts: number[]; bound: number } {
  const joint = (logShares: number[]): number[][] =>
    logEvidences.map((own) => own.map((logEvidence, k) => logEvidence + logShares[k]));
  let counts = logEvidences[0].map(() => 1);
  // Every step raises the bound, so the steps shrink to nothing.
  for (let change = Infinity; change > 1e-8;) {
    const memberships = joint(expectedLogShares(counts)).map(normalise);
    const next = counts.map((_, k) => 1 + total(memberships.map((own) => own[k])));
    change = largest(next.map((count, k) => Math.abs(count - counts[k]) / count));
    counts = next;
  }
  const logShares = expectedLogShares(counts);
  const divergence =
    logGamma(total(counts)) -
    logGamma(counts.length) +
    total(counts.map((count, k) => (count - 1) * logShares[k] - logGamma(count)));
  return { counts, bound: total(joint(logShares).map(logSumExp)) - divergence };
}

/** The root of a gamma variable has an SD of about ½ whatever its shape, so one step suits all. */
const STEP = 0.002;

/** A Dirichlet's shares are in the order of independent gammas, which makes each a single integral. */
function exceedances(counts: number[]): number[] {
  const logConstants = counts.map((count) => Math.log(2 * STEP) - logGamma(count));
  const below = counts.map(() => 0);
  const chances = counts.map(() => 0);
  const last = Math.sqrt(largest(counts)) + 6;
  for (let root = STEP / 2; root < last; root += STEP) {
    const masses = counts.map((count, k) =>
      Math.exp((2 * count - 1) * Math.log(root) - root ** 2 + logConstants[k]),
    );
    const middles = masses.map((mass, k) => below[k] + mass / 2);
    const all = middles.reduce((product, chance) => product * chance);
    masses.forEach((mass, k) => {
      if (all > 0) chances[k] += all * (mass / middles[k]);
      below[k] += mass;
    });
  }
  const whole = total(chances);
  return chances.map((chance) => chance / whole);
}

/** @param logEvidences [subjects][models] */
export function modelFrequencies(logEvidences: number[][]): Frequency[] {
  const { counts, bound } = fitDirichlet(logEvidences);
  // The Bayesian omnibus risk is the posterior probability that all shares are equal.
  const risk = 1 / (1 + Math.exp(bound - total(logEvidences.map(logMeanExp))));
  const whole = total(counts);
  return exceedances(counts).map((exceedance, k) => ({
    expected: counts[k] / whole,
    exceedance,
    protectedExceedance: (1 - risk) * exceedance + risk / counts.length,
  }));
}
