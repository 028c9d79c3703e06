import { Random } from '../../../src/numerics/random.js';

/**
 * Draws from N(0, width²) weighted towards N(0.5, 1), so that the evidence is exp(level). The draws
 * of a block share some noise, as they do when they share particles.
 */
export function toyBlock(key, { draws = 50, width = 1.6, level = 0, shared = 0.2 } = {}) {
  const random = new Random(key);
  const noise = shared * random.normal() - shared ** 2 / 2;
  const values = random.normals(draws).map((z) => width * z);
  return {
    values,
    logWeights: values.map(
      (x) => level + noise - 0.5 * (x - 0.5) ** 2 + 0.5 * (x / width) ** 2 + Math.log(width),
    ),
    logLikelihoodVariances: new Float64Array(draws).fill(shared ** 2),
    trialEvaluations: draws,
  };
}
