/**
 * Appendix C.1 of the paper, for choice models. MitISEM fits θ's proposal to the posterior under common
 * random numbers. The draws that count have fresh particles, as many for each subject as bring the
 * variance of the log likelihood to the optimum of appendix B.
 */
import { type Mitisem, mitisemRound, startMitisem } from '../../algorithms/mitisem.js';
import { optimalVariance } from '../../diagnostics/optimal.js';
import type { Recipe } from '../../is2/driver.js';
import type { Proposals } from '../../is2/tasks.js';
import { concatenate, moments } from '../../numerics/linear.js';
import { temper } from '../../numerics/temper.js';
import type { Hierarchy } from '../../populations/hierarchy.js';
import { blend } from '../../proposals/blend.js';
import { drawMixture } from '../../proposals/mixture.js';
import type { PublishedPlan } from '../../proposals/published/estimate.js';
import type { ParticlePlan } from '../../proposals/sites/estimate.js';
import { student } from '../../proposals/student.js';
import { costPerDraw, weighDraws } from '../mixture.js';
import { totalOf } from '../particles.js';
import { FROM_MITISEM } from './settings.js';

type State = Mitisem & { commonSeed: number };

const NAMES = { eis: 'EIS in a defensive mixture', prior: 'prior' };

export function mitisemRecipe(
  { population, likelihood }: Hierarchy,
  start: Proposals<ParticlePlan>,
  proposal: 'eis' | 'prior',
): Omit<Recipe<ParticlePlan, Record<never, never>, State>, 'open'> {
  const size = population.start.length;
  const { roundDraws, cheapDraws, cheapEvaluations, leastWeightVariance } = FROM_MITISEM;
  const { particles: pilotParticles, priorShare } = FROM_MITISEM[proposal];
  const planWith = (own: Partial<PublishedPlan['published']>): PublishedPlan => ({
    ...start.plan,
    level: 0,
    published: { proposal, priorShare, particles: pilotParticles, ...own },
  });

  return {
    async explore(stage) {
      const { thetas, logWeights } = await weighDraws(stage, start, roundDraws * size);
      const { weights } = temper(logWeights, thetas.length / 2);
      const { mean, covariance } = moments(concatenate(thetas), size, weights);
      const first = student(mean, covariance, FROM_MITISEM.df, stage.ledger);
      return { ...startMitisem(blend([1, first])), commonSeed: stage.random.uniform() };
    },

    async fit(stage, before) {
      const { settings, random, ledger } = stage;
      const { particles = pilotParticles } = settings;
      const cheap = cheapEvaluations / (totalOf(likelihood.rows(0)) * particles);
      const plan = planWith({ particles, commonSeed: before.commonSeed });
      const { thetas, logWeights } = await weighDraws(
        stage,
        { theta: before.mixture, plan },
        Math.max(roundDraws * size, Math.min(cheap, cheapDraws)),
      );
      const state = { ...before, ...mitisemRound(before, thetas, logWeights, random, ledger) };
      return {
        state,
        progress: state.finished ? 'finished' : 'unready',
        secondMoment: 1 + state.weightVariance,
        cost: costPerDraw(ledger, thetas.length),
      };
    },

    async pilot(stage, { mixture, sample, weightVariance: found }) {
      const { particles } = stage.settings;
      const weightVariance = Math.min(Math.max(found, leastWeightVariance), 100);
      const variance = optimalVariance(weightVariance);
      const plan = planWith(particles ? { particles } : { variance });
      const thetas = [0, 1].map(() => drawMixture(mixture, stage.random));
      await stage.run('estimate', { frozen: { plan }, thetas });
      return {
        proposals: { theta: mixture, plan },
        secondMoment: Math.exp(variance) * (1 + weightVariance),
        cost: costPerDraw(stage.ledger, thetas.length),
        blockStep: 2,
        details: {
          subjectProposal: NAMES[proposal],
          ...(particles ? { particles } : { pilotParticles, targetVariance: variance }),
          thetaComponents: mixture.components.length,
          adaptationDraws: sample.weights.length,
        },
        warnings: [],
      };
    },

    mostRounds: FROM_MITISEM.mostRounds,
  };
}
