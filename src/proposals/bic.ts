import type { Random } from '../numerics/random.js';
import { type Fit, fitMixture, type FitSettings, type Mixture } from './mixture.js';

const MOST_COMPONENTS = 6;

/**
 * Adds components for as long as the Bayesian information criterion falls. `information` is what
 * the points are worth as independent draws.
 */
export function fitMixtureByBic(
  points: Float64Array,
  size: number,
  settings: Omit<FitSettings, 'components' | 'start'> & { information?: number },
  random: Random,
): Mixture {
  const count = points.length / size;
  const { information = count } = settings;
  const criterion = ({ mixture, logLikelihood }: Fit): number =>
    mixture.components.length * (1 + size + (size * (size + 1)) / 2) * Math.log(information) -
    (2 * logLikelihood * information) / count;
  let best = fitMixture(points, size, { ...settings, components: 1 }, random);
  const most = Math.min(MOST_COMPONENTS, information / (10 * (size + 1)));
  for (let components = 2; components <= most; components++) {
    const fit = fitMixture(points, size, { ...settings, components }, random);
    if (!(criterion(fit) < criterion(best))) break;
    best = fit;
  }
  return best.mixture;
}
