/**
 * The default method for choice models: the mode of θ, shaped Laplace proposals for the subjects,
 * particle counts from a pilot, and as many rounds of refitting θ's proposal as repay their cost.
 */
import {
  type ChoiceProblem,
  type ChoiceTheta,
  latentCount,
} from '../../likelihoods/choice/problem.js';
import { normalise } from '../../numerics/log-sum.js';
import { Random } from '../../numerics/random.js';
import type { Method, Tasks } from '../method.js';
import { type Anchor, anchorCentres, hasMoved, nearestAnchor, recentre } from './anchors.js';
import { blockSize, commonTasks, drawsNeeded, type Frozen } from './common.js';
import type { Moments } from './coordinates.js';
import { chooseCounts, type Counts, drawOperations, pilotDraws } from './counts.js';
import { defend } from './defence.js';
import { coveringMixture, fitProposal } from './fit.js';
import { drawRound, pool, type Round } from './pool.js';
import { type Found, likelihoods, reshape, searchMode, type Session } from './search.js';
import { shapeSize } from './shape.js';
import { openSubjects, type SubjectTasks } from './subjects.js';
import { drawThetas, type ThetaProposal, weighBlock } from './theta.js';

interface AutoFrozen extends Frozen {
  counts: Counts;
}

/** Operations in one block, which is a second or two of one core. */
const BLOCK_OPERATIONS = 2e10;
/** Adaptation ends once its draws are this share of those that the run will need. */
const ADAPTATION_SHARE = 0.3;
/** A few draws look more efficient than they are, so there are this many where they are cheap. */
const CHEAP = { drawsPerCoordinate: 100, operations: 1.5e10 };
const MOST_ROUNDS = 8;

/** For each coordinate of θ, in the first round. */
const ROUND_DRAWS = { full: 12, light: 5 };
/** For each number in a subject's shape. */
const SHAPE_PARTICLES = { full: 12, light: 4 };

/** The subjects' proposals, and the posterior that they were placed for. */
interface Tuned {
  anchors: Anchor[];
  counts: Counts;
  around: Moments;
}

async function tuneSubjects(
  session: Session,
  around: Moments,
  thetas: ChoiceTheta[],
  earlier: Pick<Tuned, 'anchors'> & Partial<Tuned>,
  stage: number,
): Promise<Tuned> {
  const { problem, settings } = session;
  const key = [...settings.key, 'subjects', stage];
  const wanted = SHAPE_PARTICLES[settings.effort] * shapeSize(latentCount(problem));
  const particles = Math.min(128 * Math.ceil(Math.max(wanted, 256) / 128), 4096);
  const place = (centre: ChoiceTheta, i: number): Promise<Anchor> =>
    reshape(session, recentre(problem, centre, nearestAnchor(earlier.anchors, centre)), particles, [
      ...key,
      i,
    ]);
  const anchors = settings.hurry()
    ? earlier.anchors
    : await Promise.all(anchorCentres(problem, around).map(place));
  const counts = await chooseCounts(session, anchors, thetas, [...key, 'counts'], earlier.counts);
  return { anchors, counts, around };
}

/** Rounds of importance sampling, each from the proposal that was fitted to those before it. */
async function refine(
  session: Session,
  { guesses, anchor }: Found,
): Promise<Tuned & { theta: ThetaProposal; efficiency: number; spent: number }> {
  const { problem, settings } = session;
  const random = new Random([...settings.key, 'fit']);
  const [laplace] = guesses;
  const size = laplace.mean.length;

  settings.progress('choosing particle counts');
  // The guess may be far too wide in τ, and its outskirts would ask for thousands of particles.
  const inner = { ...laplace, covariance: laplace.covariance.map((value) => value / 9) };
  const near = { mixture: coveringMixture([inner], Infinity), priorShare: 0 };
  const nearby = drawThetas(problem, near, pilotDraws(problem), random).map(({ theta }) => theta);
  let tuned = await tuneSubjects(session, laplace, nearby, { anchors: [anchor] }, 0);

  settings.progress('fitting the proposal');
  let theta = defend(problem, coveringMixture(guesses, 15), laplace);
  let [spent, efficiency] = [0, 0.2];
  const rounds: Round[] = [];
  for (let isLast = settings.hurry(); !isLast;) {
    const key = [...settings.key, 'round', rounds.length];
    const count =
      2 * Math.round(Math.max(ROUND_DRAWS[settings.effort] * (size + 6), 0.7 * spent) / 2);
    const input = { anchors: tuned.anchors, particles: tuned.counts.particles, key };
    const round = await drawRound(session, theta, count, key, (thetas) =>
      likelihoods(session, thetas, input),
    );
    rounds.push(round);
    [spent, efficiency] = [spent + count, Math.max(round.efficiency, 1 / count)];
    const { draws, logWeights } = pool(rounds);
    const { proposal, moments } = fitProposal(problem, draws, logWeights, laplace, random);
    theta = proposal;
    if (settings.hurry()) break;
    const cheap = CHEAP.operations / drawOperations(problem, tuned.counts.particles);
    const least = settings.effort === 'full' ? Math.min(cheap, CHEAP.drawsPerCoordinate * size) : 0;
    const wanted = Math.max(least, ADAPTATION_SHARE * drawsNeeded(settings, efficiency));
    isLast = rounds.length === MOST_ROUNDS || spent >= wanted;

    const picks = random.resample(normalise(logWeights), pilotDraws(problem));
    const typical = Array.from(picks, (n) => draws[n].theta);
    if (hasMoved(tuned.around, moments)) {
      tuned = await tuneSubjects(session, moments, typical, tuned, rounds.length);
    } else if (isLast && settings.effort === 'full') {
      tuned.counts = await chooseCounts(
        session,
        tuned.anchors,
        typical,
        [...key, 'counts'],
        tuned.counts,
      );
    }
  }
  return { ...tuned, theta, efficiency, spent };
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
          const input = { anchors: frozen.anchors, thetas, particles, key: [...key, 'shifts'] };
          const estimates = await subjects.likelihoods(input);
          return { ...estimates, variances: estimates.variances.map((v) => v * varianceRatio) };
        });
      },
    };
  },

  async adapt({ problem }, crew, settings) {
    const session: Session = { problem, crew, settings, trialEvaluations: 0 };
    const { theta, anchors, counts, efficiency, spent } = await refine(
      session,
      await searchMode(session),
    );
    const { particles, variance, varianceRatio } = counts;
    const drawsPerBlock = blockSize(
      settings,
      drawsNeeded(settings, efficiency),
      BLOCK_OPERATIONS / drawOperations(problem, particles),
    );
    return {
      frozen: { theta, anchors, counts, drawsPerBlock },
      drawsPerBlock,
      trialEvaluations: session.trialEvaluations,
      details: {
        subjectProposal: 'shaped Laplace on antithetic lattice points',
        particles: Math.round(particles.reduce((sum, count) => sum + count) / particles.length),
        anchors: anchors.length,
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
