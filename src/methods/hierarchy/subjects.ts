import { concatenate, fromCholesky, moments } from '../../numerics/linear.js';
import { normalise } from '../../numerics/log-sum.js';
import type { Random } from '../../numerics/random.js';
import { fitMixture, type Mixture } from '../../proposals/mixture.js';
import { fitSite, type Site, siteBetween } from '../../proposals/site.js';
import { logStudentDensity, student, type Student } from '../../proposals/student.js';
import type { Mode } from './climb.js';
import type { ChainDraws } from './sampling.js';

export interface SubjectProposal {
  /** Of the likelihood around the main mode. With N(μ, Σ) it gives a proposal that follows θ. */
  site: Site;
  /** Of the subject's marginal posterior: normals, and last a t that covers them all. */
  mixture: Mixture;
}

export const TAIL_DF = 4;
const TAIL_SHARE = 0.1;
/** What each mode gets at least, since its true share is known only roughly. */
const MODE_SHARE = 0.03;

function withTail(parts: { normal: Student; share: number }[], whole: Student): Mixture {
  const shares = parts.map(({ share }) => Math.max(share, MODE_SHARE));
  const total = shares.reduce((sum, share) => sum + share) / (1 - TAIL_SHARE);
  const scale = fromCholesky(whole.lower, whole.mean.length).map((value) => 1.2 * value);
  return {
    weights: Float64Array.of(...shares.map((share) => share / total), TAIL_SHARE),
    components: [...parts.map(({ normal }) => normal), student(whole.mean, scale, TAIL_DF)],
  };
}

/** Before there are any draws: from the modes that were found under this prior. */
export function proposalFromModes(modes: Mode[], prior: Student): SubjectProposal {
  const shares = normalise(modes.map(({ logMass }) => logMass));
  const parts = modes.map(({ normal }, k) => ({ normal, share: shares[k] }));
  return { site: siteBetween(prior, modes[0].normal), mixture: withTail(parts, modes[0].normal) };
}

/** Each mode gets normals fitted to the draws that are nearest to it, or keeps its own. */
export function fitSubject(
  { effects, logLikelihoods }: ChainDraws['subjects'][number],
  modes: Mode[],
  previous: SubjectProposal,
  components: number,
  random: Random,
): SubjectProposal {
  const count = logLikelihoods.length;
  const size = effects.length / count;
  const members: number[][] = modes.map(() => []);
  const wide = modes.map(({ normal }) =>
    student(normal.mean, fromCholesky(normal.lower, size), TAIL_DF),
  );
  for (let n = 0; n < count; n++) {
    const fits =
      modes.length > 1 ? wide.map((mode) => logStudentDensity(mode, effects, n * size)) : [0];
    members[fits.indexOf(Math.max(...fits))].push(n);
  }
  const pointsOf = (rows: number[]): Float64Array =>
    rows.length === count
      ? effects
      : concatenate(rows.map((n) => effects.subarray(n * size, (n + 1) * size)));
  const terms = ((size + 1) * (size + 2)) / 2;
  const main = members.reduce((most, rows) => (rows.length > most.length ? rows : most));

  const parts = members.flatMap((rows, k) => {
    const share = rows.length / count;
    if (rows.length < 3 * terms) return [{ normal: modes[k].normal, share }];
    const settings = {
      components: rows === main ? Math.min(components, Math.ceil(rows.length / (8 * terms))) : 1,
      iterations: 6,
      shrinkage: size + 2,
    };
    if (settings.components === 1) settings.iterations = 0;
    const { mixture } = fitMixture(pointsOf(rows), size, settings, random);
    return mixture.components.map(({ mean, lower }, i) => ({
      // A little too wide costs less than a little too narrow.
      normal: student(
        mean,
        fromCholesky(lower, size).map((value) => 1.08 * value),
        Infinity,
      ),
      share: share * mixture.weights[i],
    }));
  });
  const { mean, covariance } = moments(effects, size);
  return {
    site:
      main.length < 3 * terms
        ? previous.site
        : fitSite(
            pointsOf(main),
            Float64Array.from(main, (n) => logLikelihoods[n]),
          ),
    mixture: withTail(parts, student(mean, covariance, Infinity)),
  };
}
