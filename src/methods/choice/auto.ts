/**
 * The default method for choice models: the mode of θ, shaped Laplace proposals for the subjects,
 * particle counts from a pilot, and as many rounds of refitting θ's proposal as repay their cost.
 */
import { type ChoiceProblem, type ChoiceTheta, latentCount } from '../../models/choice/problem.js';
import { normalise } from '../../numerics/log-sum.js';
import { Random } from '../../numerics/random.js';
import { squaredDistance, student } from '../../proposals/student.js';
import type { Method, Tasks } from '../method.js';
import { blockSize, commonTasks, drawsNeeded, type Frozen } from './common.js';
import { locate } from './coordinates.js';
import { chooseCounts, type Counts, operations, pilotDraws } from './counts.js';
import { coveringMixture, defended, fitProposal } from './fit.js';
import { drawRound, pool, type Round } from './pool.js';
import { likelihoods, type Moments, reshape, searchMode, type Session } from './search.js';
import { shapeSize } from './shape.js';
import { openSubjects, recentre, type SubjectProposals, type SubjectTasks } from './subjects.js';
import { drawThetas, weighBlock } from './theta.js';

interface AutoFrozen extends Frozen {
  counts: Counts;
}

/** Operations in one block, which is about two seconds of one core. */
const BLOCK_OPERATIONS = 6e10;
/** Adaptation ends once its draws are this share of those that the run will need. */
const ADAPTATION_SHARE = 0.3;
const MOST_ROUNDS = 8;

/** Subjects' proposals and counts for the θ around a centre. */
async function tuneSubjects(
  session: Session,
  start: SubjectProposals,
  thetas: ChoiceTheta[],
  stage: number,
  earlier?: Counts,
): Promise<{ proposals: SubjectProposals; counts: Counts }> {
  const { problem, settings } = session;
  const key = [...settings.key, 'subjects', stage];
  const particles = Math.min(4096, 128 * Math.ceil((12 * shapeSize(latentCount(problem))) / 128));
  const proposals = settings.hurry()
    ? start
    : await reshape(session, start, particles, [...key, 'shapes']);
  return {
    proposals,
    counts: await chooseCounts(session, proposals, thetas, [...key, 'counts'], earlier),
  };
}

export const choiceAuto: Method<ChoiceProblem, AutoFrozen, Tasks<AutoFrozen> & SubjectTasks> = {
  async open(problem, device) {
    const subjects = openSubjects(problem, device);
    return {
      ...commonTasks(problem, subjects),
      block({ frozen, key }) {
        const { particles, varianceRatio } = frozen.counts;
        const draws = drawThetas(
          problem,
          frozen.theta,
          frozen.drawsPerBlock,
          new Random([...key, 'theta']),
        );
        return weighBlock(problem, frozen.theta, draws, async (thetas) => {
          const input = { proposals: frozen.subjects, thetas, particles, key: [...key, 'shifts'] };
          const estimates = await subjects.likelihoods(input);
          return { ...estimates, variances: estimates.variances.map((v) => v * varianceRatio) };
        });
      },
    };
  },

  async adapt({ problem }, crew, settings) {
    const session: Session = { problem, crew, settings, trialEvaluations: 0 };
    const random = new Random([...settings.key, 'fit']);
    const found = await searchMode(session);
    const [laplace] = found.guesses;
    const size = laplace.mean.length;

    settings.progress('choosing particle counts');
    const near = { mixture: coveringMixture([laplace], Infinity), priorShare: 0 };
    const nearby = drawThetas(problem, near, pilotDraws(problem), random).map(({ theta }) => theta);
    let { proposals, counts } = await tuneSubjects(session, found.proposals, nearby, 0);

    settings.progress('fitting the proposal');
    let theta = defended(coveringMixture(found.guesses, 10), laplace);
    let fitted: Moments = laplace;
    let centre = student(laplace.mean, laplace.covariance, Infinity);
    let [spent, efficiency] = [0, 0.2];
    const rounds: Round[] = [];
    while (rounds.length < MOST_ROUNDS && !settings.hurry()) {
      const key = [...settings.key, 'round', rounds.length];
      const count =
        2 * Math.round(Math.max((settings.effort === 'light' ? 6 : 10) * (size + 4), 0.4 * spent));
      const round = await drawRound(session, theta, count, key, (thetas) =>
        likelihoods(session, thetas, { proposals, particles: counts.particles, key }),
      );
      rounds.push(round);
      [spent, efficiency] = [spent + count, Math.max(round.efficiency, 1 / count)];
      const { draws, logWeights } = pool(rounds);
      ({ proposal: theta, moments: fitted } = fitProposal(draws, logWeights, laplace, random));
      const isLast =
        rounds.length === MOST_ROUNDS ||
        spent >= ADAPTATION_SHARE * drawsNeeded(settings, efficiency);
      const hasMoved = squaredDistance(centre, fitted.mean) > size / 2;
      if (settings.hurry()) break;
      const picks = random.resample(normalise(logWeights), pilotDraws(problem));
      const typical = Array.from(picks, (n) => draws[n].theta);
      if (hasMoved) {
        centre = student(fitted.mean, fitted.covariance, Infinity);
        const moved = recentre(problem, locate(problem, fitted.mean).theta, proposals);
        ({ proposals, counts } = await tuneSubjects(
          session,
          moved,
          typical,
          rounds.length,
          counts,
        ));
      } else if (isLast)
        counts = await chooseCounts(session, proposals, typical, [...key, 'counts'], counts);
      if (isLast) break;
    }

    const { particles, variance, varianceRatio } = counts;
    const perDraw = particles.reduce((sum, count, j) => {
      const { particle, group } = operations(problem, j);
      return sum + group + count * particle;
    }, 0);
    const drawsPerBlock = blockSize(
      settings,
      drawsNeeded(settings, efficiency),
      BLOCK_OPERATIONS / perDraw,
    );
    return {
      frozen: { theta, subjects: proposals, counts, drawsPerBlock },
      drawsPerBlock,
      trialEvaluations: session.trialEvaluations,
      details: {
        subjectProposal: 'shaped Laplace on antithetic lattice points',
        particles: Math.round(particles.reduce((sum, count) => sum + count) / particles.length),
        pilotVariance: variance,
        varianceRatio,
        thetaComponents: theta.mixture.components.length,
        priorShare: theta.priorShare,
        adaptationDraws: spent,
      },
      warnings: [],
    };
  },
};
