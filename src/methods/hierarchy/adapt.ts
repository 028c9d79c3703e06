import { subjectMean } from '../../populations/normal/prior.js';
import type { HierarchyProblem } from '../../populations/normal/problem.js';
import { structureOf } from '../../populations/normal/structure.js';
import type { Model } from '../../model-file/model.js';
import { average, concatenate } from '../../numerics/linear.js';
import { spread } from '../../numerics/select.js';
import { logStudentDensity, student } from '../../proposals/student.js';
import type { Adaptation, AdaptSettings, Crew } from '../method.js';
import { type Accuracy, chainCompression, finalCompression } from './accuracy.js';
import { tryAnnealing } from './annealing.js';
import { type Candidate, candidateOf, tryProposals } from './candidate.js';
import { preferred, UNEVEN, worthAnnealing } from './choose.js';
import type { Mode } from './climb.js';
import type { Compression } from './compress.js';
import { doubtsOf } from './doubts.js';
import { EFFORTS, scheduleOf } from './effort.js';
import { type Frozen, isAnnealed } from './frozen.js';
import type { Job } from './job.js';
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
import { type Costs, costsOf } from './sizes.js';
import type { SubjectProposal } from './subjects.js';
import type { HierarchyTasks } from './tasks.js';

/** A surrogate whose weights have a smaller second moment covers what the chains have seen. */
const CLOSE = 20;

interface Fitted extends Candidate {
  accuracy: Accuracy;
  costs: Costs;
  /** The subjects' proposals of a surrogate that went where the chains had not. */
  disputed?: SubjectProposal[];
}

/** Fits every proposal to the draws of the last two rounds, and chooses the one for θ. */
async function fitAndTry(
  job: Job,
  round: number,
  from: {
    modes: Mode[][];
    proposals: SubjectProposal[];
    previous: ChainDraws[];
    latest: ChainDraws[];
    compression: Compression | null;
  },
): Promise<Fitted> {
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
  const costs = costsOf(structure, accuracy.rows, accuracy.exactRows);
  const pilot = await tryProposals(job, ['pilot', round], { proposals, heldOut });
  const plain = candidateOf(job, proposals, pilot, costs);
  if (!worthAnnealing(job, plain, costs) || settings.hurry()) return { ...plain, accuracy, costs };

  const annealed = await tryAnnealing(job, round, {
    plain,
    modes,
    chart: group.chart,
    thetas: latest.flatMap((part) => thetasOf(part, structure.effects)),
    compression: from.compression,
    heldOut,
    costs,
  });
  const apart = round === 1 && annealed.misfit > Math.max(CLOSE, plain.misfit);
  const disputed = apart ? annealed.proposals.subjects : undefined;
  return { ...preferred(job, plain, annealed), accuracy, costs, disputed };
}

/**
 * Finds the modes, then alternates between running chains and fitting proposals to their draws.
 * Another round follows while the chains have not mixed, while rounds are paying for themselves, or
 * after a first round whose chains and surrogate disagree.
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
  let best: Fitted | undefined;

  for (let round = 1; ; round++) {
    const latest = await run(round, subjects);
    const tried = await fitAndTry(job, round, {
      modes,
      proposals: subjects,
      previous,
      latest,
      compression,
    });
    // A round that is cut short has no annealing, and must not displace one that has.
    if (!best || !settings.hurry() || !isAnnealed(best.proposals.group)) best = tried;
    else if (tried.likelyCost < best.likelyCost) best = tried;
    const { proposals, sizes, likelyCost, misfit, accuracy, costs } = best;
    const { group } = proposals;
    const nextCost = scheduleOf(effort, round + 1).sweeps * sweepCost + 10_000 * costs.theta;
    // Annealing gains little from longer chains, which then only have to show that there is one mode.
    const annealed = isAnnealed(group);
    const paying = !annealed && misfit > UNEVEN && likelyCost > (round < 3 ? 2 : 20) * nextCost;
    const standard = annealed && misfit < CLOSE ? EFFORTS.light : effort;
    const mixed = unmixed(latest, structure.effects) < standard.unmixed;
    const settled = mixed && !paying && !tried.disputed;
    if (settled || round === effort.rounds || given || settings.hurry()) {
      return {
        frozen: { ...proposals, ...sizes },
        drawsPerBlock: sizes.drawsPerBlock,
        trialEvaluations: job.trialEvaluations,
        details: {
          sharedParticles: sizes.sharedParticles,
          freshParticles: sizes.freshParticles,
          ...(annealed
            ? { annealingStages: group.stages, drawsPerAnnealing: group.drawsPerRun }
            : { conjugateShare: group.conjugateShare }),
          subjectsWithSeveralModes: modes.filter((found) => found.length > 1).length,
          adaptationRounds: round,
          trialsAfterCompression: accuracy.rows,
        },
        warnings: [],
        doubts: doubtsOf(problem, proposals.subjects, mixed || !!given),
      };
    }
    [subjects, previous] = [tried.disputed ?? tried.proposals.subjects, latest];
  }
}
