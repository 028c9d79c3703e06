/** The proposals of the paper's appendix C.2, fitted to posterior draws. */
import type { GroupPrior, Theta } from '../../populations/normal/prior.js';
import { concatenate, fromCholesky, moments } from '../../numerics/linear.js';
import type { Random } from '../../numerics/random.js';
import { fitMixtureByBic } from '../../proposals/bic.js';
import { blend } from '../../proposals/blend.js';
import type { Mixture } from '../../proposals/mixture.js';
import { student, type Student } from '../../proposals/student.js';
import { conditionalNormals, type Conditionals, shrink } from '../../samplers/conditional.js';
import { fitFrame, type Frame, thetaCoordinates } from '../../samplers/coordinates.js';

export interface Proposal {
  frame: Frame;
  /** g(θ), in the frame's coordinates. Its last component is the defensive one. */
  mixture: Mixture;
  /** The conditional normals, or each subject's t at its modes. */
  effects: Conditionals | Mixture[];
}

/** The share of p(α | θ) in each subject's proposal, which bounds the particles' weights. */
const PRIOR_SHARE = 0.05;

/**
 * Our addition: this share of g(θ) is a wide t. A normal mixture alone has lighter tails than the
 * posterior, above all when it was fitted to a short chain, and the weights' variance is infinite.
 */
const DEFENSIVE_SHARE = 0.1;
const DEFENSIVE_DF = 4;

export function fitProposal(
  prior: GroupPrior,
  thetas: Theta[],
  effects: Proposal['effects'],
  random: Random,
): Proposal {
  const frame = fitFrame(prior, thetas);
  const { size, toPoint } = thetaCoordinates(prior, frame);
  const points = concatenate(thetas.map(toPoint));
  const fitted = fitMixtureByBic(points, size, { shrinkage: size }, random);
  const components = fitted.components.map(({ mean, lower }, k) => {
    const members = fitted.weights[k] * thetas.length;
    return student(mean, shrink(fromCholesky(lower, size), size, members / 4), Infinity);
  });
  const { mean, covariance } = moments(points, size);
  const wide = student(mean, shrink(covariance, size, thetas.length / 4), DEFENSIVE_DF);
  const mixture = blend([1 - DEFENSIVE_SHARE, { ...fitted, components }], [DEFENSIVE_SHARE, wide]);
  return { frame, mixture, effects };
}

/** m_j(α | θ, y_j) for every subject, where `groups` are p(α | θ). */
export function effectProposals(
  prior: GroupPrior,
  { effects }: Proposal,
  theta: Theta,
  groups: Student[],
): Mixture[] {
  const fitted = Array.isArray(effects)
    ? effects
    : conditionalNormals(effects, thetaCoordinates(prior, effects.frame).toPoint(theta));
  return groups.map((group, j) => blend([1 - PRIOR_SHARE, fitted[j]], [PRIOR_SHARE, group]));
}
