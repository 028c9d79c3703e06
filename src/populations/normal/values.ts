import type { Parameter } from '../../model-file/model.js';
import { scaleOf, toNatural } from './links.js';
import type { GroupPrior, Theta } from './prior.js';

function correlatedPairs(prior: GroupPrior): [number, number][] {
  return prior.blocks.flatMap((block) =>
    block.flatMap((d, i) => block.slice(i + 1).map((k): [number, number] => [d, k])),
  );
}

/** How θ is laid out as one row of named values: mu, sd, cor, then median. */
export interface ValueLayout {
  parameters: Parameter[];
  toValues(theta: Theta): Float64Array;
  /** Reads mu, sd and cor; the medians follow from them. */
  toTheta(values: Float64Array): Theta;
}

export function valueLayout(prior: GroupPrior): ValueLayout {
  const { effects, coefficients } = prior;
  const size = effects.length;
  const scales = effects.map(({ link }) => scaleOf(link));
  const pairs = correlatedPairs(prior);
  // A slope on a between-subject column has no median of its own.
  const medians = coefficients.flatMap(({ name, effect }, q) =>
    name === effects[effect].name ? [{ q, ...effects[effect] }] : [],
  );
  const parameters: Parameter[] = [
    ...coefficients.map(({ name, effect }) => ({
      name: `mu.${name}`,
      scale: scales[effect],
    })),
    ...effects.map(({ name }, d) => ({ name: `sd.${name}`, scale: scales[d] })),
    ...pairs.map(([d, k]) => ({
      name: `cor.${effects[d].name}.${effects[k].name}`,
      scale: scales[d] === scales[k] ? scales[d] : ('identity' as const),
    })),
    ...medians.map(({ name }) => ({ name: `median.${name}`, scale: 'natural' as const })),
  ];
  const sdAt = coefficients.length;
  return {
    parameters,
    toValues({ mu, covariance }) {
      const values = new Float64Array(parameters.length);
      values.set(mu);
      let at = sdAt;
      for (let d = 0; d < size; d++) values[at++] = Math.sqrt(covariance[d * size + d]);
      for (const [d, k] of pairs) {
        values[at++] = covariance[d * size + k] / (values[sdAt + d] * values[sdAt + k]);
      }
      for (const { q, link } of medians) values[at++] = toNatural(link, mu[q]);
      return values;
    },
    toTheta(values) {
      const covariance = new Float64Array(size * size);
      for (let d = 0; d < size; d++) covariance[d * size + d] = values[sdAt + d] ** 2;
      pairs.forEach(([d, k], i) => {
        const entry = values[sdAt + size + i] * values[sdAt + d] * values[sdAt + k];
        covariance[d * size + k] = covariance[k * size + d] = entry;
      });
      return { mu: values.slice(0, sdAt), covariance };
    },
  };
}
