/**
 * What `auto` adds to the core of θ's proposal: shoulders on either side of each σ, τ and γ, whose
 * posteriors are often skewed; a heavy-tailed t; and the prior. Only their shares are fitted, which
 * takes far fewer draws than fitting their locations and scales would.
 */
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import { effectiveSize, normalise } from '../../numerics/log-sum.js';
import { logMixtureDensity, type Mixture } from '../../proposals/mixture.js';
import { logStudentDensity, student, type Student } from '../../proposals/student.js';
import type { Moments } from './coordinates.js';
import type { Draw, ThetaProposal } from './theta.js';

/** The shares before any draws, which then count as this many effective ones. */
const SHARES = { core: 0.7, wide: 0.08, prior: 0.02, tauShoulder: 0.08, otherShoulders: 0.06 };
const SHARES_WEIGHT = 30;
const LEAST = { wide: 0.04, prior: 0.02, shoulder: 0.015 };
const MOST_PRIOR = 0.5;
const WIDE = { df: 3, inflation: 1.2 };
/** A shoulder lies this many standard deviations out, and lacks this share of their variance. */
const SHOULDER = { offset: 1.5, narrowing: 0.5, df: 12 };
/**
 * Where a σ or τ of 0 is not ruled out, the likelihood levels off on the way there, further out than
 * a few draws can show. If 0 is this many standard deviations away, one more shoulder lies near it.
 * τ's posterior falls off so slowly there that it gets another halfway.
 */
const PLATEAU = { from: 2.5, sd: 7, tau: 14, position: 0.35, share: 0.015 };
/** Such a shoulder's least width, as a share of the distance to 0. */
const PLATEAU_WIDTH = 0.12;

interface Extra {
  share: number;
  /** The share that it keeps, whatever the draws say. */
  least: number;
  component: Student;
}

function shoulders(problem: ChoiceProblem, { mean, covariance }: Moments): Extra[] {
  const size = mean.length;
  const gammaAt = problem.gamma === undefined ? [size - 1] : [];
  const tauAt = typeof problem.tau === 'number' ? [] : [size - 1 - gammaAt.length];
  const others = [...problem.sdScales.map((_, k) => problem.coefficients.length + k), ...gammaAt];
  return [...tauAt, ...others].flatMap((k) => {
    const sd = Math.sqrt(covariance[k * size + k]);
    const slope = covariance.slice(k * size, (k + 1) * size).map((value) => value / sd);
    const scale = covariance.map(
      (value, at) => value - SHOULDER.narrowing * slope[Math.floor(at / size)] * slope[at % size],
    );
    const share = k === tauAt[0] ? SHARES.tauShoulder : SHARES.otherShoulders / (2 * others.length);
    const at = (offset: number): Student =>
      student(
        mean.map((value, i) => value + offset * slope[i]),
        scale,
        SHOULDER.df,
      );
    const sides = [-1, 1].map((side) => ({
      share,
      least: 0,
      component: at(side * SHOULDER.offset),
    }));
    const reach = k === gammaAt[0] ? 0 : mean[k] / sd;
    if (reach < PLATEAU.from || reach > (k === tauAt[0] ? PLATEAU.tau : PLATEAU.sd)) return sides;
    const near = (position: number, start: number): Extra => {
      const { mean: centre } = at((position - 1) * reach);
      const widened = scale.with(
        k * size + k,
        scale[k * size + k] + (PLATEAU_WIDTH * mean[k]) ** 2,
      );
      return {
        share: start,
        least: PLATEAU.share,
        component: student(centre, widened, SHOULDER.df),
      };
    };
    const halfway = k === tauAt[0] ? [near((1 + PLATEAU.position) / 2, SHARES.tauShoulder)] : [];
    return [...sides, near(PLATEAU.position, PLATEAU.share), ...halfway];
  });
}

/** EM for the shares alone. `logDensities` is [draws][components]. */
function fitShares(start: number[], logDensities: number[][], weights: Float64Array): number[] {
  const trust = effectiveSize(weights) / (effectiveSize(weights) + SHARES_WEIGHT);
  const total = start.reduce((sum, share) => sum + share);
  const densities = logDensities.map(normalise);
  let shares = start;
  for (let step = 0; step < 30; step++) {
    const next = start.map((share) => ((1 - trust) * share) / total);
    densities.forEach((row, n) => {
      const scale =
        (trust * weights[n]) / row.reduce((sum, density, k) => sum + density * shares[k], 0);
      for (let k = 0; scale && k < row.length; k++) next[k] += scale * shares[k] * row[k];
    });
    shares = next;
  }
  return shares;
}

export function defend(
  problem: ChoiceProblem,
  core: Mixture,
  around: Moments,
  draws: Draw[] = [],
  weights: Float64Array = new Float64Array(0),
): ThetaProposal {
  const wide = student(
    around.mean,
    around.covariance.map((value) => WIDE.inflation * value),
    WIDE.df,
  );
  const extras = [
    { share: SHARES.wide, least: LEAST.wide, component: wide },
    ...shoulders(problem, around),
  ];
  const [prior, coreShare, ...shares] = fitShares(
    [SHARES.prior, SHARES.core, ...extras.map(({ share }) => share)],
    draws.map(({ x, logPrior }) => [
      logPrior,
      logMixtureDensity(core, x),
      ...extras.map(({ component }) => logStudentDensity(component, x)),
    ]),
    weights,
  );
  extras.forEach(({ least }, k) => (shares[k] = Math.max(shares[k], least)));
  const kept = shares.flatMap((share, k) => (share >= LEAST.shoulder ? k : []));
  const all = [...core.weights.map((weight) => weight * coreShare), ...kept.map((k) => shares[k])];
  return {
    mixture: {
      weights: normalise(all.map(Math.log)),
      components: [...core.components, ...kept.map((k) => extras[k].component)],
    },
    priorShare: Math.min(Math.max(prior, LEAST.prior), MOST_PRIOR),
  };
}
