import type { Theta } from '../../populations/normal/prior.js';
import { factored, type Structure } from '../../populations/normal/structure.js';
import type { GroupProposal, Proposed } from '../group.js';
import type { Site } from '../site.js';
import type { Student } from '../student.js';
import { type Frame, openBartlett } from './bartlett.js';
import { openSurrogate } from './surrogate.js';
import { openWalker } from './walker.js';

/**
 * g(θ) for many effects, where no fitted density comes near the posterior. Draws from the `base` are
 * annealed to the surrogate posterior of the `sites`. A draw with annealing weight w then counts as
 * one from the density surrogate / w, which keeps the estimate unbiased whatever the sites are.
 */
export interface Annealed {
  sites: Site[];
  frame: Frame;
  base: Student;
  stepSize: number;
  stages: number;
  /** So many draws are taken from each annealing, `SPACING` steps apart, and share its weight. */
  drawsPerRun: number;
}

export const SPACING = 8;

/** Its `evaluate` gives the surrogate's density, up to a constant. */
export function annealedProposal(structure: Structure, annealed: Annealed): GroupProposal {
  const { sites, frame, base, stepSize, stages, drawsPerRun } = annealed;
  const chart = openBartlett(structure, frame, openSurrogate(structure, sites));
  const placeholder = factored(chart.toTheta(base.mean).theta);

  const proposed = (draws: { theta: Theta; logDensity: number }[]): Proposed => ({
    thetas: draws.map(({ theta, logDensity }) =>
      Number.isFinite(logDensity) ? factored(theta) : placeholder,
    ),
    logDensities: Float64Array.from(draws, ({ logDensity }) =>
      Number.isFinite(logDensity) ? logDensity : Infinity,
    ),
  });

  return {
    async draw(count, random) {
      const walker = openWalker(chart.logDensity, base, stepSize, random);
      let logWeight = 0;
      return proposed(
        Array.from({ length: count }, (_, i) => {
          if (i % drawsPerRun === 0) {
            walker.start();
            logWeight = walker.anneal(stages);
          } else for (let step = 0; step < SPACING; step++) walker.step(1);
          const { theta, logDensity } = chart.toTheta(walker.place().x);
          return { theta, logDensity: logDensity - logWeight };
        }),
      );
    },
    evaluate: async (thetas) =>
      proposed(thetas.map((theta) => chart.toTheta(chart.fromTheta(theta)))),
  };
}
