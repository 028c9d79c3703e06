import type { Kernel } from '../../kernels/device.js';
import type { Theta } from '../populations/normal/prior.js';
import { type Factored, factored, type Structure } from '../populations/normal/structure.js';
import { logAddExp } from '../numerics/log-sum.js';
import type { Random } from '../numerics/random.js';
import { type Conjugate, conjugateProposal } from './conjugate.js';
import { type Chart, type Charted, openChart } from './charts/chart.js';
import { drawMixture, logMixtureDensity, type Mixture } from './mixture.js';

/**
 * g(θ): a blend of conjugate conditionals, which are best where the data pin the effects down, and
 * a t mixture in a chart of θ, which is best where they do not and has heavy tails.
 */
export interface GroupBlend {
  conjugate: Conjugate;
  conjugateShare: number;
  chart: Chart;
  mixture: Mixture;
}

export interface Proposed {
  thetas: Factored[];
  /** log g(θ); +∞ for a draw that is to have no weight. */
  logDensities: Float64Array;
}

export interface GroupProposal<Outcome = Proposed> {
  draw(count: number, random: Random): Promise<Outcome>;
  evaluate(thetas: Theta[]): Promise<Outcome>;
}

/** With the log densities of the two parts. */
type Blended = Proposed & { parts: { conjugate: Float64Array; mixture: Float64Array } };

/** The parts and the conjugate components are drawn in their due shares, by systematic sampling. */
export function groupProposal(
  structure: Structure,
  blend: GroupBlend,
  kernel: Kernel,
): GroupProposal<Blended> {
  const { conjugateShare: share, mixture } = blend;
  const conjugate = conjugateProposal(structure, blend.conjugate, kernel);
  const chart = openChart(structure, blend.chart);
  const placeholder = factored({ mu: blend.chart.centre, covariance: blend.chart.unit });

  async function weigh(points: Charted[]): Promise<Blended> {
    const thetas = points.map(({ theta, logJacobian }) => {
      if (Number.isNaN(logJacobian)) return placeholder;
      return 'precision' in theta ? (theta as Factored) : factored(theta);
    });
    const parts = {
      conjugate: share
        ? await conjugate.logDensities(thetas)
        : new Float64Array(points.length).fill(-Infinity),
      mixture: Float64Array.from(
        points,
        ({ coordinates, logJacobian }) => logMixtureDensity(mixture, coordinates) - logJacobian,
      ),
    };
    const logDensities = parts.mixture.map((value, i) =>
      Number.isNaN(value)
        ? Infinity
        : logAddExp(Math.log(1 - share) + value, Math.log(share) + parts.conjugate[i]),
    );
    return { thetas, logDensities, parts };
  }

  return {
    draw(count, random) {
      const offset = random.uniform();
      return weigh(
        Array.from({ length: count }, (_, i) => {
          const position = (i + offset) / count;
          if (position >= share) return chart.toTheta(drawMixture(mixture, random));
          const component = Math.floor((position / share) * conjugate.components);
          return chart.fromTheta(conjugate.draw(component, random));
        }),
      );
    },
    evaluate: (thetas) => weigh(thetas.map(chart.fromTheta)),
  };
}
