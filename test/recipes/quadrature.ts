/** The evidence of a model with one random coefficient, on x, by grids that share no code with src. */
import { choiceProbability, tasksBySubject } from '../likelihoods/choice/support.js';

const midpoints = (count) => Array.from({ length: count }, (_, i) => (i + 0.5) / count);

/** Pairs of a node and its weight under a standard normal. */
export function normalGrid(count, limit = 5) {
  return midpoints(count).map((p) => {
    const z = limit * (2 * p - 1);
    return [z, (Math.exp((-z * z) / 2) * 2 * limit) / count / Math.sqrt(2 * Math.PI)];
  });
}

/** Equal shares of a half-Cauchy's mass, drawn together towards the tail. */
const halfCauchyGrid = (count, scale) =>
  midpoints(count).map((p) => [
    scale * Math.tan((Math.PI / 2) * Math.sin((Math.PI / 2) * p)),
    ((Math.PI / 2) * Math.cos((Math.PI / 2) * p)) / count,
  ]);

/** Under the default priors on σ, τ and γ. */
export function quadratureEvidence(rows, prior, scaleVaries, fineness = 1) {
  const subjects = tasksBySubject(rows);
  const [limit, spacing] = [20, 0.01];
  const table = Array.from({ length: (2 * limit) / spacing + 1 }, (_, i) =>
    subjects.map((tasks) => choiceProbability(tasks, (row) => (i * spacing - limit) * row.x)),
  );
  const etas = normalGrid(24 * fineness);
  const zetas = scaleVaries ? normalGrid(10 * fineness, 4.5) : [[0, 1]];
  const taus = scaleVaries ? halfCauchyGrid(14 * fineness, 0.2) : [[0, 1]];
  const gammas = scaleVaries ? midpoints(3 * fineness) : [0];
  const likelihoods = new Float64Array(subjects.length);

  function likelihood(beta, sd, tau, gamma) {
    likelihoods.fill(0);
    for (const [zeta, outer] of zetas) {
      const scale = Math.exp(tau * zeta - (tau * tau) / 2);
      for (const [z, inner] of etas) {
        const coefficient = scale * beta + gamma * sd * z + (1 - gamma) * scale * sd * z;
        const row =
          table[Math.round((Math.max(-limit, Math.min(coefficient, limit)) + limit) / spacing)];
        for (let j = 0; j < row.length; j++) likelihoods[j] += outer * inner * row[j];
      }
    }
    return likelihoods.reduce((product, value) => product * value);
  }

  let evidence = 0;
  for (const [z, betaWeight] of normalGrid(50 * fineness, 4)) {
    for (const [sd, sdWeight] of halfCauchyGrid(20 * fineness, 1)) {
      for (const [tau, tauWeight] of taus) {
        const weight = (betaWeight * sdWeight * tauWeight) / gammas.length;
        for (const gamma of gammas)
          evidence += weight * likelihood(prior.mean + prior.sd * z, sd, tau, gamma);
      }
    }
  }
  return Math.log(evidence);
}
