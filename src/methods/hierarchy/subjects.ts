import type { GroupPrior } from '../../populations/normal/prior.js';
import { fromCholesky, moments, multiply } from '../../numerics/linear.js';
import { normalise } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { spread, spreadRows, takeRows } from '../../numerics/select.js';
import { fitMixture, type Mixture } from '../../proposals/mixture.js';
import { fitSite, type Site, siteBetween } from '../../proposals/site.js';
import { logStudentDensity, student, type Student, withDf } from '../../proposals/student.js';
import { type Warp, type WarpedMixture, warpNormal, warpPoint } from '../../proposals/warp.js';
import type { Mode } from './climb.js';
import type { ChainDraws } from './sampling.js';
import { NATURAL_POWER } from './starts.js';

/** The mixture is of the subject's marginal posterior: normals, and last a t that covers them all. */
export interface SubjectProposal extends WarpedMixture {
  /** Of the likelihood around the main mode. With N(μ, Σ) it gives a proposal that follows θ. */
  site: Site;
  /** The same in the warped coordinates, where it fits better. */
  warpedSite: Site;
}

export const TAIL_DF = 4;
const TAIL_SHARE = 0.1;
/** What each mode gets at least, since its true share is known only roughly. */
const MODE_SHARE = 0.04;
const POWERS = [0, NATURAL_POWER / 2, NATURAL_POWER];

const warpOf = (prior: GroupPrior, centre: Float64Array, power: number): Warp => ({
  centre,
  powers: Float64Array.from(prior.effects, ({ link }) => (link === 'log' ? power : 0)),
});

const widened = ({ mean, lower }: Student, factor: number, df: number): Student =>
  student(
    mean,
    fromCholesky(lower, mean.length).map((value) => factor * value),
    df,
  );

function withTail(parts: { normal: Student; share: number }[], whole: Student): Mixture {
  const shares = parts.map(({ share }) => Math.max(share, MODE_SHARE));
  const total = shares.reduce((sum, share) => sum + share) / (1 - TAIL_SHARE);
  return {
    weights: Float64Array.of(...shares.map((share) => share / total), TAIL_SHARE),
    components: [...parts.map(({ normal }) => normal), widened(whole, 1.5, TAIL_DF)],
  };
}

/** To first order, warped coordinates are α less their centre. */
function centred({ precision, shift }: Site, { centre }: Warp): Site {
  return { precision, shift: multiply(precision, centre).map((value, d) => shift[d] - value) };
}

/** Before there are any draws: from the modes that were found under the normal prior `within`. */
export function proposalFromModes(
  powers: Float64Array,
  modes: Mode[],
  within: Student,
): SubjectProposal {
  const warp = { centre: modes[0].normal.mean, powers };
  const shares = normalise(modes.map(({ logMass }) => logMass));
  const parts = modes.map(({ normal }, k) => ({
    normal: warpNormal(warp, normal),
    share: shares[k],
  }));
  const site = siteBetween(within, modes[0].normal);
  return { site, warpedSite: centred(site, warp), warp, mixture: withTail(parts, parts[0].normal) };
}

/** The draws in the coordinates in which one normal fits them best. */
function straighten(
  prior: GroupPrior,
  effects: Float64Array,
): { warp: Warp; points: Float64Array; whole: Student } {
  const size = prior.effects.length;
  const few = spreadRows(effects, size, 32 * size);
  const centre = moments(few, size).mean;
  // About their own mean, the draws' log Jacobians sum to 0 for every power.
  const fit = (
    power: number,
    draws: Float64Array,
  ): { warp: Warp; points: Float64Array; whole: Student } => {
    const warp = warpOf(prior, centre, power);
    const points = new Float64Array(draws.length);
    for (let at = 0; at < draws.length; at += size) warpPoint(warp, draws, at, points, at);
    const { mean, covariance } = moments(points, size);
    return { warp, points, whole: student(mean, covariance, Infinity) };
  };
  const near = effects.every(
    (value, i) => prior.effects[i % size].link !== 'log' || value - centre[i % size] < 10,
  );
  const peaks = near ? POWERS.map((power) => fit(power, few).whole.logPeak) : [0];
  return fit(POWERS[peaks.indexOf(Math.max(...peaks))], effects);
}

/** For each mode, the draws that are nearest to it. */
function membersOf(modes: Mode[], effects: Float64Array): number[][] {
  const size = modes[0].normal.mean.length;
  const rows = [...Array(effects.length / size).keys()];
  if (modes.length === 1) return [rows];
  const wide = modes.map(({ normal }) => withDf(normal, TAIL_DF));
  const members: number[][] = modes.map(() => []);
  for (const n of rows) {
    const fits = wide.map((mode) => logStudentDensity(mode, effects, n * size));
    members[fits.indexOf(Math.max(...fits))].push(n);
  }
  return members;
}

/** How much to fit: the most normals for the main mode, and whether the sites too. */
export interface Detail {
  components: number;
  sites: boolean;
}

export interface SubjectFit {
  draws: ChainDraws['subjects'][number];
  modes: Mode[];
  previous: SubjectProposal;
}

/** Each mode gets normals fitted to its draws, or keeps its own if it has too few. */
export function fitSubject(
  prior: GroupPrior,
  { draws: { effects, logLikelihoods }, modes, previous }: SubjectFit,
  { components: most, sites }: Detail,
  random: Random,
): SubjectProposal {
  const count = logLikelihoods.length;
  const size = prior.effects.length;
  const terms = ((size + 1) * (size + 2)) / 2;
  const members = membersOf(modes, effects);
  const main = members.reduce((largest, rows) => (rows.length > largest.length ? rows : largest));
  const take = (all: Float64Array, rows: number[]): Float64Array =>
    rows.length === count ? all : takeRows(all, size, rows);
  const { warp, points, whole } = straighten(prior, effects);

  const masses = normalise(modes.map(({ logMass }) => logMass));
  const parts = members.flatMap((rows, k) => {
    // Chains are slow to enter a thin mode, so its mass from the search counts too.
    const share = Math.max(rows.length / count, Math.min(masses[k], 0.3));
    if (rows.length < Math.min(main.length, 5 * terms))
      return [{ normal: warpNormal(warp, modes[k].normal), share }];
    const components = rows === main ? Math.min(most, Math.ceil(rows.length / (20 * terms))) : 1;
    const settings = { components, iterations: components > 1 ? 6 : 0, shrinkage: size + 2 };
    const { weights, components: normals } =
      components === 1 && rows.length === count
        ? { weights: [1], components: [whole] }
        : fitMixture(take(points, rows), size, settings, random).mixture;
    // A little too wide costs less than a little too narrow.
    return normals.map((normal, i) => ({
      normal: widened(normal, 1.1, Infinity),
      share: share * weights[i],
    }));
  });
  const mixture = withTail(parts, whole);
  if (!sites || main.length < 3 * terms)
    return { site: previous.site, warpedSite: centred(previous.site, warp), warp, mixture };
  const used = spread(main, 8 * terms);
  const values = Float64Array.from(used, (n) => logLikelihoods[n]);
  const [site, warpedSite] = [effects, points].map((all) => fitSite(take(all, used), values));
  return { site, warpedSite, warp, mixture };
}
