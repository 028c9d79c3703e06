import type { Theta } from '../../populations/normal/prior.js';
import { valueLayout } from '../../populations/normal/values.js';
import { concatenate, logDiagonal, moments, ridgedCholesky } from '../../numerics/linear.js';
import { Random } from '../../numerics/random.js';
import { type Chains, unstartedChains } from './chains.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import type { GroupDraws } from './group-fit.js';
import { bySubjects, type Job } from './job.js';
import { type ChainDraws, type Schedule, thetasOf } from './sampling.js';
import type { SubjectProposal } from './subjects.js';

/** Chains in one task: a multiple of every device's vector width. */
export const TEAM_SIZE = 8;

export function startTeams({ structure, effort: { teams } }: Job, thetas: Theta[]): Chains[] {
  return Array.from({ length: teams }, (_, team) =>
    unstartedChains(
      structure,
      Array.from({ length: TEAM_SIZE }, (_, c) => thetas[(c * teams + team) % thetas.length]),
    ),
  );
}

/** Another sampler's draws, in a random order. */
export function givenDraws({ structure, settings }: Job): Schedule['given'] {
  const { posterior } = settings;
  if (!posterior) return undefined;
  const { parameters, toTheta } = valueLayout(structure.prior);
  const random = new Random([...settings.key, 'given']);
  const ranks = Array.from(posterior.chains, () => random.uniform());
  return [...ranks.keys()]
    .sort((a, b) => ranks[a] - ranks[b])
    .map((i) => ({
      theta: toTheta(posterior.values.subarray(i * parameters.length)),
      effects: posterior.effects?.[i],
    }));
}

/** Runs every team of chains on, and returns each one's draws. */
export function runTeams(
  job: Job,
  round: number,
  teams: Chains[],
  shared: { proposals: SubjectProposal[]; compression: Compression | null; schedule: Schedule },
): Promise<ChainDraws[]> {
  const { given, sweeps, burn } = shared.schedule;
  const wanted = (sweeps + burn) * TEAM_SIZE;
  return Promise.all(
    teams.map(async (chains, team) => {
      const own =
        given &&
        Array.from({ length: wanted }, (_, i) => given[(team * wanted + i) % given.length]);
      const result = await job.crew.run('chains', {
        ...shared,
        schedule: { ...shared.schedule, given: own },
        chains,
        key: [...job.settings.key, 'chains', round, team],
      });
      job.trialEvaluations += result.trialEvaluations;
      teams[team] = result.chains;
      return result.draws;
    }),
  );
}

/**
 * The largest share of variance that lies between chains, over μ and log |Σ|. It is about the
 * chains' memory as a share of their length, and near 1 while they have not mixed.
 */
export function unmixed(draws: ChainDraws[], size: number): number {
  const rows = draws.map((part) =>
    thetasOf(part, size).map(({ mu, covariance }) => [
      ...mu,
      logDiagonal(ridgedCholesky(covariance, size), size),
    ]),
  );
  const chains = draws.length * TEAM_SIZE;
  const length = rows[0].length / TEAM_SIZE;
  const shares = rows[0][0].map((first, q) => {
    const means = new Float64Array(chains);
    let squares = 0;
    rows.forEach((team, t) =>
      team.forEach((row, i) => {
        means[t * TEAM_SIZE + (i % TEAM_SIZE)] += (row[q] - first) / length;
        squares += (row[q] - first) ** 2 / (length * chains);
      }),
    );
    const { mean, covariance } = moments(means, 1);
    return covariance[0] / (squares - mean[0] ** 2);
  });
  return Math.max(...shares);
}

export function subjectDraws(draws: ChainDraws[], subject: number): ChainDraws['subjects'][number] {
  return {
    effects: concatenate(draws.map(({ subjects }) => subjects[subject].effects)),
    logLikelihoods: concatenate(draws.map(({ subjects }) => subjects[subject].logLikelihoods)),
  };
}

export function groupDraws(draws: ChainDraws[]): GroupDraws {
  const join = (field: keyof GroupDraws): Float64Array =>
    concatenate(draws.map((part) => part[field]));
  return {
    mus: join('mus'),
    covariances: join('covariances'),
    meanEffects: join('meanEffects'),
    conjugateMeans: join('conjugateMeans'),
    conjugateScales: join('conjugateScales'),
  };
}

export function refitSubjects(
  job: Job,
  round: number,
  draws: ChainDraws[],
  from: { modes: Mode[][]; proposals: SubjectProposal[] },
): Promise<SubjectProposal[]> {
  return bySubjects(job, (subjects) =>
    job.crew.run('fitSubjects', {
      subjects: subjects.map((j) => ({
        draws: subjectDraws(draws, j),
        modes: from.modes[j],
        previous: from.proposals[j],
      })),
      detail: { components: round > 1 ? job.effort.components : 1, sites: round > 0 },
      key: [...job.settings.key, 'fit', round, subjects[0]],
    }),
  );
}
