import type { Parameter } from '../../model-file/model.js';
import { scaleOf, toNatural } from './links.js';
import { type GroupPrior, type Theta, varyingEffects } from './prior.js';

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
  const varying = varyingEffects(prior);
  // A slope on a between-subject column has no median of its own.
  const medians = coefficients.flatMap(({ name, effect }, q) =>
    name === effects[effect].name ? [{ q, ...effects[effect] }] : [],
  );
  const parameters: Parameter[] = [
    ...coefficients.map(({ name, effect }) => ({
      name: `mu.${name}`,
      scale: scales[effect],
    })),
    ...varying.map((d) => ({ name: `sd.${effects[d].name}`, scale: scales[d] })),
    ...pairs.map(([d, k]) => ({
      name: `cor.${effects[d].name}.${effects[k].name}`,
      scale: scales[d] === scales[k] ? scales[d] : ('identity' as const),
    })),
    ...medians.map(({ name }) => ({ name: `median.${name}`, scale: 'natural' as const })),
  ];
  const sdAt = coefficients.length;
  const sdOf = Object.fromEntries(varying.map((d, i) => [d, sdAt + i]));
  return {
    parameters,
    toValues({ mu, covariance }) {
      const values = new Float64Array(parameters.length);
      values.set(mu);
      let at = sdAt;
      for (const d of varying) values[at++] = Math.sqrt(covariance[d * size + d]);
      for (const [d, k] of pairs) {
        values[at++] = covariance[d * size + k] / (values[sdOf[d]] * values[sdOf[k]]);
      }
      for (const { q, link } of medians) values[at++] = toNatural(link, mu[q]);
      return values;
    },
    toTheta(values) {
      const covariance = new Float64Array(size * size);
      for (const d of varying) covariance[d * size + d] = values[sdOf[d]] ** 2;
      pairs.forEach(([d, k], i) => {
        const entry = values[sdAt + varying.length + i] * values[sdOf[d]] * values[sdOf[k]];
        covariance[d * size + k] = covariance[k * size + d] = entry;
      });
      return { mu: values.slice(0, sdAt), covariance };
    },
  };
}
