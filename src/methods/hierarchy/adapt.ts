import { subjectMean } from '../../models/hierarchy/prior.js';
import type { HierarchyProblem } from '../../models/hierarchy/problem.js';
import { structureOf } from '../../models/hierarchy/structure.js';
import type { Model } from '../../models/model.js';
import { average, concatenate } from '../../numerics/linear.js';
import { spread } from '../../numerics/select.js';
import { logStudentDensity, student } from '../../proposals/student.js';
import type { Adaptation, AdaptSettings, Crew } from '../method.js';
import { type Accuracy, chainCompression, finalCompression } from './accuracy.js';
import type { Mode } from './climb.js';
import { doubtsOf } from './doubts.js';
import { EFFORTS, scheduleOf } from './effort.js';
import type { Frozen, Proposals } from './frozen.js';
import type { Job } from './job.js';
import type { Pilot } from './pilot.js';
import {
  givenDraws,
  groupDraws,
  refitSubjects,
  runTeams,
  startTeams,
  TEAM_SIZE,
  unmixed,
} from './rounds.js';
import { type ChainDraws, thetasOf } from './sampling.js';
import { searchModes } from './search.js';
import { chooseSizes, costsOf } from './sizes.js';
import type { SubjectProposal } from './subjects.js';
import type { HierarchyTasks } from './tasks.js';

/** Fits every proposal to the draws of the last two rounds, and tries them in a pilot. */
async function fitAndTry(
  job: Job,
  round: number,
  from: {
    modes: Mode[][];
    proposals: SubjectProposal[];
    previous: ChainDraws[];
    latest: ChainDraws[];
  },
): Promise<{ proposals: Proposals; pilot: Pilot; accuracy: Accuracy }> {
  const { crew, effort, settings, structure } = job;
  const { modes, previous, latest } = from;
  const draws = [...previous, ...latest];
  settings.progress('fitting proposals');
  // The last team is held out, to judge the proposal for θ on draws that it has not seen.
  const heldOut = spread(
    thetasOf(latest.at(-1)!, structure.effects),
    effort.heldOut * Math.min(round, 3),
  );
  const fitted = groupDraws(draws.filter((_, i) => (i + 1) % effort.teams));
  const effects = concatenate(from.proposals.map(({ warp }) => warp.centre));

  const [group, subjects, accuracy] = await Promise.all([
    crew.run('fitGroup', { draws: fitted, heldOut, effects, conjugates: effort.conjugates }),
    refitSubjects(job, round, draws, { modes, proposals: from.proposals }),
    finalCompression(job, latest),
  ]);
  const reference = { mu: average(heldOut.map(({ mu }) => mu)), covariance: group.chart.unit };
  const offsets = Float64Array.from(subjects, ({ warp, mixture }, j) => {
    // Laplace's approximation, with a typical draw's likelihood in place of the peak's.
    const { logLikelihoods } = latest[0].subjects[j];
    const within = student(
      subjectMean(structure.prior, reference.mu, j),
      reference.covariance,
      Infinity,
    );
    const typical = Math.max(-1e6, logLikelihoods.toSorted()[logLikelihoods.length >> 1]);
    return typical + logStudentDensity(within, warp.centre) - mixture.components[0].logPeak;
  });
  const proposals = { subjects, group, reference, offsets, compression: accuracy.compression };
  settings.progress('running the pilot');
  const pilot = await crew.run('pilot', {
    proposals,
    heldOut,
    key: [...settings.key, 'pilot', round],
  });
  job.trialEvaluations += pilot.trialEvaluations;
  return { proposals, pilot, accuracy };
}

/**
 * Finds the modes, then alternates between running chains and fitting proposals to their draws.
 * Another round follows while the chains have not mixed, or while rounds are paying for themselves.
 */
export async function adapt(
  { problem }: Model<HierarchyProblem>,
  crew: Crew<HierarchyTasks>,
  settings: AdaptSettings,
): Promise<Adaptation<Frozen>> {
  const structure = structureOf(problem.prior);
  const effort = EFFORTS[settings.hurry() ? 'light' : settings.effort];
  const job: Job = { problem, structure, crew, settings, effort, trialEvaluations: 0 };

  settings.progress('finding modes');
  const { modes, ...search } = await searchModes(job);
  const { compression, rows, exactRows } = await chainCompression(job, search.proposals);
  const move = costsOf(structure, rows, exactRows);
  const sweepCost = effort.teams * TEAM_SIZE * (2 * move.particle + 4 * move.conditionals);

  const given = givenDraws(job);
  const teams = startTeams(job, given?.map(({ theta }) => theta) ?? search.thetas);
  const run = (round: number, proposals: SubjectProposal[]): Promise<ChainDraws[]> => {
    settings.progress('running chains');
    return runTeams(job, round, teams, {
      proposals,
      compression,
      schedule: { ...scheduleOf(effort, round), given },
    });
  };
  let subjects = await refitSubjects(job, 0, await run(0, search.proposals), {
    modes,
    proposals: search.proposals,
  });
  let previous: ChainDraws[] = [];

  for (let round = 1; ; round++) {
    const latest = await run(round, subjects);
    const { proposals, pilot, accuracy } = await fitAndTry(job, round, {
      modes,
      proposals: subjects,
      previous,
      latest,
    });
    const costs = costsOf(structure, accuracy.rows, accuracy.exactRows);
    const { sizes, cost } = chooseSizes(pilot, costs, structure.subjects, settings);
    const nextCost = scheduleOf(effort, round + 1).sweeps * sweepCost + 10_000 * costs.theta;
    // The more uneven the weights, the more of their tail the pilot has not seen.
    const likely = cost * Math.sqrt(pilot.secondMoment / 2);
    const paying = pilot.secondMoment > 4 && likely > (round < 3 ? 2 : 20) * nextCost;
    const mixed = unmixed(latest, structure.effects) < effort.unmixed;
    if ((mixed && !paying) || round === effort.rounds || given || settings.hurry()) {
      return {
        frozen: { ...proposals, ...sizes },
        drawsPerBlock: sizes.drawsPerBlock,
        trialEvaluations: job.trialEvaluations,
        details: {
          sharedParticles: sizes.sharedParticles,
          freshParticles: sizes.freshParticles,
          conjugateShare: proposals.group.conjugateShare,
          subjectsWithSeveralModes: modes.filter((found) => found.length > 1).length,
          adaptationRounds: round,
          trialsAfterCompression: accuracy.rows,
        },
        warnings: [],
        doubts: doubtsOf(problem, proposals.subjects, mixed || !!given),
      };
    }
    [subjects, previous] = [proposals.subjects, latest];
  }
}
