/**
 * The published method for choice models (appendix C.1). MitISEM fits θ's proposal to the posterior
 * under common random numbers. The draws that count have fresh particles, as many for each subject
 * as bring the variance of the log likelihood to the optimum of appendix B.
 */
import { optimalVariance } from '../../diagnostics/optimal.js';
import type { ChoiceProblem } from '../../likelihoods/choice/problem.js';
import { Random } from '../../numerics/random.js';
import { mitisem, type Sampler } from '../../proposals/mitisem.js';
import type { Method, Tasks } from '../../is2/method.js';
import type { Estimates } from './batches.js';
import { blockSize, commonTasks, drawsNeeded, type Frozen } from './common.js';
import { coveringMixture } from './fit.js';
import { openPaperSubjects, type PaperInput, pilotParticles, usesEis } from './paper-subjects.js';
import { drawRound, pool, type Round } from './pool.js';
import { inTasks, searchMode, type Session } from './search.js';
import { openSubjects, type SubjectTasks } from './subjects.js';
import { tempered } from '../../numerics/temper.js';
import { drawThetas, weighBlock } from './theta.js';

interface PaperFrozen extends Frozen {
  effort: PaperInput['effort'];
}

interface PaperTasks extends Tasks<PaperFrozen>, SubjectTasks {
  paperLikelihoods(input: PaperInput): Promise<Estimates>;
}

/** For each coordinate of θ, in each round of MitISEM. */
const ROUND_DRAWS = 40;
/** Small data get more: this many, if they take no more trial densities than that. */
const CHEAP = { draws: 1500, trialEvaluations: 2e7 };
/** Keeps σ² away from 0, where a lucky pilot would ask for no end of particles. */
const LEAST_WEIGHT_VARIANCE = 0.1;
const MOST_BLOCK = { eis: 64, prior: 16 };

export const choicePaper = (problem: ChoiceProblem): Method<PaperFrozen, PaperTasks> => ({
  async open(device) {
    const subjects = openSubjects(problem, device);
    const paperLikelihoods = openPaperSubjects(problem, device, subjects.normals);
    return {
      ...commonTasks(problem, subjects),
      paperLikelihoods,
      block({ frozen, key }) {
        const draws = drawThetas(
          problem,
          frozen.theta,
          frozen.drawsPerBlock,
          new Random([...key, 'theta']),
        );
        return weighBlock(problem, frozen.theta, draws, (thetas) =>
          paperLikelihoods({ anchors: frozen.anchors, thetas, key, effort: frozen.effort }),
        );
      },
    };
  },

  async adapt(crew, settings) {
    const session: Session<PaperTasks> = { problem, crew, settings, trialEvaluations: 0 };
    const { guesses, anchor } = await searchMode(session);
    const anchors = [anchor];
    const size = guesses[0].mean.length;

    settings.progress('fitting the proposal by MitISEM');
    const key = [...settings.key, 'mitisem'];
    const fixed = {
      anchors,
      key,
      common: true,
      effort: { particles: settings.particles ?? pilotParticles(problem) },
    };
    const cheap = CHEAP.trialEvaluations / (problem.trials.counts.length * fixed.effort.particles);
    const rounds: Round[] = [];
    const sample: Sampler = async (mixture) => {
      if (settings.hurry()) return undefined;
      const count = Math.ceil(Math.max(ROUND_DRAWS * size, Math.min(cheap, CHEAP.draws)));
      const round = await drawRound(
        session,
        { mixture, priorShare: 0 },
        count,
        [...key, rounds.length],
        (thetas) =>
          inTasks(session, thetas, (part) =>
            crew.run('paperLikelihoods', { ...fixed, thetas: part }),
          ),
      );
      rounds.push(round);
      const { draws, logWeights } = pool(rounds);
      return {
        points: Float64Array.from(draws.flatMap(({ x }) => [...x])),
        weights: tempered(logWeights, 4 * size),
        weightVariance: 1 / round.efficiency - 1,
      };
    };
    const fit = await mitisem(coveringMixture(guesses, 5), sample, new Random([...key, 'em']));

    const weightVariance = Math.min(Math.max(fit.weightVariance, LEAST_WEIGHT_VARIANCE), 100);
    const variance = optimalVariance(weightVariance);
    const effort = settings.particles ? { particles: settings.particles } : { variance };
    const needed = drawsNeeded(settings, Math.exp(-variance) / (1 + weightVariance));
    const drawsPerBlock = blockSize(
      settings,
      needed,
      MOST_BLOCK[usesEis(problem) ? 'eis' : 'prior'],
    );
    return {
      frozen: {
        theta: { mixture: fit.mixture, priorShare: 0 },
        anchors,
        effort,
        drawsPerBlock,
      },
      drawsPerBlock,
      trialEvaluations: session.trialEvaluations,
      details: {
        subjectProposal: usesEis(problem) ? 'EIS in a defensive mixture' : 'prior',
        ...(settings.particles
          ? { particles: settings.particles }
          : { pilotParticles: pilotParticles(problem), targetVariance: variance }),
        thetaComponents: fit.mixture.components.length,
        adaptationDraws: rounds.reduce((sum, { count }) => sum + count, 0),
      },
      warnings: [],
    };
  },
});
