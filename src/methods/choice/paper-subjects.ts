/**
 * Each subject's likelihood as in appendix C.1 of the paper. Mixed logit draws half its particles
 * from an EIS density and half from the prior. GMNL draws them all from the prior. Particles come
 * in antithetic pairs, and a jackknife pilot at each θ sets each subject's count.
 */
import type { Device } from '../../../kernels/device.js';
import { lift, normalQuantile, select, type Expr } from '../../../kernels/expression/expr.js';
import { logAddExp } from '../../../kernels/expression/functions.js';
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
  subjectCount,
} from '../../likelihoods/choice/problem.js';
import { largest, logMeanExp } from '../../numerics/log-sum.js';
import { Random, type StreamKey } from '../../numerics/random.js';
import { eisRegression, eisTerms, type Normal } from '../../proposals/eis.js';
import type { Anchor } from './anchors.js';
import { type Estimates, type Groups, openEngine } from './batches.js';
import { roundCount } from './counts.js';
import {
  antithetic,
  logStandardNormal,
  normalSize,
  readNormal,
  type Sampler,
  writeNormal,
} from './particles.js';
import type { Subjects } from './subjects.js';

export interface PaperInput {
  anchors: Anchor[];
  thetas: ChoiceTheta[];
  key: StreamKey;
  /** One count for every subject; or the variance σ² at which the pilots aim. */
  effort: { particles: number } | { variance: number };
  common?: boolean;
}

export const usesEis = (problem: ChoiceProblem): boolean => problem.tau === 0;

export const pilotParticles = (problem: ChoiceProblem): number => (usesEis(problem) ? 20 : 2500);

const EIS_SHARE = 0.5;
const EIS_ITERATIONS = 3;
const MOST_PARTICLES = 2 ** 18;

const signedNormals = (uniforms: Expr[], sign: Expr): Expr[] =>
  uniforms.map((p) => normalQuantile(p).mul(sign));

const priorSampler: Sampler = {
  values: 0,
  marks: 1,
  draw: (uniforms, [sign]) => ({ normals: signedNormals(uniforms, sign), logRatio: lift(0) }),
};

/** A point's second mark is 1 for a draw from the EIS density, and 0 for one from the prior. */
const defensiveSampler = (latent: number): Sampler => ({
  values: normalSize(latent),
  marks: 2,
  draw(uniforms, [sign, component], values) {
    const eis = readNormal(values, latent);
    const standard = signedNormals(uniforms, sign);
    const normals = eis
      .colour(standard)
      .map((value, k) => select(component.greater(0.5), value, standard[k]));
    const logOdds = logStandardNormal(eis.whiten(normals))
      .sub(eis.logDeterminant)
      .sub(logStandardNormal(normals));
    return {
      normals,
      logRatio: logAddExp(logOdds.add(Math.log(EIS_SHARE)), Math.log(1 - EIS_SHARE)).neg(),
    };
  },
});

/** The marks are whitened draws, and a log weight is the log integrand at them. */
const integrandSampler = (latent: number): Sampler => ({
  values: normalSize(latent),
  marks: latent,
  draw(_, whitened, values) {
    const normals = readNormal(values, latent).colour(whitened);
    return { normals, logRatio: logStandardNormal(normals) };
  },
});

/** The jackknife variance of the log mean weight, leaving out `unit` particles at a time. */
export function jackknifeVariance(logWeights: Float64Array, unit: number): number {
  const top = largest(logWeights);
  const units = logWeights.length / unit;
  const sums = new Float64Array(units);
  for (let n = 0; n < logWeights.length; n++)
    sums[Math.floor(n / unit)] += Math.exp(logWeights[n] - top);
  const total = sums.reduce((sum, value) => sum + value);
  let [sum, squares] = [0, 0];
  for (let i = 0; i < units; i++) {
    const without = Math.log(Math.max(1 - sums[i] / total, 1e-12));
    sum += without;
    squares += without * without;
  }
  return ((units - 1) / units) * Math.max(0, squares - (sum * sum) / units) || 0;
}

