/** Posteriors mixed over models, by the models' posterior probabilities. */

import { naturalOrder } from '../../data/names.js';
import type { LogEstimate } from '../../diagnostics/evidence.js';
import { column, type WeightedDraws, weightedDistribution } from '../../diagnostics/expectation.js';
import { normalise } from '../../numerics/log-sum.js';
import { counterpart, type Fit, quantitiesOf, type Quantity } from './counterparts.js';
import type { AveragedParameter } from './summary.js';

export interface Candidate extends Fit, LogEstimate {
  draws(): WeightedDraws & { parameters: string[] };
}

/** A model's posterior of one quantity stands in the mixture as this many equally likely points. */
const POINTS = 200;
/** A model with less of the weight moves no quantile, so its draws are not read. */
const LEAST_SHARE = 1e-5;

interface Component {
  model: number;
  /** Among the models that have the quantity. */
  share: number;
  /** A parameter's name, or a fixed value. */
  source: string | number;
  points?: Float64Array;
}

/** Adds each component's points, reading each model's draws once. */
function addPoints(candidates: Candidate[], components: Component[]): void {
  const byModel = candidates.map((): Component[] => []);
  for (const component of components) {
    const { model, share, source } = component;
    if (share < LEAST_SHARE) continue;
    if (typeof source === 'number') component.points = Float64Array.of(source);
    else byModel[model].push(component);
  }
  byModel.forEach((own, model) => {
    if (own.length === 0) return;
    const draws = candidates[model].draws();
    for (const component of own) {
      const at = draws.parameters.indexOf(component.source as string);
      const { quantile } = weightedDistribution(
        draws,
        column(draws.values, draws.parameters.length, at),
      );
      component.points = Float64Array.from({ length: POINTS }, (_, i) =>
        quantile((i + 0.5) / POINTS),
      );
    }
  });
}

function mixtureQuantiles(components: Component[]): Pick<AveragedParameter, 'q05' | 'q95'> {
  const points = components
    .flatMap(({ points, share }) =>
      Array.from(points ?? [], (value) => ({ value, weight: share / points!.length })),
    )
    .sort((a, b) => a.value - b.value);
  const quantile = (probability: number): number => {
    let below = 0;
    const at = points.findIndex(({ weight }) => (below += weight) >= probability - 1e-9);
    // The probability may fall on the edge between two points.
    const onEdge = Math.abs(below - probability) < 1e-9;
    return onEdge ? (points[at].value + points[at + 1].value) / 2 : points[at].value;
  };
  return { q05: quantile(0.05), q95: quantile(0.95) };
}

/** The mean m = Σ p_k m_k has ∂m / ∂m_k = p_k and ∂m / ∂ log Z_k = p_k (m_k − m). */
function mixtureMoments(
  candidates: Candidate[],
  components: Component[],
): Pick<AveragedParameter, 'mean' | 'sd' | 'standardError'> {
  const parts = components.map(({ model, share, source }) => ({
    share,
    logError: candidates[model].standardError,
    ...(typeof source === 'number'
      ? { mean: source, sd: 0, standardError: 0 }
      : candidates[model].posterior[source]),
  }));
  const sum = (term: (part: (typeof parts)[number]) => number): number =>
    parts.reduce((total, part) => total + part.share * term(part), 0);
  const mean = sum((part) => part.mean);
  return {
    mean,
    sd: Math.sqrt(sum((part) => part.sd ** 2 + (part.mean - mean) ** 2)),
    standardError: Math.sqrt(
      sum(
        (part) =>
          part.share * (part.standardError ** 2 + ((part.mean - mean) * part.logError) ** 2),
      ),
    ),
  };
}

/** Means first, and within a kind each parameter's effects together. */
function inOrder(quantities: Quantity[]): [string, Quantity][] {
  const named = new Map(
    quantities.map((one) => {
      const shared = quantities.some((other) => other !== one && other.name === one.name);
      return [shared ? `${one.name} (${one.formula ?? one.scale})` : one.name, one];
    }),
  );
  const kinds = ['mu', 'beta', 'sd', 'tau', 'gamma', 'median'];
  const rank = (name: string): number => kinds.indexOf(name.split('.')[0]);
  return naturalOrder(named.keys())
    .sort((a, b) => rank(a) - rank(b))
    .map((name) => [name, named.get(name)!]);
}

export function averageParameters(candidates: Candidate[]): Record<string, AveragedParameter> {
  const own = candidates.map(quantitiesOf);
  const distinct = new Map(
    own
      .flat()
      .reverse()
      .map((quantity) => [quantity.identity, quantity]),
  );
  const logs = candidates.map(({ logMarginalLikelihood }) => logMarginalLikelihood);
  const probabilities = normalise(logs);
  const mixtures = inOrder([...distinct.values()]).map(([name, quantity]) => {
    const sources = candidates.flatMap((fit, model) => {
      const source = counterpart(quantity, fit, own[model]);
      return source === undefined ? [] : { model, source };
    });
    const shares = normalise(sources.map(({ model }) => logs[model]));
    const components = sources.map((source, i): Component => ({ ...source, share: shares[i] }));
    return { name, scale: quantity.scale, components };
  });
  addPoints(
    candidates,
    mixtures.flatMap(({ components }) => components),
  );
  return Object.fromEntries(
    mixtures.map(({ name, scale, components }) => [
      name,
      {
        scale,
        probability: Math.min(
          1,
          components.reduce((sum, { model }) => sum + probabilities[model], 0),
        ),
        ...mixtureMoments(candidates, components),
        ...mixtureQuantiles(components),
      },
    ]),
  );
}
