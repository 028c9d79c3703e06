/** The settings of `--method paper`. They are the paper's own, unless a reason is given. */

/** Appendix C.2, for response times and other normal hierarchies. */
export const FROM_DRAWS = {
  samplerDraws: 10_000,
  priorShare: 0.05,
  firstParticles: 250,
  mostParticles: 16_000,
  /** N is fixed on a pilot that is thrown away, since keeping the particles that decided it would bias the estimate. */
  pilotDraws: 32,
  /** The share of the pilot that must meet the limit. The rest are mostly the defensive draws. */
  pilotQuantile: 0.75,
  /** A normal mixture alone has lighter tails than the posterior, and weights of infinite variance. */
  defensive: { share: 0.1, df: 4 },
  /** Draws of all subjects' effects are large, and this many are ten for each of 200 regressors. */
  jointDraws: 2000,
  leastChain: 10,
  /** With fewer for each coordinate of θ, a proposal can be too narrow while its weights look even. */
  drawsPerCoordinate: 10,
};

/** Appendix C.1, for choice models. */
export const FROM_MITISEM = {
  eis: { particles: 20, priorShare: 0.5 },
  prior: { particles: 2500, priorShare: 1 },
  /** Of the first t. */
  df: 5,
  /** For each coordinate of θ in each round. Small data get up to `cheapDraws`, for so many trial densities. */
  roundDraws: 40,
  cheapDraws: 1500,
  cheapEvaluations: 2e7,
  mostRounds: 10,
  /** Keeps σ² away from 0, where a lucky round would ask for no end of particles. */
  leastWeightVariance: 0.1,
};