export function openPaperSubjects(
  problem: ChoiceProblem,
  device: Device,
  starts: Subjects['normals'],
): (input: PaperInput) => Promise<Estimates> {
  const latent = latentCount(problem);
  const subjects = subjectCount(problem);
  const isDefensive = usesEis(problem) && latent > 0;
  const engine = openEngine(problem, device, isDefensive ? defensiveSampler(latent) : priorSampler);
  /** An antithetic pair from each component: the independent units of the particles. */
  const unit = isDefensive ? 4 : 2;

  /** Independent uniforms stay independent under each group's own shift. */
  function pointsOf(key: StreamKey): Groups['points'] {
    return (count) => {
      const random = new Random([...key, 'points', count]);
      const uniforms = new Float64Array((count / 2) * latent).map(() => random.uniform());
      const paired = antithetic(uniforms, count / 2);
      if (!isDefensive) return paired;
      const rows = Array.from({ length: count }, (_, n) =>
        paired.subarray(n * (latent + 1), (n + 1) * (latent + 1)),
      );
      return Float64Array.from(rows.flatMap((row, n) => [...row, Number(n % 4 < 2)]));
    };
  }

  const fitEis = isDefensive ? openEis(problem, device) : undefined;

  return async ({ anchors, thetas, key, effort, common }) => {
    const eis = await fitEis?.(thetas, starts(anchors, thetas), [...key, 'eis']);
    let trialEvaluations = eis?.trialEvaluations ?? 0;
    const groupsOf = (stage: string, particles: Groups['particles']): Groups => ({
      thetas,
      key: [...key, stage],
      common,
      particles,
      points: pointsOf([...key, stage]),
      write: (group, out, at) => eis && writeNormal(eis.normals[group], out, at),
    });

    const pilot = latent ? pilotParticles(problem) : 4;
    const counts = new Int32Array(thetas.length * subjects);
    if ('particles' in effort) counts.fill(unit * Math.ceil(effort.particles / unit));
    else {
      // N_j = γ_j² S / σ², where γ_j² is the pilot's variance times its count.
      trialEvaluations += await engine.visit(
        groupsOf('pilot', () => pilot),
        (group, logWeights) => {
          const wanted = (pilot * jackknifeVariance(logWeights, unit) * subjects) / effort.variance;
          counts[group] = roundCount(Math.min(wanted, MOST_PARTICLES));
        },
      );
    }
    const groups = groupsOf('particles', (group) => counts[group]);
    if (!isDefensive) {
      const estimates = await engine.average(groups);
      return { ...estimates, trialEvaluations: trialEvaluations + estimates.trialEvaluations };
    }
    // The device's variance would count the gap between the two strata as noise.
    const [logMeans, variances] = [
      new Float64Array(counts.length),
      new Float64Array(counts.length),
    ];
    trialEvaluations += await engine.visit(groups, (group, logWeights) => {
      logMeans[group] = logMeanExp(logWeights);
      variances[group] = jackknifeVariance(logWeights, unit);
    });
    return { logMeans, variances, trialEvaluations };
  };
}

type FitEis = (
  thetas: ChoiceTheta[],
  start: (group: number) => Normal,
  key: StreamKey,
) => Promise<{ normals: Normal[]; trialEvaluations: number }>;

function openEis(problem: ChoiceProblem, device: Device): FitEis {
  const latent = latentCount(problem);
  const engine = openEngine(problem, device, integrandSampler(latent));
  const count = 8 * Math.ceil((3 * eisTerms(latent)) / 8);
  return async (thetas, start, key) => {
    const half = new Random(key).normals((count / 2) * latent);
    const whitened = Float64Array.from([...half, ...half.map((value) => -value)]);
    const step = eisRegression(whitened, latent);
    const points = new Float64Array(count * 2 * latent);
    for (let n = 0; n < count; n++)
      points.set(whitened.subarray(n * latent, (n + 1) * latent), (2 * n + 1) * latent);
    const normals = Array.from(
      { length: thetas.length * subjectCount(problem) },
      (_, group): Normal => {
        const { mean, precisionLower } = start(group);
        return { mean: mean.slice(), precisionLower: precisionLower.slice() };
      },
    );
    const groups: Groups = {
      thetas,
      key,
      common: true,
      particles: () => count,
      points: () => points,
      write: (group, out, at) => writeNormal(normals[group], out, at),
    };
    let trialEvaluations = 0;
    for (let iteration = 0; iteration < EIS_ITERATIONS; iteration++) {
      trialEvaluations += await engine.visit(groups, (group, logIntegrand) => {
        normals[group] = step(normals[group], logIntegrand);
      });
    }
    return { normals, trialEvaluations };
  };
}
